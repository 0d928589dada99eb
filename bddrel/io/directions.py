"""Decides which links are one-way, and what rows in opposite directions mean."""

from collections import defaultdict, deque
from typing import Any, NamedTuple

from bddrel.errors import InputError, quoted
from bddrel.io.records import Record, Table

_NEARLY_ALL = 0.9  # a table that mirrors this share of its links has forgotten the rest


class Listed(NamedTuple):
    """A link as its record states it."""

    u: str
    v: str
    two_way: bool | None  # None where the record does not say
    attributes: dict[str, Any]
    record: Record


def oriented(
    links: list[Listed], table: Table, stated: bool | None, asked: bool | None, notes: list[str]
) -> list[Listed]:
    """The links, each known to be two-way or not. The file `stated`, and the user `asked`."""
    if asked:
        return [link._replace(two_way=bool(link.two_way)) for link in links]
    own = [link._replace(two_way=not stated) if link.two_way is None else link for link in links]
    one_way = sum(not link.two_way for link in own)
    if asked is None and one_way:
        notes.append(f"{table.file}: {one_way:,} of the {len(own):,} links are one-way.")
        return own
    if one_way or stated is None:
        own = _without_mirrors(own, table, asked is False, notes)
    elif _nearly_all(_mirrored(own), own):
        notes.append(f"{table.file} lists its links in both directions; each is a two-way link.")
    return [link if link.two_way else link._replace(two_way=True) for link in own]


def _without_mirrors(
    links: list[Listed], table: Table, merge: bool, notes: list[str]
) -> list[Listed]:
    pairs = _mirrored(links)
    if not pairs:
        return links
    first, second = (links[index] for index in pairs[0])
    places = f"{table.counted_in}s {first.record.place} and {second.record.place}"
    if not _nearly_all(pairs, links):
        notes.append(
            f"{table.file}: links that join the same nodes in opposite directions ({places}; pairs "
            f"in all: {len(pairs):,}) were read as parallel links that each work both ways."
        )
        return links
    if not merge:
        raise InputError(
            f"{table.file} lists its links in both directions, as in {places}. Say whether they "
            "are one-way arcs that fail separately (directed=True, --directed) or each pair is "
            "one link (directed=False, --undirected)."
        )
    for one, other in pairs:
        _check_alike(links[one], links[other], table)
    notes.append(f"{table.file}: each of {len(pairs):,} pairs of opposite links was read as one.")
    dropped = {other for _, other in pairs}
    return [link for index, link in enumerate(links) if index not in dropped]


def _nearly_all(pairs: list[tuple[int, int]], links: list[Listed]) -> bool:
    return bool(pairs) and 2 * len(pairs) >= _NEARLY_ALL * sum(link.u != link.v for link in links)


def _mirrored(links: list[Listed]) -> list[tuple[int, int]]:
    """Pairs of links that run between the same nodes in opposite directions."""
    waiting: dict[tuple[str, str], deque[int]] = defaultdict(deque)
    pairs = []
    for index, link in enumerate(links):
        if link.u != link.v and waiting.get((link.v, link.u)):
            pairs.append((waiting[link.v, link.u].popleft(), index))
        else:
            waiting[link.u, link.v].append(index)
    return pairs


def _check_alike(one: Listed, other: Listed, table: Table) -> None:
    for key in ("p", "q", "model", "risks", "capacity"):
        if one.attributes.get(key) != other.attributes.get(key):
            raise table.error(
                other.record,
                f"the link from {quoted(other.u)} to {quoted(other.v)} differs in {key} from its "
                f"reverse in {table.counted_in} {one.record.place}, so they are not one link. "
                "Make them agree, or read them as arcs (directed=True, --directed).",
            )
