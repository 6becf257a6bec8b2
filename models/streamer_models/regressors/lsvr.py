"""Localized support vector regression on a sliding window."""

from collections.abc import Sequence

import numpy as np

from streamer_models.base.arguments import among, flag, optional, positive, positive_or_zero, whole_or_zero
from streamer_models.base.compiled import Array
from streamer_models.base.fit import Expansion, Fit
from streamer_models.base.kernels import KERNELS, Kernel, gamma_for, gram
from streamer_models.base.windowed import WindowedRegressor
from streamer_models.solvers import lsvr_program


class LSVRFit(Fit, frozen=True, eq=False):
    """The fitted function, the minimum that it attains, and whether cvxpy had to find it."""

    function: Expansion
    objective: float
    fallback: bool

    def predict(self, row: Array) -> float:
        return self.function.predict(row)

    def packed(self, columns: Sequence[int] | None = None) -> Array:
        return self.function.packed(columns)

    @property
    def used_fallback(self) -> bool:
        return self.fallback


class LSVR(WindowedRegressor[LSVRFit]):
    """Localized support vector regression: the tube is wide where the fitted function is volatile.

    With f = Kμ over the N rows of the window, and var_i the variance of f over rows i − k … i + k, it solves

        minimise  (1/N) Σ t_i + C Σ ξ_i
        where     |y_i − f_i − b| ≤ ε t_i + ξ_i,    t_i ≥ sqrt(var_i + δ‖μ‖²),    ξ_i ≥ 0

    Parameters
    ----------
    window
        How many of the latest rows a fit uses.
    kernel
        `"linear"`, `"poly"`, `"rbf"` or `"sigmoid"`.
    gamma
        The kernel's scale. `None` is one over the number of features.
    C
        The cost of an error beyond the tube. Anything above 1 / (N·epsilon) acts as that.
    epsilon
        The tube's half-width, in units of the local volatility t. Above 1 it shrinks the fit.
    neighbors
        k: how many rows before and after a row count towards its volatility.
    delta
        The weight of ‖μ‖² in the volatility. Larger is smoother; too small a value extrapolates wildly.
    standardize
        Whether to standardise the features within the window. The target's units never matter.
    refit_every
        Rows between refits. With `None`, it refits only when `refit` is called.

    Examples
    --------
    >>> import math
    >>> from streamer_models import LSVR
    >>> model = LSVR()
    >>> for i in range(128):
    ...     x = 3 * math.sin(i)
    ...     model.learn_one({"x": x}, x * x)
    >>> round(model.predict_one({"x": 2.0}))
    4
    >>> round(model.objective, 1)
    3.0

    References
    ----------
    [^1]: "Localized support vector regression for time series prediction". Theorem 3.
    """

    _fit_type = LSVRFit
    _remembers = False
    _rules = WindowedRegressor._rules | {
        "kernel": among(KERNELS),
        "gamma": optional(positive),
        "C": positive,
        "epsilon": positive_or_zero,
        "neighbors": whole_or_zero,
        "delta": positive,
        "standardize": flag,
    }

    def __init__(
        self,
        window: int = 256,
        kernel: str = "rbf",
        gamma: float | None = None,
        C: float = 100.0,
        epsilon: float = 0.1,
        neighbors: int = 1,
        delta: float = 0.01,
        standardize: bool = True,
        refit_every: int | None = 32,
    ) -> None:
        super().__init__(window, refit_every)
        self.kernel = kernel
        self.gamma = gamma
        self.C = C
        self.epsilon = epsilon
        self.neighbors = neighbors
        self.delta = delta
        self.standardize = standardize

    @property
    def objective(self) -> float | None:
        """The minimum of the fit in use, in the target's units, or `None` before the first."""
        return None if self.fit is None else self.fit.objective

    def _solve(self, X: Array, y: Array, previous: LSVRFit | None) -> LSVRFit:
        kernel = Kernel(self.kernel, gamma_for(self.gamma, X.shape[1]))
        terms = min(int(self.neighbors), len(y) - 1), float(self.C), float(self.epsilon), float(self.delta)
        last_mu = np.zeros(0) if previous is None else previous.function.weights_at(X)
        (Z, shift, spread), mu, b, objective, gap = lsvr_program.solve(
            kernel.code, X, y, bool(self.standardize), *terms, last_mu
        )
        fallback = not gap <= lsvr_program.ACCEPTABLE
        if fallback:
            from streamer_models.solvers.reference import solve_lsvr

            mu, b, objective = solve_lsvr(gram(kernel.code, Z, len(Z)), y, *terms)
        function = Expansion.of_rows(kernel, shift, spread, Z, mu, b, self._bounds(y))
        return LSVRFit(function, objective, fallback)
