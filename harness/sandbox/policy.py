"""What a party may touch. The referee works this out; the party's process applies it."""

import functools
import importlib.util
import os
import site
import sys
import sysconfig
from pathlib import Path

import msgspec

from ...participants.entry import Entry
from ...participants.manifest import read_manifest
from ...protocols.errors import UsageError

MAX_MEMORY_BYTES = 2**30
MAX_TASKS = 64  # threads and processes together

# The number of the seccomp system call, on the processors whose `struct stat` the warden knows.
SECCOMP_CALL = {"x86_64": 317, "aarch64": 277}

_LIBRARIES = (
    *("/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/etc/ld.so.cache"),
    *("/dev/urandom", "/nix/store"),
)
# What interpreters such as R, Node.js and the shell need on top of that.
_PROGRAMS = (
    *("/bin", "/usr/bin", "/usr/libexec", "/usr/share", "/usr/local/bin", "/usr/local/share"),
    *("/etc/R", "/etc/ssl/openssl.cnf"),
)


class Policy(msgspec.Struct, kw_only=True):
    readable: list[str]  # nothing is writable
    may_execute: bool
    system_calls: bytes  # a seccomp program; empty if there is none to be had
    gaps: list[str]  # what the referee already knows to be missing
    warden: int  # the descriptor through which the party hands its filter to the warden
    replay: bool


def unsupported() -> str | None:
    """Why this kind of machine has no sandbox, if so."""
    if sys.platform != "linux":
        return f"the sandbox needs Linux, and this is {sys.platform}"
    if os.uname().machine not in SECCOMP_CALL or sys.maxsize < 2**32:
        return "the sandbox needs a 64-bit Python on x86-64 or ARM"
    return None


def policy_for(entry: Entry, warden: int, *, replay: bool) -> Policy:
    from .system_calls import compiled_filter

    is_command = entry.kind == "command"
    program, gaps = compiled_filter(command=is_command, replay=replay)
    return Policy(
        readable=readable_paths(entry),
        may_execute=is_command,
        system_calls=program,
        gaps=gaps,
        warden=warden,
        replay=replay,
    )


def readable_paths(entry: Entry) -> list[str]:
    paths = [*_python_paths(), *_LIBRARIES, entry.path]
    if entry.kind == "command":
        paths += _PROGRAMS
    if program := interpreter(entry):
        real = Path(program).resolve()
        paths += [str(real), str(real.parent.parent / "lib")]
    return sorted({os.path.realpath(path) for path in paths if path and os.path.exists(path)})


def require_hidden_from(entry: Entry, folder: Path) -> None:
    """Refuse a folder for secrets or trials if the entry's processes could read it."""
    for path in readable_paths(entry):
        if folder.resolve().is_relative_to(path):
            raise UsageError(
                f"{folder} lies inside {path}, which {entry.name} may read, so the model could "
                "look up the settings there. Choose a folder outside it."
            )


def interpreter(entry: Entry) -> str | None:
    """The program on the user's PATH that a manifest names, unless the entry brings its own."""
    if entry.kind != "command":
        return None
    import shutil

    name = read_manifest(Path(entry.path)).command[0]
    if os.path.dirname(name):
        return None
    found = shutil.which(name)
    return found and os.path.abspath(found)


@functools.cache
def _python_paths() -> list[str]:
    """Python's libraries and ours; not the rest of sys.path, where the user's own files lie."""
    ours = Path(__file__).resolve().parents[2]
    numpy = importlib.util.find_spec("numpy")
    return [
        *(str(ours / package) for package in ("harness", "participants", "protocols")),
        *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib")),
        *site.getsitepackages(),
        site.getusersitepackages() if site.ENABLE_USER_SITE else "",
        str(Path(numpy.origin).parents[1]) if numpy and numpy.origin else "",
        os.path.join(sys.base_prefix, "lib"),
    ]
