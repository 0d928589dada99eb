"""Runs independent tasks on this machine's threads, or on the user's executor."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

from bddrel.runtime.progress import Progress
from bddrel.runtime.threads import Team

Result = TypeVar("Result")

_MOST_BATCHES = 64


def run_all(
    tasks: Sequence[Callable[[], Result]],
    executor: Executor | None,
    description: str,
    deadline: float = math.inf,
) -> list[Result]:
    """The tasks' results, in order; past the `deadline`, only those of the tasks begun by then.

    A task must give one result wherever it runs, since a cluster may run it twice.
    """
    with Progress(description, len(tasks)) as progress:

        def finish(get: Callable[[], Result]) -> list[Result]:
            if time.monotonic() > deadline:
                return []
            result = get()
            progress.advance()
            return [result]

        if executor is None:
            with Team() as team:
                found = team.map(lambda index: finish(tasks[index]), len(tasks))
        else:
            futures = [executor.submit(_call, task) for task in tasks]
            try:
                found = [finish(future.result) for future in futures]
            finally:
                for future in futures:
                    future.cancel()
    return [result for results in found for result in results]


def batched(items: Any) -> list[Any]:
    """The list or array in a few slices, so that each task repays the cost of sending it."""
    size = max(-(-len(items) // _MOST_BATCHES), 1)
    return [items[start : start + size] for start in range(0, len(items), size)]


def _call(task: Callable[[], Result]) -> Result:
    return task()
