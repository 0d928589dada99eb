"""A diagram in Graphviz's DOT language."""

from collections.abc import Sequence

from bddrel.diagram.diagram import FALSE, TRUE, Diagram

_ESCAPES = {"\\": "\\\\", '"': '\\"', "&": "&amp;"}


def dot(diagram: Diagram, names: Sequence[str]) -> str:
    """Solid edges are taken where the component works, dashed ones where it fails."""
    lines = ["digraph bddrel {"]
    for level, component in enumerate(diagram.order):
        label = "".join(_ESCAPES.get(c, c) if c.isprintable() else " " for c in names[component])
        nodes = range(len(diagram))[diagram.nodes(level)]
        for node in nodes:
            lines.append(f'  n{node} [label="{label}"];')
            lines.append(f"  n{node} -> n{diagram.high[node]};")
            lines.append(f"  n{node} -> n{diagram.low[node]} [style=dashed];")
        if len(nodes) > 1:
            lines.append(f"  {{rank=same; {'; '.join(f'n{node}' for node in nodes)}}}")
    for sink, label in ((FALSE, "fails"), (TRUE, "works")):
        if diagram.root > TRUE or diagram.root == sink:
            lines.append(f'  n{sink} [label="{label}", shape=box];')
    return "\n".join([*lines, "}"]) + "\n"
