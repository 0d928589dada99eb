"""Spreads kernel calls over threads. `BDDREL_THREADS` says how many; the default is every core."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

from bddrel.errors import InputError

Result = TypeVar("Result")


def thread_count() -> int:
    setting = os.environ.get("BDDREL_THREADS", "").strip()
    if not setting:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return cores or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f'BDDREL_THREADS is "{setting}". Set it to a whole number from 1.')
    return int(setting)


class Team:
    """The calling thread and its helpers, which start when there is first work to share."""

    def __init__(self) -> None:
        self.size = thread_count()
        self._pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool is not None:
            self._pool.shutdown()

    def map(self, task: Callable[[int], Result], count: int) -> list[Result]:
        """The results for 0 to `count` - 1. An error or Ctrl-C drops the calls not yet begun."""
        if count == 1 or self.size == 1:
            return [task(index) for index in range(count)]
        waiting = deque(range(count))
        results: dict[int, Result] = {}

        def work() -> None:
            try:
                while True:
                    try:
                        index = waiting.popleft()
                    except IndexError:
                        return
                    results[index] = task(index)
            finally:
                waiting.clear()

        helpers = []
        for _ in range(min(self.size, count) - 1):
            self._pool = self._pool or ThreadPoolExecutor(self.size - 1, "bddrel")
            helpers.append(self._pool.submit(work))
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return [results[index] for index in range(count)]
