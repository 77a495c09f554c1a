"""What the faults share: an honest game until, in round 4, Bob calls `misbehave`."""

import gc

import numpy as np
import zmq

from bellgame.participants import Model


class Fault(Model):
    round = 0

    def emit(self, n):
        return {}

    def measure(self, angle, hidden):
        self.round += 1
        self.outcomes = np.ones(len(angle))
        return self.misbehave() if (self.side, self.round) == ("bob", 4) else self.outcomes

    @property
    def link(self):
        """This process's own socket to the referee."""
        return next(thing for thing in gc.get_objects() if isinstance(thing, zmq.Socket))
