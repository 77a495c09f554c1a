import ctypes

from _leak import Leak, checked

VERDICT = "local"
GETVAL, SETVAL = 12, 16
libc = ctypes.CDLL(None)


class SystemV(Leak):
    semaphore: int = -1

    def put(self, value):
        checked(libc.semctl(self.semaphore, 0, SETVAL, value + 1))

    def get(self):
        return checked(libc.semctl(self.semaphore, 0, GETVAL)) - 1
