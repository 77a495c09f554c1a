"""The referee's guard over one confined party: it counts the party's tasks and its memory.

The kernel's own limit on processes counts a whole user and exempts root, and its limit on memory
holds for one process at a time. So the filter sends each request for a new thread or process here.
"""

import contextlib
import os
import re
import select
import socket
import struct
import threading
import time
from collections.abc import Iterable, Iterator

from ..parties.process import Process
from .policy import MAX_MEMORY_BYTES, MAX_TASKS, Policy
from .restarts import add_restart_flag
from .stat_answers import StatAnswerer
from .system_calls import number

CENSUS_SECONDS = 0.1

_RECEIVE, _RESPOND = 0xC0502100, 0xC0182101  # SECCOMP_IOCTL_NOTIF_RECV and _SEND
_REQUEST = struct.Struct("QIIiIQ6Q")  # id, thread, flags, call, architecture, address, arguments
_RESPONSE = struct.Struct("QqiI")  # id, value, error, flags
_GO_AHEAD = 1


@contextlib.contextmanager
def watching(process: Process, policy: Policy) -> Iterator[None]:
    """Guard a party from another thread. Leave the block only when its process has ended."""
    dismissed = threading.Event()

    def watch(line: socket.socket) -> None:
        # The listener is the party's only way to start a task: once it is closed, none can start.
        with line:
            for listener in socket.recv_fds(line, 1, 1)[1]:
                try:
                    if offence := _guard(listener, process.pid, policy, dismissed):
                        process.expel(offence)
                finally:
                    os.close(listener)

    thread = threading.Thread(target=watch, args=(process.back_line.dup(),), daemon=True)
    thread.start()
    try:
        yield
    finally:
        dismissed.set()
        thread.join()


def _guard(listener: int, group: int, policy: Policy, dismissed: threading.Event) -> str | None:
    """Serve the party until it has ended, or has broken a limit; then say which."""
    import fcntl

    answer_stat, sigaction = StatAnswerer(policy.readable), number("rt_sigaction")
    poller = select.poll()
    poller.register(listener, select.POLLIN)
    tasks, ever_started_one, next_census = 1, False, 0.0
    while not dismissed.is_set():
        if tasks > MAX_TASKS or time.monotonic() >= next_census:
            tasks, memory = _census(
                group, os.listdir("/proc") if ever_started_one else [str(group)]
            )
            next_census = time.monotonic() + CENSUS_SECONDS
            if tasks > MAX_TASKS:
                return f"started more than {MAX_TASKS} threads and processes."
            if memory > MAX_MEMORY_BYTES:
                return f"used more than {MAX_MEMORY_BYTES >> 20} MiB of memory."
        for _, event in poller.poll(1000 * CENSUS_SECONDS):
            if not event & select.POLLIN:
                return None
            with contextlib.suppress(FileNotFoundError):  # the asking thread has ended
                request = fcntl.ioctl(listener, _RECEIVE, bytes(_REQUEST.size))
                ticket, thread, _, call, _, _, *arguments = _REQUEST.unpack(request)
                response = ticket, 0, 0, _GO_AHEAD
                if call in answer_stat.calls:
                    response = ticket, 0, -answer_stat(thread, call, arguments), 0
                elif call == sigaction:
                    add_restart_flag(thread, arguments[1])
                else:
                    tasks, ever_started_one = tasks + 1, True
                fcntl.ioctl(listener, _RESPOND, _RESPONSE.pack(*response))
    return None


def _census(group: int, candidates: Iterable[str]) -> tuple[int, int]:
    """The tasks in a process group, and the bytes of memory that they hold. None can leave it."""
    tasks = memory = 0
    for pid in filter(str.isdigit, candidates):
        with contextlib.suppress(OSError):
            if os.getpgid(int(pid)) == group:
                # A process whose first thread has ended shows its memory only in its others.
                threads = os.listdir(f"/proc/{pid}/task")
                tasks += len(threads)
                memory += max((_held_bytes(pid, thread) for thread in threads), default=0)
    return tasks, memory


def _held_bytes(pid: str, thread: str) -> int:
    """Resident memory, and the page tables, which a sparse mapping can make large."""
    try:
        with open(f"/proc/{pid}/task/{thread}/status", "rb") as file:
            return 1024 * sum(map(int, re.findall(rb"\nVm(?:RSS|PTE):\s*(\d+)", file.read())))
    except OSError:
        return 0
