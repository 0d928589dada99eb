"""How likely the network is to work: exactly, within bounds, by sampling, and over time."""

import dataclasses
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

import bddrel
from bddrel.analysis.bounds import Bounds
from bddrel.analysis.chances import moment_at
from bddrel.analysis.compiled.system import compiled_of
from bddrel.analysis.one_shot import solve
from bddrel.cli.groups import option
from bddrel.cli.limits import Accuracy, Cluster, Fallback, enclosure, nines
from bddrel.cli.output import Output, notice
from bddrel.cli.question import Asked, Compiled, MaxMemory, When
from bddrel.errors import InputError
from bddrel.model.chance import Chance
from bddrel.runtime.memory import MemoryLimit

_CURVE_POINTS = 11


def reliability(compiled: Compiled, when: When, fallback: Fallback, output: Output) -> None:
    """The exact probability that the network works.

    Examples:
      bddrel reliability links.csv
      bddrel reliability Abilene.gml Seattle Atlanta --p 0.99
      bddrel reliability Net3.inp --source River --source Lake --q 0.001
      bddrel reliability mtbf.csv --availability --json
    """
    moment = moment_at(**when.keywords())
    when.check(compiled.asked.valued)
    question = compiled.question if compiled.is_connectivity else None
    cut_off = [str(node) for node in question.cut_off()] if question else []

    def exactly() -> Chance:
        if question is None:
            return compiled_of(compiled.system()).chance(moment)
        return solve(question, moment, MemoryLimit(compiled.max_memory))

    found = fallback.attempt(exactly, compiled, when)
    if isinstance(found, Bounds):
        facts = {when.noun: None, f"un{when.noun}": None, "nines": None, **_bounded(found, when)}
    else:
        p, q = map(float, found)
        facts = {when.noun: p, f"un{when.noun}": q, "nines": round(nines(q), 2), "exact": True}
        if when.t is not None and not when.availability:
            notice(f"This is the reliability over {when.t:g} hours without any repair.")
    output.show({**compiled.facts(), **facts, "cut_off": cut_off})


def bounds(
    asked: Asked, when: When, accuracy: Accuracy, output: Output, max_memory: MaxMemory = None
) -> None:
    """Guaranteed bounds, for a network too wide to solve. By default to 1e-6, within 60 s.

    Example:
      bddrel bounds topohub:backbone/world --p 0.999 --rel-error 1e-8
    """
    when.check(asked.valued)
    keywords = {**asked.keywords(), **when.keywords(), **accuracy.keywords()}
    output.show(_bounded(bddrel.bounds(asked.graph, **keywords, max_memory=max_memory), when))


def estimate(
    asked: Asked,
    when: When,
    accuracy: Accuracy,
    cluster: Cluster,
    output: Output,
    seed: Annotated[int | None, option("--seed", "N", "Gives one result every time.", None)] = None,
    confidence: Annotated[float, option("--confidence", "SHARE", "By default 0.95.", None)] = 0.95,
) -> None:
    """An estimate with a confidence interval, for any network. By default to 1%, within 60 s.

    Example:
      bddrel estimate dense.csv --p 0.5 --seed 1
    """
    when.check(asked.valued)
    keywords = {**asked.keywords(), **when.keywords(), **accuracy.keywords()}
    with cluster.executor() as executor:
        found = bddrel.estimate(
            asked.graph, **keywords, seed=seed, confidence=confidence, executor=executor
        )
    output.show(
        {
            "exact": False,
            "method": "estimate",
            f"un{when.noun}_estimate": found.unreliability,
            **enclosure(found.low, found.high, when.noun),
            "confidence": found.confidence,
            "rel_error": float(f"{found.rel_error:.3g}"),
            "stopped_by": found.stopped_by,
            "samples": found.samples,
            "seed": str(found.seed) if output.form == "text" else found.seed,
        }
    )


def life(
    compiled: Compiled,
    when: When,
    output: Output,
    target: Annotated[
        float | None, option("--target", "R", "Give the hours until this reliability.", None)
    ] = None,
) -> None:
    """Mean time to failure, or with --availability the steady state; with --time, the curve.

    Examples:
      bddrel life mtbf.csv --time 8760 --target 0.99
      bddrel life mtbf.csv --availability
    """
    if when.availability and target is not None:
        raise InputError("--target is a reliability without repair. Leave --availability out.")
    if not when.availability:
        compiled.asked.valued.require_lives("The time to failure")
    system = compiled.system()
    facts: dict[str, Any] = {"repair": when.availability}
    if when.availability:
        facts |= dataclasses.asdict(system.steady_state())
        if facts["failures_per_year"] is None:
            notice("How often it fails is not known: that needs an MTBF and MTTR for everything.")
    else:
        facts["mttf"] = system.mttf()
        facts["time_to_target"] = None if target is None else system.time_to(target)
    rows = []
    if when.t is not None:
        times = np.linspace(0, moment_at(when.t).t, _CURVE_POINTS)
        works, fails = compiled_of(system).chance(moment_at(times, when.availability))
        keys = ("hours", when.noun, f"un{when.noun}")
        rows = [
            dict(zip(keys, row, strict=True)) for row in np.stack([times, works, fails], 1).tolist()
        ]
    output.show(facts, **({"curve": rows} if rows else {}))


def _bounded(found: Bounds, when: When) -> dict[str, Any]:
    if found.stopped_by in ("time_limit", "max_memory"):
        notice("The bounds are wider than asked for. `bddrel estimate` may get closer.")
    return {
        "exact": False,
        "method": "bounds",
        **enclosure(found.low, found.high, when.noun),
        "rel_error": float(f"{found.rel_error:.3g}"),
        "stopped_by": found.stopped_by,
    }


COMMANDS: list[Callable[..., None]] = [reliability, bounds, estimate, life]
