"""The class that every model extends."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Hidden = dict[str, NDArray[Any]]


class Model:
    """A local model: a source that emits hidden variables, and a station that measures them.

    Three instances play, each in its own process: the source, Alice and Bob. Write `emit` and
    `measure` for arrays of trials, or `emit_one` and `measure_one` for one particle at a time.
    Class attributes with a type and a default (bool, int, float or str) are parameters. State on
    `self` lasts through the run, and the attributes below are set before `__init__` is called.
    """

    protocol = "pulsed"  # or "coincidence": how the model is scored unless the caller says
    window = 1.0  # the coincidence window, in the unit of the model's times and delays

    rng: "np.random.Generator"  # seeded, and another in each process
    side: str  # "source", "alice" or "bob"
    angles: NDArray[np.float64]  # this wing's possible settings in radians; none at the source
    spin: float  # 0.5, or 1 for photons

    def emit(self, n: int) -> Any:
        """Return a dict of numeric arrays with n rows, or a pair of such dicts, one a wing.

        The optional key "time" holds emission times, which increase through the whole run.
        """
        emissions = [self.emit_one() for _ in range(n)]
        if isinstance(emissions[0], tuple):
            return tuple(_stacked(wing) for wing in zip(*emissions, strict=True))
        return _stacked(emissions)

    def measure(self, angle: NDArray[np.float64], hidden: Hidden) -> Any:
        """Return outcomes (+1, -1, or 0 for no detection), or `(outcomes, delays)`.

        `angle` holds this wing's setting for each trial of the round, in radians.
        """
        names = list(hidden)
        rows = zip(angle.tolist(), *(column.tolist() for column in hidden.values()), strict=True)
        answers = [self.measure_one(a, dict(zip(names, row, strict=True))) for a, *row in rows]
        if not any(isinstance(answer, tuple) for answer in answers):
            return answers
        timed = (answer if isinstance(answer, tuple) else (answer, 0.0) for answer in answers)
        return tuple(zip(*timed, strict=False))

    def emit_one(self) -> Any:
        """Return a dict of numbers for one pair of particles, or a pair of dicts, one a wing."""
        raise NotImplementedError("the model needs emit(self, n) or emit_one(self)")

    def measure_one(self, angle: float, hidden: dict[str, Any]) -> Any:
        """Return one outcome, or `(outcome, delay)`."""
        raise NotImplementedError(
            "the model needs measure(self, angle, hidden) or measure_one(self, angle, hidden)"
        )

    def learn(self, settings: NDArray[np.intp], outcomes: NDArray[np.intp]) -> None:
        """Hear, at each station, what happened in a round, before the next round is measured.

        Both arrays have shape (2, n): Alice's row, then Bob's. Settings are indices into each
        wing's angles.
        """


def _stacked(emissions: Any) -> Any:
    first = emissions[0]
    if not isinstance(first, dict):
        return first  # so that the error names what emit_one returned
    return {name: np.array([emission[name] for emission in emissions]) for name in first}
