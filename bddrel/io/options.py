"""What the user says about how to read a file."""

from dataclasses import dataclass, field

from bddrel.errors import InputError
from bddrel.io.columns.roles import Choices, Kind, choices_by_kind


@dataclass(frozen=True)
class Options:
    directed: bool | None = None
    columns: dict[Kind, Choices] = field(default_factory=lambda: choices_by_kind(None))
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.directed not in (None, True, False):
            raise InputError(f"directed is {self.directed!r}. Give True, False or None.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark is {self.decimal!r}. Give "." or ",".')
