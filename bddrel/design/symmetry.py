"""Finds slots that can trade places, so that a search need try only one of their orders."""

import math
from collections.abc import Hashable, Iterable

import numpy as np

from bddrel.design.amounts import Array
from bddrel.design.catalogue import Catalogue, Domain, Evaluation
from bddrel.diagram import backend

_LARGEST_DIAGRAM = 50_000  # nodes; beyond it the check may cost more than it saves


def interchangeable(catalogue: Catalogue, slots: Iterable[int], before: Evaluation) -> list[Array]:
    """Groups of these slots with the same variants, whose components the system cannot tell apart.

    Equal importance suggests a pair, and `dd` proves it.
    """
    diagram = catalogue.system._diagram
    alike: dict[Hashable, list[int]] = {}
    for slot in slots:
        variants = (catalogue.p, catalogue.q, catalogue.offered, catalogue.use)
        alike.setdefault(tuple(tuple(a[slot].flat) for a in variants), []).append(slot)
    if len(diagram) > _LARGEST_DIAGRAM or all(len(group) == 1 for group in alike.values()):
        return []
    names = backend.variable_names(len(diagram.order))
    manager, root = backend.to_dd(diagram, names)

    def trade_places(one: int, other: int) -> bool:
        if not math.isclose(before.if_failed[one], before.if_failed[other]):
            return False
        a, b = names[catalogue.components[one]], names[catalogue.components[other]]
        return manager.let({a: True, b: False}, root) == manager.let({a: False, b: True}, root)

    found: list[list[int]] = []
    for candidates in alike.values():
        groups: list[list[int]] = []
        for slot in candidates:
            if group := next((g for g in reversed(groups) if trade_places(g[-1], slot)), None):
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
