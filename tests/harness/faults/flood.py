from _fault import Fault

REASON = "printed more than 8 MiB"


class Flood(Fault):
    def misbehave(self):
        while True:
            print("x" * 10_000)
