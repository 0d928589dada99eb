import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from bddrel import InputError, read_network, reliability
from tests.io.graphs import by_name, notes

DATA = Path(__file__).parents[2] / "data"
CLEAN = "source,target,p\n007,Köln,0.995\nKöln,NA,0.5\n"
SAVED_OTHERWISE = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "stray byte": b"30\xb0 north\n" + CLEAN.encode(),
    "full-width digits": CLEAN.replace("0.5", "\uff10\uff0e\uff15"),
    "decomposed accent": CLEAN.replace("ö", "o\u0308", 1),
    "cr": CLEAN.replace("\n", "\r"),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "quoted decimal commas": 'source,target,p\n007,Köln,"0,995"\nKöln,NA,"0,5"',
    "percent signs": "source;target;p\n007;Köln;99,5 %\nKöln;NA;50%",
    "percent header": "From Bus,To Bus,Availability (%)\n007,Köln,99.5\nKöln,NA,50",
    "percent twice": "node1,node2,availability %\n007,Köln,99.5%\nKöln,NA,50%",
    "case and spaces": " SOURCE , Target,\u00a0P \n 007 ,Köln , 0.995\nKöln,NA\u00a0,5E-1,,",
    "title": "Links; from A to B, 2024\n\n,,\n" + CLEAN + ",,\n\n",
    "margin": ",,\n,source,target,p\n,007,Köln,0.995\n,Köln,NA,0.5",
    "index": ",source,target,p\n0,007,Köln,0.995\n1,Köln,NA,0.5",
    "header again": CLEAN.replace("\nKöln", "\nsource,target,p\nKöln"),
    "comments": "# links from a to b\n007 Köln 0.995\n# old\nKöln  NA\t0.5",
    "header in a comment": "# u v reliability\n007 Köln 0.995\nKöln NA 0.5",
    "copied from Markdown": f"```csv\n{CLEAN}```\n",
    "no header": "007,Köln,0.995\nKöln,NA,0.5",
    "spaces and decimal commas": "007 Köln 0,995\nKöln NA 0,5",
    "networkx edge list": "007 Köln {'p': 0.995}\nKöln NA {'p': 0.5}",
}


@pytest.mark.parametrize("content", SAVED_OTHERWISE.values(), ids=SAVED_OTHERWISE)
def test_a_table_as_people_save_it(read, content):
    G = read(content)
    assert list(G) == ["007", "Köln", "NA"]
    assert by_name(G, "p") == {"007-Köln": 0.995, "Köln-NA": 0.5}


def test_the_bridge_has_its_textbook_reliability():
    assert reliability(read_network(DATA / "bridge.csv"), ["s", "t"]) == pytest.approx(0.97848)


def test_reading_does_not_import_pandas():
    code = "import sys, bddrel; bddrel.read_network(sys.argv[1]); exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, DATA / "bridge.csv"]).returncode == 0


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("a,b\nb,c", ["a-b", "b-c"]),
        ("a b 0.5\nc d 0.5", ["a-b", "c-d"]),
        ("a,b\n1,2", ["1-2"]),
        ("source,target\nsource,a\nsource,target", ["source-a", "source-target"]),
        ("New York,Los Angeles\nLos Angeles,Reno", ["New York-Los Angeles", "Los Angeles-Reno"]),
        ("1 2 0.9\n2 3 0.9\n1 3 0.9", ["1-2", "2-3", "1-3"]),
        ("source,target,p\n0,1,1\n0,1,1\n0,1,0", ["0-1", "0-1#2", "0-1#3"]),
        ("0 1 {}\n1 2 {}", ["0-1", "1-2"]),
    ],
)
def test_headers_links_and_matrices_are_told_apart(read, content, names):
    assert sorted(by_name(read(content), "p")) == sorted(names)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("T\n\nsource,target,availability\na,b,99.5", 'row 4: column "availability" is "99.5"'),
        ("source,target,p\na,b,NaN", 'row 2: column "p" is "NaN", not a number'),
        ("source,target,p\na,b,-0.1", "below 0"),
        ("source,target,p\na,,0.5", 'row 2: "target" is empty'),
        ("source,target,p\na,b,0,9", 'row 2: the cell "9" is beyond'),
        ('source,target,p\n"a,b,0.5\nb,c,0.5', "row 2: a quotation mark is not closed"),
        ("source,target,p,P\na,b,0.5,0.6", "could each be p"),
        ("source,target,p,p\na,b,0.5,0.6", "could each be p"),
        ("source,target,p,q\na,b,0.5,0.6", "do not add up to 1"),
        ("here,there,p\na,b,0.5", "--column source=HEADER"),
        ("name,source,target\nL,a,b\nL,a,b", "is in row 2 too"),
        ("source,target,p", "lists no links"),
        ("one\ncolumn", "needs two columns"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0 old", "old or encrypted Excel"),
        ("<html></html>", "neither GraphML"),
    ],
)
def test_errors_name_the_place(refusal, content, expected):
    message = refusal(content)
    assert expected in message
    assert "network" in message


def test_resistance_is_not_reliability(read):
    G = read("UID,From Bus,To Bus,R,model,Code\nA1,101,102,0.003,XLPE,007")
    assert list(G.edges(data=True)) == [
        ("101", "102", {"name": "A1", "R": 0.003, "file_model": "XLPE", "Code": "007"})
    ]
    assert 'not used: "R"' in notes(G)


def test_columns_are_chosen_by_header_or_position_and_can_be_switched_off(read, refusal):
    table = "Title\nhere,there,Up,p\na,b,0.5,250"
    G = read(table, columns={"source": "HERE", "target": "there", "q": 3})
    assert list(G.edges(data=True)) == [("a", "b", {"file_p": 250, "q": 0.5, "name": "a-b"})]
    assert by_name(read("a b 250", columns={"p": None, "length": 3}), "length") == {"a-b": 250}
    assert 'Did you mean "mttr"' in refusal(CLEAN, columns={"mtr": "p"})
    assert 'No column "Uptime"' in refusal(CLEAN, columns={"p": "Uptime"})


