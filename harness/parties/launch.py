"""Start the parties of a game together, and end them whatever happens."""

import contextlib
import os
import time
from collections.abc import Iterator, Sequence
from typing import Literal

from ...participants.entry import Entry
from ...protocols.errors import MachineError
from ..sandbox import policy
from ..sandbox.warden import Warden
from .party import Party
from .process import Process
from .seat import Seat

SandboxMode = Literal["auto", "require", "off"]

GRACE_SECONDS = 0.25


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
    path = [os.path.dirname(program)] if program else []
    refusal = "the sandbox was switched off" if sandbox == "off" else policy.unsupported()
    with contextlib.ExitStack() as wardens, dismissing([]) as parties:
        watched = []
        for role in roles:
            warden = None if refusal else wardens.enter_context(Warden())
            descriptors = [warden.party_end] if warden else []
            process = Process(role, f"{__package__}.child", descriptors=descriptors, path=path)
            parties.append(Party(role, process, timeout))
            watched.append((warden, process))
        # The processes are starting up meanwhile.
        for party, (warden, process) in zip(parties, watched, strict=True):
            confinement = None
            if warden is not None:
                confinement = policy.policy_for(entry, warden.party_end, replay=replay)
                warden.watch(process.pid, confinement, process.expel)
            party.gaps += [refusal] if refusal else []
            party.instruct(Seat(entry, confinement))
        for party in parties:
            party.greet()
            if party.gaps and sandbox == "require":
                raise MachineError(
                    f"A sandbox is required, but {party.gaps[0]}. See `bellgame doctor`."
                )
        yield parties
