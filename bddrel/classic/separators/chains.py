"""Cuts a network into a chain of parts, at separators that are given or found."""

from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from networkx.utils import UnionFind

from bddrel.classic.problem import Problem
from bddrel.classic.separators.lattice import MOST_STATES, basis_size
from bddrel.classic.sweep import nodes_of, open_nodes
from bddrel.errors import InputError, listed, quoted
from bddrel.model.network import Link

_LEEWAY = 1 / 3  # of a part's length, by which a cut may move to find a smaller separator


class Chain(NamedTuple):
    """Separator i is all that the parts up to i share with those after them."""

    parts: list[list[Link]]
    separators: list[list[int]]


def given_separators(problem: Problem, separator: Any) -> list[list[int]]:
    """One node, a list of nodes, or a list of such lists."""
    if problem.has_node(separator) or not isinstance(separator, Iterable):
        return [problem.numbered(separator)]
    items = [separator] if isinstance(separator, str) else list(separator)
    nested = any(
        isinstance(x, list | tuple | set | frozenset) and not problem.has_node(x) for x in items
    )
    separators = [problem.numbered(nodes) for nodes in (items if nested else [items])]
    if not all(separators):
        raise InputError("A separator is empty. Name its nodes, or leave it out to have one found.")
    return separators


def found_chain(links: list[Link], terminals: tuple[int, ...], parts: int) -> Chain:
    """Cut the order into about equal lengths, at few nodes, with terminals before and after."""
    marked = set(terminals)
    places = [i for i, link in enumerate(links) if not marked.isdisjoint(link[:2])]
    first, last = places[0] + 1, places[-1]
    if first > last:  # one link is all that the terminals have
        return Chain([[], links], [[terminals[0]]])
    opened = [frozenset(), *open_nodes(links)]
    first_to_close = min({n: i for i, link in enumerate(links) for n in link[:2]}.values())
    last_to_open = max({n: i for i, link in [*enumerate(links)][::-1] for n in link[:2]}.values())
    length, cuts = len(links) / parts, set()

    def rank(cut: int, middle: int) -> tuple[bool, bool, int, int]:
        """A cut is better if each side has a node of its own."""
        states = basis_size(opened[cut], marked)
        hollow = not first_to_close < cut <= last_to_open
        return states > MOST_STATES, hollow, states, abs(cut - middle)

    for part in range(1, min(parts, len(links))):
        middle = min(max(round(part * max(length, 1)), first), last)
        near = [cut for cut in range(first, last + 1) if abs(cut - middle) <= _LEEWAY * length]
        cuts.add(min(near, key=partial(rank, middle=middle)))
    edges = [0, *sorted(cuts), len(links)]
    return Chain([links[a:b] for a, b in pairwise(edges)], [sorted(opened[c]) for c in edges[1:-1]])


def given_chain(problem: Problem, links: list[Link], separators: list[list[int]]) -> Chain:
    """Hand each piece between the separators to a part that borders all the nodes it hangs on."""
    _check_runs(problem, separators)
    terminals, cut = set(problem.network.terminals), set().union(*separators)
    borders = [{*before, *after} for before, after in pairwise([[], *separators, []])]
    pieces = []
    for piece in pieces_between(links, cut):
        nodes = set(nodes_of(piece))
        fits = [index for index, border in enumerate(borders) if nodes & cut <= border]
        if not fits:
            raise InputError(
                f"The nodes {listed(problem.named(sorted(nodes & cut)))} are joined past a "
                "separator. Give separators that each cut the network, in their order along it."
            )
        pieces.append((piece, fits, bool(nodes & terminals - cut)))
    parts: list[list[Link]] = [[] for _ in borders]
    served = [not terminals.isdisjoint(border) for border in borders]
    for piece, fits, serves in sorted(pieces, key=lambda x: (len(x[1]), not x[2], -len(x[0]))):
        inner = range(1, len(parts) - 1)
        index = min(fits, key=lambda i: (serves and (served[i] or i in inner), len(parts[i])))
        parts[index] += piece
        served[index] |= serves
    for end in (0, -1):
        if not (parts[end] and served[end]):
            raise not_separating(problem, separators[end])
    place = {link: index for index, link in enumerate(links)}
    return Chain([sorted(part, key=place.__getitem__) for part in parts], separators)


def pieces_between(links: list[Link], cut: set[int]) -> list[list[Link]]:
    """The sets of links that stay connected when the network is cut at these nodes."""
    groups = UnionFind()
    for link in links:
        groups.union(link, *set(link[:2]) - cut)
    pieces: dict[Any, list[Link]] = {}
    for link in links:
        pieces.setdefault(groups[link], []).append(link)
    return list(pieces.values())


def not_separating(problem: Problem, separator: list[int]) -> InputError:
    return InputError(
        f"The separator {listed(problem.named(separator))} does not cut the network into two sides "
        "that each hold a terminal. Give one that does, or leave it out to have one found."
    )


def _check_runs(problem: Problem, separators: list[list[int]]) -> None:
    passed: set[int] = set()
    for before, after in pairwise(separators):
        for node in passed.intersection(after):
            raise InputError(
                f"Node {quoted(problem.labels[node])} is in two separators but not in one between "
                "them. Add it there."
            )
        passed |= set(before) - set(after)
