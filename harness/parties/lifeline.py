"""Make sure that a party's processes end with the referee, even if that is killed outright."""

import os
import signal
import sys
import threading


def tie(process_group: int) -> list[int]:
    """In the referee: return descriptors whose closing kills the whole process group.

    Both ends of a pipe are set to send the group SIGKILL, as their I/O signal, when the other end
    closes. The referee holds both, so nothing that the party does can undo it. Linux only.
    """
    if sys.platform != "linux":
        return []
    import fcntl

    ends = list(os.pipe())
    for end in ends:
        fcntl.fcntl(end, fcntl.F_SETOWN, -process_group)
        fcntl.fcntl(end, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(end, fcntl.F_SETFL, os.O_ASYNC)
    return ends


def follow_referee() -> None:
    """In a party: take standard input away from the model, and elsewhere than Linux end with it."""
    if sys.platform != "linux":
        held_by_referee = os.dup(0)
        threading.Thread(target=_exit_at_end_of, args=(held_by_referee,), daemon=True).start()
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)


def _exit_at_end_of(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(1)
