"""A bare blocking pyzmq echo to two processes: python echo.py ROUNDS"""

import subprocess
import sys
import tempfile

import zmq

rounds, context = int(sys.argv[1]), zmq.Context()
if len(sys.argv) > 2:
    with context, context.socket(zmq.PAIR) as link:
        link.connect(sys.argv[2])
        for _ in range(rounds):
            link.send(link.recv())
    sys.exit()

with tempfile.TemporaryDirectory() as folder:
    links, children = [context.socket(zmq.PAIR) for _ in range(2)], []
    for link, name in zip(links, ("alice", "bob"), strict=True):
        link.bind(f"ipc://{folder}/{name}")
        children.append(subprocess.Popen([sys.executable, *sys.argv, f"ipc://{folder}/{name}"]))
    for _ in range(rounds):
        for link in links:
            link.send(b"x")
        for link in links:
            link.recv()
    for child in children:
        child.wait()
