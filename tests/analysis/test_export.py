"""Exports of formulas in rates and times, the order of their inputs, and LaTeX that fits."""

import functools
import json
import re
import runpy
import shutil
import subprocess
from fractions import Fraction
from xml.etree import ElementTree

import networkx as nx
import pytest
import sympy

import bddrel
from bddrel import Exponential, InputError, System, Weibull, export_formula
from tests.analysis.test_formulas import awkward_system
from tests.oracle import bridge, grid

p, r, q, rate, repair, t = sympy.symbols("p r q lambda mu t", positive=True)
AT = {"p": 0.9, "r": 0.95, "q": 0.01, "lambda": 0.001, "mu": 0.1, "t": 50.0}


@functools.cache
def examples():
    """Formulas that would cancel as they stand, and the values that they must give at `AT`."""
    G, ends = grid(5, 5), [0, 24]
    system, nodes = System.from_graph(G, ends), System.from_graph(grid(4, 4), [0, 15], node_p=0.5)
    symbolic, numeric = Exponential(rate, mttr=1 / repair), Exponential(0.001, mttr=10)
    steady = [System.from_graph(G, ends, p=model).steady_state() for model in (symbolic, numeric)]
    small = System.from_graph(bridge(), ["s", "t"])
    return {
        "decay": (system.reliability(p=symbolic, t=t), system.reliability(p=numeric, t=50)),
        "weibull": (
            system.reliability(p=Weibull(r, 1 / rate), t=t),
            system.reliability(p=Weibull(0.95, 1000), t=50),
        ),
        "gamma": (
            small.unavailability(p=Weibull(r, 1 / rate, mttr=t)),
            small.unavailability(p=Weibull(0.95, 1000, mttr=50)),
        ),
        "two": (nodes.reliability(p=p, node_p=r), nodes.reliability(p=0.9, node_p=0.95)),
        "down": (steady[0].mean_down_time, steady[1].mean_down_time),
        "sum": (system.polynomial(form="failing"), system.reliability(p=0.9)),
        "ratio": (
            system.importance(p=p).loc["0-1", "criticality"],
            system.importance(p=0.9).loc["0-1", "criticality"],
        ),
        "series": (bddrel.leading_terms(G, ends, degree=9), system.unreliability(q=0.01)),
    }


@pytest.fixture(params=["decay", "weibull", "gamma", "two", "down", "sum", "ratio", "series"])
def example(request):
    return examples()[request.param]


def test_python_gives_the_value(example, tmp_path):
    formula, expected = example
    export_formula(formula, "python", name="f", order=AT, path=tmp_path / "f.py")
    assert runpy.run_path(str(tmp_path / "f.py"))["f"](AT) == pytest.approx(expected, rel=1e-9)
    ElementTree.fromstring(export_formula(formula, "mathml"))
    assert set(json.loads(export_formula(formula, "json"))["symbols"]) <= set(AT)


def run_c(source, body, folder):
    main = f"#include <stdio.h>\nint main(void) {{ {body} return 0; }}"
    (folder / "f.c").write_text(source + main)
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "f.c", "-lm"], cwd=folder, check=True)
    return [float(x) for x in subprocess.check_output([folder / "a.out"]).split()]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_c_gives_the_values(tmp_path):
    source = "".join(
        export_formula(f, "c", name=f"f_{n}", order=AT) for n, (f, _) in examples().items()
    )
    body = f"double x[] = {{{', '.join(map(str, AT.values()))}}};"
    body += "".join(f'printf("%.17g ", f_{name}(x));' for name in examples())
    assert run_c(source, body, tmp_path) == pytest.approx(
        [x for _, x in examples().values()], rel=1e-9
    )


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave")
def test_matlab_gives_the_values_by_named_indices(tmp_path):
    script = ""
    for name, (formula, _) in examples().items():
        export_formula(formula, "matlab", name=f"f_{name}", order=AT, path=tmp_path / f"f_{name}.m")
        script += f"at = f_{name}();" + "".join(f"x(at.{k}) = {x};" for k, x in AT.items())
        script += f"printf('%.17g ', f_{name}(x));"
    found = subprocess.check_output(["octave-cli", "-q", "--eval", script], cwd=tmp_path).split()
    assert [*map(float, found)] == pytest.approx([x for _, x in examples().values()], rel=1e-9)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_inputs_go_in_the_chosen_order_or_by_named_indices(tmp_path):
    G = nx.Graph([(3, 4, {"p": 0.9}), (4, 5, {"p": 0.1}), (1, 3, {"p": 0.7}), (1, 4, {"p": 0.4})])
    system = System.from_graph(G, [3, 4])  # in which 4-5 plays no part
    source = export_formula(system.expression(), "c", name="f", order=system.components)
    source += export_formula(system.expression(), "c", name="g")
    values = ", ".join(str(value) for *_, value in G.edges(data="p"))
    body = f'printf("%.17g ", f((double[]){{{values}}})); double x[g_inputs];'
    body += 'x[g_p_3_4] = 0.9; x[g_p_3_1] = 0.7; x[g_p_4_1] = 0.4; printf("%.17g", g(x));'
    assert run_c(source, body, tmp_path) == pytest.approx([1 - 0.1 * 0.72] * 2)
    with pytest.raises(InputError, match='leaves out "4-1"'):
        export_formula(system.expression(), "c", order=["3-4", "3-1"])


