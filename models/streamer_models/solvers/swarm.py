"""A particle swarm that tunes an ε-SVR for each of several kernels (Ding et al., section II-B).

A particle's position is a point in the unit cube, which `decode` turns into parameters.
"""

import math

import numpy as np

from streamer_models.base.compiled import Array, compiled
from streamer_models.base.kernels import LINEAR, POLY, RBF, KernelCode
from streamer_models.solvers.holdout import search_steps, squared_error
from streamer_models.solvers.kernel_rows import KernelRows, Pairings, fill_rows, pairings_of
from streamer_models.solvers.smo import smo

DIMENSIONS = 4
"""C, epsilon, gamma or degree, and coef0, of which a kernel uses the first two to four (Table II)."""

Ranges = tuple[float, float, float, float, float, float, int, float]
"""The least and greatest C, epsilon and gamma; the greatest degree; the greatest size of coef0."""

_OWN_PULL, _SWARM_PULL = 1.8, 2.1  # C₁ and C₂ of Table III
_FIRST_INERTIA, _LAST_INERTIA = 0.9, 0.4
_TOP_SPEED = 0.25
_PROGRESS = 1e-3
"""A step that lowers the best fitness by less than this share counts towards stopping early."""

_SHORT_ROWS = 100
"""Rows this short are worked out all at once, which is quicker than half of them one by one."""


@compiled
def decode(kind: int, position: Array, ranges: Ranges, width: int) -> tuple[KernelCode, float, float]:
    """The kernel, C and epsilon at `position`, for rows of `width` columns."""
    least_C, most_C, least_epsilon, most_epsilon, least_gamma, most_gamma, degree, offset = ranges
    C = least_C * math.pow(most_C / least_C, position[0])
    epsilon = least_epsilon * math.pow(most_epsilon / least_epsilon, position[1])
    gamma, power, coef0 = least_gamma * math.pow(most_gamma / least_gamma, position[2]), 1, 0.0
    if kind == LINEAR:
        gamma = 1.0
    elif kind == POLY:
        gamma = 1 / max(width, 1)
        power, coef0 = min(1 + int(position[2] * degree), degree), offset * (2 * position[3] - 1)
    elif kind != RBF:
        coef0 = -offset * position[3]
    return (kind, gamma, power, coef0), C, epsilon


def search(
    Z: Array,
    y: Array,
    kinds: Array,
    ranges: Ranges,
    random: Array,
    patience: int,
    tolerance: float,
    leaders: Array,
) -> Array:
    """Fly one swarm per kernel, and return the fitness of each one's best position.

    Fitness is the mean squared error on the second half of the rows of a fit to the first (equation 8).
    `leaders[kernel]` is where the first particle starts, and receives the best position. `random` holds
    uniform numbers indexed by kernel, step, particle and dimension (twice over), so it sets the budget too.
    """
    rows, fitness = (len(y) + 1) // 2, np.empty(len(kinds))
    pairings, K = (pairings_of(LINEAR, Z), pairings_of(RBF, Z)), np.empty((rows, len(y)))
    _fly(pairings, K, y, kinds, ranges, random, patience, tolerance, search_steps(rows), leaders, fitness)
    return fitness


@compiled
def _fly(
    both_pairings: tuple[Pairings, Pairings],
    K: Array,
    y: Array,
    kinds: Array,
    ranges: Ranges,
    random: Array,
    patience: int,
    tolerance: float,
    most_steps: int,
    leaders: Array,
    fitness: Array,
) -> None:
    """`search`, given room for the rows' products and distances, for a kernel matrix and for the result."""
    steps, particles, rows = random.shape[1], random.shape[2], len(K)
    shape = (particles, DIMENSIONS)
    position, velocity, own_best = np.empty(shape), np.empty(shape), np.empty(shape)
    own_fitness, beta, is_filled = np.empty(particles), np.empty(rows), np.empty(rows)

    for swarm in range(len(kinds)):
        kind, leader, best, stalled = int(kinds[swarm]), leaders[swarm], math.inf, 0
        pairings = both_pairings[1] if kind == RBF else both_pairings[0]
        for step in range(steps):
            inertia, before = _FIRST_INERTIA + (_LAST_INERTIA - _FIRST_INERTIA) * step / steps, best
            for p in range(particles):
                for d in range(DIMENSIONS):
                    r1, r2 = random[swarm, step, p, d], random[swarm, step, p, DIMENSIONS + d]
                    if step == 0:
                        position[p, d] = own_best[p, d] = leader[d] if p == 0 else r1
                        velocity[p, d], own_fitness[p] = _TOP_SPEED * (2 * r2 - 1), math.inf
                    else:
                        # Equations 9 and 10.
                        speed = inertia * velocity[p, d]
                        speed += _OWN_PULL * r1 * (own_best[p, d] - position[p, d])
                        speed += _SWARM_PULL * r2 * (leader[d] - position[p, d])
                        velocity[p, d] = min(max(speed, -_TOP_SPEED), _TOP_SPEED)
                        position[p, d] = min(max(position[p, d] + velocity[p, d], 0.0), 1.0)

                kernel, C, epsilon = decode(kind, position[p], ranges, pairings.rows.shape[1])
                matrix = KernelRows(kernel, pairings, K, is_filled)
                for i in range(rows):
                    beta[i] = is_filled[i] = 0.0
                if len(y) <= _SHORT_ROWS:
                    fill_rows(matrix, 0, rows)
                bias = smo(matrix, y, C, epsilon, tolerance, most_steps, beta)
                error = squared_error(K, y, beta, bias, min(rows, len(y) - 1))
                for d in range(DIMENSIONS):
                    if error < own_fitness[p]:
                        own_best[p, d] = position[p, d]
                    if error < best:
                        leader[d] = position[p, d]
                own_fitness[p], best = min(own_fitness[p], error), min(best, error)

            stalled = 0 if best < before * (1 - _PROGRESS) else stalled + 1
            if stalled >= patience:
                break
        fitness[swarm] = best
