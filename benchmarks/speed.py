"""Time bellgame beside its baselines, as whole processes that take turns on an idle machine.

    python benchmarks/speed.py [REPEATS] [WORD]

Each figure is a median, and each ratio the median of the turns' own ratios. WORD picks rows.
"""

import importlib.util
import os
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
BELLGAME = str(Path(sysconfig.get_path("scripts"), "bellgame"))
IMPORTS = [sys.executable, "-c", "import numpy, zmq, click"]
FEW, MANY = 2_000, 22_000


def measure(command):
    """Seconds, and the peak megabytes of the largest process."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=folder, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed")
    return seconds, usage.ru_maxrss / 1024


def seconds(command):
    return lambda: measure(command)[0]


def megabytes(command):
    return lambda: measure(command)[1]


def microseconds_a_trial(command):
    """From the difference between a long run and a short one, which takes out the start."""
    return lambda: (measure(command(MANY))[0] - measure(command(FEW))[0]) / (MANY - FEW) * 1e6


def pairing(method):
    command = [sys.executable, HERE / "pairing.py", method]
    return lambda: float(subprocess.check_output(command).split()[0])


def run(model, trials, *options, verb="run"):
    options = ["--trials", str(trials), "--require-sandbox", *options]
    return [BELLGAME, verb, "--participant", model, *options]


def script(name, *arguments):
    return [sys.executable, HERE / "baselines" / f"{name}.py", *map(str, arguments)]


SIMPLE, LONG = run("epr_simple", 10**7), run("epr_simple", 10**8)
CURVE = run("epr_simple", 10**7, "--step", "1", verb="curve")
# work, baseline, unit, target, ours, theirs
ROWS = [
    (
        "`epr_simple`, 10⁷ trials",
        "plain NumPy script",
        "s",
        1.5,
        seconds(SIMPLE),
        seconds(script("epr_simple")),
    ),
    (
        "`epr_clocked`, 10⁷ trials",
        "the same, with sort and `searchsorted`",
        "s",
        2,
        seconds(run("epr_clocked", 10**7)),
        seconds(script("epr_clocked")),
    ),
    (
        "lock-step, each trial",
        "pyzmq echo to two processes",
        "µs",
        1.25,
        microseconds_a_trial(lambda n: run("epr_simple", n, "--lockstep")),
        microseconds_a_trial(lambda n: script("echo", n)),
    ),
    (
        "pairing 4 million sorted tags",
        "one `searchsorted` pass",
        "s",
        3,
        pairing("bellgame"),
        pairing("searchsorted"),
    ),
    (
        "`run --trials 1000`",
        "`import numpy, zmq, click`",
        "s",
        4,
        seconds(run("epr_simple", 1000)),
        seconds(IMPORTS),
    ),
    (
        "`bellgame --help`",
        "`import numpy, zmq, click`",
        "s",
        1,
        seconds([BELLGAME, "--help"]),
        seconds(IMPORTS),
    ),
    ("10⁸ trials, time", "our 10⁷", "s", 10, seconds(LONG), seconds(SIMPLE)),
    ("10⁸ trials, memory", "our 10⁷", "MB", 1.2, megabytes(LONG), megabytes(SIMPLE)),
    (
        "`curve`, 10⁷ trials on whole degrees",
        "our run of 10⁷",
        "s",
        2,
        seconds(CURVE),
        seconds(SIMPLE),
    ),
]
if importlib.util.find_spec("tangy"):
    work, *_, ours, _ = ROWS[3]
    ROWS.insert(4, (work, "tangy's `coincidence_collect`", "s", None, ours, pairing("tangy")))


def main(repeats="5", word=""):
    print("| work | bellgame | baseline | | ratio (range) | target |\n" + "|---" * 6 + "|")
    for work, baseline, unit, target, ours, theirs in ROWS:
        if word in work:
            turns = [(ours(), theirs()) for _ in range(int(repeats))]
            own, other = (
                f"{statistics.median(side):.3g} {unit}" for side in zip(*turns, strict=True)
            )
            ratios = [a / b for a, b in turns]
            ratio = statistics.median(ratios)
            goal = "" if target is None else f"{target}{'' if ratio <= target else ', missed'}"
            spread = f"{ratio:.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            print(f"| {work} | {own} | {baseline} | {other} | {spread} | {goal} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
