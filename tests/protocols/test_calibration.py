"""A quick, seeded round of benchmarks/calibration.py."""

import runpy
from types import SimpleNamespace

import pytest
from support import CHECKOUT, near

calibration = SimpleNamespace(**runpy.run_path(str(CHECKOUT / "benchmarks/calibration.py")))
GAMES = 200
FOOLED = {"queue", "stopping when ahead", "on 4/eta - 2", "on 6/gamma - 4"}  # plain in 200 games


@pytest.mark.parametrize("name", calibration.LOCAL)
def test_no_local_strategy_is_rejected_too_often(name):
    counts, mean_s = calibration.rejections(calibration.LOCAL[name], GAMES)
    for test in ("2", "adjusted", "verdict"):
        assert not calibration.too_often(counts[test], GAMES), test
    if name in FOOLED:
        assert calibration.too_often(counts["conventional"], GAMES)
    if name.startswith("memory"):
        assert mean_s == near(2.26, 0.2 / GAMES**0.5)


def test_the_control_is_rejected():
    counts, _ = calibration.rejections(calibration.CONTROL["quantum, 200 rounds"], 50)
    assert counts["verdict"].tolist() == [50, 50]
