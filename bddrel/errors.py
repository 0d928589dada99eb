"""The errors that bddrel raises on purpose, and the wording they share."""

import difflib
from collections.abc import Iterable


class BddrelError(Exception):
    """The base of every error that bddrel raises on purpose.

    Examples
    --------
    >>> import bddrel
    >>> issubclass(bddrel.InputError, bddrel.BddrelError)
    True
    """


class InputError(BddrelError, ValueError):
    """The input cannot be used. The message names the cause, and what to change.

    Examples
    --------
    >>> import bddrel
    >>> try:
    ...     bddrel.reliability(bddrel.read_network("sample:germany50"), ["Berlin", "Munchen"])
    ... except bddrel.InputError as error:
    ...     print(error)
    No node "Munchen". Did you mean "Muenchen"?
    """


class TooLargeError(BddrelError):
    """The work would pass a limit. The message says what it needs and what to try instead.

    Examples
    --------
    >>> import bddrel
    >>> G = bddrel.read_network("sample:germany50")
    >>> try:
    ...     bddrel.System.from_graph(G, method="frontier", max_memory="10kB")
    ... except bddrel.TooLargeError as error:
    ...     print("max_memory" in str(error))
    True
    """


def unknown(what: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    by_text = {str(candidate).casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_text, n=1)
    if nearest:
        hint = f" Did you mean {quoted(by_text[nearest[0]])}?"
    else:
        hint = f" There are: {listed(by_text.values())}." if by_text else ""
    return InputError(f"No {what} {quoted(name)}.{hint}")


def quoted(name: object) -> str:
    """Text in double quotes and anything else bare, so that "7" and 7 look different."""
    return f'"{name}"' if isinstance(name, str) else str(name)


def listed(names: Iterable[object], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    texts = [quoted(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
