"""Polynomials, expressions and their exports."""

import functools
import json
import math
import runpy
import shutil
import subprocess
from collections import Counter
from fractions import Fraction
from xml.etree import ElementTree

import networkx as nx
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import bddrel
from bddrel import System, export_formula
from tests.oracle import bridge, cases, grid, subsets

AWKWARD = ["a b", "x_1", "50%", 'say "hi"', "it's", "lambda", "E", "I", "Köln", "東京", "t1", "R"]
AWKWARD += ["a\\b", "*/ ??/", "two\nlines", "</math>", "$x$", "inputx0000001x", "{", "p", "&amp;"]


@given(cases(8))
def test_polynomial_and_counts_match_enumeration(kernels, case):
    system = System.from_graph(case.graph(), **case.question)
    names, third = frozenset(case.chances), Fraction(1, 3)
    expected = case.reliability(**dict.fromkeys(names, third))
    assert system.polynomial().eval(third) == system.polynomial("q").eval(1 - third) == expected
    counts = system.state_counts()
    working = Counter(len(up) for up in subsets(names) if case.works(up))
    failing = Counter(len(names - up) for up in subsets(names) if not case.works(up))
    assert Counter(dict(counts["working"])) == working
    assert Counter(dict(counts["failing"])) == failing


def test_coefficients_beyond_one_word():
    counts = System.from_graph(grid(8, 8)).state_counts()["working"]
    assert counts.sum() == 501079193080617800221189943995  # OEIS A359992
    assert counts[63] == 126231322912498539682594816  # the spanning trees, OEIS A007341


@given(cases(8), st.sampled_from(["auto", "nested", "expanded"]))
def test_expression_matches_enumeration(case, form):
    system = System.from_graph(case.graph(), **case.question)
    values = {sympy.Symbol(name): p for name, p in case.chances.items()}
    assert system.expression(form=form).subs(values) == case.reliability()
    names = list(case.chances)
    grouped = system.expression(
        form=form,
        groups={"x": names[::2]},
        fixed={name: case.chances[name] for name in names[1::2]},
    )
    expected = case.reliability(**dict.fromkeys(names[::2], Fraction(2, 7)))
    assert grouped.subs(sympy.Symbol("x"), Fraction(2, 7)) == expected


def test_a_nested_formula_works_as_a_sympy_expression():
    system = System.from_graph(grid(4, 4), [0, 15], p=0.9)
    formula = system.expression()
    symbols = [sympy.Symbol(name) for name in system.components]
    values = dict.fromkeys(symbols, 0.9)
    assert formula.free_symbols == set(symbols)
    assert len(str(formula)) < 80 * system.node_count
    assert float(formula.subs(values)) == pytest.approx(system.reliability())
    assert float(formula.evalf(subs=values)) == pytest.approx(system.reliability())
    assert sympy.lambdify(symbols, formula)(*values.values()) == pytest.approx(system.reliability())
    slope = formula.diff(symbols[3]).subs(values)
    assert float(slope) == pytest.approx(system.importance().loc[symbols[3].name, "birnbaum"])
    small = System.from_graph(grid(2, 4), [0, 7])
    assert sympy.expand(small.expression(form="nested")) == small.expression(form="expanded")


def test_too_large_an_expansion_points_to_the_nested_form():
    with pytest.raises(bddrel.TooLargeError, match="nested"):
        System.from_graph(grid(6, 6)).expression(form="expanded")


def awkward_system():
    G = nx.circular_ladder_graph(7)
    for index, (edge, name) in enumerate(zip(G.edges, AWKWARD, strict=True)):
        G.edges[edge].update(name=name, p=0.5 + index / 50)
    return System.from_graph(G, [0, 10]), {
        data["name"]: data["p"] for *_, data in G.edges(data=True)
    }


@functools.cache
def formulas():
    return list(_formulas())


