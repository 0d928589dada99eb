"""The reliability polynomial, where all components have one probability."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import sympy

from bddrel.analysis.compiled.structure import Structure
from bddrel.diagram.coefficients import probability_coefficients
from bddrel.errors import unknown


def polynomial(structure: Structure, variable: str) -> sympy.Poly:
    diagram = structure.diagram
    if variable == "p":
        coefficients = probability_coefficients(diagram)
    elif variable == "q":  # the dual, in q, is the unreliability
        coefficients = [-value for value in probability_coefficients(diagram.dual())]
        coefficients[0] += 1
    else:
        raise unknown("variable", variable, "pq")
    return sympy.Poly.from_list(coefficients[::-1], sympy.Symbol(variable), domain=sympy.ZZ)


def state_counts(structure: Structure) -> pd.DataFrame:
    working = homogeneous(probability_coefficients(structure.diagram))
    size = len(working) - 1
    failing = [math.comb(size, k) - working[size - k] for k in range(size + 1)]
    return pd.DataFrame({"working": working, "failing": failing}, dtype=object).rename_axis("size")


def homogeneous(coefficients: Sequence[int]) -> list[int]:
    """The N for which the sum of c[k] p^k is the sum of N[k] p^k (1 - p)^(n - k).

    >>> homogeneous([0, 2, -1])
    [0, 2, 1]
    """
    counts = np.zeros(len(coefficients), object)
    for power, coefficient in enumerate(coefficients):
        counts[1 : power + 1] = counts[1 : power + 1] + counts[:power]
        counts[power] += coefficient
    return counts.tolist()
