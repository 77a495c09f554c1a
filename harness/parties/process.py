"""Start one of our programs in a process group of its own, with next to no environment."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading

from . import lifeline
from .output import relay_output

FIXED_ENVIRONMENT = {
    "LANG": "C.UTF-8",
    "PYTHONHASHSEED": "0",  # so that the order of a set repeats with the seed
    "PYTHONUNBUFFERED": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}
# What Python and NumPy may need in order to start at all.
INHERITED = (
    "LD_LIBRARY_PATH",
    "OPENBLAS_CORETYPE",
    "OPENBLAS_L2_SIZE",
    "PYTHONHOME",
    "PYTHONPATH",
    "PYTHONUSERBASE",
    "SYSTEMROOT",
)


class Process:
    """A child that runs `module`. `offence` says why it was expelled, if it was."""

    def __init__(self, role: str, module: str) -> None:
        environment = {name: os.environ[name] for name in INHERITED if name in os.environ}
        self.offence: str | None = None
        # A line through which the child can hand descriptors back, and the child's number for it.
        self.back_line, far_end = socket.socketpair()
        self.back_line_there = far_end.fileno()
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-m", module, role],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment | FIXED_ENVIRONMENT,
            pass_fds=[far_end.fileno()] if sys.platform == "linux" else [],
            start_new_session=True,  # so that Ctrl-C reaches the referee alone
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        far_end.close()
        assert self._popen.stdin is not None and self._popen.stdout is not None
        self.pid, self.stdin = self._popen.pid, self._popen.stdin
        self._lifeline = lifeline.tie(self.pid)
        self._relay = threading.Thread(
            target=relay_output, args=(role, self._popen.stdout, self.expel), daemon=True
        )
        self._relay.start()

    def expel(self, offence: str) -> None:
        """End the process for breaking a limit. Any thread may call this."""
        self.offence = self.offence or offence
        self._kill()

    def has_ended(self) -> bool:
        return self._popen.poll() is not None

    def ending(self, patience_seconds: float) -> str | None:
        """How the process ended, or None if it still runs."""
        try:
            code = self._popen.wait(patience_seconds)
        except subprocess.TimeoutExpired:
            return self.offence
        if code < 0:
            return self.offence or f"was killed by a signal ({signal.strsignal(-code)})."
        return self.offence or f"exited with code {code} in the middle of the game."

    def end(self, grace_seconds: float) -> None:
        self._relay.join(grace_seconds)
        self._kill()
        while self._lifeline:
            os.close(self._lifeline.pop())
        self._popen.wait()
        with contextlib.suppress(OSError):
            self.stdin.close()
        self.back_line.close()
        self._relay.join(1)

    def _kill(self) -> None:
        # Once the child has been waited for, its number may belong to a stranger.
        if self._popen.returncode is None:
            with contextlib.suppress(OSError):
                if sys.platform == "win32":
                    self._popen.kill()
                else:
                    os.killpg(self.pid, signal.SIGKILL)
