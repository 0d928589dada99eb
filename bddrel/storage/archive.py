"""Writes and reads a saved system: a zip of one JSON document and the diagrams' arrays."""

import dataclasses
import io
import json
import numbers
import zipfile
import zlib
from collections.abc import Hashable
from typing import Any, get_args

import numpy as np

from bddrel.analysis.compiled.structure import DiagramStructure
from bddrel.analysis.compiled.system import CompiledSystem, Subsystem, compiled_of
from bddrel.diagram.diagram import FALSE, TRUE, Diagram
from bddrel.errors import InputError
from bddrel.model.components import Components, Role
from bddrel.model.network import PERFECT, Link
from bddrel.model.sketch import Sketch
from bddrel.runtime.files import FilePath, read_whole, write_whole
from bddrel.runtime.memory import MemoryLimit
from bddrel.storage import models

VERSION = 1

_DOCUMENT = "bddrel-system.json"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError),
)


def save(path: FilePath, saved: CompiledSystem) -> None:
    modules: list[dict[str, Any]] = []  # each after the subsystems that it uses
    arrays: dict[str, bytes] = {}
    numbers: dict[CompiledSystem, int] = {}

    def number_of(module: CompiledSystem) -> int:
        if module not in numbers:
            modules.append(
                _encode(module, [models.encode(m, number_of) for m in module.components.models])
            )
            numbers[module] = len(modules) - 1
            children = np.stack(
                [module.structure.diagram.low, module.structure.diagram.high]
            ).astype("<i4")
            arrays[f"children-{numbers[module]}"] = children.tobytes()
        return numbers[module]

    number_of(saved)
    sketch = saved.sketch and dataclasses.asdict(saved.sketch)
    document = {
        "version": VERSION,
        "modules": modules,
        "sketch": sketch,
        "width": saved.structure.width,
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in {_DOCUMENT: json.dumps(document).encode(), **arrays}.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)
    write_whole(path, content.getvalue())


def load(path: FilePath) -> CompiledSystem:
    content = read_whole(path)
    if not _begins_right(content):
        raise InputError(f"{path} is not a saved bddrel system. For a network, use read_network().")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            MemoryLimit().require(8 * unpacked, f"Opening {path}", "")
            document = json.loads(archive.read(_DOCUMENT))
            version = document["version"]
            if version <= VERSION:
                return _decode(document, archive)
    except _DAMAGE:
        raise InputError(f"{path} is cut off or damaged. Save the system again.") from None
    raise InputError(
        f"{path} has format version {version}, and this bddrel reads up to {VERSION}. "
        "Upgrade bddrel."
    )


def is_saved_system(path: FilePath) -> bool:
    try:
        with open(path, "rb") as file:
            return file.seekable() and _begins_right(file.read(64))
    except (OSError, ValueError):
        return False


def _begins_right(content: bytes) -> bool:
    return content.startswith(b"PK") and content[30:].startswith(_DOCUMENT.encode())


def _encode(module: CompiledSystem, encoded_models: list[Any]) -> dict[str, Any]:
    diagram, components = module.structure.diagram, module.components
    return {
        "order": diagram.order,
        "edges": diagram.edges.tolist(),
        "root": diagram.root,
        "monotone": module.monotone,
        "names": components.names,
        "roles": components.roles,
        "models": encoded_models,
        "links": [[_encode_key(edge), one_way] for edge, one_way in components.edges],
        "nodes": [[_encode_key(node), index] for node, index in components.nodes.items()],
    }


def _decode(document: dict[str, Any], archive: zipfile.ZipFile) -> CompiledSystem:
    modules: list[Subsystem] = []
    for number, entry in enumerate(document["modules"]):
        children = np.frombuffer(archive.read(f"children-{number}"), "<i4").astype(np.int32)
        low, high = children.reshape(2, -1)
        order, edges = tuple(entry["order"]), np.array(entry["edges"], np.int64)
        components = Components(
            tuple(entry["names"]),
            tuple(entry["roles"]),
            tuple(models.decode(model, modules) for model in entry["models"]),
            tuple((_decode_key(edge), bool(one_way)) for edge, one_way in entry["links"]),
            {_decode_key(node): int(index) for node, index in entry["nodes"]},
        )
        diagram = Diagram(order, low, high, edges, int(entry["root"]))
        _check(diagram, components)
        modules.append(
            Subsystem(
                CompiledSystem(DiagramStructure(diagram), components, bool(entry["monotone"]))
            )
        )
    sketch = document["sketch"] and _decode_sketch(document["sketch"], len(components))
    return CompiledSystem(
        DiagramStructure(diagram, document["width"] and int(document["width"])),
        components,
        compiled_of(modules[-1]).monotone,
        sketch,
    )


def _check(diagram: Diagram, components: Components) -> None:
    """The kernels trust their arrays, so nothing may point outside them."""
    count, edges = len(components), diagram.edges
    sound = (
        sorted(diagram.order) == list(range(count))
        and len(set(components.names)) == len(components.roles) == len(components.models) == count
        and all(isinstance(name, str) for name in components.names)
        and set(components.roles) <= set(get_args(Role))
        and len(components.edges) <= count
        and all(0 <= index < count for index in components.nodes.values())
        and edges.shape == (count + 1,)
        and (edges[0], edges[-1]) == (len(diagram), 2)
        and (np.diff(edges) <= 0).all()
        and diagram.root in ((FALSE, TRUE) if len(diagram) == 2 else (len(diagram) - 1,))
        and all(
            ids[:2].tolist() == [FALSE, TRUE]
            and ((ids[2:] >= 0) & (ids[2:] < edges[diagram.levels[2:] + 1])).all()
            for ids in (diagram.low, diagram.high)
        )
    )
    if not sound:
        raise ValueError("the diagram does not fit its components")


def _decode_sketch(fields: dict[str, Any], components: int) -> Sketch:
    plain = {name: _decode_key(value) for name, value in fields.items()}
    sketch = Sketch(**{**plain, "links": tuple(Link(*link) for link in plain["links"])})
    nodes = {
        *sketch.terminals,
        *sketch.sources,
        *(end for link in sketch.links for end in link[:2]),
    }
    used = {*sketch.node_components, *(link.component for link in sketch.links)}
    if not (nodes <= set(range(len(sketch.labels))) and used <= set(range(PERFECT, components))):
        raise ValueError("the sketch does not fit its components")
    return sketch


def _encode_key(key: Hashable) -> Any:
    """A networkx node or edge. One that JSON cannot hold is kept as its text."""
    if isinstance(key, tuple):
        return [_encode_key(part) for part in key]
    if isinstance(key, numbers.Integral):
        return int(key)
    return key if isinstance(key, float) else str(key)


def _decode_key(value: Any) -> Any:
    return tuple(map(_decode_key, value)) if isinstance(value, list) else value
