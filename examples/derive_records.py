"""Derive the plans of `detection_record` and `coincidence_record` by linear programming.

    python examples/derive_records.py participants/models

Cut the half turn from the hidden direction to the setting into equal cells. A plan gives each of
two wings a response in every cell, and a model is a mixture of plans. Its rates of clicks, of pairs
and of products of outcomes are linear in the weights. With the click rate scaled to 1:

    maximise t, where at every angle   pairs >= t   and   |products - cos pairs| <= tolerance pairs.

There are too many plans to list, so this is column generation: solve with a few plans, search for
plans that pay at the solution's dual prices, add them, and repeat until the search finds none.
"""

import argparse
import itertools
import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

# Just inside 0.005, for rounded weights and the angles between whole degrees; and far enough
# inside it to leave room for the noise of a measurement.
TOLERANCES = {"best": 0.0049, "tight": 0.002}
WINDOW = 1.5
NEGLIGIBLE = 1e-7


class Loophole:
    """The responses open to a wing, and what two of them yield together."""

    def __init__(self, *responses):
        self.outcome, self.delay = np.array(responses).T
        self.click = np.abs(self.outcome)
        close = np.abs(self.delay[:, None] - self.delay) < WINDOW
        self.product = np.outer(self.outcome, self.outcome) * close
        self.pair = np.abs(self.product)


DETECTION = Loophole((1, 0), (0, 0), (-1, 0))
COINCIDENCE = Loophole(*itertools.product((1, -1), (1, 0, 2)))


class Solution(NamedTuple):
    efficiency: float
    weights: np.ndarray
    losses: np.ndarray  # for each plan, how far it is from paying
    prices: np.ndarray  # [cell and response of one wing, cell and response of the other]


