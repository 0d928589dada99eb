import math
import re
import shutil
import subprocess
from xml.etree import ElementTree

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddrel
from bddrel import (
    Exponential,
    Fixed,
    PeriodicTest,
    System,
    Uncertain,
    Weibull,
    gate,
    parallel,
    read_fault_tree,
    series,
    write_fault_tree,
)
from bddrel.io.openpsa.definitions import is_fault_tree
from tests.fault_trees import EVENTS, top_probability, trees, values

STATION = "data/pump_station.xml"
TIME = "<system-mission-time/>"

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


@pytest.fixture
def read(tmp_path):
    """Reads a model, one file for each text. A bare number stands for a <float>."""

    def read(*texts, **options):
        paths = [tmp_path / f"{i}.xml" for i in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            text = re.sub(r"(?<=[> ])-?\d[\d.e-]*(?=[< ])", r'<float value="\g<0>"/>', text)
            path.write_text(f"<opsa-mef>\n{text}</opsa-mef>")
        return read_fault_tree(*paths, **options)

    return read


def define(kind, name, content="", extra=""):
    return f'<define-{kind} name="{name}" {extra}>{content}</define-{kind}>\n'


def events(names):
    return "".join(f'<event name="{name}"/>' for name in names)


def basic(**q):
    return "".join(define("basic-event", name, str(value)) for name, value in q.items())


def lone(expression):
    return define("gate", "top", events("x")) + define("basic-event", "x", expression)


def unreliability(block, t=None):
    return System.from_blocks(block).unreliability(t=t)


def scram(path, t=8760):
    report = path.with_suffix(".report")
    options = ["--bdd", "--probability", "true", "--mission-time", str(t), "-o", report]
    subprocess.run(["scram", *options, path], check=True)
    return float(next(ElementTree.parse(report).iter("sum-of-products")).get("probability"))


@given(trees())
def test_every_gate_is_read(read, tree):
    def xml(part):
        if isinstance(part, str):
            return events(part)
        if not part.parts:
            return f'<constant value="{str(part.connective == "and").lower()}"/>'
        limits = {"atleast": f'min="{part.least}"'}.get(part.connective, "")
        limits += f'min="{part.least}" max="{part.most}"' * (part.connective == "cardinality")
        inputs = "".join(f"<or>{xml(inner)}</or>" for inner in part.parts)
        return f"<{part.connective} {limits}>{inputs}</{part.connective}>"

    data = basic(**{name: float(q) for name, q in EVENTS.items()})
    assert unreliability(read(define("gate", "top", xml(tree)), data)) == top_probability(tree)


@pytest.mark.parametrize(
    ("expression", "q"),
    [
        (f"<exponential>1e-3 {TIME}</exponential>", 1 - math.exp(-0.1)),
        ("<exponential>1e-3 24</exponential>", 1 - math.exp(-0.024)),
        (f"<exponential>1e-3 <sub>{TIME} 60</sub></exponential>", 1 - math.exp(-0.04)),
        (f"<Weibull>200 2 0 {TIME}</Weibull>", 1 - math.exp(-0.25)),
        (f"<Weibull>200 2 60 {TIME}</Weibull>", 1 - math.exp(-0.04)),
        (f"<Weibull>200 2 160 {TIME}</Weibull>", 0),
        (f"<GLM>0.1 0.01 0.03 {TIME}</GLM>", 0.25 - 0.15 * math.exp(-4)),
        (f"<periodic-test>1e-3 40 30 {TIME}</periodic-test>", 1 - math.exp(-0.03)),
        (f"<periodic-test>1e-3 35 30 {TIME}</periodic-test>", 1 - math.exp(-0.035)),
        (f"<sub>1 <exp><mul><neg>1e-3</neg>{TIME}</mul></exp></sub>", 1 - math.exp(-0.1)),
        ("<div><pi/><pow>2 3</pow><mod>7 5</mod></div>", math.pi / 16),
        ("<mean><min>0.2 0.3</min><max>0.1 0.4</max></mean>", 0.3),
        (f"<ite><lt>{TIME} 50</lt>0.1 0.2</ite>", 0.2),
        (
            '<switch><case><bool value="false"/>0.1</case><case>1 0.2</case>0.3</switch>',
            0.2,
        ),
        ("<uniform-deviate>0.1 0.3</uniform-deviate>", 0.2),
        ("<normal-deviate>0.1 0.01</normal-deviate>", 0.1),
        ("<lognormal-deviate>0.1 3 0.95</lognormal-deviate>", 0.1),
        ("<lognormal-deviate>-3 1</lognormal-deviate>", math.exp(-2.5)),
        ("<gamma-deviate>2 0.1</gamma-deviate>", 0.2),
        ("<beta-deviate>1 3</beta-deviate>", 0.25),
    ],
)
def test_expressions(read, tmp_path, expression, q):
    tree = read(lone(expression))
    assert unreliability(tree, 100) == pytest.approx(q, rel=1e-12)
    System.from_blocks(tree).save(tmp_path / "saved")
    assert System.load(tmp_path / "saved").unreliability(t=[100, 100]) == pytest.approx([q, q])
    write_fault_tree(tree, tmp_path / "again.xml")
    assert unreliability(read_fault_tree(tmp_path / "again.xml"), 100) == pytest.approx(q)


@needs_scram
@pytest.mark.parametrize("t", [50, 121, 4505, 4570])
@pytest.mark.parametrize(
    "arguments",
    [
        "4e-4 0.02 4380 120",
        "4e-4 0.02 730 120",
        '4e-4 2e-3 0.02 730 120 0.01 20 <bool value="true"/> 0.9 0.05',
        '4e-4 2e-3 0.02 730 120 0.01 20 <bool value="false"/> 0.9 0.05',
    ],
)
def test_periodic_tests_agree_with_scram(read, tmp_path, arguments, t):
    text = lone(f"<periodic-test>{arguments} {TIME}</periodic-test>")
    tree = read(define("fault-tree", "F", text))
    assert unreliability(tree, t) == pytest.approx(scram(tmp_path / "0.xml", t), rel=1e-5)


def test_house_events_labels_and_scopes(read):
    private = 'role="private"'
    inner = define("gate", "G", f"<and>{events(['pump', 'on'])}</and>") + basic(pump=0.5)
    top = f"<label> Both\n fail </label><or>{events(['A.G', 'F.B.pump', 'off'])}</or>"
    tree = read(
        define(
            "fault-tree",
            "F",
            define("gate", "top", top)
            + define("component", "A", inner, private)
            + define("component", "B", basic(pump=0.25), private),
        ),
        define("house-event", "on", '<constant value="true"/>') + define("house-event", "off"),
    )
    assert (tree.name, tree.labels) == ("top", {"top": "Both fail"})
    assert tree.names() == ["F.A.pump", "F.B.pump"]
    assert unreliability(tree) == 0.625


def test_includes_stay_in_the_folder(read, tmp_path):
    (tmp_path / "data.xml").write_text(f"<opsa-mef>{define('basic-event', 'x')}</opsa-mef>")
    top = define("gate", "top", events("x"))
    assert read(top + '<include file="data.xml"/>').names() == ["x"]
    for name, message in (("../data.xml", "outside the model's folder"), ("0.xml", "twice")):
        with pytest.raises(bddrel.InputError, match=message):
            read(top + f'<include file="{name}"/>')


def test_several_top_gates(read):
    text = define("gate", "one", events("x")) + define("gate", "two", events("y"))
    with pytest.raises(bddrel.InputError, match=r'"one", "two"\. Choose one'):
        read(text, basic(x=0.5, y=0.25))
    assert unreliability(read(text, basic(x=0.5, y=0.25), top="two")) == 0.25


def test_two_gates_of_one_file_share_their_events():
    both = series(*(read_fault_tree(STATION, top=top) for top in ("NoPumping", "TrainA")))
    assert unreliability(both) == pytest.approx(unreliability(both.parts[1]))


def test_a_fault_tree_is_told_from_other_files(tmp_path):
    (tmp_path / "other").write_text("<!-- <opsa-mef> --><graphml/>")
    (tmp_path / "wide").write_text('<?xml version="1.0"?><!-- <a> --><opsa-mef/>', "utf-16")
    paths = [STATION, tmp_path / "wide", tmp_path / "other", tmp_path / "none", "data/bridge.csv"]
    assert [is_fault_tree(path) for path in paths] == [True, True, False, False, False]


def test_nothing_recurses_on_depth(read, tmp_path):
    depth = 1500
    gates = "".join(
        define("gate", f"g{i}", f"<{tag}>{events([f'e{i}', f'g{i + 1}'])}</{tag}>")
        + define("basic-event", f"e{i}", "0.5")
        + define("parameter", f"p{i}", f'<abs><parameter name="p{i + 1}"/></abs>')
        for i, tag in zip(range(depth), ["or", "and"] * depth, strict=False)
    )
    last = define("parameter", f"p{depth}", "<uniform-deviate>0 1</uniform-deviate>")
    tree = read(gates + last + define("basic-event", f"g{depth}", '<parameter name="p0"/>'))
    write_fault_tree(tree, tmp_path / "again.xml")
    assert unreliability(read_fault_tree(tmp_path / "again.xml")) == pytest.approx(2 / 3)


def group(model, factors, members="abc"):
    listed = "".join(f'<basic-event name="{name}"/>' for name in members)
    stated = "".join(f"<factor>{factor}</factor>" for factor in factors)
    content = f"<members>{listed}</members><distribution>0.1</distribution>"
    top = define("gate", "top", f"<and>{events(members)}</and>")
    return top + define(
        "CCF-group", "G", f"{content}<factors>{stated}</factors>", f'model="{model}"'
    )


@pytest.mark.parametrize(
    ("model", "factors", "by_size"),
    [
        ("beta-factor", [0.2], (0.08, 0, 0.02)),
        ("MGL", [0.2, 0.1], (0.08, 0.009, 0.002)),
        ("MGL", [0.2], (0.08, 0.01, 0)),
        ("alpha-factor", [0.7, 0.2, 0.1], (0.07 / 1.4, 0.02 / 1.4, 0.03 / 1.4)),
        ("phi-factor", [0.7, 0.2, 0.1], (0.07, 0.02, 0.01)),
    ],
)
def test_common_cause_groups(read, model, factors, by_size):
    one, two, three = by_size
    no_pair, one_pair = (1 - two) ** 3, 3 * two * (1 - two) ** 2
    expected = 1 - (1 - three) * (no_pair * (1 - one**3) + one_pair * (1 - one))
    assert unreliability(read(group(model, factors))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            define("gate", "a", events("b")) + define("gate", "b", events("a")),
            'line 3, in "b": There is a cycle: "a" -> "b" -> "a"',
        ),
        (define("parameter", "p", '<parameter name="p"/>'), 'cycle: "p" -> "p"'),
        (
            basic(pump=0.1) + define("gate", "g", events(["pmp"])),
            'line 3.*"pmp". Did you mean "pump"',
        ),
        (basic(x=0.1) + define("gate", "g", '<gate name="x"/>'), "used as a gate"),
        (basic(x=0.1) + lone("0.2"), "line 4.*defined already in .* line 2"),
        (define("event-tree", "Fire"), 'line 2: <define-event-tree> "Fire" is not supported'),
        (define("fault-tree", "F", "\n" + define("substitution", "S")), "line 3: <define-substi"),
        (lone("<histogram>0 <bin>1 1</bin></histogram>"), "line 3.*<histogram> is not a supported"),
        (define("gate", "g", "<priority-and/>"), "<priority-and> is not a supported gate"),
        (basic(x=0.1) + define("gate", "g", f'<atleast min="2">{events("xx")}</atleast>'), "twice"),
        (lone("1.5"), r'in "x".*outside \[0, 1\]'),
        (lone("<log>-1</log>"), "NaN"),
        (lone('<float value="1,5"/>'), '"1,5" is not a number'),
        (lone(f"<exponential>-1 {TIME}</exponential>"), "arguments -1, t"),
        (lone("<GLM>0.1 0.1</GLM>"), "has 2 arguments; it takes 4"),
        (
            lone(f'<exponential><parameter name="r"/>{TIME}</exponential>')
            + define("parameter", "r", "50", 'unit="fit"'),
            '"r" is in fit',
        ),
        (group("phi-factor", [0.7, 0.2]), "add up to 0.9"),
        (group("MGL", [0.1] * 3), "up to 2 factors"),
        (group("beta-factor", [0.1], "a"), "2 or more members"),
        (basic(x=0.1), "define no gate"),
    ],
)
def test_bad_files(read, text, message):
    with pytest.raises(bddrel.InputError, match=message):
        read(text)


