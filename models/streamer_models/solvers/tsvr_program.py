"""TSVR's two quadratic programs (equations 36 to 39).

With P = T(TᵀT + σI)⁻¹Tᵀ and f = y − ε, the lower function's coefficients are

    u = (TᵀT + σI)⁻¹Tᵀ(f − λ),    where λ in [0, C] minimises ½λᵀPλ + (f − Pf)ᵀλ.

The upper function is the negative of the lower function of −y.
"""

import math

import numpy as np

from streamer_models.base.compiled import Array, compiled
from streamer_models.base.kernels import LINEAR, KernelCode, gram
from streamer_models.base.scaling import Inputs, moments, standardised
from streamer_models.solvers.box_qp import solve_box, violation
from streamer_models.solvers.dense import backward, factorise, forward_rows, invert, self_product
from streamer_models.solvers.factored import add_product, outer, whole
from streamer_models.solvers.low_rank import short_basis
from streamer_models.solvers.row_basis import row_basis

ACCEPTABLE = 1e-7
"""The largest breach of the optimality conditions, as a share of the largest |f|, that counts as solved."""

_TOLERANCE, _LEFT_OUT = 1e-10, 1e-8
_WELL_CONDITIONED = 1e7


@np.errstate(all="ignore")
def solve(
    kernel: KernelCode, X: Array, y: Array, standardize: bool, C: float, epsilon: float, sigma: float
) -> tuple[Inputs, float, float, Array, float]:
    """Fit the target (y − centre) / unit.

    Returns the inputs, the centre, the unit, the rows u₁ and u₂, and how far they are from optimal.
    """
    inputs, rows = standardised(X, standardize), len(y)
    centre, unit = moments(y) if standardize else (0.0, 1.0)
    # Leaving out a part E of T changes P by about ‖E‖²/σ, and a large λ magnifies that.
    negligible = _LEFT_OUT * sigma / max(C, 1.0)
    # With a small σ, only the basis that `row_basis` finds keeps enough digits.
    is_mild = rows * rows <= _WELL_CONDITIONED * sigma
    A, Q = short_basis(kernel, inputs[0], math.sqrt(negligible) if is_mild else 0.0)
    is_short = len(A) > 0
    features = A.T if is_short else inputs[0] if kernel[0] == LINEAR else gram(kernel, inputs[0], rows)
    T = np.empty((rows, features.shape[1] + 1))
    T[:, :-1], T[:, -1] = features, 1.0

    # The inverse is the quicker way to P, but at the paper's σ it would have no correct digit.
    by_inverse = features.shape[1] >= rows and np.vdot(T, T) <= _WELL_CONDITIONED * sigma
    if by_inverse:
        P = whole(np.empty((rows, rows)))
        found = _hat_by_inverse(T, sigma, P[1])
    else:
        Z, Q = (T, _with_intercept(Q)) if is_short else row_basis(T, negligible)
        U = np.empty((len(Q), len(Q)))
        found = _whiten(Z, sigma, U)
        P = outer(Z)
    if not found:
        return inputs, centre, unit, np.zeros((2, 0)), math.inf

    target = (y - centre) / unit if standardize else y
    size, breach = max(float(np.abs(target).max()) + epsilon, 1e-300), 0.0
    u = np.empty((2, T.shape[1] if by_inverse else Q.shape[1]))
    for side, sign in enumerate((1.0, -1.0)):
        f = sign * target - epsilon
        gradient = f.copy()
        add_product(P, -1.0, f, gradient)
        multipliers = solve_box(P, gradient, C, _TOLERANCE * size)
        add_product(P, 1.0, multipliers, gradient)
        breach = max(breach, violation(multipliers, gradient, C) / size)
        if by_inverse:
            # The gradient is f − P(f − λ), so this is (I − P)(f − λ) / σ.
            u[side] = (gradient - multipliers).dot(T) * (sign / sigma)
        else:
            w = (f - multipliers).dot(Z) * sign
            backward(U, w, len(w))
            u[side] = w.dot(Q)
    return inputs, centre, unit, u, breach


@compiled
def _hat_by_inverse(T: Array, sigma: float, P: Array) -> bool:
    """Write P = I − σ(TTᵀ + σI)⁻¹. False if that fails."""
    self_product(T, P, True)
    for i in range(len(P)):
        P[i, i] += sigma
    if not factorise(P):
        return False
    invert(P)
    for i in range(len(P)):
        for j in range(i, len(P)):
            P[i, j] *= -sigma
        P[i, i] += 1
        for j in range(i):
            P[i, j] = P[j, i]
    return True


@compiled
def _whiten(A: Array, sigma: float, U: Array) -> bool:
    """Write U, where UᵀU = AᵀA + σI, and replace A by Z = AU⁻¹, so that P = ZZᵀ. False if that fails."""
    self_product(A, U, False)
    for j in range(len(U)):
        U[j, j] += sigma
    if not factorise(U):
        return False
    forward_rows(U, A)
    return True


def _with_intercept(Q: Array) -> Array:
    """A basis for K's rows, extended to one for T's."""
    rank, width = Q.shape
    out = np.zeros((rank + 1, width + 1))
    out[:rank, :width], out[rank, width] = Q, 1.0
    return out
