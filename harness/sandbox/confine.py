"""Apply a policy to the calling process. Each step returns what it could not put in force."""

import ctypes
import os
import socket
import struct

from . import self_test
from .policy import MAX_MEMORY_BYTES, SECCOMP_CALL, Policy

_PR_SET_NO_NEW_PRIVS = 38
_SECCOMP_SET_MODE_FILTER = 1
_ALL_THREADS_WITH_LISTENER = 1 | 8 | 16  # TSYNC, NEW_LISTENER, TSYNC_ESRCH
_CAPABILITY_VERSION_3 = 0x20080522
_CAP_DAC_READ_SEARCH = 1 << 2


def files_and_limits(policy: Policy) -> list[str]:
    """Call this while the process has one thread."""
    import resource

    for limit, cap in (
        (resource.RLIMIT_DATA, MAX_MEMORY_BYTES),
        (resource.RLIMIT_AS, 64 * MAX_MEMORY_BYTES),  # runtimes reserve far more than they use
        (resource.RLIMIT_NOFILE, 256),
        (resource.RLIMIT_CORE, 0),
    ):
        hard = resource.getrlimit(limit)[1]
        cap = cap if hard == resource.RLIM_INFINITY else min(cap, hard)
        resource.setrlimit(limit, (cap, cap))
    try:
        _drop_privileges()
        if len(os.listdir("/proc/self/task")) > 1:
            return ["a thread had started before Landlock could bind it"]
        _restrict_files(policy)
    except Exception as error:
        return [f"Landlock is not available ({getattr(error, 'strerror', None) or error})"]
    return []


def system_calls(policy: Policy) -> list[str]:
    """Filter the system calls of every thread, then test the whole sandbox from the inside."""
    gaps = list(policy.gaps)
    with socket.socket(fileno=policy.warden) as warden:
        if policy.system_calls:
            try:
                listener = _load_filter(policy.system_calls)
            except OSError as error:
                gaps.append(f"the kernel refused the seccomp filter ({error.strerror})")
            else:
                socket.send_fds(warden, [b"."], [listener])
                os.close(listener)  # or the model could answer its own requests
    return gaps + self_test.gaps(replay=policy.replay)


def _call(name: str, *arguments: object) -> int:
    result = getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments)
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def _drop_privileges() -> None:
    """Root keeps only the right to read past file modes, within what Landlock lets it read."""
    _call("prctl", _PR_SET_NO_NEW_PRIVS, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    header = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0)
    held = (ctypes.c_uint32 * 6)()  # effective, permitted, inheritable: low words, then high
    _call("capget", header, held)
    kept = held[1] & _CAP_DAC_READ_SEARCH
    _call("capset", header, (ctypes.c_uint32 * 6)(kept, kept))


def _restrict_files(policy: Policy) -> None:
    from landlock import FSAccess, Ruleset

    ctypes.set_errno(0)  # the package takes any errno left over for a failure of its own
    rules = Ruleset()
    read = FSAccess.READ_FILE | FSAccess.EXECUTE if policy.may_execute else FSAccess.READ_FILE
    for path in policy.readable:
        rules.allow(path, rules=read | FSAccess.READ_DIR if os.path.isdir(path) else read)
    rules.allow(os.devnull, rules=FSAccess.READ_FILE | FSAccess.WRITE_FILE)
    rules.apply()


def _load_filter(program: bytes) -> int:
    """Returns the descriptor on which the filter's requests to the warden arrive."""
    instructions = ctypes.create_string_buffer(program, len(program))
    header = struct.pack("HP", len(program) // 8, ctypes.addressof(instructions))
    numbers = SECCOMP_CALL[os.uname().machine], _SECCOMP_SET_MODE_FILTER, _ALL_THREADS_WITH_LISTENER
    return _call("syscall", *map(ctypes.c_long, numbers), header)