class Programme:
    """Plans are arrays [plan, wing, cell] of indices into the loophole's responses."""

    def __init__(self, loophole, cells, tolerance):
        self.loophole, self.cells, self.tolerance = loophole, cells, tolerance
        # A coin swaps the wings, which makes the curve even: angles up to 90 degrees fix the rest.
        self.cosine = np.cos(np.pi * np.arange(cells // 2 + 1) / cells)
        apart = np.abs(np.arange(cells)[:, None] - np.arange(cells))
        self.angle = np.minimum(apart, cells - apart)  # of two cells, folded into 0..90 degrees
        self.sign = np.sign(cells - 2 * apart)  # the fold turns one outcome round
        self.share = 1 / np.bincount(self.angle.ravel())

    def rates(self, plans):
        """Products and pairs [angle, plan], and clicks [plan], for one emission."""

        def by_angle(table):
            return np.bincount(self.angle.ravel(), table.ravel()) * self.share

        products = np.array([self.loophole.product[a][:, b] for a, b in plans], np.int8)
        return (
            np.transpose([by_angle(self.sign * table) for table in products]),
            np.transpose([by_angle(np.abs(table)) for table in products]),
            self.loophole.click[plans].mean(axis=(1, 2)),
        )

    def solve(self, plans):
        products, pairs, clicks = self.rates(plans)
        high, low = self.cosine + self.tolerance, self.cosine - self.tolerance
        rows = np.vstack(
            [products - high[:, None] * pairs, low[:, None] * pairs - products, -pairs]
        )
        found = linprog(
            np.append(np.zeros(len(plans)), -1),
            A_ub=np.column_stack([rows, np.repeat([0, 0, 1], len(high))]),
            b_ub=np.zeros(len(rows)),
            A_eq=[np.append(clicks, 0)],
            b_eq=[1],
            method="highs-ds",
            options={"presolve": False},
        )
        if not found.success:
            sys.exit(f"The linear programme failed: {found.message}")
        above, below, unpaired = -found.ineqlin.marginals.reshape(3, -1)
        for_product = ((below - above) * self.share)[self.angle] * self.sign
        for_pair = ((unpaired + above * high - below * low) * self.share)[self.angle]
        prices = np.kron(for_product, self.loophole.product) + np.kron(for_pair, self.loophole.pair)
        return Solution(-found.fun, found.x[:-1], found.lower.marginals[:-1], prices)

    def best_replies(self, halves, solution):
        """For each half of a plan, the other half that pays best, and what the plan then gains."""
        click = self.loophole.click
        cost = solution.efficiency * click / (2 * self.cells)
        chosen = np.eye(len(click))[halves].reshape(len(halves), -1)
        pay = (chosen @ solution.prices).reshape(len(halves), self.cells, -1) - cost
        return pay.argmax(axis=2), pay.max(axis=2).sum(axis=1) - cost[halves].sum(axis=1)

    def paying_plans(self, plans, solution, rng):
        """A local search: from known halves and mutants of them, the wings reply in turns."""
        known = plans.reshape(-1, self.cells)
        known = known[rng.integers(len(known), size=400)]
        noise = rng.integers(len(self.loophole.click), size=known.shape)
        mutated = rng.random(known.shape) < rng.choice([0, 0.1, 0.5], (len(known), 1))
        first = np.where(mutated, noise, known)
        for _ in range(4):
            second, _ = self.best_replies(first, solution)
            first, gains = self.best_replies(second, solution)
        _, order = np.unique(-gains.round(10), return_index=True)  # rotations gain alike
        return np.stack([first, second], axis=1)[order[gains[order] > NEGLIGIBLE][: self.cells]]

    def optimise(self, plans):
        rng = np.random.default_rng(0)
        while True:
            solution = self.solve(plans)
            new = self.paying_plans(plans, solution, rng)
            if not len(new):
                return plans, solution
            kept = np.argsort(solution.losses - solution.weights, kind="stable")[: 2 * self.cells]
            plans = np.concatenate([plans[kept], new])


def derive(loophole, tolerance, grids=(12, 36, 180)):
    """Each grid of cells starts from the plans of the one before."""
    # Some constant plans never make a pair, so with them the programme is feasible.
    constant = np.array(list(itertools.product(range(len(loophole.click)), repeat=2)))[:, :, None]
    plans = constant
    for cells in grids:
        programme = Programme(loophole, cells, tolerance)
        start = [some.repeat(cells // some.shape[2], axis=2) for some in (plans, constant)]
        plans, solution = programme.optimise(np.concatenate(start))
    return programme, plans, solution


def detection_limit(tolerance, cells=18):
    """An eta that no local model exceeds, if both wings may choose among `cells` even settings.

    Turned through those settings at random, any model becomes a mixture of this grid's plans, at
    no loss. The search may have missed one that pays, so here every plan is priced.
    """
    _, _, solution = derive(DETECTION, tolerance, grids=(cells,))
    cost = solution.efficiency * DETECTION.click / (2 * cells)
    # Indexed [cell, response, the other wing's response, its cell], with both costs spread over it.
    pay = solution.prices.reshape(cells, 3, cells, 3).swapaxes(2, 3)
    pay = pay - (cost[:, None, None] + cost[:, None]) / cells

    def every_sum(options):
        total = np.zeros((3, cells, 1))
        for cell in options:
            total = np.concatenate([total + response[:, :, None] for response in cell], axis=2)
        return total

    # A half that ever clicks can be turned so that it starts with +1.
    starts, ends = every_sum([pay[0, :1], *pay[1:-7]]), every_sum(pay[-7:])
    gain = max(
        (ends + start[:, :, None]).max(0).sum(0).max() for start in starts.transpose(2, 0, 1)
    )
    return solution.efficiency + max(gain, 0) * 2 * cells  # a plan has at least 1/(2 cells) clicks


def written(loophole, plan, weight):
    """A plan as bellgame.participants.plans reads it."""
    entry = {
        "weight": float(weight),
        "outcomes": ["".join("-.+"[o + 1] for o in loophole.outcome[half]) for half in plan],
    }
    if loophole.delay.any():
        entry["delays"] = ["".join(map(str, loophole.delay[half])) for half in plan]
    return entry


def mixture(loophole, tolerance):
    """The plans of a model, heaviest first, and its figures once the weights are rounded."""
    programme, plans, solution = derive(loophole, tolerance)
    weights = solution.weights * loophole.click[plans].any(axis=(1, 2))  # drop the silent plan
    weights = (weights / weights.sum()).round(8)
    products, pairs, clicks = (rate @ weights for rate in programme.rates(plans))
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    distance = np.abs(products / pairs - programme.cosine).max()
    figures = f"efficiency {pairs.min() / clicks:.5f}, curve {distance:.5f}, {len(order)} plans"
    return [written(loophole, plans[k], weights[k]) for k in order], figures


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, help="where to write the two .json files")
    folder = parser.parse_args().folder
    if not folder.is_dir():
        parser.error(f"{folder} is not a folder")
    for name, loophole in ("detection_record", DETECTION), ("coincidence_record", COINCIDENCE):
        mixtures = {}
        for key, tolerance in TOLERANCES.items():
            mixtures[key], figures = mixture(loophole, tolerance)
            print(f"{name}, {key}: {figures}", flush=True)
        (folder / f"{name}.json").write_text(json.dumps(mixtures, indent=1) + "\n")
    print(f"Within 0.005 of the cosine, no model has eta above {detection_limit(0.005):.5f}")


if __name__ == "__main__":
    main()
