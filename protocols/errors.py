"""The ways in which a run goes wrong: through the caller, the machine, or a party."""

from collections.abc import Iterable


class UsageError(ValueError):
    """A wrong call or unreadable input. The message names the cause and what to do about it."""


class MachineError(UsageError):
    """This machine cannot play the game as asked, whichever model is entered."""


class Breach(Exception):
    """A party broke the rules of the game, and forfeits.

    `reason` continues a sentence that starts with the party's name.
    """

    def __init__(self, party: str, reason: str, traceback: str | None = None) -> None:
        super().__init__(f"{party} {reason}")
        self.party = party
        self.reason = reason
        self.traceback = traceback


class Overdue(Breach):
    """A party took too long, which a busy machine can bring about as well as a model."""


def suggestion(mistyped: str, known: Iterable[str]) -> str:
    """A sentence, with a space before it, that offers the nearest known name; or nothing."""
    import difflib

    nearest = difflib.get_close_matches(mistyped.lower(), list(known), n=1)
    return f" Did you mean {nearest[0]}?" if nearest else ""
