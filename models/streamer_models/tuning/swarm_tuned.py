"""What PSO-SVR and PSO-ISVR share: choosing a kernel and its parameters for one set of rows."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from streamer_models.base.arguments import (
    flag,
    one_of,
    optional,
    positive,
    positive_or_zero,
    whole,
    whole_or_zero,
)
from streamer_models.base.bounds import bounds_for
from streamer_models.base.compiled import Array
from streamer_models.base.fit import Expansion, FitError
from streamer_models.base.kernels import KERNELS, Kernel
from streamer_models.base.shapes import require_shape
from streamer_models.base.windowed import F, WindowedRegressor
from streamer_models.solvers.holdout import SEARCH_TOLERANCE
from streamer_models.solvers.swarm import DIMENSIONS, Ranges, decode, search
from streamer_models.tuning.training_set import TrainingSet

_KERNEL_PARAMETERS = {
    "linear": (),
    "poly": ("gamma", "degree", "coef0"),
    "rbf": ("gamma",),
    "sigmoid": ("gamma", "coef0"),
}
_FIRST_LEADER = (0.25, 0.75, 0.5, 0.5)
"""A place in the unit cube. Its low C starts the search where the solver is sure to converge."""

_MOST_OVER_HELD_OUT, _MOST_OVER_VARIANCE = 2, 1.02
"""A fit has run wild if its error is over these multiples of its held-out error or the targets' variance."""


class Choice(msgspec.Struct, frozen=True):
    """The kernel and parameters chosen for `rows` rows, and their mean squared error on the held-out half."""

    kernel: Kernel
    C: float
    epsilon: float
    rows: int
    error: float

    def describe(self) -> dict[str, Any]:
        """Plain values, without the parameters that this kernel does not have."""
        name = self.kernel.name
        used = {parameter: getattr(self.kernel, parameter) for parameter in _KERNEL_PARAMETERS[name]}
        return msgspec.structs.asdict(self) | {"kernel": name} | used


class Swarms(msgspec.Struct, frozen=True, eq=False):
    """Where each kernel's swarm ended, which is where the next one starts, and how many searches have run."""

    leaders: Array
    searches: int

    def __post_init__(self) -> None:
        require_shape(self, "leaders", None, DIMENSIONS)


def _span(name: str, value: Sequence[float]) -> Sequence[float]:
    """A least and a greatest value, both above zero."""
    is_pair = isinstance(value, tuple | list) and len(value) == 2
    if not is_pair or positive(name, value[0]) > positive(name, value[1]):
        raise ValueError(f"{name} must be a range to search, such as (0.01, 10), not {value!r}")
    return value


def _kernels(name: str, value: Sequence[str]) -> Sequence[str]:
    if not isinstance(value, tuple | list) or not value:
        raise ValueError(f"{name} must be a tuple of one or more names, not {value!r}")
    for kernel in value:
        one_of(f"each of {name}", kernel, KERNELS)
    return value


@functools.lru_cache(maxsize=8)
def _draws(seed: int, searches: int, budget: tuple[int, ...]) -> Array:
    """A search's random numbers. Series that move in step ask for the same, so nothing may write to them."""
    return np.random.default_rng((seed, searches)).random(budget)


class SwarmTuned(WindowedRegressor[F]):
    """A regressor built from ε-SVRs that particle swarms tune. `PSOISVR` describes the arguments."""

    _rules = WindowedRegressor._rules | {
        "kernels": _kernels,
        "C": _span,
        "epsilon": _span,
        "gamma": _span,
        "degree": whole,
        "coef0": positive_or_zero,
        "particles": whole,
        "steps": whole,
        "patience": optional(whole),
        "seed": whole_or_zero,
        "standardize": flag,
    }

    def __init__(
        self,
        window: int,
        kernels: Sequence[str],
        C: Sequence[float],
        epsilon: Sequence[float],
        gamma: Sequence[float],
        degree: int,
        coef0: float,
        particles: int,
        steps: int,
        patience: int | None,
        seed: int,
        standardize: bool,
        refit_every: int | None,
    ) -> None:
        super().__init__(window, refit_every)
        self.kernels = kernels
        self.C = C
        self.epsilon = epsilon
        self.gamma = gamma
        self.degree = degree
        self.coef0 = coef0
        self.particles = particles
        self.steps = steps
        self.patience = patience
        self.seed = seed
        self.standardize = standardize

    def _tune(self, X: Array, y: Array, swarms: Swarms | None) -> tuple[Expansion, Choice, Swarms]:
        """Search on the two halves of the rows, then fit the best kernel to both (equation 11)."""
        count = len(self.kernels)
        if swarms is None or swarms.leaders.shape != (count, DIMENSIONS):
            swarms = Swarms(np.tile(_FIRST_LEADER, (count, 1)), 0)
        # The search may pick a kernel that runs wild, so these bounds hold with or without `standardize`.
        training, leaders = TrainingSet.of(X, y, self.standardize, bounds_for(y)), swarms.leaders.copy()
        kinds = [KERNELS.index(name) for name in self.kernels]
        ranges: Ranges = (
            *map(float, (*self.C, *self.epsilon, *self.gamma)),
            int(self.degree),
            float(self.coef0),
        )  # type: ignore[assignment]
        budget = (count, self.steps, self.particles, 2 * DIMENSIONS)
        random = _draws(self.seed, swarms.searches, budget)
        patience, tolerance = int(self.patience or self.steps), SEARCH_TOLERANCE * training.deviation
        fitness = search(
            training.Z, training.t, np.array(kinds, dtype=float), ranges, random, patience, tolerance, leaders
        )

        candidates = []
        for error, best in sorted(zip(fitness.tolist(), range(count), strict=True)):
            if math.isinf(error):
                break
            (_, *parameters), C, epsilon = decode(kinds[best], leaders[best], ranges, X.shape[1])
            kernel = Kernel(self.kernels[best], *parameters)  # type: ignore[arg-type]
            try:
                expansion, fitted_error = training.fit(kernel, C, epsilon, SEARCH_TOLERANCE)
            except FitError:
                continue
            candidates.append(
                (fitted_error, expansion, Choice(kernel, C, epsilon, len(y), error * training.unit**2))
            )
            # A kernel that is not positive definite can suit half the rows and run wild on all of them.
            # The next best is then tried too, and the closer fit is kept.
            is_definite = kernel.name != "sigmoid" and kernel.coef0 >= 0
            most_error = min(_MOST_OVER_HELD_OUT * error, _MOST_OVER_VARIANCE * training.deviation**2)
            if is_definite or fitted_error <= most_error:
                break
        if not candidates:
            raise FitError("SMO converged with no kernel; standardise the inputs or lower C")
        _, expansion, choice = min(candidates, key=lambda candidate: candidate[0])
        return expansion, choice, Swarms(leaders, swarms.searches + 1)
