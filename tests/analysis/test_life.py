"""Results over time against closed forms and a Markov chain."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import linalg, stats

import bddrel
from bddrel import ColdStandby, Exponential, Lifetime, System, Weibull, k_out_of_n, parallel, series
from tests.oracle import Case, bridge


def alone(model):
    return System.from_blocks(series({"a": model}))


@pytest.mark.parametrize(
    ("model", "survival", "mean"),
    [
        (Exponential(mtbf=500), math.exp(-0.2), 500),
        (Exponential(fit=2e6), math.exp(-0.2), 500),
        (Exponential(failures_per_year=17.52), math.exp(-0.2), 500),
        (Exponential.per_km(1e-4, 20), math.exp(-0.2), 500),
        (Exponential(1e-15), math.exp(-1e-13), 1e15),
        (Weibull(2, 400), math.exp(-1 / 16), 200 * math.sqrt(math.pi)),
        (Weibull(0.3, 100), math.exp(-1), 100 * math.gamma(1 + 1 / 0.3)),
        (ColdStandby(0.01, 3), math.exp(-1) * 2.5, 300),
        (stats.lognorm(2, scale=100), 0.5, 100 * math.exp(2)),
        (stats.uniform(999.9, 0.3), 1, 1000.05),
        (stats.pareto(0.9, scale=50), 2**-0.9, math.inf),
        (0.9, 0.9, math.inf),
    ],
)
def test_each_model_alone(model, survival, mean):
    assert alone(model).reliability(t=100) == pytest.approx(survival, rel=1e-12)
    assert alone(model).mttf() == pytest.approx(mean, rel=1e-9)


def test_two_out_of_three():
    system = System.from_blocks(k_out_of_n(2, "a", "b", "c"), p=Exponential(0.001))
    times = np.array([[0, 1e-6], [300, 5000]])
    x = np.exp(-times / 1000)
    assert system.reliability(t=times) == pytest.approx(3 * x**2 - 2 * x**3)
    assert system.unreliability(t=1e-6) == pytest.approx(3e-18, rel=1e-6, abs=0)
    assert system.mttf() == pytest.approx(5000 / 6, rel=1e-10)
    assert system.time_to(0.5) == pytest.approx(1000 * math.log(2), rel=1e-12)
    assert system.unreliability(t=system.time_to(0.999999)) == pytest.approx(1e-6)
    assert (system.time_to(1), alone(0.5).time_to(0.9), alone(0.5).time_to(0.1)) == (0, 0, math.inf)


def test_a_repaired_bridge_matches_its_markov_chain():
    names = ["sa", "sb", "ab", "at", "bt"]
    fail = dict(zip(names, [0.01, 0.02, 0.005, 0.03, 0.015], strict=True))
    advice = dict(zip(names, [0.1, 0.5, 0.2, 0.25, 0.05], strict=True))
    case = Case(list("sabt"), [(n, *n, False) for n in names], fail, ["s", "t"])
    states = [
        frozenset(itertools.compress(names, bits)) for bits in itertools.product((1, 0), repeat=5)
    ]
    rates = np.zeros((32, 32))
    for (i, state), name in itertools.product(enumerate(states), names):
        rates[i, states.index(state ^ {name})] = (fail if name in state else advice)[name]
    generator = rates - np.diag(rates.sum(axis=1))
    up = np.array([case.works(state) for state in states])
    steady = linalg.expm(generator * 1e4)[0]
    frequency = steady[up] @ rates[up][:, ~up].sum(axis=1)

    models = {name: Exponential(fail[name], mttr=1 / advice[name]) for name in names}
    system = System.from_graph(bridge(), ["s", "t"], p=models)
    assert system.unavailability(t=7) == pytest.approx(linalg.expm(generator * 7)[0, ~up].sum())
    assert bddrel.availability(bridge(), ["s", "t"], p=models) == pytest.approx(steady[up].sum())
    found = system.steady_state()
    assert found.downtime_per_year == pytest.approx(8760 * steady[~up].sum())
    assert found.failures_per_year == pytest.approx(8760 * frequency)
    assert found.mean_up_time == pytest.approx(steady[up].sum() / frequency)
    assert found.mean_down_time == pytest.approx(steady[~up].sum() / frequency)
    q = {name: fail[name] / (fail[name] + advice[name]) for name in names}
    assert system.importance(availability=True).to_numpy() == pytest.approx(
        system.importance(q=q).to_numpy()
    )
    likeliest = system.minimal_cuts().most_probable(1, availability=True)
    assert likeliest["probability"][0] == pytest.approx(q["at"] * q["bt"])


def test_a_site_made_of_its_subsystems_is_as_if_written_out():
    radio, mast = Weibull(2, 900, mttr=8), Exponential(mtbf=4000, mttr=24)
    site = series({"mast": mast}, parallel({"a": radio, "b": radio}))
    flat = series(
        *(series({f"m{i}": mast}, parallel({f"a{i}": radio, f"b{i}": radio})) for i in "12")
    )
    expected = System.from_blocks(flat)
    for model in (site, System.from_blocks(site)):
        system = System.from_graph(nx.path_graph(2), p=1, node_p=model)
        assert system.reliability(t=[10, 500]) == pytest.approx(expected.reliability(t=[10, 500]))
        assert system.mttf() == pytest.approx(expected.mttf())
        assert vars(system.steady_state()) == pytest.approx(vars(expected.steady_state()))


def test_a_fixed_probability_has_no_frequency():
    found = alone(0.75).steady_state()
    assert (found.downtime_per_year, found.failures_per_year) == (2190, None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: alone(Exponential(0.1, mttr=1)).reliability(), r'"a" has.*t=.*availability'),
        (lambda: alone(Exponential(0.1)).availability(), "no repair time"),
        (lambda: alone(Weibull(2, 9, mttr=1)).availability(t=3), "only in the steady state"),
        (lambda: alone(Exponential(0.1)).reliability(t=-1), "from 0"),
        (lambda: Exponential(0.1, mtbf=10), "one of"),
        (lambda: Weibull(0, 1), "shape"),
        (lambda: Lifetime(stats.gamma(-1)), "valid parameters"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(bddrel.InputError, match=message):
        call()


def test_the_interval_of_an_observed_rate():
    seen = Exponential.from_counts(7, 2e5, confidence=0.9)
    assert stats.poisson.cdf(7, seen.high * 2e5) == pytest.approx(0.05)
    assert stats.poisson.sf(6, seen.low * 2e5) == pytest.approx(0.05)
    with pytest.warns(UserWarning, match=r"never fails.* 0\.00369 an hour"):  # ln(40) / 1000
        assert Exponential.from_counts(0, 1000).low == 0


def test_a_heavy_tail_is_not_taken_for_an_endless_life():
    assert alone(stats.pareto(1.5)).mttf() == pytest.approx(3)
    assert alone(stats.pareto(0.9)).mttf() == alone(stats.pareto(1)).mttf() == math.inf
    with pytest.raises(bddrel.InputError, match="heavy a tail"):
        alone(stats.pareto(1.02)).mttf()


def test_life_needs_nested_systems_to_be_monotone_too():
    inner = System.from_residual(nx.path_graph(3), p=1, node_p=Exponential(0.01))
    outer = System.from_blocks(series({"site": series({"radio": inner}), "link": 1}))
    for ask in (outer.mttf, lambda: outer.time_to(0.5)):
        with pytest.raises(bddrel.InputError, match="needs a monotone system"):
            ask()
