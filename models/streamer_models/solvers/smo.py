"""ε-SVR by sequential minimal optimisation.

With β = α − α*, the dual problem is

    minimise  ½ βᵀKβ − yᵀβ + ε Σ|β_i|    where  Σ β_i = 0,  −C ≤ β_i ≤ C.

A step moves weight from one row to another, as far as the nearest of −C, 0 and C. The pair is chosen by the
second-order rule of Fan, Chen and Lin (JMLR 6, 2005).
"""

import math

import numpy as np

from streamer_models.base.compiled import Array, compiled
from streamer_models.base.kernels import apply_kernel
from streamer_models.solvers.kernel_rows import KernelRows, fill_rows

_LEAST_CURVATURE = 1e-12
_INDEX = 0xFFFF
_MAGNITUDE = 0x7FFF_FFFF_FFFF_FFFF


@compiled
def smo(
    matrix: KernelRows, y: Array, C: float, epsilon: float, tolerance: float, most_steps: int, beta: Array
) -> float:
    """Move `beta` to the solution and return the bias, or NaN if there is none within `most_steps`.

    `beta` must start feasible: as zeros, or as an earlier solution. The first `len(beta)` rows are fitted.
    Where K is not positive definite the answer is a local minimum.
    """
    n, (kernel, pairings, K, is_filled) = len(beta), matrix
    diagonal = np.empty(n, K.dtype)
    apply_kernel(kernel, pairings.own, diagonal)
    # The objective falls by residual + up as β_i rises, and rises by residual + down as β_i falls.
    residual, up, down = np.empty(n), np.empty(n), np.empty(n)
    for k in range(n):
        residual[k] = y[k]
        up[k], down[k] = _costs(beta[k], C, epsilon)
        if not math.isfinite(diagonal[k]):
            return math.nan
    for row in range(n):
        weight = beta[row]
        if weight != 0:
            if not is_filled[row]:
                fill_rows(matrix, row, 1)
            for k in range(n):
                residual[k] -= weight * K[row, k]

    i, j, step = 0, 0, 0.0
    for _ in range(most_steps):
        # 1. Apply the last step, and find the rows that most want to rise and to fall.
        if not is_filled[j]:
            fill_rows(matrix, j, 1)
        rising, falling = -_MAGNITUDE, -_MAGNITUDE
        for k in range(n):
            value = residual[k] - step * (np.float64(K[i, k]) - K[j, k])
            residual[k] = value
            rising = max(rising, _ranked(value + up[k], k))
            falling = max(falling, _ranked(-value - down[k], k))
        i, j = rising & _INDEX, falling & _INDEX
        highest, lowest = residual[i] + up[i], residual[j] + down[j]
        if not highest - lowest > tolerance:
            return _bias(residual, up, down, (highest + lowest) / 2)

        # 2. Pair the first with the row that promises the largest fall in the objective.
        if not is_filled[i]:
            fill_rows(matrix, i, 1)
        partner, own = -_MAGNITUDE, np.float64(diagonal[i])
        for k in range(n):
            slope = highest - residual[k] - down[k]
            curvature = max(own + diagonal[k] - 2 * K[i, k], _LEAST_CURVATURE)
            partner = max(partner, _ranked(slope * abs(slope) / curvature, k))
        j = partner & _INDEX

        # 3. Move to the minimum along that line, or exactly onto the nearest corner.
        ceiling, floor = 0.0 if beta[i] < 0 else C, 0.0 if beta[j] > 0 else -C
        curvature = max(own + diagonal[j] - 2 * K[i, j], _LEAST_CURVATURE)
        step = min((highest - residual[j] - down[j]) / curvature, min(ceiling - beta[i], beta[j] - floor))
        beta[i] = ceiling if step >= ceiling - beta[i] else beta[i] + step
        beta[j] = floor if step >= beta[j] - floor else beta[j] - step
        for k in (i, j):
            up[k], down[k] = _costs(beta[k], C, epsilon)
    return math.nan


@compiled
def _costs(weight: float, C: float, epsilon: float) -> tuple[float, float]:
    """`smo`'s up and down for a row of this weight. A bound makes one of them infinite."""
    up = -math.inf if weight >= C else epsilon if weight < 0 else -epsilon
    down = math.inf if weight <= -C else -epsilon if weight > 0 else epsilon
    return up, down


@compiled
def _ranked(value: float, index: int) -> int:
    """An integer that sorts as `value` does, with `index` in its last 16 bits.

    The largest of such integers is found with SIMD, which a search for the largest float's index is not.
    """
    bits: int = np.float64(value).view(np.int64)  # type: ignore[assignment]
    return ((bits ^ ((bits >> 63) & _MAGNITUDE)) & ~_INDEX) | index


@compiled
def _bias(residual: Array, up: Array, down: Array, otherwise: float) -> float:
    """The mean bias of the rows that lie on the tube's edge, or `otherwise` if none does."""
    total, count = 0.0, 0
    for k in range(len(residual)):
        if not math.isfinite(residual[k]):
            return math.nan
        if up[k] == down[k]:
            total += residual[k] + up[k]
            count += 1
    return total / count if count else otherwise
