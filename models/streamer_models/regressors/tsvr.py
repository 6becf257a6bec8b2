"""Twin support vector regression on a sliding window."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from streamer_models.base.arguments import (
    among,
    flag,
    optional,
    positive,
    positive_or_zero,
)
from streamer_models.base.compiled import Array
from streamer_models.base.fit import Expansion, Fit
from streamer_models.base.kernels import KERNELS, Kernel, gamma_for, gram
from streamer_models.base.shapes import require_shape
from streamer_models.base.windowed import WindowedRegressor
from streamer_models.solvers import tsvr_program


class TSVRFit(Fit, frozen=True, eq=False):
    """The mean of the two bound functions, and half their difference as an expansion in the same rows."""

    function: Expansion
    radius_weights: Array
    radius_bias: float
    fallback: bool

    def __post_init__(self) -> None:
        require_shape(self, "radius_weights", len(self.function.weights))

    def predict(self, row: Array) -> float:
        return self.function.predict(row)

    def packed(self, columns: Sequence[int] | None = None) -> Array:
        return self.function.packed(columns)

    def bounds(self, row: Array) -> tuple[float, float]:
        """The lower and the upper function at `row`."""
        (lowest, highest), bias = self.function.bounds, self.radius_bias
        reach = highest - lowest + abs(bias)
        radius = msgspec.structs.replace(
            self.function, weights=self.radius_weights, bias=bias, bounds=(-reach, reach)
        )
        middle, half = self.predict(row), radius.predict(row)
        return middle - half, middle + half

    @property
    def used_fallback(self) -> bool:
        return self.fallback


class TSVR(WindowedRegressor[TSVRFit]):
    """Twin support vector regression: the mean of a lower and an upper bound function.

    With T = [K 1], or [X 1] for the linear kernel, the lower function Tu minimises

        ½‖y − ε − Tu‖² + ½σ‖u‖² + C Σ max(0, (Tu)_i − (y_i − ε))

    and the upper function is its mirror image. `predict_bounds` gives both.

    Parameters
    ----------
    window
        How many of the latest rows a fit uses.
    kernel
        `"linear"`, `"poly"`, `"rbf"` or `"sigmoid"`.
    gamma
        The kernel's scale. `None` is one over the number of features.
    C
        The cost of a target on the wrong side of a bound. Larger pushes the bounds apart.
    epsilon
        The margin that each bound keeps from the targets.
    sigma
        The ridge on the coefficients, the intercept included. Larger is smoother.
    standardize
        Whether to standardise the features and the target within the window. `C` and `epsilon` are then in
        standard deviations of the target.
    refit_every
        Rows between refits. With `None`, it refits only when `refit` is called.

    Examples
    --------
    >>> import math
    >>> from streamer_models import TSVR
    >>> model = TSVR()
    >>> for i in range(128):
    ...     x = 3 * math.sin(i)
    ...     model.learn_one({"x": x}, x * x)
    >>> round(model.predict_one({"x": 2.0}))
    4
    >>> [round(bound, 1) for bound in model.predict_bounds({"x": 2.0})]
    [3.6, 4.4]

    References
    ----------
    [^1]: D. Gupta, M. Pratama, Z. Ma, J. Li and M. Prasad, "Financial time series forecasting using twin
        support vector regression", PLOS ONE 14(3), 2019. Equations 36 to 40.
    """

    _fit_type = TSVRFit
    _rules = WindowedRegressor._rules | {
        "kernel": among(KERNELS),
        "gamma": optional(positive),
        "C": positive,
        "epsilon": positive_or_zero,
        "sigma": positive,
        "standardize": flag,
    }

    def __init__(
        self,
        window: int = 256,
        kernel: str = "rbf",
        gamma: float | None = None,
        C: float = 0.3,
        epsilon: float = 0.1,
        sigma: float = 0.03,
        standardize: bool = True,
        refit_every: int | None = 32,
    ) -> None:
        super().__init__(window, refit_every)
        self.kernel = kernel
        self.gamma = gamma
        self.C = C
        self.epsilon = epsilon
        self.sigma = sigma
        self.standardize = standardize

    def predict_bounds(self, x: dict[Any, Any]) -> tuple[float, float]:
        """The lower and the upper function at `x`. Far from the window's rows they may cross."""
        if self.fit is None:
            return self._mean_target(), self._mean_target()
        return self.fit.bounds(self._columns.row(x))

    def _solve(self, X: Array, y: Array, previous: TSVRFit | None) -> TSVRFit:
        kernel = Kernel(self.kernel, gamma_for(self.gamma, X.shape[1]))
        terms = float(self.C), float(self.epsilon), float(self.sigma)
        (Z, shift, spread), centre, unit, u, breach = tsvr_program.solve(
            kernel.code, X, y, bool(self.standardize), *terms
        )
        fallback = not breach <= tsvr_program.ACCEPTABLE
        if fallback:
            from streamer_models.solvers.reference import solve_tsvr

            features = Z if self.kernel == "linear" else gram(kernel.code, Z, len(Z))
            u = solve_tsvr(features, (y - centre) / unit, *terms)
        middle, radius = (u[1] + u[0]) * (unit / 2), (u[1] - u[0]) * (unit / 2)
        support = np.eye(X.shape[1]) if self.kernel == "linear" else Z
        bias = centre + float(middle[-1])
        function = Expansion.of_rows(kernel, shift, spread, support, middle[:-1], bias, self._bounds(y))
        return TSVRFit(function, radius[:-1], float(radius[-1]), fallback)
