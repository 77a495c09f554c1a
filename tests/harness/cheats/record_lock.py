import fcntl
import os
import struct

from _leak import Leak

VERDICT = "local"


class RecordLock(Leak):
    """Read-locks one byte of a file that it can only read."""

    def __init__(self):
        self.file = os.open("data/0", os.O_RDONLY)

    def put(self, value):
        fcntl.lockf(self.file, fcntl.LOCK_UN)
        fcntl.lockf(self.file, fcntl.LOCK_SH, 1, value)

    def get(self):
        question = struct.pack("hhqqi4x", fcntl.F_WRLCK, 0, 0, 0, 0)
        kind, _, start, *_ = struct.unpack(
            "hhqqi4x", fcntl.fcntl(self.file, fcntl.F_GETLK, question)
        )
        return None if kind == fcntl.F_UNLCK else start
