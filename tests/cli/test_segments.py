"""With valves, a flag keeps its meaning, and a pipe stands for its segment."""

import json

import bddrel

TOWN = ["sample:water", "--all-sources", "--valves", "sample:water_valves", "--q", "0.001"]


def test_saved_segments_take_no_new_values(run, tmp_path):
    assert run("save", *TOWN, "--measure", "supply", "-o", tmp_path / "saved")[0] == 0
    code, _, err = run("reliability", tmp_path / "saved", "--q", "0.01")
    assert code == 2 and "valve segments" in err


def test_a_pipe_that_is_out_takes_its_segment_with_it(run):
    H = bddrel.segments(bddrel.read_network("sample:water"), "sample:water_valves", q=0.001)
    [segment] = (name for name, links in H.nodes(data="links") if "P257" in (links or ()))
    by_pipe, by_segment = (
        json.loads(run("outages", *TOWN, "--failed", name, "--json")[1])["outages"]
        for name in ("P257", segment)
    )
    assert by_pipe == by_segment and by_pipe[0]["loss"] > 0
