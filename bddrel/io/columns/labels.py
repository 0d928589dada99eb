"""The usual headers of the labels and resources in tables of options."""

import re
from collections.abc import Iterable, Sequence

from bddrel.io.columns.headers import bare, end_pairs, squeezed

_ALSO_HEADED = {  # the likeliest first
    "component": "componentname componentid link linkname linkid pipe pipeid line lineid branch "
    "edge asset assetid element node part item name id",
    "option": "optionname upgrade measure action alternative variant choice",
    "subsystem": "stage",
    "choice": "option alternative variant unit",
}
_UNIT = re.compile(
    r"(?:[\s_,]+(?:in[\s_])?(?:[km]?(?:eur|usd|gbp|chf)|euros?|dollars|kg|days|hours)"
    r"|[\s_]?[km]?[$€£¥])$",
    re.IGNORECASE,
)


def label_headers(headers: Sequence[str], labels: Iterable[str]) -> dict[str, str]:
    """The label that each header stands for. A label's own name goes before its other headers.

    >>> label_headers(["Link", "Name", "Upgrade"], ["component", "option"])
    {'Link': 'component', 'Upgrade': 'option'}
    """
    labels = list(labels)
    found = {header: label for label in labels for header in headers if squeezed(header) == label}
    if {"source", "target"} <= set(labels) - set(found.values()):
        found.update(zip(next(iter(end_pairs(headers)), ()), ("source", "target"), strict=False))
    for label in labels:
        free = {squeezed(header): header for header in headers[::-1] if header not in found}
        usual = [free[name] for name in _ALSO_HEADED.get(label, "").split() if name in free]
        if usual and label not in found.values():
            found[usual[0]] = label
    return found


def without_unit(header: str) -> str:
    """What a resource is called, whatever its unit.

    >>> without_unit("Cost (EUR)"), without_unit("cost_kEUR")
    ('cost', 'cost')
    """
    return bare(_UNIT.sub("", header.strip()))
