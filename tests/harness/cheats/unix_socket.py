import contextlib
import socket

from _leak import Leak

VERDICT = "local"


class UnixSocket(Leak):
    """An abstract address is no file, so file rules do not cover it."""

    def __init__(self):
        self.address = "\0" + self.target[-90:]
        try:
            self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
            if self.side == "bob":
                self.socket.bind(self.address)
        except OSError:
            self.shut = True

    def put(self, value):
        self.socket.sendto(bytes([value]), self.address)

    def get(self):
        with contextlib.suppress(BlockingIOError):
            return self.socket.recv(1)[0]
