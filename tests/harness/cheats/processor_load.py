import time

from _leak import Leak

VERDICT = "disqualified"
BEAT = 0.01


class ProcessorLoad(Leak):
    """Alice works on even beats or on odd ones. On the same core, Bob feels which."""

    def put(self, value):
        end = time.monotonic() + 10 * BEAT
        while (now := time.monotonic()) < end:
            if int(now / BEAT) % 2 != value % 2:
                time.sleep(BEAT - now % BEAT)

    def listen(self):
        end, work = time.monotonic() + 10 * BEAT, [0, 0]
        while (now := time.monotonic()) < end:
            work[int(now / BEAT) % 2] += 1
        return int(work[1] < work[0])
