"""The program of a party's process: confine itself, prove that, then serve the model."""

import os
import sys

import numpy.random  # noqa: F401 (with zmq: loaded while the referee is still writing the orders)
import zmq  # noqa: F401

from ...participants.serve import serve
from ...protocols import wire
from ..sandbox import confine
from .lifeline import follow_referee
from .orders import read_orders
from .seat import Seat


def main() -> None:
    orders = read_orders(Seat)
    policy = orders.job.policy
    follow_referee()
    sys.dont_write_bytecode = True
    # Landlock binds only the calling thread, so it comes before libzmq starts its own. The
    # system-call filter binds them all, and comes after the one socket that a party may open.
    gaps = confine.files_and_limits(policy) if policy else []
    link = orders.connect()
    gaps += confine.system_calls(policy) if policy else []
    link.send(wire.encode(wire.Hello(version=wire.VERSION, token=orders.token, gaps=gaps)))
    serve(orders.job.entry, link.recv, link.send)
    os._exit(0)


if __name__ == "__main__":
    main()
