import os
import time

from _fault import Fault

REASON = "more than 1024 MiB"


class MemoryInChildren(Fault):
    def misbehave(self):
        os.fork()
        os.fork()
        self.held = b"x" * 2**29
        time.sleep(600)
