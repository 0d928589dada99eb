"""Opens a network file of any format."""

import os
from collections.abc import Mapping

import networkx as nx

from bddrel.errors import InputError, unknown
from bddrel.io import limits
from bddrel.io.assembly.network import assemble
from bddrel.io.columns.roles import choices_by_kind
from bddrel.io.field_formats import epanet, matpower, sndlib, topohub
from bddrel.io.graph_formats import gml, graphml, node_link
from bddrel.io.options import Options
from bddrel.io.records import Listing
from bddrel.io.tables import delimited, link_table, table_files, xlsx
from bddrel.io.text import decoded
from bddrel.runtime.files import FilePath, read_whole
from bddrel.runtime.memory import collector_paused

# Each has a pattern SIGN that tells its text, and a function read. Other text is a table.
_FORMATS = {
    "graphml": graphml,
    "json": node_link,
    "sndlib": sndlib,
    "gml": gml,
    "epanet": epanet,
    "matpower": matpower,
}
_TABLES = ("csv", "matrix", "xlsx")
_ALSO_CALLED = {"tsv": "csv", "edgelist": "csv", "inp": "epanet", "m": "matpower"}


@collector_paused()
def read_network(
    path: FilePath,
    format: str | None = None,
    directed: bool | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    *,
    nodes: FilePath | None = None,
    risks: FilePath | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> nx.MultiGraph:
    """Read a network from a file.

    Parameters
    ----------
    path : str or path
        The file, or "topohub:NAME" for a network of the topohub package.
    format : str, optional
        "csv" (any delimited link table or edge list), "matrix", "xlsx", "gml", "graphml", "json",
        "sndlib", "epanet" or "matpower". By default the content tells.
    directed : bool, optional
        True makes links one-way, except those that the file marks as two-way; in an EPANET file,
        it makes pumps and check valves one-way. False makes all links two-way, and reads a table
        that lists each link in both directions as one link a pair. By default the file tells.
    columns : mapping, optional
        The header for a role, where it is not a usual one: `{"mttr": "Duration"}`. None for a
        header means that no column has that role. Roles of nodes and risks begin with "node_"
        and "risk_".
    nodes, risks : str or path, optional
        Tables of nodes and of shared risks, with their failure data.
    sheet : str, optional
        The sheet of a workbook that holds the links.
    encoding : str, optional
        For text that is neither Unicode nor Windows-1252.
    decimal : "." or ",", optional
        The decimal mark, for a table in which only numbers like 1,234 have one.

    Returns
    -------
    networkx.MultiGraph or networkx.MultiDiGraph
        Nodes are text, and each link has a unique `name`. `G.graph["notes"]` says which columns
        were used and what was left out. `G.graph["sources"]` offers reservoirs, tanks or
        generator buses, where the file has them.

    Raises
    ------
    InputError
        If the file is unreadable, ambiguous or past a limit. The message names the place.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "links.csv")
    ...     _ = file.write_text("From;To;Uptime\\n007;NA;99,5%")
    ...     G = read_network(file, columns={"p": "Uptime"})
    >>> list(G.edges(data=True))
    [('007', 'NA', {'p': 0.995, 'name': '007-NA'})]
    """
    for given in (path, nodes or "", risks or ""):
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"The file is a {type(given).__name__}. Give its path.")
    options = Options(directed, choices_by_kind(columns), sheet, encoding, decimal)
    notes: list[str] = []
    file, format = os.fspath(path), _known(format)
    if file.lower().startswith(topohub.PREFIX):
        listing = topohub.read(file)
    else:
        listing = listing_of(read_whole(file, limits.BYTES), file, format, options, notes)
    more_nodes = (
        None if nodes is None else table_files.read_side_table(nodes, "node", options, notes)
    )
    if more_nodes and not more_nodes.records:
        notes.append(f"{nodes} lists no nodes.")
    if risks is not None:
        if listing.risks and listing.risks.records:
            notes.append(f"{risks} replaces the table of risks in {path}.")
        listing.risks = table_files.read_side_table(risks, "risk", options, notes)
    return assemble(listing, more_nodes, options, notes)


def listing_of(
    content: bytes, file: str, format: str | None, options: Options, notes: list[str]
) -> Listing:
    """What the content lists, in the given format or else in the one that it shows."""
    if xlsx.is_workbook(content) and format in (None, *_TABLES):
        return table_files.workbook_listing(content, file, format, options, notes)
    if format == "xlsx" or options.sheet is not None:
        raise InputError(f"{file} is not an xlsx workbook, so it has no sheets.")
    text = decoded(content, file, options.encoding, notes)
    format = format or next((name for name, f in _FORMATS.items() if f.SIGN.search(text)), None)
    if format in _FORMATS:
        return _FORMATS[format].read(text, file, options, notes)
    if format is None and text.lstrip().startswith("<") and text.rstrip().endswith(">"):
        raise InputError(f"{file} is XML or HTML, but neither GraphML nor an SNDlib network.")
    grid = delimited.read_grid(text, file, link_table.header_test("link", options.columns["link"]))
    return table_files.grid_listing(grid, format, options, notes)


def _known(format: str | None) -> str | None:
    if format is None:
        return None
    name = str(format).lower().lstrip(".")
    if name not in (*_TABLES, *_FORMATS, *_ALSO_CALLED):
        raise unknown("format", format, [*_TABLES, *_FORMATS])
    return _ALSO_CALLED.get(name, name)