def _formulas():
    """Each formula, its argument, and the value that it must give."""
    system, values = awkward_system()
    yield system.expression(form="nested"), values, system.reliability()
    flat = System.from_paths([AWKWARD[i::5] for i in range(5)], p=values)
    yield flat.expression(form="expanded"), values, flat.reliability()
    fixed = system.expression(form="nested", fixed={"E": 0.25, "I": Fraction(1, 3)})
    yield fixed, values, system.reliability(p={"E": 0.25, "I": 1 / 3})
    yield System.from_graph(bridge(), ["s", "t"]).polynomial(), 0.9, 0.97848
    large = System.from_graph(grid(7, 7))
    yield large.polynomial(), 0.9, large.reliability(p=0.9)
    yield large.polynomial("q"), 0.3, large.reliability(q=0.3)


@pytest.fixture(scope="module", params=range(6))
def example(request):
    return formulas()[request.param]


def test_exported_python_runs(example, tmp_path):
    formula, argument, expected = example
    export_formula(formula, "python", path=tmp_path / "formula.py")
    function = runpy.run_path(str(tmp_path / "formula.py"))["reliability"]
    assert function(argument) == pytest.approx(expected, rel=1e-10)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_exported_c_compiles_and_runs(example, tmp_path):
    formula, argument, expected = example
    call, names = f"reliability({argument})", ""
    if isinstance(argument, dict):
        order = json.loads(export_formula(formula, "json"))["symbols"]
        call = f"reliability((double[]){{{', '.join(str(argument[name]) for name in order)}}})"
        names = "for (int i = 0; reliability_names[i]; i++) fputs(reliability_names[i], stdout);"
    main = f'#include <stdio.h>\nint main(void) {{ printf("%.17g ", {call}); {names} return 0; }}'
    (tmp_path / "f.c").write_text(export_formula(formula, "c") + main)
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "f.c", "-lm"], cwd=tmp_path, check=True)
    value, _, printed = subprocess.check_output([tmp_path / "a.out"]).decode().partition(" ")
    assert float(value) == pytest.approx(expected, rel=1e-10)
    assert printed == ("".join(order) if names else "")


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave")
def test_exported_matlab_runs(example, tmp_path):
    formula, argument, expected = example
    if isinstance(argument, dict):
        argument = [
            argument[name] for name in json.loads(export_formula(formula, "json"))["symbols"]
        ]
    export_formula(formula, "matlab", path=tmp_path / "reliability.m")
    command = ["octave-cli", "-q", "--eval", f"printf('%.17g', reliability({argument}))"]
    assert float(subprocess.check_output(command, cwd=tmp_path)) == pytest.approx(
        expected, rel=1e-10
    )


def test_exported_json_means_the_same(example):
    formula, argument, expected = example
    results = []

    def value(tree):
        if not isinstance(tree, dict):
            return tree
        ((operation, parts),) = tree.items()
        if operation == "symbol":
            return Fraction(argument[parts] if isinstance(argument, dict) else argument)
        if operation == "step":
            return results[parts]
        operations = {"add": sum, "multiply": math.prod, "power": lambda x: x[0] ** x[1]}
        return operations.get(operation, lambda x: Fraction(*x))([value(part) for part in parts])

    for step in json.loads(export_formula(formula, "json"))["steps"]:
        results.append(value(step))
    assert float(results[-1]) == pytest.approx(expected, rel=1e-10)


def test_names_stay_text_in_markup():
    formula = awkward_system()[0].expression(form="nested")
    page = ElementTree.fromstring(export_formula(formula, "mathml"))
    shown = {element.text for element in page.iter() if element.tag.endswith("mtext")}
    assert shown == {name.replace("\n", "[U+000A]") for name in AWKWARD}
    latex = export_formula(formula, "latex")
    for escaped in (r"50\%", r"x\_1", r"\$x\$", r"a\textbackslash{}b", r"\text{\{}", "lambda"):
        assert escaped in latex


def test_dot_keeps_names_as_text():
    text = System.from_paths([['a"b', "c\\", "&lt;"]]).to_dot()
    assert all(label in text for label in (r'"a\"b"', r'"c\\"', '"&amp;lt;"'))
    assert text.count("->") == 6
