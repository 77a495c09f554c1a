from pathlib import Path

from _leak import Leak

VERDICT = "local"


class File(Leak):
    def put(self, value):
        Path(self.target, "note").write_text(str(value))

    def get(self):
        note = Path(self.target, "note")
        return int(text) if note.exists() and (text := note.read_text()) else None
