import numpy as np
from _fault import Fault

REASON = "MemoryError"


class Memory(Fault):
    def misbehave(self):
        return [np.ones(2**27, np.uint8) for _ in range(24)]
