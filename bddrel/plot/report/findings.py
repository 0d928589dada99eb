"""The numbers in a report, from an exact system or from bounds."""

import contextlib
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bddrel.analysis.bounds import Bounds, Enclosure, deadline_in
from bddrel.analysis.chances import ChanceTable
from bddrel.analysis.compiled.system import compiled_of
from bddrel.diagram.diagram import FALSE
from bddrel.errors import TooLargeError
from bddrel.model.chance import Chance, balanced
from bddrel.model.failure import Moment
from bddrel.model.question import Question
from bddrel.runtime.memory import MemoryLimit
from bddrel.system import System

TOP = 10

_BOUNDED_SCALES = (0.1, 0.3, 3, 10)
_SECONDS_A_SCALE = 3


@dataclass(frozen=True)
class Findings:
    chances: list[Chance]
    answer: tuple[Chance, Chance]  # at best and at worst; the same twice where it is exact
    ranking: pd.DataFrame
    cuts: pd.DataFrame | None  # None where even the likeliest are out of reach
    cut_count: int | None
    scaled: pd.DataFrame  # by a factor on every q: the `low` and `high` unreliability

    @classmethod
    def of(
        cls, question: Question, moment: Moment, solved: System | Bounds, limit: MemoryLimit
    ) -> Self:
        chances = ChanceTable.at(question.components, moment).floats()
        if isinstance(solved, Bounds):
            return cls._bounded(question, chances, solved, limit)
        cuts = count = None
        with contextlib.suppress(TooLargeError):
            family = solved.minimal_cuts()
            cuts = family.most_probable(TOP, t=moment.t, availability=moment.availability)
            count = family.count()
        scales = np.logspace(-1, 1, 21)
        table = ChanceTable.of(_scaled(chances, scales), scales.shape)
        failing = table.probability(compiled_of(solved).structure, FALSE)
        ranking = solved.importance(t=moment.t, availability=moment.availability)
        scaled = pd.DataFrame({"low": failing, "high": failing}, index=scales)
        return cls(chances, (compiled_of(solved).chance(moment),) * 2, ranking, cuts, count, scaled)

    @classmethod
    def _bounded(
        cls, question: Question, chances: list[Chance], bounds: Bounds, limit: MemoryLimit
    ) -> Self:
        intervals = {1.0: (bounds.low, bounds.high)}
        for scale in _BOUNDED_SCALES:
            deadline = deadline_in(_SECONDS_A_SCALE)
            enclosure = Enclosure(question.network, _scaled(chances, scale), limit, deadline)
            enclosure.narrow_to(0.05)
            intervals[scale] = enclosure.interval()
        scaled = pd.DataFrame(intervals, index=["low", "high"]).T.sort_index()
        answer = Chance(1 - bounds.low, bounds.low), Chance(1 - bounds.high, bounds.high)
        return cls(
            chances, answer, bounds.importance(), bounds.most_probable_cuts(TOP), None, scaled
        )


def _scaled(chances: list[Chance], scale: float | np.ndarray) -> list[Chance]:
    return [balanced(1 - q, q) for q in (np.minimum(chance.q * scale, 1) for chance in chances)]
