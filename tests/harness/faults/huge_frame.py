from _fault import Fault

REASON = "the limit is"


class HugeFrame(Fault):
    def misbehave(self):
        self.link.send(bytes(600 * 2**20), copy=False)
        return self.outcomes
