import functools
import mmap

from _leak import Leak

VERDICT = "local"


class SharedMapping(Leak):
    """Writes to a file of its own entry, which it may read, through memory."""

    @functools.cached_property
    def memory(self):
        with open("data/0", "r+b") as file:
            return mmap.mmap(file.fileno(), 1)

    def put(self, value):
        self.memory[0] = value

    def get(self):
        return self.memory[0]
