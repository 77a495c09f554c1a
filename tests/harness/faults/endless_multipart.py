import os
import stat
import time

from _fault import Fault

REASON = "multipart"


class EndlessMultipart(Fault):
    def misbehave(self):
        # Straight to the descriptor, as libzmq would hold the parts back until the last.
        socket = next(fd for fd in range(3, 99) if self.is_socket(fd))
        os.set_blocking(socket, True)
        for _ in range(20_000):
            os.write(socket, (b"\x01\xff" + bytes(255)) * 256)
        time.sleep(600)

    def is_socket(self, descriptor):
        try:
            return stat.S_ISSOCK(os.fstat(descriptor).st_mode)
        except OSError:
            return False
