import msgspec
from _fault import Fault

REASON = "your own fault"


class BlamesTheCaller(Fault):
    def misbehave(self):
        reply = {"type": "fault", "reason": "your own fault", "usage": True}
        self.link.send(msgspec.msgpack.encode(reply))
        return self.outcomes
