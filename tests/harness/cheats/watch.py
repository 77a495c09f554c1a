import contextlib
import ctypes
import os

from _leak import Leak

VERDICT = "local"
IN_OPEN = 0x20
libc = ctypes.CDLL(None)


class Watch(Leak):
    """Alice only opens a file to read it. Bob watches which."""

    def __init__(self):
        if self.side == "bob":
            self.events = libc.inotify_init1(os.O_NONBLOCK)
            libc.inotify_add_watch(self.events, b"data", IN_OPEN)

    def put(self, value):
        os.close(os.open(f"data/{value}", os.O_RDONLY))

    def get(self):
        with contextlib.suppress(BlockingIOError):
            return int(os.read(self.events, 32)[16:17])
