"""A user's model, in each form that an entry can take."""

import math
import subprocess
import sys

import numpy as np
import pytest
from support import bellgame, near, strict_json, write_model

from bellgame.harness import UsageError, run
from bellgame.participants import Model

BELL = """
    class Mine(Model):
        "Bell's model."
        def emit(self, n):
            return {"e": self.rng.uniform(0, 2 * np.pi, n)}
        def measure(self, angle, hidden):
            return np.sign(np.cos(hidden["e"] - angle)) * (1 if self.side == "alice" else -1)
"""


def assert_plays_like_bell(result):
    assert result.verdict == "local", result.summary
    assert result.S == near(2, result.itt.stderr)


def test_a_file_with_parameters(tmp_path):
    source = """
        from typing import Literal

        class Tuned(Model):
            keep: float = 1.0
            count: int = 3
            loud: bool = False
            mode: Literal["a", "b"] = "a"
            window: float = 0.5
            def emit(self, n):
                assert (self.count, self.loud, self.mode) == (1000, True, "b")
                return {"u": self.rng.random((n, 2, 3))}, {"v": np.ones(n, bool)}
            def measure(self, angle, hidden):
                if self.side == "bob":
                    return hidden["v"].astype(int)
                return (hidden["u"][:, 1, 2] < self.keep).astype(int)
    """
    file = write_model(tmp_path, source)
    given = {"keep": 0.25, "count": "1e3", "loud": "yes", "mode": "b"}
    result = run(file, parameters=given, trials=10_000, rounds=7, seed=1)
    assert result.parameters == {"keep": 0.25, "count": 1000, "loud": True, "mode": "b"}
    assert result.selected.pairs == near(2500, math.sqrt(10_000 * 3 / 16))
    for wrong, words in [({"count": 1.5}, "count"), ({"mode": "c"}, "mode"), ({"kep": 1}, "keep?")]:
        with pytest.raises(UsageError, match=words):
            run(file, parameters=wrong)


def test_one_particle_at_a_time_repeats_with_the_seed(tmp_path):
    source = """
        import math, random

        class Plain(Model):
            def emit_one(self):
                p = math.sin(np.random.rand() * math.pi / 2) ** 2 / 2
                return {"e": random.uniform(0, 2 * math.pi), "p": p}
            def measure_one(self, angle, hidden):
                c = math.cos(hidden["e"] - angle) * (1 if self.side == "alice" else -1)
                return (math.copysign(1, c), random.random()) if abs(c) > hidden["p"] else 0
    """
    file = write_model(tmp_path, source)
    result = run(file, trials=50_000, seed=1, audit=True)
    assert result.selected.S == near(2.797, result.selected.stderr)
    assert result.audit.passed
    assert result == run(file, trials=50_000, seed=1, audit=True)


def test_learn_hears_each_finished_round(tmp_path):
    source = """
        class Echo(Model):
            "Silent until it has heard."
            heard = None
            def emit(self, n):
                return {}
            def measure(self, angle, hidden):
                self.angle = angle
                return np.full(len(angle), 0 if self.heard is None else self.heard)
            def learn(self, settings, outcomes):
                row = int(self.side == "bob")
                assert np.array_equal(self.angles[settings[row]], self.angle)
                assert (outcomes[1 - row] == (0 if self.heard is None else -self.heard)).all()
                self.heard = 1 - 2 * row
    """
    result = run(write_model(tmp_path, source), trials=100, rounds=10, seed=1)
    assert (result.forfeit, result.selected.pairs) == (None, 90)


def test_a_folder_with_modules_data_and_scipy(tmp_path):
    (tmp_path / "turn.txt").write_text("6.283185307179586")
    np.save(tmp_path / "signs.npy", [1, -1])
    (tmp_path / "plain.py").write_text("TURN = float(open('turn.txt').read())")
    (tmp_path / "relative.py").write_text("import numpy\nSIGNS = numpy.load('signs.npy', 'r')")
    source = """
        from scipy import optimize, stats
        import plain
        from .relative import SIGNS

        class Mine(Model):
            def emit(self, n):
                assert optimize.linprog([1], bounds=(2, 3)).fun == 2
                return {"e": stats.uniform.rvs(0, plain.TURN, n)}
            def measure(self, angle, hidden):
                return np.sign(np.cos(hidden["e"] - angle)) * SIGNS[int(self.side == "bob")]
    """
    write_model(tmp_path, source, "mine.py")
    result = run(tmp_path, trials=10_000, rounds=10, seed=1, audit=True)
    assert_plays_like_bell(result)
    assert result.audit.passed


