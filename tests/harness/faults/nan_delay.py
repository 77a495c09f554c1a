from _fault import Fault

REASON = "nan as a delay"


class NanDelay(Fault):
    def misbehave(self):
        return self.outcomes, self.outcomes * float("nan")
