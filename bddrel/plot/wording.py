"""Components and figures in an engineer's words, for the widget and the report alike."""

import decimal
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from bddrel.model.components import Components
from bddrel.model.decimals import long_decimals
from bddrel.model.failures.base import HOURS_PER_YEAR
from bddrel.model.network_map import NetworkMap

_MOST_NINES = 12  # beyond, a percentage is unreadable
_NARROW = 1e-3
_NOUNS = {"link": "link", "node": "node", "risk": "shared risk", "part": "component"}


@dataclass(frozen=True)
class Wording:
    """Components as an engineer names them: a pipe is a pipe, and it runs between two nodes."""

    components: Components
    network_map: NetworkMap | None
    segments: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the links in each node
    labels: Mapping[str, str] = field(default_factory=dict)  # by a component's name

    @property
    def node(self) -> str:
        return "segment" if self.segments else "node"

    def contents(self, node: int) -> str:
        """The links of a segment."""
        links = self.segments.get(self.network_map.labels[node], ()) if self.network_map else ()
        return f"holds {series(links, 4)}" if links else ""

    def noun(self, component: int) -> str:
        kinds = self.network_map.kinds if self.network_map else ()
        kind = kinds[component] if component < len(kinds) else ""
        role = self.components.roles[component]
        return kind or (self.node if role == "node" else _NOUNS[role])

    def plural(self, components: Iterable[int]) -> str:
        """The one word for all of these."""
        chosen = list(components)
        roles = {_NOUNS[self.components.roles[component]] for component in chosen}
        for nouns in (set(map(self.noun, chosen)), roles):
            if len(nouns) == 1:
                (noun,) = nouns
                return noun + ("es" if noun.endswith(("s", "x", "ch", "sh")) else "s")
        return "components"

    def ends(self, component: int) -> str:
        """The nodes of a link, unless its name says them; a segment's links; an event's label."""
        if self.network_map and self.segments and component in self.network_map.node_components:
            return self.contents(self.network_map.node_components.index(component))
        if self.network_map is None or component >= len(self.network_map.links):
            return self.labels.get(self.components.names[component], "")
        link = self.network_map.links[component]
        u, v = self.network_map.labels[link.u], self.network_map.labels[link.v]
        said = self.components.names[component].startswith((f"{u}-{v}", f"{v}-{u}", f"{u}->{v}"))
        return "" if said else f"{u} to {v}"

    def name(self, component: int) -> str:
        """Such as "pipe P-435". What is no part of a network goes by its name alone."""
        name, role = self.components.names[component], self.components.roles[component]
        if role == "part":
            return name
        return f"{self.noun(component)} {name.removeprefix(f'{role}:')}"

    def names(self, components: Sequence[int], most: int = 6) -> str:
        """Such as "pipes P-1 and P-2", or "pipe P-1 and pump U-3"."""
        noun = self.noun(components[0]) if components else ""
        texts = [self.name(component) for component in components]
        if len(texts) < 2 or not all(text.startswith(f"{noun} ") for text in texts):
            return series(texts, most) or "nothing"
        bare = [text.removeprefix(f"{noun} ") for text in texts]
        return f"{self.plural(components)} {series(bare, most)}"

    def in_full(self, component: int) -> str:
        """Such as "pipe P-435 (J-12 to J-80)"."""
        ends = self.ends(component)
        return self.name(component) + (f" ({ends})" if ends else "")


def percent(unreliability: float, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    """The reliability, with enough digits to show three of the unreliability.

    >>> percent(0.02152), percent(3e-7), percent(1)
    ('97.85%', '99.9999700%', '0%')
    """
    failing = decimal.Context(3, rounding).create_decimal_from_float(float(unreliability))
    with long_decimals():
        digits = max(-failing.adjusted(), 0) if failing else 0
        return f"{100 * (1 - failing):.{digits}f}%"


def is_narrow(low: float, high: float) -> bool:
    """Whether a figure of three digits can stand for both bounds."""
    return high - low <= _NARROW * abs(low)


def level(low: float, high: float, working: float | None = None) -> str:
    """The reliability, for an unreliability within these bounds. A low one needs `working`.

    >>> level(0.1, 0.1), level(0.125, 0.25), level(1.0, 1.0, 1e-20)
    ('90.0%', 'between 75.0% and 87.5%', '1e-18%')
    """
    if 0 < high < 10**-_MOST_NINES:
        return "above 99.9999999999%"
    if working is not None and working < 0.5 and high - low <= _NARROW * working:
        return f"{100 * working:.3g}%"
    if is_narrow(low, high):
        return percent((low + high) / 2)
    return f"between {percent(high, decimal.ROUND_UP)} and {percent(low, decimal.ROUND_DOWN)}"


def figure(value: float) -> str:
    """Three digits, without an exponent unless it is tiny or huge.

    >>> figure(1234.5), figure(0.0000123456), figure(34.0), figure(3e-9)
    ('1,234', '0.0000123', '34', '3e-09')
    """
    if 100 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    text = f"{value:.3g}"
    return f"{decimal.Decimal(text):f}" if 1e-6 <= abs(value) < 1 else text


def interval(low: float, high: float) -> str:
    """One figure where the bounds are narrow, else both, rounded outwards.

    >>> interval(0.12341, 0.12342), interval(0.1239, 0.2001)
    ('0.123', '0.123 to 0.201')
    """
    if is_narrow(low, high):
        return figure((low + high) / 2)
    ends = (low, decimal.ROUND_FLOOR), (high, decimal.ROUND_CEILING)
    return " to ".join(
        figure(float(decimal.Context(3, way).create_decimal_from_float(float(end))))
        for end, way in ends
    )


def downtime(unavailability: float) -> str:
    """The time down in a year.

    >>> downtime(0.001), downtime(1e-4), downtime(1e-6)
    ('8.76 hours', '52.6 minutes', '31.5 seconds')
    """
    hours = unavailability * HOURS_PER_YEAR
    if hours >= 2:
        return f"{figure(hours)} hours"
    return f"{figure(60 * hours)} minutes" if hours >= 1 / 30 else f"{figure(3600 * hours)} seconds"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def series(texts: Sequence[str], most: int = 6) -> str:
    """The first few, as in a sentence.

    >>> series("abc"), series("abcde", 2)
    ('a, b and c', 'a, b and 3 more')
    """
    shown = [*texts[:most], f"{len(texts) - most:,} more"] if len(texts) > most + 1 else [*texts]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
