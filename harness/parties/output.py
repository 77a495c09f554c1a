"""Pass what a party prints on to standard error: labelled, made harmless, and capped."""

import contextlib
import sys
from collections.abc import Callable
from typing import IO

from ...protocols.text import printable

SHOWN_BYTES = 2**15
MAX_OUTPUT_BYTES = 2**23


def relay_output(role: str, stream: IO[bytes], expel: Callable[[str], None]) -> None:
    """Read `stream` to its end. Runs in a thread of its own."""
    total = 0
    with stream:
        while total <= SHOWN_BYTES and (line := stream.readline(1000)):
            total += len(line)
            _show(role, printable(line.decode(errors="replace").rstrip(), 1000))
        if total > SHOWN_BYTES:
            _show(role, "(further output is not shown)")
        while chunk := stream.read(2**16):
            total += len(chunk)
            if total > MAX_OUTPUT_BYTES:
                expel(f"printed more than {MAX_OUTPUT_BYTES >> 20} MiB.")
                return


def _show(role: str, line: str) -> None:
    with contextlib.suppress(OSError, ValueError, AttributeError):  # no standard error to write to
        sys.stderr.write(f"[{role}] {line}\n")
