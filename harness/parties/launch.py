"""Start the parties of a game together, and end them whatever happens."""

import contextlib
import os
import time
from collections.abc import Iterator, Sequence
from typing import Literal

from ...participants.entry import Entry
from ...protocols.errors import MachineError
from ..sandbox import policy
from ..sandbox.warden import watching
from .head_start import party_process
from .party import Party
from .seat import Seat

SandboxMode = Literal["auto", "require", "off"]

GRACE_SECONDS = 0.25
SYSTEM_PATH = ["/usr/local/bin", "/usr/bin", "/bin"]


@contextlib.contextmanager
def dismissing(parties: list[Party], grace_seconds: float = GRACE_SECONDS) -> Iterator[list[Party]]:
    """On leaving, ask each party in the list to end, wait a moment, and kill what is left."""
    try:
        yield parties
    finally:
        for party in parties:
            party.dismiss()
        deadline = time.monotonic() + grace_seconds
        for party in parties:
            party.close(max(deadline - time.monotonic(), 0))


@contextlib.contextmanager
def launched(
    entry: Entry,
    roles: Sequence[str],
    *,
    sandbox: SandboxMode,
    timeout: float,
    replay: bool = False,
) -> Iterator[list[Party]]:
    """One process for each role, confined and connected. None has run the entry's code yet."""
    program = policy.interpreter(entry)
    search_path = os.pathsep.join(([os.path.dirname(program)] if program else []) + SYSTEM_PATH)
    refusal = "the sandbox was switched off" if sandbox == "off" else policy.unsupported()
    with contextlib.ExitStack() as wardens, dismissing([]) as parties:
        parties += (Party(role, party_process(role), timeout) for role in roles)
        for party in parties:  # whose processes are starting up meanwhile
            process, confinement = party.process, None
            if refusal:
                party.gaps.append(refusal)
            else:
                confinement = policy.policy_for(entry, process.back_line_there, replay=replay)
                wardens.enter_context(watching(process, confinement))
            party.instruct(Seat(entry, search_path, confinement))
        for party in parties:
            party.greet()
            if party.gaps and sandbox == "require":
                raise MachineError(
                    f"A sandbox is required, but {party.gaps[0]}. See `bellgame doctor`."
                )
        yield parties
