"""Fitting an ε-SVR to some rows, and scoring it on the rest."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from streamer_models.base.compiled import Array, compiled
from streamer_models.base.kernels import RBF
from streamer_models.base.machine import dot
from streamer_models.solvers.kernel_rows import KernelRows, Pairings, kernel_rows
from streamer_models.solvers.smo import smo

Point = tuple[float, float, float]
"""C, epsilon and gamma."""

SEARCH_TOLERANCE = 1e-3
"""The solver's tolerance during a parameter search, as a share of the target's standard deviation."""


def search_steps(rows: int) -> int:
    """The most steps that a candidate gets, so that one bad corner of a search cannot take all its time."""
    return 1000 + 50 * rows


@compiled
def squared_error(K: Array, y: Array, beta: Array, bias: float, start: int) -> float:
    """The mean of (y − Kᵀβ − bias)² over the rows from `start` on, or infinity if that is not a number.

    K's row i is read only if β_i ≠ 0.
    """
    errors = np.empty(len(y) - start)
    for k in range(len(errors)):
        errors[k] = y[start + k] - bias
    for i in range(len(beta)):
        weight, row = beta[i], K[i, start:]
        if weight != 0:
            for k in range(len(errors)):
                errors[k] -= weight * row[k]
    error = dot(errors, errors) / len(errors)
    return error if error < math.inf else math.inf


def grid_search(
    distances: Pairings,
    y: Array,
    rows: int,
    Cs: Sequence[float],
    epsilons: Sequence[float],
    gammas: Sequence[float],
    tolerance: float,
) -> tuple[float, Point, KernelRows, Array]:
    """The least error on the other rows of an RBF fit to the first `rows`, and the point that has it.

    Each fit starts from the best so far. That one's matrix and weights come last, with room for all rows, so
    that a fit to all of them can go on from there.
    """
    least, point, leader = math.inf, (Cs[0], epsilons[0], gammas[0]), np.zeros(len(y))
    best_matrix, steps, first_held_out = None, search_steps(rows), min(rows, len(y) - 1)
    for gamma in gammas:
        matrix = kernel_rows((RBF, gamma, 1, 0.0), distances, len(y))
        best_matrix = best_matrix or matrix
        for C, epsilon in itertools.product(Cs, epsilons):
            beta = leader / point[0] * C
            bias = smo(matrix, y, C, epsilon, tolerance, steps, beta[:rows])
            error = squared_error(matrix.K, y, beta[:rows], bias, first_held_out)
            if error < least:
                least, point, best_matrix, leader = error, (C, epsilon, gamma), matrix, beta
    assert best_matrix is not None
    return least, point, best_matrix, leader
