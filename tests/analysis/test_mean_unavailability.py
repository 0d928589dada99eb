import math

import pytest

import bddrel
from bddrel import Exponential, PeriodicTest, System, parallel, series


def pair(a, b):
    return System.from_blocks(parallel({"a": a, "b": b}))


@pytest.mark.parametrize(("offset", "factor"), [(0, 1 / 3), (50, 5 / 24)])
def test_a_pair_tested_together_or_in_turns(offset, factor):
    system = pair(PeriodicTest(1e-9, 100, first=100), PeriodicTest(1e-9, 100, first=100 - offset))
    later = 11 * system.mean_unavailability(1100) - system.mean_unavailability(100)
    assert later / 10 == pytest.approx(factor * 1e-14, rel=1e-6, abs=0)
    with pytest.raises(bddrel.InputError, match="mean_unavailability"):
        system.unavailability()


def test_unrelated_tests_multiply(tmp_path):
    pair(*[PeriodicTest(1e-12, 100)] * 2).save(tmp_path / "pair")
    system = System.load(tmp_path / "pair")
    assert system.unavailability() == pytest.approx(1e-20 / 4, rel=1e-9, abs=0)
    assert system.mttf() == pytest.approx(1.5e12)


@pytest.mark.parametrize("rate", [1e-9, 1e-3, 0.05, 0.3])
@pytest.mark.parametrize("mttr", [0, 0.5, 20])
def test_the_long_run_mean_is_that_of_a_late_interval(rate, mttr):
    system = System.from_blocks(series({"a": PeriodicTest(rate, 70.1, first=0, mttr=mttr)}))
    late = 21 * system.mean_unavailability(21 * 70.1) - 20 * system.mean_unavailability(20 * 70.1)
    expected = PeriodicTest(rate, 70.1, mttr=mttr).mean_unavailability
    assert late == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_repaired_component():
    system = System.from_blocks(series({"a": Exponential(0.01, mttr=25)}))
    assert system.mean_unavailability(1e4) == pytest.approx(0.2 * (1 + math.expm1(-500) / 500))


def test_too_many_tests():
    with pytest.raises(bddrel.TooLargeError, match="shorter time"):
        pair(PeriodicTest(1e-6, 1, first=0), 0.9).mean_unavailability(1e9)


def test_a_tested_component_that_never_fails_works_for_ever():
    system = pair(PeriodicTest(0, 100), 0)
    assert system.reliability(t=math.inf) == 1
