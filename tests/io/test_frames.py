import networkx as nx
import pandas as pd
import pytest

from bddrel import InputError, System, optimize
from bddrel.io.tables.data_frame import read_frame

TEXT = ("component", "option")


def test_text_stays_text_and_numbers_become_numbers(saved):
    content = "Upgrades\n\n Component ;OPTION;Availability;Cost ;note\n"
    content += "007;1;99,5%;1.200,5;a\nNA;2;0,9;3 €;"
    frame = read_frame(saved(content.encode("utf-16")), text=TEXT)
    assert frame.to_dict("list") == {
        "component": ["007", "NA"],
        "option": ["1", "2"],
        "p": [0.995, 0.9],
        "Cost": [1200.5, 3],
        "note": ["a", ""],
    }
    assert frame.attrs["rows"] == [4, 5]


@pytest.mark.parametrize("reading", [lambda file: read_frame(file, text=TEXT), pd.read_csv])
def test_options_under_the_headers_that_people_write(saved, reading):
    system = System.from_graph(nx.path_graph("abc"), p=0.9)
    options = reading(saved("Link,Availability,Cost (EUR)\na-b,0.95,5\nb-c,0.99,5"))
    for resource in ("cost", "Cost (EUR)"):
        assert optimize(system, options, {resource: 5}).choices == {"b-c": "upgrade"}
    with pytest.raises(InputError, match='several rows for "a-b"'):
        optimize(system, pd.concat([options, options]), {"cost": 5})
    spare = pd.DataFrame({options.columns[0]: ["a-b"], options.columns[1]: [1.0], "cost": [4]})
    stacked = pd.concat([options[1:], spare])
    assert optimize(system, stacked, {"cost": 5}).choices == {"a-b": "upgrade"}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("compnent,option,p\na,b,1", 'No column "component". Did you mean "compnent"'),
        ("component,option,p\na,b,95", 'row 2: column "p" is "95", above 1'),
        ("component,option,cost\na,b,1\na,c,2\na,d,3x", 'row 4: column "cost" is "3x"'),
        ("component;option;cost\na;b;1.200", "decimals or thousands"),
        ("component,option,p", "no rows"),
        ("\n", 'No column "component"'),
    ],
)
def test_errors(saved, content, expected):
    with pytest.raises(InputError, match=expected):
        read_frame(saved(content), text=TEXT)