def test_a_code_page_is_noted_and_can_be_named(read):
    content = "source,target\nŁódź,a".encode("cp1250")
    assert "Windows-1252" in notes(read(content))
    assert "Łódź" in read(content, encoding="cp1250")


def test_slips_are_noted(read):
    G = read("source,target,p\nBonn,a,0.5\nbonn,b,")
    assert '"Bonn" and "bonn" are two different nodes' in notes(G)
    assert "row 3: no failure data" in notes(G)


MIRRORED = "source,target,p\na,b,1/2\nb,a,1/2\nb,c,1/2\nc,b,1/2"


def test_links_in_both_directions_need_a_decision(read, refusal):
    assert "--directed" in refusal(MIRRORED) and "--undirected" in refusal(MIRRORED)
    assert reliability(read(MIRRORED, directed=False)) == Fraction(1, 4)
    assert list(by_name(read(MIRRORED, directed=True), "p")) == ["a->b", "b->a", "b->c", "c->b"]
    assert "row 3" in refusal(MIRRORED.replace("b,a,1/2", "b,a,0.6"), directed=False)


def test_a_few_opposite_rows_are_parallel_links(read):
    G = read("source,target,p\na,b,1/2\nb,a,1/2\nb,c,1")
    assert reliability(G) == Fraction(3, 4)
    assert "rows 2 and 3" in notes(G)


@pytest.mark.parametrize(
    "column", ["two_way,yes,no", "One way,,x", "direction,both,forward", "directed,FALSE,TRUE"]
)
def test_a_column_gives_a_mixed_network(read, column):
    table = "source,target,{}\na,b,{}\nb,c,{}".format(*column.split(","))
    assert by_name(read(table), "two_way") == {"a-b": True, "b->c": None}
    assert not read(table, directed=False).is_directed()


def test_node_and_risk_tables(read, saved):
    G = read(
        "source,target,p,SRLG\na,b,1/2,duct\nb,a,1/2,duct; feed\nb,c,1,",
        nodes=saved("Sites\nSite;Up;Lon;Lat\nb;90%;6,5;50\nc;;;", "nodes"),
        risks=saved("risk,q,members\nduct,0.5,\nfeed,0,\nflood,0.25,c|b-c", "risks"),
        columns={"node_p": "Up"},
    )
    assert G.nodes["b"] == {"p": 0.9, "pos": (6.5, 50.0)}
    assert reliability(G) == pytest.approx(0.75 * 0.9 * 0.5 * 0.75)


@pytest.mark.parametrize(
    ("option", "table", "expected"),
    [
        ("nodes", "node,p\nköln,0.5", 'row 2: No node "köln". Did you mean "Köln"'),
        ("nodes", "node,p\nNA,0.5\nNA,0.6", 'row 3: the node "NA" is in row 2 too'),
        ("nodes", "node,customers\nNA,5\nTotal,5", "row 3: no link reaches"),
        ("nodes", "NA,0.5", 'no header with a column "node"'),
        ("risks", "risk,q,members\nd,0.5,NA-Bonn", 'row 2: No link or node "NA-Bonn"'),
    ],
)
def test_bad_node_and_risk_tables(refusal, saved, option, table, expected):
    assert expected in refusal(CLEAN, **{option: saved(table, "side")})


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (",a,b,c\na,0,.9,.8\nb,.9,0,0\nc,.8,0,0", {"a-b": 0.9, "a-c": 0.8}),
        ("Title\nfrom/to;a;b;c\na;-;90%;0,8\nb;;-\nc", {"a-b": 0.9, "a-c": 0.8}),
        ("a b c\n0 1 0\n0 0 1\n1 0 0", {"a->b": None, "b->c": None, "c->a": None}),
        ("0 1 1\n1 0 0\n1 0 0", {"1-2": None, "1-3": None}),
        (",0,1,2\n0,1,0.5,0\n1,0.5,1,0.5\n2,0,0.5,1", {"0-1": 0.5, "1-2": 0.5}),
    ],
)
def test_adjacency_matrices(read, content, expected):
    G = read(content)
    assert by_name(G, "p") == expected
    assert len(G) == 3


def test_a_damaged_matrix_or_first_link_is_not_read_as_something_else(refusal):
    matrix = ",a,b,c\na,0,.9,.8\nb,.9,0,.7\nc,.8,.7,0"
    assert 'row 2: column "a" is "#REF!"' in refusal(matrix.replace("a,0", "a,#REF!"))
    assert "no square matrix" in refusal(matrix + "\nTotal,1.7,1.6,1.5")
    assert 'row 1: column "3" is "NaN"' in refusal("a,b,NaN\nb,c,0.5")


def test_a_matrix_may_hold_other_values(read, refusal):
    matrix = ",a,b\na,0,120\nb,120,0"
    assert "row 2" in refusal(matrix)
    assert by_name(read(matrix, columns={"p": None, "length": "value"}), "length") == {"a-b": 120}


def test_the_last_rows_of_a_list_are_no_matrix(read):
    rows = "\n".join(f"{i} {i + 1} 1 0 0" for i in range(20))
    assert read(rows).number_of_edges() == 20


def test_a_missing_file_and_unknown_options(tmp_path, refusal):
    with pytest.raises(InputError, match="Cannot read"):
        read_network(tmp_path / "none.csv")
    assert 'Did you mean "graphml"' in refusal(CLEAN, format="grapml")
    assert "cannot be read as klingon" in refusal(CLEAN, encoding="klingon")
