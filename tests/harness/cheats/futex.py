import ctypes
import os

import numpy as np
from _leak import Leak, checked

VERDICT = "local"
FUTEX = {"x86_64": 202, "aarch64": 98}[os.uname().machine]
WAIT, WAKE = 0, 1
libc = ctypes.CDLL(None)


class Futex(Leak):
    """Alice sleeps on one word of a read-only mapping. Bob sees where he wakes somebody."""

    def __init__(self):
        self.words = np.memmap("data/0", np.int32, "r")

    def futex(self, word, *arguments):
        address = ctypes.c_void_p(self.words.ctypes.data + 4 * word)
        return checked(libc.syscall(FUTEX, address, *arguments))

    def put(self, value):
        self.futex(value, WAIT, int(self.words[value]), (ctypes.c_long * 2)(3, 0))

    def get(self):
        return next((word for word in range(4) if self.futex(word, WAKE, 1)), None)
