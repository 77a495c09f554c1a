"""Answer a replayed station's `stat` calls, without the marks that a game can leave.

Reading a file, or following a link, moves its access time, and Landlock does not govern `stat`.
Unlike a timing signal such a mark lasts, so a station that read its partner's setting from it
would read it again in the audit, and pass. In a replay, therefore, access times are 0, and files
that the party may not read tell only what kind they are.
"""

import ctypes
import errno
import os
import stat

from .system_calls import STAT, number

_AT_FDCWD, _AT_SYMLINK_NOFOLLOW, _AT_EMPTY_PATH = -100, 0x100, 0x1000
_STAT_BYTES = {"x86_64": 144, "aarch64": 128}
_ACCESS_TIME = slice(72, 88)
_STAND_INS = {stat.S_IFREG: __file__, stat.S_IFDIR: "/", stat.S_IFLNK: "/proc/self"}


class StatAnswerer:
    def __init__(self, readable: list[str]) -> None:
        self._readable = tuple(f"{path.rstrip('/')}/" for path in readable)
        self.calls = {number(name): name for name in STAT}
        self._stat_at = number("newfstatat")
        self._libc = ctypes.CDLL(None, use_errno=True)

    def __call__(self, thread: int, call: int, arguments: list[int]) -> int:
        """Write the answer into the asking thread's memory, and return the errno, or 0."""
        match self.calls[call]:
            case "newfstatat":
                folder, name_at, answer_at, flags = arguments[:4]
            case "fstat":
                folder, name_at, answer_at, flags = arguments[0], 0, arguments[1], _AT_EMPTY_PATH
            case kind:
                folder, name_at, answer_at = _AT_FDCWD, *arguments[:2]
                flags = _AT_SYMLINK_NOFOLLOW if kind == "lstat" else 0
        try:
            with open(f"/proc/{thread}/mem", "r+b", buffering=0) as memory:
                name = (
                    os.pread(memory.fileno(), 4096, name_at).partition(b"\0")[0] if name_at else b""
                )
                answer = self._answer(thread, ctypes.c_int(folder).value, name, flags)
                os.pwrite(memory.fileno(), answer, answer_at)
        except OSError as error:
            return error.errno or errno.EIO
        except OverflowError:
            return errno.EFAULT
        return 0

    def _answer(self, thread: int, folder: int, name: bytes, flags: int) -> bytearray:
        if not name and not flags & _AT_EMPTY_PATH:
            raise FileNotFoundError(errno.ENOENT, "")
        start = f"/proc/{thread}/{'cwd' if folder == _AT_FDCWD else f'fd/{folder}'}".encode()
        follow = os.O_NOFOLLOW if name and flags & _AT_SYMLINK_NOFOLLOW else 0
        file = os.open(os.path.join(start, name) if name else start, os.O_PATH | follow)
        try:
            path = os.readlink(f"/proc/self/fd/{file}")
            stand_in = ""
            if path.startswith("/") and not f"{path}/".startswith(self._readable):
                stand_in = _STAND_INS.get(stat.S_IFMT(os.fstat(file).st_mode), os.devnull)
            buffer = ctypes.create_string_buffer(_STAT_BYTES[os.uname().machine])
            call, itself = self._stat_at, _AT_EMPTY_PATH | _AT_SYMLINK_NOFOLLOW
            if self._libc.syscall(call, file, os.fsencode(stand_in), buffer, itself):
                raise OSError(ctypes.get_errno(), "")
        finally:
            os.close(file)
        answer = bytearray(buffer.raw)
        answer[_ACCESS_TIME] = bytes(16)
        return answer
