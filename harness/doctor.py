"""Examine this machine: start a party in the sandbox, and report its self-test."""

import platform
from importlib.metadata import version
from typing import NamedTuple

import zmq

from ..participants.entry import find
from .parties.launch import launched
from .parties.link import Listener
from .sandbox import policy, self_test


class Findings(NamedTuple):
    sandboxed: bool
    summary: str
    facts: list[tuple[str, ...]]
    attempts: list[tuple[str, ...]]


def examine() -> Findings:
    gaps, replay_gaps = _gaps(replay=False), _gaps(replay=True)
    listener = Listener()
    listener.close()
    facts: list[tuple[str, ...]] = [
        ("system", f"{platform.system()} {platform.release()}, {platform.machine()}"),
        ("Python", platform.python_version()),
        ("bellgame", version("bellgame")),
        ("ZeroMQ", f"{zmq.zmq_version()}, over {listener.endpoint.partition(':')[0]}"),
        ("encryption", "CURVE" if zmq.has("curve") else "none, so no remote games"),
    ]
    attempts: list[tuple[str, ...]] = []
    if policy.unsupported() is None:
        facts.append(("Landlock", _landlock()))
        facts.append(("limits", f"{policy.MAX_MEMORY_BYTES >> 20} MiB, {policy.MAX_TASKS} tasks"))
        attempts = [
            (deed, "POSSIBLE" if self_test.gap(deed) in gaps else "refused")
            for deed in self_test.ATTEMPTS
        ]
    if gaps:
        summary = (
            f"No full sandbox: {gaps[0]}. Games run in plain processes, so run only models that "
            "you trust; a significant result is `unconfirmed`. The sandbox needs Linux 5.13 or "
            "later with Landlock switched on, and libseccomp 2.5."
        )
    elif replay_gaps:
        summary = (
            f"The sandbox works, but an audit cannot be relied on: {replay_gaps[0]}. A significant "
            "result is `unconfirmed`. The audit must be allowed to inspect its own child process."
        )
    else:
        summary = "The sandbox and the audit work on this machine."
    return Findings(not gaps and not replay_gaps, summary, facts, attempts)


def _gaps(*, replay: bool) -> list[str]:
    with launched(find("bell"), ["alice"], sandbox="auto", timeout=30, replay=replay) as (party,):
        return party.gaps


def _landlock() -> str:
    try:
        from landlock import landlock_abi_version

        return f"ABI {landlock_abi_version()}"
    except Exception:
        return "not available"
