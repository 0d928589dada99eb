"""Lets commands share groups of flags, so that each flag is declared once.

A command's parameter whose type is a dataclass stands for all that dataclass's fields, and these
may be groups again.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import typer


def option(
    name: str,
    metavar: str | None,
    help: str,
    panel: str | None = "Question",
    *short: str,
    choices: Sequence[str] = (),
) -> Any:
    """A flag, shown in a panel of the help. The shell completes its `choices`."""
    return typer.Option(
        name,
        *short,
        metavar=metavar,
        help=help,
        rich_help_panel=panel,
        show_default=False,
        autocompletion=(lambda: list(choices)) if choices else None,
    )


def with_groups(
    command: Callable[..., None], check: Callable[[dict[str, Any]], None]
) -> Callable[..., None]:
    """The command, with a flat signature that typer can read. `check` sees all values first."""

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        check(values)
        _call(command, values)

    parameters = list(_parameters(command))
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def _parameters(target: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(target).parameters.values():
        if _is_group(parameter):
            yield from _parameters(parameter.annotation)
        else:
            yield parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _call(target: Callable[..., Any], values: dict[str, Any]) -> Any:
    return target(
        **{
            name: _call(parameter.annotation, values) if _is_group(parameter) else values[name]
            for name, parameter in inspect.signature(target).parameters.items()
        }
    )


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation)
