"""MATPOWER case files, read as text: no line of them is run."""

import re
from decimal import Decimal

from bddrel.errors import InputError, listed, quoted
from bddrel.io import limits
from bddrel.io.columns.numerals import number_or_text
from bddrel.io.graph_listing import graph_listing
from bddrel.io.options import Options
from bddrel.io.records import Cell, Listing, Record

_START = r"(?:^|;)[ \t]*(?:\w{1,63}\.)?"  # version 1 has no "mpc." in front
SIGN = re.compile(rf"{_START}branch[ \t]*=[ \t]*\[", re.MULTILINE)

_CHANGE = re.compile(rf"{_START}(bus|branch)[ \t]*\(([^=\n]{{0,200}})\)[ \t]*=(?!=)", re.MULTILINE)
_ELECTRICAL = re.compile(r"(BR_[RXB]|[PQ]D|[GB]S|V(M|A|MAX|MIN)|TAP|SHIFT|ANGM(IN|AX)|[\s,\[\]])+")
_ISOLATED = 4  # the type of a bus that is out of service

# For each matrix, the columns that are read, counted from 1 as in MATPOWER's manual.
_COLUMNS = {
    "bus": {"id": 1, "type": 2},
    "gen": {"id": 1, "status": 8, "most": 9},
    "branch": {"source": 1, "target": 2, "capacity": 6, "status": 11},
    "dcline": {"source": 1, "target": 2, "status": 3},
}


def read(text: str, file: str, options: Options, notes: list[str]) -> Listing:
    limits.check(text.count("\n"), limits.ITEMS, "lines", file)
    code = _without_comments(text)
    buses, generators, branches, dc_lines = (_matrix(code, name, file) for name in _COLUMNS)
    if not buses:
        raise InputError(f'{file} has no matrix "mpc.bus = [ ... ]".')
    for change in _CHANGE.finditer(code):
        if not _ELECTRICAL.fullmatch(change[2].partition(",")[2]):
            line = code.count("\n", 0, change.end()) + 1
            notes.append(f"{file}, line {line}: code changes {change[1]}, but no code is run.")
            break
    dead = {bus.cells["id"]: None for bus in buses if bus.cells["type"] == _ISOLATED}
    if dead:
        notes.append(f"{file}: isolated buses (type 4) were left out: {listed(dead)}.")
    if dc_lines:
        notes.append(f"{file}: DC lines were read as links too: {len(dc_lines):,}.")
    fed = {g.cells["id"] for g in generators if g.cells["status"] > 0 and g.cells["most"] > 0}
    nodes = [
        Record(line, {"id": cells["id"], "is_source": cells["id"] in fed})
        for line, cells in buses
        if cells["id"] not in dead
    ]
    links, out = [], []
    for line, cells in branches + dc_lines:
        if cells.pop("status") == 0 or cells["source"] in dead or cells["target"] in dead:
            out.append(f"{cells['source']}-{cells['target']}")
        else:  # a rating of 0 means no limit
            links.append(Record(line, {k: v for k, v in cells.items() if v or k != "capacity"}))
    if out:
        notes.append(f"{file}: branches out of service were left out: {listed(out)}.")
    return graph_listing(file, nodes, links, directed=False)


def _without_comments(text: str) -> str:
    """The text with as many lines, but without comments and block comments."""
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else re.split("[%#]", line, maxsplit=1)[0])
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)


def _matrix(code: str, name: str, file: str) -> list[Record]:
    starts = list(re.finditer(rf"{_START}{name}[ \t]*=[ \t]*\[", code, re.MULTILINE))
    if not starts:
        return []
    start = starts[-1].end()
    first, end = code.count("\n", 0, start) + 1, code.find("]", start)
    if len(starts) > 1 or end < 0:
        problem = "is not closed" if end < 0 else "is set a second time"
        raise InputError(f"{file}, line {first}: the matrix {name} {problem}. Write it out once.")
    records, continued = [], []
    for number, line in enumerate(f"{code[start:end]}\n".split("\n"), first):
        line, continues, _ = line.partition("...")
        continued.append(line)
        if not continues:
            rows = (row.replace(",", " ").split() for row in " ".join(continued).split(";"))
            records += [_record(row, name, number, file) for row in rows if row]
            continued = []
    return records


def _record(row: list[str], matrix: str, line: int, file: str) -> Record:
    needed = max(_COLUMNS[matrix].values())
    if len(row) < needed:
        raise InputError(f"{file}, line {line}: a row of {matrix} needs at least {needed} numbers.")
    cells: dict[str, Cell] = {}
    for key, column in _COLUMNS[matrix].items():
        word = row[column - 1]
        value = number_or_text(word)
        if isinstance(value, Decimal):
            cells[key] = Decimal(f"{value:f}".partition(".")[0]) if value == int(value) else value
        elif key in ("capacity", "most"):  # Inf or an expression: no known limit
            cells[key] = 0 if key == "capacity" else 1
        else:
            raise InputError(
                f"{file}, line {line}: column {column} of {matrix} is {quoted(word[:60])}. "
                "Write a number, since no code is run."
            )
    return Record(line, cells)
