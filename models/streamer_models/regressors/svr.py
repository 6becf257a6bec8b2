"""ε-insensitive support vector regression on a sliding window."""

from streamer_models.base.arguments import among, flag, optional, positive, positive_or_zero, real, whole
from streamer_models.base.compiled import Array
from streamer_models.base.fit import Expansion
from streamer_models.base.kernels import KERNELS, Kernel, gamma_for
from streamer_models.base.windowed import WindowedRegressor
from streamer_models.tuning.training_set import TrainingSet


class SVR(WindowedRegressor[Expansion]):
    """ε-insensitive support vector regression, solved by sequential minimal optimisation.

    With `standardize=False` it is scikit-learn's `SVR`, fitted to the last `window` rows.

    Parameters
    ----------
    window
        How many of the latest rows a fit uses.
    kernel
        `"linear"`, `"poly"`, `"rbf"` or `"sigmoid"`.
    gamma
        The kernel's scale. `None` is one over the number of features.
    C
        The cost of an error beyond `epsilon`.
    epsilon
        Errors up to this size cost nothing.
    degree
        The power of the polynomial kernel.
    coef0
        The constant in the polynomial and sigmoid kernels.
    tol
        The solver stops when no optimality condition is off by more than this share of the target's
        standard deviation.
    standardize
        Whether to standardise the features and the target within the window. `C` and `epsilon` are then in
        standard deviations of the target.
    refit_every
        Rows between refits. With `None`, it refits only when `refit` is called.

    Examples
    --------
    >>> import math
    >>> from streamer_models import SVR
    >>> model = SVR(C=10, epsilon=0.01)
    >>> for i in range(128):
    ...     x = 3 * math.sin(i)
    ...     model.learn_one({"x": x}, x * x)
    >>> round(model.predict_one({"x": 2.0}), 1)
    4.0

    References
    ----------
    [^1]: V. Vapnik, *The Nature of Statistical Learning Theory*, Springer, 1995.
    [^2]: R.-E. Fan, P.-H. Chen and C.-J. Lin, "Working set selection using second order information for
        training support vector machines", JMLR 6, 2005.
    """

    _fit_type = Expansion
    _rules = WindowedRegressor._rules | {
        "kernel": among(KERNELS),
        "gamma": optional(positive),
        "C": positive,
        "epsilon": positive_or_zero,
        "degree": whole,
        "coef0": real,
        "tol": positive,
        "standardize": flag,
    }

    def __init__(
        self,
        window: int = 256,
        kernel: str = "rbf",
        gamma: float | None = None,
        C: float = 3.0,
        epsilon: float = 0.1,
        degree: int = 3,
        coef0: float = 0.0,
        tol: float = 1e-4,
        standardize: bool = True,
        refit_every: int | None = 32,
    ) -> None:
        super().__init__(window, refit_every)
        self.kernel = kernel
        self.gamma = gamma
        self.C = C
        self.epsilon = epsilon
        self.degree = degree
        self.coef0 = coef0
        self.tol = tol
        self.standardize = standardize

    def _solve(self, X: Array, y: Array, previous: Expansion | None) -> Expansion:
        kernel = Kernel(self.kernel, gamma_for(self.gamma, X.shape[1]), int(self.degree), float(self.coef0))
        training = TrainingSet.of(X, y, self.standardize, self._bounds(y))
        return training.fit(kernel, self.C, self.epsilon, self.tol)[0]
