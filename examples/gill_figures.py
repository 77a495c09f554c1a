"""Redraw the figures of Gill's paper, and print its numbers beside ours.

    python examples/gill_figures.py FOLDER [--trials 1e7] [--step 5] [--seed S]

R. D. Gill, "Event-based and LHV simulation of an EPR-B experiment: epr-simple and epr-clocked"
(2021). Each picture shows a model's correlation curve, its residuals and its pair rate.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

MODELS = (
    "epr_simple",
    "pearle",
    "pearle_plane",
    "epr_clocked",
    "epr_clocked_core",
    "epr_clocked_simplified",
    "epr_clocked_optimized",
)
PAPER = {"epr_simple": ("2.7988", "0.81"), "epr_clocked": ("2.790", "0.549")}  # S, efficiency
DIFFERENCES = """
S and the efficiency are at the default angles. The last two columns are over the whole curve:
its largest deviation from the cosine, as a 95% range, and the lowest and highest pair rate.

Where the paper differs:
* epr_simple: its efficiency comes from a run of the original program. The formulas give 0.825;
  the cause of the difference is not established.
* epr_clocked: its 0.549 appears to come from the original pairing code, which finds fewer pairs
  than pairing the closest clicks first.
* It calls Pearle's curve indistinguishable from the cosine. That is exact on the sphere
  (pearle), and off by 0.012 in the plane (pearle_plane)."""
ROW = "{:<23} {:>6} {:>6}  {:>10} {:>6}  {:>11}  {:>11}"


def bellgame(*arguments):
    command = [sys.executable, "-m", "bellgame.harness", *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr + done.stdout)
    return json.loads(done.stdout)


def figure(value):
    return "-" if value is None else f"{value:.3f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where the pictures go")
    parser.add_argument("--trials", default="1e7", help="for each curve and each run")
    parser.add_argument("--step", default="5", help="degrees between the angles")
    parser.add_argument("--seed", default="gill")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)

    print(ROW.format("model", "S", "paper", "efficiency", "paper", "deviation", "pair rate"))
    for name in MODELS:
        game = ("--participant", name, "--trials", options.trials, "--seed", options.seed)
        picture = options.folder / f"{name}.png"
        (played,) = bellgame("curve", *game, "--step", options.step, "--out", picture)["curves"]
        selected = bellgame("run", *game)["selected"]
        deviation = played["curve"]["largest_deviation"]
        rates = [point["pair_rate"] for point in played["curve"]["points"]]
        paper_s, paper_efficiency = PAPER.get(name, ("", ""))
        cells = (
            *(figure(selected["S"]), paper_s, figure(selected["efficiency"]), paper_efficiency),
            f"{deviation['low']:.3f}-{deviation['high']:.3f}" if deviation else "-",
            f"{min(rates):.3f}-{max(rates):.3f}",
        )
        print(ROW.format(name, *cells), flush=True)
    print(DIFFERENCES)


if __name__ == "__main__":
    main()
