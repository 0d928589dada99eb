"""Runs a kernel that cannot pause on a thread of its own, so that Ctrl-C and progress work."""

import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from numpy.typing import NDArray

from bddrel.runtime.deadline import Deadline

Result = TypeVar("Result")

_LOOK_EVERY = 0.05  # seconds


def watched(
    call: Callable[[], Result],
    stop: NDArray[Any],
    deadline: Deadline,
    report: Callable[[], None] = lambda: None,
) -> Result:
    """The result of `call`, which must end soon after `stop[0]` is set.

    That happens at the deadline, and on Ctrl-C. `report` is called while we wait.
    """
    ended: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()

    def work() -> None:
        try:
            ended.put((call(), None))
        except BaseException as error:
            ended.put((None, error))

    try:
        threading.Thread(target=work, name="bddrel", daemon=True).start()
        while True:
            try:
                result, error = ended.get(timeout=_LOOK_EVERY)
                break
            except Empty:
                report()
                stop[0] = deadline.passed
    except BaseException:
        stop[0] = True
        raise
    if error is not None:
        raise error
    return result
