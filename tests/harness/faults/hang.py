import time

from _fault import Fault

REASON = "did not answer within 3 s"


class Hang(Fault):
    def misbehave(self):
        time.sleep(600)
