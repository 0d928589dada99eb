import pytest

from bddrel import ColdStandby, Exponential, Weibull, unreliability
from tests.io.graphs import by_name, notes


def table(headers, cells, delimiter=","):
    return f"source,target,{headers}\na,b,".replace(",", delimiter) + cells


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("MTBF,MTTR", "2000,4", Exponential(mtbf=2000, mttr=4)),
        ("MTBF (years),Repair time [min]", "2,90", Exponential(mtbf=17520, mttr=1.5)),
        ("mttf_days", "10", Exponential(mtbf=240)),
        ("failure_rate", "1e-5", Exponential(1e-5)),
        ("Failure rate (1/yr)", "0.5", Exponential(0.5 / 8760)),
        ("λ (per million hours)", "3", Exponential(3e-6)),
        ("failures_per_year,mttr", "0.24,16", Exponential(0.24 / 8760, mttr=16)),
        ("FIT", "500", Exponential(5e-7)),
        ("rate_per_km,length", "1e-7,50", Exponential(5e-6)),
        ("failure rate (1/km/yr),Length (m)", "0.1,500", Exponential(0.05 / 8760)),
        ("failures_per_km_year,length_km", "0.1,20", Exponential(2 / 8760)),
        ("fit,stress_factor", "0.05,33.6", Exponential(0.00168e-6)),
        ("shape,scale (days),mttr", "1.5,10,2", Weibull(1.5, 240, mttr=2)),
        ("mtbf,standby_units", "1000,3", ColdStandby(0.001, 3)),
        ("failures,hours", "4,1e6", Exponential.from_counts(4, 1e6)),
    ],
)
def test_each_model_has_columns(read, headers, cells, expected):
    model = by_name(read(table(headers, cells)), "model")["a-b"]
    assert type(model) is type(expected)
    for key, value in vars(expected).items():
        assert getattr(model, key) == (value and pytest.approx(value, rel=1e-14, abs=0))


def test_many_nines_keep_their_complement(read):
    assert unreliability(read(table("availability", "99.9999999%"))) == 1e-9
    assert unreliability(read(table("p", "0." + "9" * 30))) == 1e-30
    assert unreliability(read(table("prob_failure", "1e-35"))) == 1e-35


@pytest.mark.parametrize(
    ("delimiter", "cells", "mtbf"),
    [
        (";", "63.962;1,5", 63962),
        (";", "63,962;1,5", 63.962),
        (",", '"63,962",1.5', 63962),
        (",", "63.962,1", 63.962),
        (";", "1\u00a0234,5;1", 1234.5),
        (";", "1.234.567;1", 1234567),
    ],
)
def test_other_numbers_tell_what_a_mark_means(read, delimiter, cells, mtbf):
    assert by_name(read(table("mtbf,mttr", cells, delimiter)), "model")["a-b"].rate == 1 / mtbf


def test_a_doubtful_mark_is_asked_about(read, refusal):
    content = table("mtbf,mttr", "63.962;12", ";")
    assert "--decimal" in refusal(content)
    assert by_name(read(content, decimal=","), "model")["a-b"].rate == 1 / 63962


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("failure rate", "0.24", '--column failures_per_year="failure rate"'),
        ("availability,mtbf", "0.9,100", "each say how it fails"),
        ("mtbf", "0", 'column "mtbf" is "0". Give a finite number above 0'),
        ("mtbf,mttr", "10,-1", 'column "mttr" is "-1"'),
        ("rate_per_km", "1e-7", "has no length"),
        ("failures,hours", "1.5,10", "whole number"),
        ("shape,scale,standby_units", "1,10,2", "does not go with"),
    ],
)
def test_doubtful_or_bad_data_are_refused(refusal, headers, cells, expected):
    message = refusal(table(headers, cells))
    assert "row 2" in message
    assert expected in message


def test_a_chosen_column_wins_and_its_unit_is_told(read, refusal):
    content = table("availability,Outages,Duration (min),Life (1000 h)", "0.9,0.5,30,2")
    G = read(content, columns={"failures_per_year": "Outages", "mttr": "Duration (min)"})
    assert by_name(G, "model") == {"a-b": Exponential(failures_per_year=0.5, mttr=0.5)}
    assert 'mttr = "Duration (min)" (minutes)' in notes(G)
    assert "unit" in refusal(content, columns={"mtbf": "Life (1000 h)"})


def test_a_capacity_that_is_no_number_is_left_out(read):
    G = read(table("capacity", "10G"))
    assert by_name(G, "capacity") == {"a-b": None}
    assert '"10G", not a number' in notes(G)
