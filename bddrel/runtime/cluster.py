"""Runs independent tasks on this machine's threads, or on the user's executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

from bddrel.runtime.progress import Progress
from bddrel.runtime.threads import Team

Result = TypeVar("Result")

_MOST_BATCHES = 64


def run_all(
    tasks: Sequence[Callable[[], Result]], executor: Executor | None, description: str
) -> list[Result]:
    """The tasks' results, in order. A task must give the same result wherever and whenever it runs."""
    with Progress(description, len(tasks)) as progress:

        def finish(get: Callable[[], Result]) -> Result:
            result = get()
            progress.advance()
            return result

        if executor is None:
            with Team() as team:
                return team.map(lambda index: finish(tasks[index]), len(tasks))
        futures = [executor.submit(_call, task) for task in tasks]
        try:
            return [finish(future.result) for future in futures]
        finally:
            for future in futures:
                future.cancel()


def batched(items: Any) -> list[Any]:
    """The list or array in a few slices, so that each task repays the cost of sending it."""
    size = max(-(-len(items) // _MOST_BATCHES), 1)
    return [items[start : start + size] for start in range(0, len(items), size)]


def _call(task: Callable[[], Result]) -> Result:
    return task()