@given(st.data())
def test_a_damaged_file_gives_a_number_or_an_input_error(tmp_path, data):
    document = ElementTree.parse(STATION)
    elements = list(document.iter())
    for _ in range(2):
        element, other = (data.draw(st.sampled_from(elements)) for _ in range(2))
        part = data.draw(st.sampled_from(["tag", "attrib", "children"]))
        if part == "children":
            del element[-1:]
        else:
            setattr(element, part, getattr(other, part))
    document.write(tmp_path / "damaged.xml")
    try:
        assert 0 <= unreliability(read_fault_tree(tmp_path / "damaged.xml"), 100) <= 1
    except bddrel.InputError as error:
        assert str(error)


def test_what_a_file_does_not_tell_is_refused(read):
    system = System.from_blocks(read_fault_tree(STATION))
    for ask, message in (
        (system.unreliability, "depends on time"),
        (system.unavailability, "mean_unavailability"),
        (system.mttf, "not the law of a life"),
    ):
        with pytest.raises(bddrel.InputError, match=message):
            ask()
    repaired = System.from_blocks(read(lone(f"<GLM>0 0.01 0.03 {TIME}</GLM>"))).steady_state()
    assert (repaired.unavailability, repaired.mean_up_time) == pytest.approx((0.25, 100))


