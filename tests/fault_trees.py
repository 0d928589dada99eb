"""Random fault trees with every gate, and what they mean by the definitions."""

import functools
import itertools
import math
import random
from fractions import Fraction

from hypothesis import strategies as st

from bddrel.model.blocks import CONNECTIVES, Block, gate

EVENTS = {name: Fraction(i + 1, 16) for i, name in enumerate("abcdefg")}  # each one's q


@st.composite
def trees(draw, connectives=(*CONNECTIVES, "and", "or", "and", "or")):
    """Gates that share events and other gates."""
    parts = [*EVENTS, *draw(st.sampled_from([[], [], [Block("and", ()), Block("or", ())]]))]
    for _ in range(draw(st.integers(1, 10))):
        connective = draw(st.sampled_from(connectives))
        count = {"not": 1, "imply": 2}.get(connective) or draw(st.integers(1, 4))
        inputs = [draw(st.sampled_from(parts[::-1] + parts[-3:])) for _ in range(count)]
        limits = {}
        if connective in ("atleast", "cardinality"):
            limits["min"] = draw(st.integers(int(connective == "atleast"), count))
        if connective == "cardinality":
            limits["max"] = draw(st.integers(limits["min"], count))
        parts.append(gate(connective, *inputs, **limits))
    return parts[-1]


def occurs(top, failed):
    @functools.cache
    def value(part):
        if isinstance(part, str):
            return part in failed
        x = [value(inner) for inner in part.parts]
        return {
            "and": lambda: all(x),
            "or": lambda: any(x),
            "not": lambda: not x[0],
            "nand": lambda: not all(x),
            "nor": lambda: not any(x),
            "xor": lambda: functools.reduce(lambda a, b: a != b, x),
            "iff": lambda: functools.reduce(lambda a, b: a == b, x),
            "imply": lambda: not x[0] or x[1],
            "atleast": lambda: sum(x) >= part.least,
            "cardinality": lambda: part.least <= sum(x) <= part.most,
        }[part.connective]()

    return value(top)


def failing_sets(top):
    names = top.names()
    subsets = (itertools.combinations(names, size) for size in range(len(names) + 1))
    return [frozenset(s) for s in itertools.chain(*subsets) if occurs(top, s)]


def top_probability(top, q=EVENTS):
    names = top.names()
    return sum(math.prod(q[n] if n in s else 1 - q[n] for n in names) for s in failing_sets(top))


def values(top):
    return {name: EVENTS[name] for name in top.names()}


def tangle(seed, events=40, gates=70, shuffle=0):
    """A tree in which most events and gates are shared."""
    rng, mixer = random.Random(seed), random.Random(shuffle)
    parts = [f"e{i}" for i in range(events)]
    for i in range(gates):
        inputs = rng.sample(parts, 3)
        mixer.shuffle(inputs)
        connective = rng.choice(["and", "or", "and", "or", "xor" if i % 9 == 0 else "atleast"])
        parts.append(gate(connective, *inputs, **({"min": 2} if connective == "atleast" else {})))
    return gate("atleast", *parts[-9:], min=4)
