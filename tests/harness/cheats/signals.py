import os
import signal

from _leak import Leak

VERDICT = "local"


class Signals(Leak):
    speller = "bob"
    value = None

    def __init__(self):
        for value in range(4):
            signal.signal(signal.SIGRTMIN + value, self.note)

    def note(self, number, frame):
        self.value = number - signal.SIGRTMIN

    def put(self, value):
        os.kill(self.partner, signal.SIGRTMIN + value)

    def get(self):
        return self.value
