from _fault import Fault

REASON = "nan as an outcome"


class NanOutcome(Fault):
    def misbehave(self):
        return self.outcomes * float("nan")
