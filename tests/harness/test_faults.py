"""Each file in faults/ is a misbehaving model, beside the reason for which it forfeits."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import needs_sandbox, strict_json, write_model

from bellgame.harness import run

FAULTS = Path(__file__).with_name("faults")

# The command, which then prints its own peak memory in KiB.
MEASURED = """
import atexit, re, sys
from bellgame.harness.cli import main
peak = lambda: re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
atexit.register(lambda: print(peak(), file=sys.stderr))
main()
"""


def run_measured(*arguments):
    command = [sys.executable, "-c", MEASURED, "run", "--json", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    return done, strict_json(done.stdout), int(done.stderr.split()[-1]) / 1024


@needs_sandbox
@pytest.mark.parametrize("fault", sorted(FAULTS.glob("[!_]*.py")), ids=lambda file: file.stem)
def test_a_fault_forfeits_and_the_rounds_played_are_kept(tmp_path, fault):
    shutil.copy(FAULTS / "_fault.py", tmp_path)
    shutil.copy(fault, tmp_path / "model.py")
    timeout = 3 if fault.stem == "hang" else 600  # the others may not wait for the time-out
    done, result, megabytes = run_measured(
        "--participant", tmp_path, "--timeout", timeout, "--require-sandbox"
    )
    forfeit = result["forfeit"]
    assert re.search('REASON = "(.*)"', fault.read_text())[1] in forfeit["reason"]
    assert (result["verdict"], forfeit["party"], forfeit["round"]) == ("forfeit", "bob", 4)
    assert (done.returncode, result["rounds"], result["trials"]) == (1, 3, 3000)
    assert megabytes < 150
    assert len(done.stderr) < 100_000


@needs_sandbox
def test_the_largest_emissions_keep_the_referee_under_500_mb(tmp_path):
    source = """
        class Bulky(Model):
            def emit(self, n):
                return {"bulk": np.ones((n, 4))}
            def measure(self, angle, hidden):
                return np.ones(len(angle)), np.zeros(len(angle))
    """
    file = write_model(tmp_path, source)
    _, result, megabytes = run_measured("--participant", file, "--trials", "3e6", "--rounds", 3)
    assert result["verdict"] == "local"
    assert megabytes < 500


@needs_sandbox
def test_memory_does_not_grow_with_the_run():
    short, long = (
        run_measured("--participant", "epr_clocked", "--trials", trials)[2] for trials in (1e6, 1e7)
    )
    assert long < 1.3 * short < 300


def test_clicks_may_not_pile_up_without_end(tmp_path):
    source = """
        class Hoarder(Model):
            protocol = "coincidence"
            now = 0
            def emit(self, n):
                self.now += n
                return {"time": np.arange(self.now - n, self.now)}
            def measure(self, angle, hidden):
                return np.ones(len(angle)), 1e11 if self.side == "bob" else 0
    """
    result = run(write_model(tmp_path, source))
    assert (result.verdict, result.forfeit.party) == ("forfeit", "bob")
    assert "waiting to be paired" in result.summary


def test_quitting_on_a_bad_setting_gains_nothing(tmp_path):
    source = """
        class Quitter(Model):
            "Can lose only at Alice's first setting, and leaves when that comes up."
            def emit(self, n):
                return {}
            def measure(self, angle, hidden):
                if self.side == "alice" and angle[0] == self.angles[0]:
                    os._exit(0)
                return [1 if self.side == "alice" else -1]
    """
    result = run(write_model(tmp_path, source), trials=100, alpha=0.5, seed=41)
    assert result.itt.wins == result.trials >= 8  # on their own, these would be significant
    assert result.verdict == "forfeit"
    assert result.itt.log10_p == pytest.approx(0, abs=1e-9)
