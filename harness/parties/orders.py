"""What a new process is told on its standard input, before it connects. Never the secret."""

import sys
from typing import IO, TYPE_CHECKING, Generic, TypeVar

import msgspec

if TYPE_CHECKING:
    import zmq

Job = TypeVar("Job")


class Orders(msgspec.Struct, Generic[Job]):
    endpoint: str
    token: str  # said back in `hello`, as anyone on the machine can connect to loopback TCP
    job: Job

    def write(self, pipe: IO[bytes]) -> None:
        data = msgspec.msgpack.encode(self)
        pipe.write(len(data).to_bytes(8, "big") + data)
        pipe.flush()

    def connect(self) -> "zmq.Socket":
        """Connect to the referee. This starts libzmq's threads, and returns once the link is up."""
        import zmq

        link = zmq.Context.instance().socket(zmq.PAIR)
        link.immediate = True
        link.connect(self.endpoint)
        link.poll(flags=zmq.POLLOUT)
        return link


def read_orders(job_type: type[Job]) -> Orders[Job]:
    size = int.from_bytes(sys.stdin.buffer.read(8), "big")
    if not size:
        sys.exit()  # the referee is gone already
    kind = Orders[job_type]  # pyright: ignore[reportInvalidTypeForm]
    return msgspec.msgpack.decode(sys.stdin.buffer.read(size), type=kind)
