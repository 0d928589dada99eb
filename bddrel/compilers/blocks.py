"""Compiles block diagrams with `dd`."""

from collections.abc import Iterable, Set
from typing import Any

from bddrel.diagram import backend
from bddrel.diagram.backend import Function, Manager
from bddrel.diagram.diagram import Diagram
from bddrel.errors import InputError
from bddrel.model.blocks import Block
from bddrel.model.components import Components
from bddrel.runtime.memory import MemoryLimit


def compile_block(block: Block, limit: MemoryLimit) -> tuple[Diagram, Components]:
    """The block's diagram, with its components in the order in which they are written."""
    if not isinstance(block, Block):
        raise InputError("Give a block made by series(), parallel() or k_out_of_n().")
    blocks = list(block.inside_out())
    names = block.names()
    components = Components.of_parts(names, (pair for inner in blocks for pair in inner.models))
    manager = backend.new_manager(names)
    functions: dict[Block | str, Function] = {name: manager.var(name) for name in names}
    for inner in blocks:
        functions[inner] = at_least(manager, inner.k, [functions[p] for p in inner.parts], limit)
    return backend.from_dd(manager, functions[block], names), components


def compile_sets(family: Iterable[Iterable[Any]], limit: MemoryLimit) -> tuple[Diagram, Components]:
    """The diagram that is true where all components of some set are."""
    blocks = []
    for members in family:
        if isinstance(members, str) or not isinstance(members, Iterable):
            raise InputError(f'{members!r} is not a set of names. Write [["a", "b"], ["c"]].')
        names = [str(member) for member in members]
        ordered = sorted(names) if isinstance(members, Set) else names  # the same on every run
        blocks.append(Block(len(names), tuple(ordered)))
    return compile_block(Block(1, tuple(blocks)), limit)


def at_least(manager: Manager, k: int, parts: list[Function], limit: MemoryLimit) -> Function:
    """The function that is true where `k` or more of `parts` are."""
    enough = [manager.true] + [manager.false] * k  # enough[j]: j of the parts taken so far hold
    for taken, part in enumerate(reversed(parts), 1):
        for j in range(min(k, taken), max(k - (len(parts) - taken), 1) - 1, -1):
            enough[j] = manager.ite(part, enough[j - 1], enough[j])
        limit.watch("The diagram of these parts", "List related parts together.")
    return enough[k]
