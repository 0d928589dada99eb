"""The sizes past which a file is refused. All lie far above real networks."""

from bddrel.errors import InputError

BYTES = 100 << 20  # of a file, also once unpacked
ROWS = 1_000_000  # of one table; so also links, and nodes
COLUMNS = 16_384
ITEMS = 10_000_000  # cells of a table, elements of XML, keys of GML, values of JSON
DEPTH = 100  # of nested elements, lists and objects


def check(count: int, most: int, what: str, file: str) -> None:
    if count > most:
        raise InputError(f"{file} passes the limit of {most:,} {what}.")


def check_unpacked(size: int, file: str) -> None:
    check(-(-size >> 20), BYTES >> 20, "MB when unpacked", file)
