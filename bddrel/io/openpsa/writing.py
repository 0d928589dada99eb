"""Writes a block as Open-PSA text, with only such gates as every tool takes."""

import re
from collections import Counter
from collections.abc import Mapping
from xml.etree import ElementTree as xml

from bddrel.errors import InputError, quoted
from bddrel.io.openpsa.definitions import OWN_NAME
from bddrel.model.blocks import Block
from bddrel.model.failures.expressions import DEVIATES, Expression

Reference = tuple[str, str]  # the tag and the name

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_DEEPEST = 20  # levels of one expression; what lies deeper becomes a parameter


def document(block: Block, probabilities: Mapping[str, Expression]) -> str:
    """The file's text. A component that is not in `probabilities` is written without a value."""
    root = xml.Element("opsa-mef")
    tree = xml.SubElement(root, "define-fault-tree", name="FaultTree")
    data = xml.SubElement(root, "model-data")
    gates, labels = _Gates(tree, block.names()), block.all_labels()
    parameters = _Parameters(data, probabilities)
    for name, (_, identifier) in gates.events.items():
        event = _defined(data, "basic-event", identifier, labels.get(name))
        if identifier != name:
            notes = xml.SubElement(event, "attributes")
            xml.SubElement(notes, "attribute", name=OWN_NAME, value=_NOT_IN_XML.sub("\ufffd", name))
        if name in probabilities:
            event.append(parameters.of(name))
    gates.write(block, labels)
    xml.indent(root)
    return xml.tostring(root, "unicode", xml_declaration=True) + "\n"


