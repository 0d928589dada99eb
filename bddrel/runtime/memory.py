"""How much memory a computation may take, and the refusal when it would take more."""

import contextlib
import gc
import math
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from bddrel.errors import InputError, TooLargeError

MaxMemory = int | float | str | None

_SHARE = 0.6  # of the available memory, by default
_ALWAYS_AVAILABLE = 16 << 20  # below this, asking the system costs more than the work
_LOOK_EVERY = 0.02  # seconds
_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}
_CGROUPS = Path("/sys/fs/cgroup")

TRY_APPROXIMATION = (
    "Use bounds() for guaranteed limits or estimate() for a confidence interval, "
    "or raise max_memory."
)
NO_APPROXIMATION = "This measure has no bounds or estimate. Raise max_memory, or ask about a part."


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
        if not self.allows(needed):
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
def advising(advice: str) -> Iterator[None]:
    """A refusal gives this advice instead of pointing to bounds and estimates."""
    try:
        yield
    except TooLargeError as error:
        raise TooLargeError(str(error).replace(TRY_APPROXIMATION, advice)) from None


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
    for file in _cgroup_limit_files():
        try:
            yield max(int(file.read_text()) - used.rss, 0)
        except (OSError, ValueError):  # no such controller, or "max"
            continue


def _cgroup_limit_files() -> Iterator[Path]:
    """The limit files of this process's control group and its ancestors, versions 2 and 1."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        lines = []
    for group in {Path(line.split(":", 2)[-1].lstrip("/")) for line in lines} | {Path()}:
        for folder in (group, *group.parents):
            yield _CGROUPS / folder / "memory.max"
            yield _CGROUPS / "memory" / folder / "memory.limit_in_bytes"
