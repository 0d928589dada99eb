import pandas as pd
import pytest
from matplotlib.figure import Figure

from bddrel import InputError
from bddrel.plot.design import front


def test_unproven_points_are_told_apart():
    table = pd.DataFrame(
        {"$ spent": [0, 2, 5], "unreliability": [0.1, 0.01, 1e-5], "optimal": [True, True, False]}
    )
    ax = front(table, ax=Figure().subplots())
    points = {line.get_label(): list(line.get_xdata()) for line in ax.lines[1:]}
    assert points == {"proven best": [0, 2], "best found": [5]}
    assert (ax.get_yscale(), ax.get_xlabel()) == ("log", r"\$ spent")


def test_another_table_is_refused():
    with pytest.raises(InputError, match="cost_front"):
        front(pd.DataFrame({"cost": [1]}))