def test_what_floats_cannot_hold_takes_decimals_or_is_refused(tmp_path):
    def mttf(a, b):
        return System.from_graph(
            grid(5, 5), [0, 24], p=Exponential(a), node_p=Exponential(b)
        ).mttf()

    formula = mttf(rate, repair)
    export_formula(formula, "python", name="mttf", path=tmp_path / "f.py")
    found = runpy.run_path(str(tmp_path / "f.py"))["mttf"](AT)
    assert found == pytest.approx(mttf(0.001, 0.1), rel=1e-9)
    with pytest.raises(InputError, match="cancel"):
        export_formula(formula, "c")


def test_every_format_has_one_order_of_terms():
    polynomial = System.from_graph(nx.complete_graph(4)).polynomial()
    for format in ("text", "latex", "mathml", "python", "c", "matlab"):
        text = export_formula(polynomial, format)
        assert re.findall(r"\b(16|33|24)\b", text) == ["16", "33", "24"]
    (tree,) = json.loads(export_formula(polynomial, "json"))["steps"]
    assert [term["multiply"][0] for term in tree["add"]] == [16, -33, 24, -6]


def test_two_nested_formulas_with_the_same_steps_stay_apart(tmp_path):
    system = System.from_graph(bridge(), ["s", "t"])
    nested, middle = system.expression(form="nested"), sympy.Symbol("at")
    formula = nested.subs(middle, Fraction(9, 10)) - nested.subs(middle, Fraction(1, 10))
    export_formula(formula, "python", path=tmp_path / "f.py")
    found = runpy.run_path(str(tmp_path / "f.py"))["reliability"](
        dict.fromkeys(system.components, 0.9)
    )
    assert found == pytest.approx(0.8 * system.importance().loc["at", "birnbaum"])


def test_a_legend_goes_with_numbered_symbols():
    system = System.from_graph(nx.path_graph([1, 2, 3]))
    formula, legend = system.expression(numbered=True), system.symbols(numbered=True)
    assert export_formula(formula, "text", legend=legend) == "R = p_1*p_2\np_1: 1-2\np_2: 2-3\n"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits(tmp_path):
    def pages(source):
        (tmp_path / "f.tex").write_text(source, "utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "f.tex"]
        log = subprocess.check_output(command, cwd=tmp_path, errors="replace")
        assert "Overfull \\hbox" not in log
        return int(re.search(r"\((\d+) pages?", log)[1])

    formulas = [formula for formula, _ in examples().values()]
    formulas += [System.from_graph(nx.grid_2d_graph(2, 3)).expression(), 7**300 * p - p**2 / 3**200]
    body = "".join(f"\\[{export_formula(formula, 'latex')}\\]\n" for formula in formulas)
    assert pages(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    assert pages(export_formula(awkward_system()[0].expression(), "latex", document=True)) > 1
    long = System.from_graph(nx.ladder_graph(160), [0, 319]).polynomial()
    assert pages(export_formula(long, "latex", document=True)) > 7
