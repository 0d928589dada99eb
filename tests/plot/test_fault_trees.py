import pytest
from matplotlib.patches import Circle

import bddrel
from bddrel import gate, parallel, plot, read_fault_tree, series


def test_names_labels_and_basic_events():
    ax = plot.fault_tree(read_fault_tree("data/pump_station.xml"))
    assert {"NoWater", "Pumps", "The header bursts"} <= {text.get_text() for text in ax.texts}
    assert sum(isinstance(patch, Circle) for patch in ax.patches) == 9


def test_a_shared_gate_is_opened_once():
    power = gate("atleast", "$a$", "b", "c", min=2)
    texts = [t.get_text() for t in plot.fault_tree(parallel(series(power, "x"), power)).texts]
    assert sorted(texts) == ["2/3", r"\$a\$", "b", "c", "gate 1", "gate 1", "x"]


def test_a_large_tree_is_drawn_to_a_depth():
    tree = series(*(parallel(*(f"{i}.{j}" for j in range(20))) for i in range(5)))
    with pytest.raises(bddrel.TooLargeError, match="depth="):
        plot.fault_tree(tree)
    assert len(plot.fault_tree(tree, depth=1).texts) == 5
