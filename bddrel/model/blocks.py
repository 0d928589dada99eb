"""Reliability block diagrams: parts in series, in parallel, and k out of n."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from bddrel.errors import InputError
from bddrel.model.chance import whole


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """Works when at least `k` of its `parts` do. Made by `series`, `parallel` and `k_out_of_n`."""

    k: int
    parts: tuple["Block | str", ...]
    models: tuple[tuple[str, Any], ...] = field(default=())  # given with this block's own parts

    def __repr__(self) -> str:
        return f"<Block: {self.k} out of {len(self.parts)}>"

    def names(self) -> list[str]:
        """The components, in the order in which they are first written."""
        seen: dict[Block | str, None] = {}
        waiting: list[Block | str] = [self]
        while waiting:
            part = waiting.pop()
            if part not in seen:
                seen[part] = None
                waiting.extend(part.parts[::-1] if isinstance(part, Block) else ())
        return [part for part in seen if isinstance(part, str)]

    def inside_out(self) -> Iterator["Block"]:
        """Each block within this one, once, after the blocks that it holds."""
        seen = {self}
        trail = [(self, iter(self.parts))]
        while trail:
            block, parts = trail[-1]
            inner = next((b for b in parts if isinstance(b, Block) and b not in seen), None)
            if inner is None:
                trail.pop()
                yield block
            else:
                seen.add(inner)
                trail.append((inner, iter(inner.parts)))


Part = Block | str | Mapping[str, Any]


def series(*parts: Part) -> Block:
    """A block that needs all its parts.

    A part is another block, a component's name, or a mapping from names to their probabilities or
    failure models. A name that appears twice is one component.

    >>> from bddrel import System, parallel
    >>> site = series({"mast": 0.99}, parallel({"radio A": 0.9, "radio B": 0.9}))
    >>> round(System.from_blocks(site).reliability(), 6)
    0.9801
    """
    return _block(None, parts)


def parallel(*parts: Part) -> Block:
    """A block that needs one of its parts. Parts are as for `series`."""
    return _block(1, parts)


def k_out_of_n(k: int, *parts: Part) -> Block:
    """A block that needs `k` of its parts. Parts are as for `series`."""
    return _block(whole(k, "k", least=1), parts)


def _block(k: int | None, given: tuple[Part, ...]) -> Block:
    parts: list[Block | str] = []
    models: list[tuple[str, Any]] = []
    for part in given:
        if isinstance(part, Mapping):
            parts.extend(str(name) for name in part)
            models.extend((str(name), model) for name, model in part.items())
        elif isinstance(part, Block | str):
            parts.append(part)
        else:
            raise InputError(
                f"A block's part is {part!r}. Give a name, a block, or {{name: model}}; "
                "unpack a list with *."
            )
    if len(parts) < (k or 1):
        raise InputError(f"A block that needs {k or 1} of its parts has only {len(parts)}.")
    return Block(k or len(parts), tuple(parts), tuple(models))
