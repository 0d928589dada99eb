import networkx as nx

import bddrel
from bddrel.runtime.display import html_facts, html_table


def test_users_text_stays_text():
    name = "<script>$x$</script>"
    for page in (html_facts(name, {name: [name]}), html_table(name, [name], [[{name: name}]])):
        assert "<script" not in page
        assert page.count("mathjax_ignore") == 3


def test_long_things_are_cut_and_nines_keep_their_tail():
    page = html_table("", ["a"], ([list(range(50))] for _ in range(1000)))
    assert page.count("<tr>") == 12 and "and 990 more" in page and "7 and 42 more" in page
    assert "0.99999999875" in html_facts("", {"reliability": 0.99999999875})


def test_supply_bounds_and_blocks_show_as_short_tables():
    G = nx.path_graph(["<s>", "<a>", *range(20)])
    shown = bddrel.supply(G, sources=["<s>"], p=0.5)._repr_html_()
    assert "<td>19</td>" in shown and "and 16 more" in shown
    found = bddrel.bounds(G, p=0.9)
    assert f"<td>{float(found.high)!r}</td>" in found._repr_html_()
    block = bddrel.series("<a>", bddrel.k_out_of_n(2, "x", "y", "z"))._repr_html_()
    assert "<td>2 of 2</td><td>&lt;a&gt;, block 2</td>" in block
    assert "<td>2 of 3</td><td>x, y, z</td>" in block
