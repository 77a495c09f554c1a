from _fault import Fault

REASON = "malformed message"


class Garbage(Fault):
    def misbehave(self):
        self.link.send(b"\xc1 garbage")
        return self.outcomes
