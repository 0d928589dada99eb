"""How much memory a computation may take, and the refusal when it would take more."""

import contextlib
import gc
import math
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

from bddrel.errors import InputError, TooLargeError

MaxMemory = int | float | str | None

_SHARE = 0.6  # of the available memory, by default
_ALWAYS_AVAILABLE = 16 << 20  # below this, asking the system costs more than the work
_BEYOND_ANY_MACHINE = 100 << 40  # a forecast above this is no figure to plan by
_FAR_OUT = "is far out of reach"
_LOOK_EVERY = 0.02  # seconds
_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}
_CGROUPS = Path("/sys/fs/cgroup")

TRY_APPROXIMATION = (
    "Use bounds() for guaranteed limits or estimate() for a confidence interval, "
    "or raise max_memory."
)
NO_APPROXIMATION = "This measure has no bounds or estimate. Raise max_memory, or ask about a part."


class _Accounts(NamedTuple):
    """Where one version of Linux's control groups keeps its figures for memory."""

    hierarchy: str
    limit: str
    usage: str
    cached_files: tuple[str, ...]  # lines of memory.stat


_CGROUP_VERSIONS = (
    _Accounts("", "memory.max", "memory.current", ("active_file", "inactive_file")),
    _Accounts(
        "memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
)


class MemoryLimit:
    """The bytes that one computation may use: a number, text such as "2GB", or None for a share."""

    def __init__(self, max_memory: MaxMemory = None) -> None:
        self._bytes = None if max_memory is None else _parse(max_memory)
        self._resident_at_start: int | None = None
        self._next_look = 0.0

    @property
    def bytes(self) -> float:
        if self._bytes is None:
            self._bytes = _SHARE * min(_headrooms())
        return self._bytes

    def allows(self, needed: float) -> bool:
        return (self._bytes is None and needed < _ALWAYS_AVAILABLE) or needed <= self.bytes

    def require(self, needed: float, what: str, advice: str = "Raise max_memory.") -> None:
        """Refuse work that needs more than the limit."""
        if self.allows(needed):
            return
        if needed > max(_BEYOND_ANY_MACHINE, self.bytes):
            raise TooLargeError(f"{what} {_FAR_OUT}. {_other_than_raising(advice)}".rstrip())
        raise TooLargeError(
            f"{what} needs about {readable_size(needed)} or more; "
            f"the limit is {readable_size(self.bytes)}. {advice}".rstrip()
        )

    def watch(self, what: str, advice: str = "Raise max_memory.") -> None:
        """Refuse once the process has grown by the limit since the first call.

        For memory that other libraries allocate. The growth counts double, since their tables
        may double before the next call.
        """
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + _LOOK_EVERY
        resident = psutil.Process().memory_info().rss
        if self._resident_at_start is None:
            self._resident_at_start = resident
        self.require(2 * (resident - self._resident_at_start), what, advice)


@contextlib.contextmanager
def advising(advice: str, instead_of: str = TRY_APPROXIMATION) -> Iterator[None]:
    """A refusal gives this advice in place of another; by default, of that to use bounds."""
    try:
        yield
    except TooLargeError as error:
        old, new = instead_of, advice
        if _FAR_OUT in str(error):
            old, new = _other_than_raising(old), _other_than_raising(new)
        raise TooLargeError(str(error).replace(old, new)) from None


def _other_than_raising(advice: str) -> str:
    """The advice without its hint to raise the limit.

    >>> _other_than_raising(NO_APPROXIMATION)
    'This measure has no bounds or estimate. Ask about a part.'
    """
    advice = re.sub(r"Raise max_memory, or (\w)", lambda match: match[1].upper(), advice)
    return re.sub(r",? or raise max_memory| ?Raise max_memory\.", "", advice)


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """For building many small objects without cycles, which Python would scan again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def readable_size(size: float) -> str:
    """
    >>> readable_size(3 << 29)
    '1.5 GB'
    """
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1024
    return f"{size:.3g} TB"


def _parse(max_memory: int | float | str) -> float:
    size = math.nan
    if isinstance(max_memory, str):
        if match := re.fullmatch(r"\s*(\d+\.?\d*(?:e\d+)?)\s*([kmgt]?)i?b?\s*", max_memory.lower()):
            size = float(match[1]) * _UNITS[match[2]]
    else:
        size = float(max_memory)
    if not size > 0:
        raise InputError(f'max_memory is {max_memory!r}. Give bytes, or a size such as "2GB".')
    return size


def _headrooms() -> Iterator[float]:
    """The room left on the machine, under the process's limits, and in its containers."""
    yield psutil.virtual_memory().available
    if sys.platform != "linux":
        return
    import resource

    used = psutil.Process().memory_info()
    for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield max(limit - taken, 0)
    for group in _control_groups():
        for version in _CGROUP_VERSIONS:
            yield _room_in_group(group, version, used.rss)


def _control_groups() -> set[Path]:
    """This process's control groups and their ancestors, as paths from the hierarchy's root."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        lines = []
    groups = {Path(line.split(":", 2)[-1].lstrip("/")) for line in lines} | {Path()}
    return {folder for group in groups for folder in (group, *group.parents)}


def _room_in_group(group: Path, version: _Accounts, own: int) -> float:
    """The group's limit, less what all its processes hold. Cached files give way, so are room."""
    folder = _CGROUPS / version.hierarchy / group
    try:
        limit = int((folder / version.limit).read_text())
    except (OSError, ValueError):  # no such controller, or "max"
        return math.inf
    held = 0
    with contextlib.suppress(OSError, ValueError):
        held = int((folder / version.usage).read_text())
        counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
        held -= sum(int(counts.get(name, 0)) for name in version.cached_files)
    return max(limit - max(held, own), 0)