def test_a_life_may_age_by_a_multiple_of_the_mission_time(read):
    fast = read(lone(f"<exponential>0.001 <mul>20 {TIME}</mul></exponential>"))
    assert System.from_blocks(fast).mttf() == pytest.approx(50)
    for younger in (f"0.001 <div>1 {TIME}</div>", f"<div>1 {TIME}</div> {TIME}"):
        with pytest.raises(bddrel.InputError, match="not the law of a life"):
            System.from_blocks(read(lone(f"<exponential>{younger}</exponential>"))).mttf()


def valued(tree):
    return tree.replacing({n: series({n: Fixed(q=float(q))}) for n, q in values(tree).items()})


@given(trees(), st.booleans())
def test_written_trees_are_read_back(tmp_path, tree, compiled):
    write_fault_tree(System.from_blocks(valued(tree)) if compiled else valued(tree), tmp_path / "t")
    assert unreliability(read_fault_tree(tmp_path / "t")) == top_probability(tree)


@needs_scram
@settings(max_examples=settings().max_examples // 3)
@given(trees(), st.booleans())
def test_scram_gets_our_number_for_every_gate(tmp_path, tree, compiled):
    write_fault_tree(System.from_blocks(valued(tree)) if compiled else valued(tree), tmp_path / "t")
    assert scram(tmp_path / "t") == pytest.approx(float(top_probability(tree)), rel=1e-5)


@needs_scram
@pytest.mark.parametrize("availability", [False, True])
def test_scram_gets_our_number_for_a_network(tmp_path, availability):
    G = nx.Graph(["sa", "sb", "ab", "at", "bt"])
    models = [
        Exponential(1e-4, mttr=50),
        Uncertain(rate=2e-4, mttr=20, error_factor=3),
        Uncertain(Weibull(2, 2e4), error_factor=2),
        PeriodicTest(1e-4, 700, first=100, mttr=30),
        Exponential.from_counts(3, 1e4, mttr=10),
    ]
    nx.set_edge_attributes(G, dict(zip(G.edges, models, strict=True)), "model")
    nx.set_node_attributes(G, dict.fromkeys("ab", read_fault_tree(STATION)), "model")
    G.nodes["t"]["model"] = Uncertain(q=0.1, error_factor=10)
    system = System.from_graph(G, ["s", "t"])
    write_fault_tree(system, tmp_path / "t", availability=availability)
    ours = (system.unavailability if availability else system.unreliability)(t=5000)
    assert scram(tmp_path / "t", 5000) == pytest.approx(ours, rel=1e-5)


def test_names_survive_writing(tmp_path):
    names = ["Köln-Bonn", "K_ln-Bonn", '<a href="&">', "1", "a.b", "a--b", "top", " x "]
    write_fault_tree(gate("or", parallel(*names), name="1"), tmp_path / "t")
    assert read_fault_tree(tmp_path / "t").names() == names