class _Identifiers:
    """Hands out names that the format allows, each once."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._copies: Counter[str] = Counter()

    def like(self, name: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_-]|^-|-(?=-|\Z)", "_", name)
        chosen = stem = stem if re.match("[A-Za-z_]", stem) else "_" + stem
        while chosen in self._taken:
            self._copies[stem] += 1
            chosen = f"{stem}_{self._copies[stem] + 1}"
        self._taken.add(chosen)
        return chosen


class _Gates:
    """Each gate is "and", "or", "atleast", "not", "xor" of two, a constant or a lone input."""

    def __init__(self, tree: xml.Element, components: list[str]) -> None:
        self._tree, self._names = tree, _Identifiers()
        self.events = {name: ("basic-event", self._names.like(name)) for name in components}

    def write(self, top: Block, labels: Mapping[str, str]) -> None:
        written: dict[Block | str, Reference] = dict(self.events.items())
        for block in top.inside_out():
            formula = self._formula(block, [written[part] for part in block.parts])
            name = block.name or ("top" if block is top else "")
            written[block] = self._gate(formula, name, labels.get(block.name))
        used, kept = {written[top][1]}, []
        for definition in reversed(self._tree):  # a gate that only fed a constant would be a top
            if definition.get("name") in used:
                kept.append(definition)
                used.update(element.get("name", "") for element in definition.iter())
        self._tree[:] = kept

    def _gate(self, formula: xml.Element, name: str = "", label: str | None = None) -> Reference:
        identifier = self._names.like(name or f"g{len(self._tree) + 1}")
        _defined(self._tree, "gate", identifier, label).append(formula)
        return "gate", identifier

    def _formula(self, block: Block, inputs: list[Reference]) -> xml.Element:
        connective = block.connective
        if not inputs:
            return self._constant(connective == "and")
        if connective in ("and", "or", "atleast"):
            return self._at_least(
                {"and": len(inputs), "or": 1}.get(connective, block.least), inputs
            )
        if connective in ("not", "nand", "nor"):
            return self._fewer(1 if connective == "nor" else len(inputs), inputs)
        if connective == "imply":
            return self._at_least(1, [self._gate(self._fewer(1, inputs[:1])), inputs[1]])
        if connective == "cardinality":
            sides = self._at_least(block.least, inputs), self._fewer(block.most + 1, inputs)
            return self._at_least(2, [self._gate(side) for side in sides])
        odd = self._at_least(1, inputs[:1])
        for other in inputs[1:]:
            odd = self._joined("xor", [self._gate(odd), other])
        negated = connective == "iff" and len(inputs) % 2 == 0
        return self._joined("not", [self._gate(odd)]) if negated else odd

    def _at_least(self, count: int, inputs: list[Reference]) -> xml.Element:
        if not 0 < count <= len(inputs):
            return self._constant(count == 0)
        if len(inputs) == 1:
            return xml.Element(inputs[0][0], name=inputs[0][1])
        if count in (1, len(inputs)):
            return self._joined("or" if count == 1 else "and", inputs)
        return self._joined("atleast", inputs, min=str(count))

    def _fewer(self, count: int, inputs: list[Reference]) -> xml.Element:
        alone = count == len(inputs) == 1
        return self._joined("not", inputs if alone else [self._gate(self._at_least(count, inputs))])

    def _joined(self, tag: str, inputs: list[Reference], **attributes: str) -> xml.Element:
        formula, seen = xml.Element(tag, attributes), set()
        for reference in inputs:  # no input may stand twice, so a repeat gets a gate of its own
            kind, name = (
                self._gate(self._at_least(1, [reference])) if reference in seen else reference
            )
            seen.add(reference)
            xml.SubElement(formula, kind, name=name)
        return formula

    def _constant(self, value: bool) -> xml.Element:
        name = self._names.like("always" if value else "never")
        xml.SubElement(
            _defined(self._tree, "house-event", name), "constant", value=str(value).lower()
        )
        return xml.Element("house-event", name=name)


class _Parameters:
    """Writes expressions. Each deviate, and each term that is used twice, becomes a parameter."""

    def __init__(self, data: xml.Element, probabilities: Mapping[str, Expression]) -> None:
        self._data, self._probabilities, self._names = data, probabilities, _Identifiers()
        self._draws: dict[tuple[str, str], tuple[bytes, str]] = {}

    def of(self, event: str) -> xml.Element:
        terms = list(self._probabilities[event].terms())
        uses = Counter(argument for term in terms for argument in term.arguments)
        written: dict[Expression, xml.Element] = {}
        depths: dict[Expression, int] = {}
        for term in terms:
            if term.operator == "periodic-mean":
                raise InputError(
                    f"Component {quoted(event)} is uncertain and tested at unstated times, "
                    "which Open-PSA cannot say. Give the hour of its first test (first=)."
                )
            element = _element(term, [written[argument] for argument in term.arguments])
            depths[term] = 1 + max((depths[argument] for argument in term.arguments), default=0)
            kept_apart = term.arguments and (uses[term] > 1 or depths[term] > _DEEPEST)
            if kept_apart or term.operator in DEVIATES:
                element = xml.Element("parameter", name=self._parameter(term, element, event))
                depths[term] = 1
            written[term] = element
        return written[terms[-1]]

    def _parameter(self, term: Expression, element: xml.Element, event: str) -> str:
        text = xml.tostring(element)
        key = (term.name, term.scope) if term.name else ("", f"{event} {text!r}")
        if key not in self._draws:
            self._draws[key] = text, self._names.like(term.name or event)
            _defined(self._data, "parameter", self._draws[key][1]).append(element)
        if self._draws[key][0] != text:
            raise InputError(
                f"The draw {quoted(term.name)} is shared by different distributions, which "
                "Open-PSA cannot say. Give them one error factor, or different names."
            )
        return self._draws[key][1]


def _element(term: Expression, arguments: list[xml.Element]) -> xml.Element:
    if term.operator == "float":
        return xml.Element("float", value=repr(term.value))
    element = xml.Element(term.operator)
    if term.operator == "switch":
        for pair in zip(arguments[:-1:2], arguments[1::2], strict=True):
            xml.SubElement(element, "case").extend(pair)
        arguments = arguments[-1:]
    element.extend(arguments)
    return element


def _defined(parent: xml.Element, kind: str, name: str, label: str | None = None) -> xml.Element:
    element = xml.SubElement(parent, f"define-{kind}", name=name)
    if label:
        xml.SubElement(element, "label").text = _NOT_IN_XML.sub("\ufffd", label)
    return element
