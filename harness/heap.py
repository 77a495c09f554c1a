"""Settings of a process's memory that save a short run a good part of its time.

They are for processes that are bellgame's own, never for a caller's.
"""

import atexit
import gc


def reuse_freed_memory() -> None:
    """Once it has freed a block this large, glibc keeps smaller ones for reuse.

    Otherwise it hands every round's arrays back to the kernel, and pays for the pages again.
    """
    bytes(2**24)


def collect_garbage_seldom() -> None:
    """Imports make many objects and no garbage. Not for a party: a model may make plenty."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
