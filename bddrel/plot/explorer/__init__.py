"""`System.explore`: a notebook widget, on ipywidgets and anywidget."""

from importlib.util import find_spec
from typing import Any

from bddrel.errors import BddrelError
from bddrel.plot.explorer.scenario import Scenario
from bddrel.system import System

_NEEDED = ("anywidget", "ipywidgets")


def explore(system: System, t: float | None, availability: bool) -> Any:
    if missing := [name for name in _NEEDED if find_spec(name) is None]:
        raise BddrelError(
            f'explore() needs the extra "explore": pip install {" ".join(missing)}. '
            "Then restart Jupyter."
        )
    from bddrel.plot.explorer.widget import Explorer

    return Explorer(system, Scenario(system, t, availability))
