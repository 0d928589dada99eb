"""The flags for work that cannot be exact, or that runs on a cluster."""

import contextlib
import decimal
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import bddrel
from bddrel.analysis.bounds import Bounds
from bddrel.cli.groups import option
from bddrel.cli.output import flush_notices, notice
from bddrel.cli.question import Compiled, TimeLimit, When
from bddrel.errors import InputError, TooLargeError

Result = TypeVar("Result")

RelError = Annotated[
    float | None, option("--rel-error", "SHARE", "Of the unreliability, at most.", "Limits")
]
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Accuracy:
    rel_error: RelError = None
    time_limit: TimeLimit = None

    def keywords(self) -> dict[str, Any]:
        """Those that were given; the library holds the defaults."""
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Fallback:
    """Bounds take the place of an exact answer that is out of reach."""

    accuracy: Accuracy
    exact: Annotated[bool, option("--exact", None, "Never fall back to bounds.", "Limits")] = False

    def attempt(
        self, solve: Callable[[], Result], compiled: Compiled, when: When
    ) -> Result | Bounds:
        try:
            return solve()
        except TooLargeError:
            if self.exact or not compiled.is_connectivity:
                raise
        notice("The network is too wide for an exact answer. These are guaranteed bounds instead.")
        flush_notices()
        asked = compiled.asked
        keywords = {**asked.keywords(), **when.keywords(), **self.accuracy.keywords()}
        return bddrel.bounds(asked.graph, **keywords, max_memory=compiled.max_memory)


@dataclass(frozen=True)
class Cluster:
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.", "Limits")
    ] = None

    @contextlib.contextmanager
    def executor(self) -> Iterator[Executor | None]:
        if self.scheduler is None:
            yield None
            return
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install "dask[distributed]".') from None
        try:
            client = Client(self.scheduler, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {self.scheduler}: {error}") from None
        with client:
            if not client.nthreads():
                notice(f"Waiting for a worker: start one with `dask worker {self.scheduler}`.")
                flush_notices()
            yield client.get_executor()


def nines(unreliability: float) -> float:
    return max(0.0, -math.log10(unreliability)) if unreliability else math.inf


def enclosure(low: float, high: float, noun: str) -> dict[str, float]:
    """Bounds on the unreliability and on the reliability, rounded outwards to the digits shown."""
    down, up = (decimal.Context(12, way) for way in (decimal.ROUND_FLOOR, decimal.ROUND_CEILING))
    least, most = decimal.Decimal(low), decimal.Decimal(high)
    return {
        f"{noun}_low": float(down.subtract(1, most)) + 0.0,
        f"{noun}_high": float(up.subtract(1, least)),
        f"un{noun}_low": float(down.plus(least)),
        f"un{noun}_high": float(up.plus(most)),
    }
