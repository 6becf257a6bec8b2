"""What HC-SVR, PCA-SVR and GA-SVR share: an RBF ε-SVR on mixtures of the features, tuned on a grid."""

import math
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import force_setattr

from streamer_models.base.arguments import (
    Rule,
    flag,
    positive,
    positive_or_zero,
)
from streamer_models.base.compiled import Array
from streamer_models.base.fit import BoundedFit, FitError
from streamer_models.base.kernels import RBF, Kernel
from streamer_models.base.packed import pack, piece_of
from streamer_models.base.shapes import require_shape
from streamer_models.base.windowed import F, WindowedRegressor
from streamer_models.solvers.holdout import SEARCH_TOLERANCE, Point, grid_search
from streamer_models.solvers.kernel_rows import KernelRows, pairings_of
from streamer_models.tuning.training_set import Start, TrainingSet

_MOST_SINGLE = 1e4
"""Inputs that lie further apart than this need double precision to tell near rows from one another."""


class Mixed(BoundedFit, frozen=True, eq=False):
    """f(x) = Σ weights[i] · exp(−gamma ‖support[:, i] − loadings @ (x − shift)‖²) + bias."""

    shift: Array
    loadings: Array
    support: Array
    weights: Array
    bias: float
    C: float
    epsilon: float
    gamma: float

    def __post_init__(self) -> None:
        mixtures, count = require_shape(self, "support", None, None)
        (width,) = require_shape(self, "shift", None)
        require_shape(self, "loadings", mixtures, width)
        require_shape(self, "weights", count)

    def packed(self, columns: Sequence[int] | None = None) -> Array:
        piece = piece_of((RBF, self.gamma, 1, 0.0, self.bias, 1.0, len(self.weights)), self.shift, 1.0)
        packed, loadings, terms = pack(
            piece, [self.bounds], self.weights, self.support, columns, self.loadings
        )
        force_setattr(self, "weights", terms[0])
        force_setattr(self, "support", terms[1:])
        force_setattr(self, "loadings", loadings)
        return packed

    def members(self, names: Sequence[Any]) -> list[list[Any]]:
        """The features that go into each mixture."""
        return [[names[k] for k in loading.nonzero()[0]] for loading in self.loadings]

    def describe(self, names: Sequence[str]) -> dict[str, Any]:
        """The parameters that the grid search chose, as plain values."""
        return {"C": self.C, "epsilon": self.epsilon, "gamma": self.gamma}


def _each(rule: Rule) -> Rule:
    """`rule`, for a value or for each of several."""

    def check(name: str, values: Any) -> Any:
        for value in _axis(values) or [values]:
            rule(name, value)
        return values

    return check


class GridTuned(WindowedRegressor[F]):
    """A regressor that mixes its features, then fits an RBF ε-SVR. `HCSVR` describes the arguments."""

    _rules = WindowedRegressor._rules | {
        "C": _each(positive),
        "epsilon": _each(positive_or_zero),
        "gamma": _each(positive),
        "standardize": flag,
    }

    def __init__(
        self,
        window: int,
        C: float | Sequence[float],
        epsilon: float | Sequence[float],
        gamma: float | Sequence[float],
        standardize: bool,
        refit_every: int | None,
    ) -> None:
        super().__init__(window, refit_every)
        self.C = C
        self.epsilon = epsilon
        self.gamma = gamma
        self.standardize = standardize

    def _best_point(self, training: TrainingSet) -> tuple[Point, Start | None]:
        """The point of the grid at which the older rows best predict the newest, and its fit to them."""
        axes = [[float(value) for value in _axis(values)] for values in (self.C, self.epsilon, self.gamma)]
        if max(map(len, axes)) == 1:
            return (axes[0][0], axes[1][0], axes[2][0]), None
        error, point, matrix, beta = search_grid(training, *axes)
        if math.isinf(error):
            raise FitError("SMO converged at no point of the grid; add a lower C")
        return point, (matrix, beta)

    def _fit_mixtures(self, training: TrainingSet, mixing: Array) -> tuple[Any, ...]:
        """The fields of a `Mixed` for the inputs `training.Z @ mixing.T`."""
        shift, spread = np.zeros(len(mixing)), np.ones(len(mixing))
        mixed = msgspec.structs.replace(training, Z=training.Z @ mixing.T, shift=shift, spread=spread)
        (C, epsilon, gamma), start = self._best_point(mixed)
        fit, _ = mixed.fit(Kernel("rbf", gamma), C, epsilon, SEARCH_TOLERANCE, start)
        return training.shift, mixing / training.spread, fit.support, fit.weights, fit.bias, C, epsilon, gamma


def search_grid(training: TrainingSet, *axes: Sequence[float]) -> tuple[float, Point, KernelRows, Array]:
    """`grid_search` over C, epsilon and gamma, by the error on the newest quarter of a fit to the rest.

    The kernel matrix is in single precision, as LIBSVM's is. Its rounding is far below the tolerance.
    """
    Cs, epsilons, gammas = axes
    rows, tolerance = len(training.t) - len(training.t) // 4, SEARCH_TOLERANCE * training.deviation
    # Distances are the same from any origin, and keep most digits from one among the rows.
    Z = training.Z - training.Z[-1]
    fits_single = np.abs(Z).max(initial=0.0) < _MOST_SINGLE and max(gammas) < _MOST_SINGLE
    distances = pairings_of(RBF, Z.astype(np.float32) if fits_single else Z)
    return grid_search(distances, training.t, rows, Cs, epsilons, gammas, tolerance)


def _axis(values: Any) -> list[Any]:
    return list(values) if isinstance(values, tuple | list) else [values]
