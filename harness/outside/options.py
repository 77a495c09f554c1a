"""What the caller says about the files, and about how to judge them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

import numpy as np

from ...protocols.chsh import Signs
from ...protocols.errors import UsageError
from ...protocols.rules import FIVE_SIGMA, positive

Exact = Fraction | int | float


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `bellgame analyze`. Times are in the files' own unit, angles in degrees."""

    window: Exact | None = None
    slot: Exact | None = None
    slot_start: Exact | None = None
    offset: Exact | Literal["find"] | None = None
    alice_angles: Sequence[float] | None = None
    bob_angles: Sequence[float] | None = None
    spin: float | None = None
    signs: str | None = None
    pairs_only: bool = False
    predictability: float = 0.0
    alpha: float = FIVE_SIGMA
    columns: Mapping[str, str] = field(default_factory=dict)
    zero: Literal["outcome", "missed"] | None = None
    angle_unit: Literal["degrees", "radians"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name, value in (("--window", self.window), ("--slot", self.slot)):
            if value is not None and not value > 0:
                raise UsageError(f"{name} must be above 0, not {float(value):g}.")
        if positive("--alpha", self.alpha) >= 1:
            raise UsageError(f"--alpha must lie between 0 and 1, not {self.alpha}.")
        if not 0 <= self.predictability <= 0.99:
            raise UsageError(f"--predictability runs from 0 to 0.99, not {self.predictability}.")
        for wing, angles in (("alice", self.alice_angles), ("bob", self.bob_angles)):
            if angles is not None and (len(angles) != 2 or not np.isfinite(angles).all()):
                raise UsageError(f"--{wing}-angles takes two angles in degrees, such as 0,45.")
        if self.slot_start is not None and self.slot is None:
            raise UsageError("--slot-start needs --slot.")
        self.given_signs()

    def given_signs(self) -> Signs | None:
        if self.signs is None:
            return None
        marks = re.sub(r"[\s,1]", "", self.signs)
        if not re.fullmatch(r"[+-]{4}", marks) or marks.count("-") % 2 == 0:
            raise UsageError(
                "--signs takes the signs of E00, E01, E10 and E11, with one or three minus "
                f"signs, such as +++-. Not {self.signs!r}."
            )
        return np.array([1 if mark == "+" else -1 for mark in marks]).reshape(2, 2)

    def refuse(self, names: Sequence[str], reason: str) -> None:
        """An option that would have no effect is a misunderstanding, so say so."""
        for name in names:
            if getattr(self, name) not in (None, False):
                raise UsageError(f"--{name.replace('_', '-')} does not apply: {reason}.")
