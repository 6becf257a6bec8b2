"""PSO-ISVR: an ε-SVR for each subspace of the rows, with its kernel and parameters chosen by a swarm."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import msgspec

from streamer_models.base.arguments import (
    among,
    optional,
    positive,
    whole,
)
from streamer_models.base.compiled import Array
from streamer_models.base.features import finite, values_of
from streamer_models.base.kernels import KERNELS
from streamer_models.base.regressor import refuse_weights
from streamer_models.tuning.subspaces import (
    DayClock,
    ExpansionMean,
    Join,
    Subspaces,
    interval_count,
    intervals_of,
)
from streamer_models.tuning.swarm_tuned import SwarmTuned


def _eta(name: str, value: float) -> float:
    if positive(name, value) >= 1:
        raise ValueError(f"{name} must be a probability below 1, not {value!r}")
    return value


def _known(day: Hashable) -> Hashable:
    """`None` for NaN, NaT and pandas' NA. No later day could be compared with the last of these."""
    try:
        return day if day == day else None
    except TypeError:
        return None


class PSOISVR(SwarmTuned[Subspaces]):
    """Particle swarm optimised interval support vector regression.

    The rows are split into subspaces. In each, a swarm per kernel tunes an ε-SVR on half the rows and scores
    it on the other half, and the best is fitted to all of them.

    Parameters
    ----------
    window
        Split by time, the forecast averages as many of the latest subspaces as fit in this many rows. Split
        by input, a fit uses this many of the latest rows.
    split
        `"time"`: a subspace is a trading day, given as `learn_one(x, y, day=...)`, or 48 rows without one.
        It is fitted once it has finished, and has less say on features far from those that it saw. `"input"`:
        subspaces are equal intervals of the first feature, in order of name, joined across short buffers.
    intervals
        How many intervals, when split by input. `None` takes the paper's equation 25.
    eta
        The probability in equation 25.
    kernels
        The kernels that compete.
    C, epsilon, gamma
        The least and greatest value of each, searched on a logarithmic scale. `gamma` belongs to the RBF and
        sigmoid kernels.
    degree
        The polynomial kernel's greatest power.
    coef0
        The polynomial kernel's constant is searched within ±`coef0`, the sigmoid's from −`coef0` to 0.
    particles, steps
        The size of each swarm, and its greatest number of steps. The paper uses 100 and 1,000.
    patience
        A swarm stops after this many steps without progress. With `None` it takes every step.
    seed
        Seeds the swarms.
    standardize
        Whether to standardise the features and the target within each subspace. `C` and `epsilon` are then in
        standard deviations of the target.
    refit_every
        Rows between refits, when split by input. With `None`, either split waits for `refit`.

    Examples
    --------
    >>> from streamer_models import PSOISVR
    >>> model = PSOISVR(split="input", intervals=2, kernels=("linear", "rbf"), refit_every=None)
    >>> for i in range(-100, 101):
    ...     x = i / 25
    ...     model.learn_one({"x": x}, x * x if x < 0 else 3 + x)
    >>> model.refit()
    >>> [round(model.predict_one({"x": x}), 1) for x in (-2.0, 2.0)]
    [4.0, 5.0]
    >>> [subspace["kernel"] for subspace in model.subspaces]
    ['rbf', 'linear']

    References
    ----------
    [^1]: Y. Ding, L. Cheng, W. Pedrycz and K. Hao, "Global nonlinear kernel prediction for large dataset
        with a particle swarm optimized interval support vector regression".
    """

    _fit_type = Subspaces
    _rules = SwarmTuned._rules | {
        "split": among(("time", "input")),
        "intervals": optional(whole),
        "eta": _eta,
    }

    def __init__(
        self,
        window: int = 512,
        split: str = "time",
        intervals: int | None = None,
        eta: float = 0.01,
        kernels: Sequence[str] = KERNELS,
        C: Sequence[float] = (0.1, 100.0),
        epsilon: Sequence[float] = (0.005, 1.0),
        gamma: Sequence[float] = (0.01, 30.0),
        degree: int = 3,
        coef0: float = 3.0,
        particles: int = 8,
        steps: int = 10,
        patience: int | None = 3,
        seed: int = 0,
        standardize: bool = True,
        refit_every: int | None = 128,
    ) -> None:
        super().__init__(
            window, kernels, C, epsilon, gamma, degree, coef0, particles, steps, patience, seed, standardize,
            refit_every,
        )  # fmt: skip
        self.split = split
        self.intervals = intervals
        self.eta = eta
        self._check_together(vars(self))
        self._clock = DayClock()

    @property
    def subspaces(self) -> list[dict[str, Any]]:
        """The kernel and parameters of each subspace in use, oldest or leftmost first."""
        return [] if self.fit is None else [choice.describe() for choice in self.fit.choices]

    def learn_one(  # type: ignore[override]
        self, x: dict[Any, Any], y: Any, day: Hashable = None, w: float = 1.0
    ) -> None:
        """Learn the target `y` of the features `x`. `day` is a date or any other label of a trading day."""
        refuse_weights(self, w)
        values, target = values_of(x), finite("y", y)
        if not isinstance(day, Hashable):
            raise ValueError(f"day must be a date, a number or a name, not {day!r}")
        if self.split == "input":
            self._learn(values, target)
            return
        if self.refit_every is None:
            self._clock.rows += 1
        elif finished := self._clock.advance(_known(day)):  # type: ignore[arg-type]
            # Before the row is added, since it might push a finished one out.
            self._fit_latest(finished)
        self._features.push(values, target)

    def refit(self) -> None:
        """Split by input, fit the window. Split by time, end the current subspace and fit it."""
        if self.split == "input":
            super().refit()
        elif self._clock.rows:
            self._fit_latest(self._clock.rows)
            self._clock = DayClock()

    def _check_together(self, parameters: Mapping[str, Any]) -> None:
        if parameters["intervals"] is not None and parameters["split"] == "time":
            raise ValueError('intervals needs split="input"')

    def _narrowed(self, previous: Subspaces, kept: list[int]) -> Subspaces:
        average = previous.average and previous.average.narrowed(kept)
        return msgspec.structs.replace(previous, average=average, join=None)

    def _solve(self, X: Array, y: Array, previous: Subspaces | None) -> Subspaces:
        """Split by time, the rows are exactly one finished subspace."""
        return (self._add_subspace if self.split == "time" else self._fit_intervals)(X, y, previous)

    def _add_subspace(self, X: Array, y: Array, previous: Subspaces | None) -> Subspaces:
        expansion, choice, swarms = self._tune(X, y, previous.swarms if previous else None)
        return Subspaces((choice,), swarms, ExpansionMean.of(expansion, share=len(y))).after(
            previous, self.window
        )

    def _fit_intervals(self, X: Array, y: Array, previous: Subspaces | None) -> Subspaces:
        count = self.intervals or interval_count(len(y), self.eta)
        swarms = previous.swarms if previous else None
        expansions, choices, ends, buffers = [], [], [], []
        for rows, start, end in intervals_of(X[:, 0] if X.shape[1] else 0 * y, count):
            # Alternate rows make the halves, so that each covers the whole interval.
            halves = rows[::2] + rows[1::2]
            expansion, choice, swarms = self._tune(X[halves], y[halves], swarms)
            expansions.append(expansion)
            choices.append(choice)
            ends.append(end)
            buffers.append(2 * (end - start) / len(rows))
        assert swarms is not None
        join = Join(tuple(expansions), tuple(ends[:-1]), tuple(buffers[:-1]))
        return Subspaces(tuple(choices), swarms, join=join)