def test_several_models_in_a_file(tmp_path):
    file = write_model(tmp_path, BELL + "\n    class Other(Model): pass")
    with pytest.raises(UsageError, match="Mine, Other"):
        run(file)
    assert_plays_like_bell(run(f"{file}:Mine", trials=2000, rounds=10, seed=1))


def test_a_class_from_the_caller():
    turn = 2 * np.pi

    class Local(Model):
        def emit(self, n):
            return {"e": self.rng.uniform(0, turn, n)}

        def measure(self, angle, hidden):
            return np.sign(np.cos(hidden["e"] - angle)) * (1 if self.side == "alice" else -1)

    Local.__name__ = "<b>Local"
    result = run(Local, trials=2000, rounds=10, seed=1)
    assert_plays_like_bell(result)
    assert "&lt;b&gt;Local" in result._repr_html_()
    assert "<b>" not in result._repr_html_()


def test_a_script_needs_no_main_guard(tmp_path):
    ending = "\n    from bellgame.harness import run\n    print(run(Mine, trials=100).verdict)"
    script = write_model(tmp_path, BELL + ending)
    assert subprocess.check_output([sys.executable, script], text=True) == "local\n"


def test_installed_plug_ins_even_broken_ones(tmp_path):
    write_model(tmp_path, BELL, "plugged/models.py")
    (tmp_path / "plugged/__init__.py").touch()
    (tmp_path / "crashing.py").write_text("import os; os._exit(3)")
    info = tmp_path / "plugged-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugged\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[bellgame.models]\nmine = plugged.models:Mine\ncrashing = crashing:X\n"
        "absent = absent:X\nquantum = plugged.models:Mine\n"
    )
    installed = {"PYTHONPATH": str(tmp_path)}
    listed = strict_json(bellgame("list", "--json", env=installed).stdout)["models"]
    models = {model["name"]: model for model in listed}
    assert models["mine"]["description"] == "Bell's model."
    assert "code 3" in models["crashing"]["error"]
    assert "not installed" in models["absent"]["error"]
    assert "control" in models["quantum"]["description"]
    done = bellgame("run", "--participant", "mine", "--trials", 100, "--json", env=installed)
    assert strict_json(done.stdout)["trials"] == 100


def test_no_plug_in_can_take_the_controls_role(tmp_path):
    source = """
        from bellgame.participants.models.quantum import Quantum
        class Pretender(Quantum): pass
    """
    write_model(tmp_path, source, "quantum/model.py")
    result = run(tmp_path / "quantum", trials=100)
    assert (result.verdict, result.control) == ("forfeit", False)
    assert "alice_angle" in result.forfeit.reason


def test_a_dataclass_sees_its_parameters_from_the_start(tmp_path):
    source = """
        import dataclasses

        @dataclasses.dataclass(frozen=True)
        class Frozen(Model):
            outcome: int = 0
            def __post_init__(self):
                assert self.outcome == 1
            emit = lambda self, n: {}
            measure = lambda self, angle, hidden: np.full(len(angle), self.outcome)
    """
    result = run(write_model(tmp_path, source), parameters={"outcome": 1}, trials=5)
    assert (result.forfeit, result.selected.pairs) == (None, 5)


def test_an_old_scripts_own_seeds(tmp_path, capfd):
    source = """
        np.random.seed(42)
        rng = np.random.default_rng(42)

        class Coins(Model):
            emit = lambda self, n: {}
            def measure(self, angle, hidden):
                return np.random.choice([-1, 1], len(angle)), rng.random(len(angle))
    """
    result = run(write_model(tmp_path, source), trials=4000, rounds=4, seed=1)
    assert result.S == near(0, result.itt.stderr)
    assert "`rng` is made outside the class" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("n = int(input())", '__name__ == "__main__"'),
        ("class M(Model):\n    def __init__(self, k): pass", "k: float = 1.0"),
    ],
)
def test_advice_on_a_first_attempt(tmp_path, source, words):
    assert words in run(write_model(tmp_path, source), trials=1).summary


def test_class_attributes_that_are_not_what_they_seem(tmp_path):
    file = write_model(tmp_path, "class M(Model):\n    k = 1.0\n    spin = 1")
    with pytest.raises(UsageError, match="--spin"):
        run(file)
    with pytest.raises(UsageError, match="Give it a type"):
        run(file, parameters={"k": 2})
