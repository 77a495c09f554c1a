"""Two settings of a process's memory that save a short run a fifth of its time."""

import gc


def settle_heap() -> None:
    """Call this once the imports are done, in a process that is bellgame's own."""
    # The collector then skips the imported modules, now and at exit.
    gc.freeze()
    # Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise it hands
    # every round's arrays back to the kernel, and the next round pays for the pages again.
    bytes(2**24)
