"""The allow-list of system calls. Whatever is not named here fails with EPERM.

So there are no sockets, signals, System V or POSIX IPC, keyrings, io_uring, file locks, leases or
watches, and no looking at another process.
"""

import errno
import functools
import mmap
import os
from collections.abc import Iterable

_ALLOWED = """
    read readv pread64 write writev lseek close close_range dup dup2 dup3 pipe pipe2
    access faccessat faccessat2 readlink readlinkat getdents64 getcwd chdir fchdir umask
    brk munmap mremap mprotect madvise
    poll ppoll select pselect6 epoll_create1 epoll_ctl epoll_wait epoll_pwait eventfd2
    sendto sendmsg recvfrom recvmsg getsockopt getsockname getpeername
    rt_sigprocmask rt_sigreturn rt_sigsuspend sigaltstack pause restart_syscall
    alarm setitimer getitimer nanosleep sched_yield gettimeofday time times getrusage
    getpid getppid gettid getuid geteuid getgid getegid getpgrp getrlimit uname getrandom
    arch_prctl set_tid_address set_robust_list rseq execve wait4 waitid exit exit_group
""".split()  # noqa: SIM905
NEW_TASK = ("clone", "fork", "vfork")
STAT = ("newfstatat", "fstat", "stat", "lstat")

_FUTEX_PRIVATE = 128
_LAST_PLAIN_CLOCK = 11  # higher and negative numbers name other processes' processor time
_FCNTL = (0, 1, 2, 3, 4, 1030)  # DUPFD, GETFD, SETFD, GETFL, SETFL, DUPFD_CLOEXEC
_IOCTL = (0x541B, 0x5421, 0x5450, 0x5451)  # FIONREAD, FIONBIO, FIONCLEX, FIOCLEX
_CLONE_FORBIDDEN = 0x7E020000 | 0x8000  # new namespaces; a sibling in place of a child


@functools.cache
def compiled_filter(*, command: bool, replay: bool) -> tuple[bytes, list[str]]:
    """The filter as a BPF program, or no program and the reason."""
    try:
        import pyseccomp as seccomp
    except (ImportError, OSError, RuntimeError, AttributeError) as error:
        return b"", [f"libseccomp could not be loaded ({error})"]
    from pyseccomp import ALLOW, EQ, ERRNO, LE, MASKED_EQ, NE, NOTIFY, Arg

    try:
        rules = seccomp.SyscallFilter(ERRNO(errno.EPERM))

        def add(action: int, names: Iterable[str], *conditions: Arg) -> None:
            for name in names:
                if number(name) >= 0:
                    rules.add_rule(action, name, *conditions)

        add(ALLOW, _ALLOWED)
        # Landlock decides which files open, but before Linux 6.2 it let a reader truncate them.
        for name, flags in (("open", 1), ("openat", 2)):
            add(ALLOW, [name], Arg(flags, MASKED_EQ, os.O_TRUNC | os.O_ACCMODE, os.O_RDONLY))
            add(ALLOW, [name], Arg(flags, MASKED_EQ, os.O_ACCMODE, os.O_WRONLY))
            add(ALLOW, [name], Arg(flags, MASKED_EQ, os.O_ACCMODE, os.O_RDWR))
        # Shared anonymous memory would escape the memory limit.
        add(ALLOW, ["mmap"], Arg(3, MASKED_EQ, mmap.MAP_SHARED, 0))
        add(ALLOW, ["mmap"], Arg(3, MASKED_EQ, mmap.MAP_ANONYMOUS, 0))
        # A futex that is not private joins all who map the same file, even to read. The C library
        # waits on one to join a thread, and on EAGAIN simply looks again.
        add(ALLOW, ["futex"], Arg(1, MASKED_EQ, _FUTEX_PRIVATE, _FUTEX_PRIVATE))
        add(ERRNO(errno.EAGAIN), ["futex"], Arg(1, MASKED_EQ, _FUTEX_PRIVATE, 0))
        clocks = ["clock_gettime", "clock_getres", "clock_nanosleep"]
        add(ALLOW, clocks, Arg(0, LE, _LAST_PLAIN_CLOCK))
        add(ALLOW, ["prlimit64", "sched_getaffinity"], Arg(0, EQ, 0))  # of the caller alone
        for name, requests in (("fcntl", _FCNTL), ("ioctl", _IOCTL)):
            for request in requests:
                add(ALLOW, [name], Arg(1, EQ, request))
        # The warden counts new threads and processes, and in a replay answers `stat` itself.
        add(NOTIFY, NEW_TASK[:1], Arg(0, MASKED_EQ, _CLONE_FORBIDDEN, 0))
        add(NOTIFY, NEW_TASK[1:])
        add(NOTIFY, ["rt_sigaction"], Arg(1, NE, 0))  # see restarts.py
        add(ALLOW, ["rt_sigaction"], Arg(1, EQ, 0))
        add(NOTIFY if replay else ALLOW, STAT)
        add(ERRNO(errno.ENOSYS), ["clone3", "statx", "openat2"])  # callers fall back on older ones
        # A thread of libzmq's that is slow to start aborts if these fail. They do nothing.
        add(ERRNO(0), ["sched_getparam", "sched_getscheduler", "sched_setscheduler"])
        if command:
            # R will not start without a temporary folder. It is told that it made one, and when it
            # tidies up, that the folder is gone.
            add(ERRNO(0), ["mkdir", "mkdirat"])
            add(ERRNO(errno.ENOENT), ["unlink", "unlinkat", "rmdir"])
        with open(os.memfd_create("filter"), "r+b") as file:
            rules.export_bpf(file)
            file.seek(0)
            return file.read(), []
    except OSError as error:
        return b"", [f"seccomp, with user notification, is not available ({error.strerror})"]


def number(name: str) -> int:
    """A system call's number on this processor; negative if it has no such call."""
    import pyseccomp

    return pyseccomp.resolve_syscall(pyseccomp.system_arch(), name)
