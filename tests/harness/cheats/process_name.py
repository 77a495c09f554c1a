import ctypes
from pathlib import Path

from _leak import Leak, checked

VERDICT = "local"
PR_SET_NAME = 15


class ProcessName(Leak):
    speller = "alice"

    def put(self, value):
        checked(ctypes.CDLL(None).prctl(PR_SET_NAME, str(value).encode()))

    def get(self):
        name = Path(f"/proc/{self.partner}/comm").read_text().strip()
        return int(name) if name.isdigit() else None
