"""`System.explore()` in JupyterLab, under a real pointer."""

import re

import pytest

from tests.browser.pointer import drawn, middle_of, top_dot, view_width

expect = pytest.importorskip("playwright.sync_api").expect

BRIDGE = """import bddrel
G = bddrel.read_network("data/bridge.csv")
bddrel.System.from_graph(G, ["s", "t"]).explore()"""

LADDER = """import bddrel, networkx as nx
G = nx.ladder_graph(400)
nx.set_node_attributes(G, {n: (n % 400, 200 * (n // 400)) for n in G}, "pos")
G.add_edge(0, "end", name="<img src=x> $a$", kind="pipe")
G.nodes["end"]["pos"] = (-100, 100)
bddrel.System.from_graph(G, sources=[399], p=bddrel.Exponential(1e-6)).explore(t=1000)"""


def test_the_bridge_follows_clicks_slider_and_lists(notebook):
    page = notebook(BRIDGE)
    answer, ranking = page.locator(".bddrel-answer"), page.locator(".bddrel-ranking select")
    network, diagram = (page.locator(".bddrel-view").nth(place) for place in (0, 1))
    expect(answer).to_contain_text("Reliability 97.85%")
    expect(drawn(diagram, "marked")).to_have_count(1)
    way = drawn(diagram, "marked").get_attribute("d")

    ranking.select_option(index=0)
    expect(page.get_by_text("link sa (s to a)", exact=True)).to_be_visible()
    spot = middle_of(network.locator('[data-layer="rings"] path'))
    page.mouse.move(*spot)
    tip = "link sa (s to a)fails with 0.1Birnbaum importance 0.106"
    expect(network.locator(".bddrel-tip")).to_have_text(tip)
    page.mouse.click(*spot)
    expect(answer).to_contain_text("Reliability 88.3%")  # 0.9 * (1 - 0.1 * 0.19)
    expect(ranking.locator("option").nth(1)).to_have_text("0.981 · link sb (s to b)")
    expect(drawn(diagram, "marked")).not_to_have_attribute("d", way)
    page.mouse.click(*spot)
    expect(answer).to_contain_text("Reliability 97.85%")

    page.mouse.click(*top_dot(drawn(diagram, "nodes")))
    expect(answer).to_contain_text("Failed: link")
    page.mouse.click(*top_dot(drawn(diagram, "nodes")))
    expect(answer).to_contain_text("Reliability 97.85%")

    page.locator(".bddrel-cuts select").select_option(label="0.01 · links at and bt")
    expect(network.locator('[data-layer="rings"] path')).to_have_count(2)
    page.get_by_role("button", name="Fail", exact=True).click()
    expect(answer).to_contain_text("Reliability 0%")
    expect(answer).to_contain_text("1 node cut off: t.")
    expect(drawn(network, "cut off")).to_have_count(1)

    page.get_by_role("button", name="Reset").click()
    expect(drawn(network, "cut off")).to_have_count(0)
    page.locator(".bddrel-explorer .widget-readout").fill("0.1")
    page.keyboard.press("Enter")
    expect(answer).to_contain_text("Unreliability 0.000202")  # 2q^2 + 2q^3 - 5q^4 + 2q^5


def test_a_large_map_zooms_pans_and_keeps_names_as_text(notebook):
    page = notebook(LADDER)
    answer, network = page.locator(".bddrel-answer"), page.locator(".bddrel-view")
    expect(answer).to_contain_text("at 1,000 hours")
    whole = view_width(network)
    page.get_by_placeholder("Find by name").fill("<img src=x> $a$")
    page.keyboard.press("Enter")
    expect(network).to_have_class(re.compile("zoomed"))
    near, ring = view_width(network), network.locator('[data-layer="rings"] path')
    x, y = middle_of(ring)
    page.mouse.move(x, y)
    expect(network.locator(".bddrel-tip")).to_contain_text("pipe <img src=x> $a$ (0 to end)")
    page.mouse.down()
    page.mouse.move(x + 60, y + 30, steps=3)
    page.mouse.up()
    assert middle_of(ring) == pytest.approx((x + 60, y + 30), abs=2)
    page.mouse.wheel(0, -400)
    page.wait_for_timeout(300)
    assert view_width(network) < near < whole
    page.mouse.click(*middle_of(ring))
    expect(answer).to_contain_text("Failed: pipe <img src=x> $a$.")
    expect(answer).to_contain_text("1 node cut off: end.")
    assert not page.locator(".bddrel-explorer img").count()
