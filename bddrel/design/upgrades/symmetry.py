"""Finds slots that can trade places, so that a search need try only one of their orders."""

from collections.abc import Hashable, Iterable

import numpy as np

from bddrel.design.amounts import Array
from bddrel.design.upgrades.catalogue import Catalogue, Domain, Evaluation
from bddrel.diagram import backend

_MOST_WORK = 2_000_000  # nodes times slots; beyond it the check may cost more than it saves
_MOST_TRIES = 3  # for one slot
_MOST_GROUPS = 100


def interchangeable(catalogue: Catalogue, slots: Iterable[int], before: Evaluation) -> list[Array]:
    """Groups of these slots with the same variants, whose components the system cannot tell apart.

    Equal importance suggests a pair, and `dd` proves it.
    """
    diagram = catalogue.compiled.structure.diagram
    alike: dict[Hashable, list[int]] = {}
    for slot in slots:
        variants = (catalogue.p, catalogue.q, catalogue.offered, catalogue.use)
        looks = (f"{before.if_failed[slot]:.8e}", *(tuple(a[slot].flat) for a in variants))
        alike.setdefault(looks, []).append(slot)
    suspects = [candidates for candidates in alike.values() if len(candidates) > 1]
    if not suspects or len(diagram) * sum(map(len, suspects)) > _MOST_WORK:
        return []
    names = backend.variable_names(len(diagram.order))
    manager, root = backend.to_dd(diagram, names)

    def trade_places(one: int, other: int) -> bool:
        a, b = names[catalogue.components[one]], names[catalogue.components[other]]
        return manager.let({a: True, b: False}, root) == manager.let({a: False, b: True}, root)

    found: list[list[int]] = []
    for candidates in suspects:
        groups: list[list[int]] = []
        for slot in candidates:
            tried = groups[-_MOST_TRIES:] if len(found) + len(groups) < _MOST_GROUPS else []
            if group := next((g for g in reversed(tried) if trade_places(g[-1], slot)), None):
                group.append(slot)
            else:
                groups.append([slot])
        found += groups
    return [np.array(group) for group in found if len(group) > 1]


def in_order(domain: Domain, groups: list[Array]) -> Domain:
    """The domain, for designs in which no slot is better than one before it in its group."""
    domain = domain.copy()
    for group in groups:
        rows = domain[group]
        up_to_best = np.logical_or.accumulate(rows[:, ::-1], axis=1)[:, ::-1]
        from_worst = np.logical_or.accumulate(rows, axis=1)
        rows &= np.logical_and.accumulate(up_to_best)
        domain[group] = rows & np.logical_and.accumulate(from_worst[::-1])[::-1]
    return domain
