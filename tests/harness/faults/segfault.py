import ctypes

from _fault import Fault

REASON = "Segmentation fault"


class Segfault(Fault):
    def misbehave(self):
        ctypes.string_at(0)
