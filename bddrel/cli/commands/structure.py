"""What the diagram tells: paths, cuts and importance."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from bddrel.analysis.bounds import Bounds
from bddrel.analysis.compiled.system import compiled_of
from bddrel.analysis.families import SetFamily
from bddrel.cli.groups import option
from bddrel.cli.limits import Fallback
from bddrel.cli.output import Output, Top, records
from bddrel.cli.question import Compiled, When, fixed
from bddrel.model.chance import whole
from bddrel.system import System

_SETS_SHOWN = 10


@dataclass(frozen=True)
class Selection:
    top: Top = None
    max_size: Annotated[int | None, option("--max-size", "N", "Sets up to this size.", None)] = None
    containing: Annotated[
        list[str] | None,
        option("--containing", "COMPONENT", "Sets that hold it. May repeat.", None),
    ] = None

    @property
    def count(self) -> int:
        return _SETS_SHOWN if self.top is None else whole(self.top, "--top")

    def show(self, system: System, family: SetFamily, when: When, output: Output) -> None:
        """The likeliest sets if the components have values, else the smallest."""
        for component in self.containing or ():
            family = family.containing(component)
        family = family if self.max_size is None else family.up_to(self.max_size)
        if any(model is not None for model in compiled_of(system).components.models):
            rows = records(family.most_probable(self.count, **when.keywords()))
        else:
            smallest = itertools.islice(family._in_order(), self.count)
            rows = [{"components": s, "size": len(s), "probability": None} for s in smallest]
        output.show({"exact": True, "total": family.count()}, sets=_components_last(rows))


def paths(compiled: Compiled, when: When, selection: Selection, output: Output) -> None:
    """The minimal paths: how many, and the likeliest to work.

    Example:
      bddrel paths links.csv Berlin Koeln --top 5
    """
    when.check(compiled.asked.valued)
    system = compiled.system()
    selection.show(system, system.minimal_paths(), when, output)


def cuts(
    compiled: Compiled,
    when: When,
    selection: Selection,
    fallback: Fallback,
    output: Output,
    unfiltered: Annotated[
        bool, option("--unfiltered", None, "The inverted diagram's cuts, minimal or not.", None)
    ] = False,
) -> None:
    """The minimal cuts: how many, and the likeliest to fail.

    Example:
      bddrel cuts links.csv --max-size 2
    """
    when.check(compiled.asked.valued)

    def exactly() -> None:
        system = compiled.system()
        family = system.unfiltered_cuts() if unfiltered else system.minimal_cuts()
        selection.show(system, family, when, output)

    if unfiltered or selection.containing or selection.max_size is not None:
        exactly()
    elif found := fallback.attempt(exactly, compiled, when):
        rows = records(found.most_probable_cuts(selection.count))
        output.show({"exact": False, "total": None}, sets=_components_last(rows))


def importance(
    compiled: Compiled,
    when: When,
    fallback: Fallback,
    output: Output,
    top: Top = None,
    fussell_vesely: Annotated[
        bool, option("--fussell-vesely", None, "Add this measure, which costs more.", None)
    ] = False,
    new_p: Annotated[
        str | None, option("--new-p", "P", "Add each one's gain at this value.", None)
    ] = None,
    new_q: Annotated[str | None, option("--new-q", "Q", "The same, by its q.", None)] = None,
    joint: Annotated[
        tuple[str, str] | None, option("--joint", "A B", "Only these two's joint importance.", None)
    ] = None,
) -> None:
    """The components, ranked by how much they matter.

    Example:
      bddrel importance links.csv --top 5
    """
    when.check(compiled.asked.valued)
    if joint is not None:
        value = compiled.system().joint_importance(*joint, **when.keywords())
        output.show({"exact": True, "joint_importance": float(value)})
        return
    extras: dict[str, Any] = {
        "fussell_vesely": fussell_vesely,
        "new_p": fixed(new_p, new_q, "--new-"),
    }

    def exactly() -> Any:
        return compiled.system().importance(**when.keywords(), **extras)

    found = exactly() if any(extras.values()) else fallback.attempt(exactly, compiled, when)
    table = found.importance() if isinstance(found, Bounds) else found
    facts = {"exact": not isinstance(found, Bounds), "total": len(table)}
    output.show(facts, components=records(output.first(table, top).reset_index()))


def _components_last(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [dict(sorted(row.items(), key=lambda cell: cell[0] == "components")) for row in rows]


COMMANDS: list[Callable[..., None]] = [paths, cuts, importance]
