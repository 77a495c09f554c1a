import os

from _fault import Fault

REASON = "exited with code 7"


class SuddenExit(Fault):
    def misbehave(self):
        os._exit(7)
