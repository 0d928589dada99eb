"""Tells an Open-PSA file from a network."""

import re
from pathlib import Path
from typing import Annotated

from bddrel.cli.groups import option

Gate = Annotated[
    str | None, option("--gate", "NAME", "A fault tree's top gate, if it has several.")
]

_OPENING = 1 << 16  # bytes, which leaves room for a licence in a comment
_ROOT = re.compile(rb"[^<\w]*(?>\s+|<!--.*?-->|<[?!][^>]*>)*+<opsa-mef\b", re.DOTALL)


def is_fault_tree(file: str) -> bool:
    """Whether the file's root element is Open-PSA's. A pipe is not opened: it can be read once."""
    try:
        if not Path(file).is_file():
            return False
        with open(file, "rb") as stream:
            opening = stream.read(_OPENING)
    except (OSError, ValueError):
        return False
    return bool(_ROOT.match(opening.replace(b"\0", b"")))  # UTF-16 too
