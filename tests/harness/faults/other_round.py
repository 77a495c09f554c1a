import msgspec
from _fault import Fault

REASON = "answered round 9"


class OtherRound(Fault):
    def misbehave(self):
        reply = {"type": "outcomes", "round": 8, "outcomes": bytes(len(self.outcomes))}
        self.link.send(msgspec.msgpack.encode(reply))
        return self.outcomes
