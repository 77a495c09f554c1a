"""Make the calls that wait for the warden start again after a signal.

The kernel lets a signal interrupt that wait, so `fork` and `stat` could fail with EINTR, which no
program expects of them: a shell gives up when one child ends while it forks the next. So every
signal handler that a party installs is given the flag SA_RESTART.
"""

import contextlib
import os

_SA_RESTART = 0x10000000
_FLAGS_AT = 8  # in the kernel's `struct sigaction`


def add_restart_flag(thread: int, action_at: int) -> None:
    """Edit the argument of a waiting `rt_sigaction`, where the referee may inspect its child."""
    with (
        contextlib.suppress(OSError, OverflowError),
        open(f"/proc/{thread}/mem", "r+b", buffering=0) as memory,
    ):
        flags = int.from_bytes(os.pread(memory.fileno(), 4, action_at + _FLAGS_AT), "little")
        restarting = (flags | _SA_RESTART).to_bytes(4, "little")
        os.pwrite(memory.fileno(), restarting, action_at + _FLAGS_AT)
