"""Rewords the library's messages for a command line: flags for keywords, commands for functions."""

import re

_PHRASES = {
    "bounds().most_probable_cuts()": "`bddrel cuts`",
    "bounds() on the block": "`bddrel bounds`",
    "System.from_all_pairs() takes a rel_error": "Use `bddrel reliability --measure pairs`",
    "mean_unavailability(t)": "--mean",
    "all_pairs()": "`bddrel pairs`",
    "bddrel.reliability": "`bddrel reliability`",
    "resilience()": "`bddrel reliability --measure pairs`",
    "flow_distribution()": "`bddrel flow`",
    "mean_unavailability()": "`bddrel life --mean`",
    "time_to()": "`bddrel life --target`",
    "time_to(0.5)": "--target 0.5",
    "expression()": "`bddrel polynomial --form nested`",
    **{
        f"{name}()": f"`bddrel {name}`"
        for name in ("bounds", "estimate", "outages", "supply", "importance", "polynomial")
    },
    "(availability(), availability=True, --availability)": "(--availability)",
    "Uncertain(q=0.001, error_factor=3)": "a column error_factor beside the failure data",
    "before the segments are made, as in segments(G, valves, q=0.001)": "in the file, or with --q",
    "go with a rel_error, such as 1e-6": "go by leaving --exact out, where a command has it",
    "Make it without rel_error": "Give --exact",
    "make it without rel_error": "make it with --exact",
    "the sources (sources=)": "the sources (--source)",
    "with failed=": "with --failed",
    "This rel_error": "This precision",
    **{name: "--" + name.replace("_", "-") for name in ("max_memory", "rel_error", "time_limit")},
}
_ANY_PHRASE = "|".join(map(re.escape, sorted(_PHRASES, key=len, reverse=True)))
_PARTS = re.compile(
    r"\((?:\w+=(?:\{[^}]*\}|[^\s,()]*), )+(?=--)"  # the keyword in "(sources=, --source)"
    r'|"[^"]*"'  # a user's name, which stays
    rf"|(?<![\w/\\.-])(?:{_ANY_PHRASE})(?![\w/\\]|\.\w)"  # unless it is part of a path
)


def in_flags(message: str) -> str:
    """The message, with the command line's names for things.

    >>> in_flags('No node "max_memory". Give one (nodes=, --nodes), or raise max_memory.')
    'No node "max_memory". Give one (--nodes), or raise --max-memory.'
    """

    def reworded(match: re.Match[str]) -> str:
        return _PHRASES.get(match[0], match[0] if match[0].startswith('"') else "(")

    return _PARTS.sub(reworded, message)
