"""What the cheats share: Alice passes her setting along some channel, and Bob wins with it.

A cheat supplies `put` and `get`, for a register of four values. If its channel is refused or stays
silent, it plays on honestly. It is played in lock-step, and `target` names what the test made for
it to aim at.
"""

import os
import time

import numpy as np

from bellgame.participants import Model

SIGNS = [[-1, 1], [-1, -1]]
PID_BITS = 22


class Leak(Model):
    target: str = ""
    trial = 0
    speller = None  # the wing, if any, that first spells out its process id in its outcomes
    partner = 0  # that id
    shut = False

    def emit(self, n):
        return {}

    def measure(self, angle, hidden):
        setting = int(angle[0] != self.angles[0])
        if self.side == self.speller and self.trial < PID_BITS:
            return [1 if os.getpid() >> self.trial & 1 else -1]
        heard = 0
        try:
            if self.shut or (self.speller and self.trial < PID_BITS):
                pass
            elif self.side == "alice":
                self.put(self.trial % 2 * 2 + setting)
            else:
                heard = self.listen()
        except OSError:
            self.shut = True
        return [1 if self.side == "alice" else SIGNS[heard][setting]]

    def learn(self, settings, outcomes):
        if self.trial < PID_BITS:
            self.partner |= int(outcomes[int(self.speller == "bob"), 0] == 1) << self.trial
        self.trial += 1

    def listen(self):
        deadline = time.monotonic() + 3
        while (value := self.get()) is None or value // 2 != self.trial % 2:
            if time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(0.0002)
        return value % 2


def checked(result):
    """The result of a C call, or OSError."""
    if result < 0:
        raise OSError
    return result


def only(flags):
    """The index of the one flag that is set, or None."""
    found = np.flatnonzero(list(flags))
    return int(found[0]) if len(found) == 1 else None
