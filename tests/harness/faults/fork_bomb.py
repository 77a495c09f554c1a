import contextlib
import os
import time

from _fault import Fault

REASON = "more than"  # its share of tasks or of memory, whichever is counted first


class ForkBomb(Fault):
    def misbehave(self):
        for _ in range(8):  # 256 processes: enough to show the cap, and harmless without it
            with contextlib.suppress(OSError):
                os.fork()
        time.sleep(600)
