from _fault import Fault

REASON = "1e+300 as a delay"


class AbsurdDelay(Fault):
    def misbehave(self):
        return self.outcomes, self.outcomes * 1e300
