"""Value at risk and expected shortfall from one-bar scenarios.

Each figure is w · (that of the scenarios) + (1 − w) · (that of a Student t with their variance), where
w = k / (k + 1), and k is the number of separate outcomes in the tail. So few scenarios, a far tail or a long
horizon lean on the t.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from streamer_models.base.compiled import Array

_FREEDOM = 4
_OUTCOMES_WORTH_OF_STUDENT = 1.0


class TailRisk(NamedTuple):
    var: Array
    es: Array


def student_quantile(probability: Any) -> Any:
    """Of the Student t with a variance of 1."""
    return stdtrit(_FREEDOM, probability) * math.sqrt((_FREEDOM - 2) / _FREEDOM)


def tails(losses: Array, horizon: int, chance: float) -> TailRisk:
    """For each row of consecutive one-bar losses, which are already scaled to the horizon's volatility.

    `chance` is how often the value at risk should be exceeded.
    """
    deviation, sums = losses.std(axis=1), _over(losses, horizon)
    shares, trust = _tail_shares(sums.shape[1], horizon, chance)
    var, es = (1 - trust) * np.outer([student_quantile(1 - chance), _student_shortfall(chance)], deviation)
    if trust:
        var += trust * np.quantile(sums, 1 - chance, axis=1, method="hazen")
        es += trust * np.sort(sums, axis=1)[:, -len(shares) :] @ shares
    return TailRisk(var, es)


def contributions(losses: Array, horizon: int, chance: float) -> Array:
    """Each row's part of the expected shortfall of their sum, by Euler's rule."""
    book, sums = losses.sum(axis=0), _over(losses, horizon)
    shares, trust = _tail_shares(sums.shape[1], horizon, chance)
    worst = np.argsort(sums.sum(axis=0))[sums.shape[1] - len(shares) :]
    student = _student_shortfall(chance) * book.std() * slopes(losses, book)
    parts: Array = trust * sums[:, worst] @ shares + (1 - trust) * student
    return parts


def slopes(rows: Array, against: Array) -> Array:
    """Each row's regression on `against`, or 0 where that never varies."""
    centred = against - against.mean()
    found: Array = rows @ centred / (centred @ centred or math.inf)
    return found


def _over(losses: Array, horizon: int) -> Array:
    """The sums of every `horizon` losses in a row, with the variance of one. A past drift is taken out."""
    totals = np.cumsum(losses - losses.mean(axis=1, keepdims=True), axis=1)
    totals = np.hstack([np.zeros((len(losses), 1)), totals])
    sums: Array = (totals[:, horizon:] - totals[:, :-horizon]) / math.sqrt(horizon)
    return sums


def _tail_shares(count: int, horizon: int, chance: float) -> tuple[Array, float]:
    """The worst scenarios' shares in the shortfall, with the very worst last, and w."""
    size = count * chance
    shares = np.minimum(size - np.arange(math.ceil(size)), 1.0)[::-1] / (size or 1.0)
    return shares, size / (size + horizon * _OUTCOMES_WORTH_OF_STUDENT)


def _student_shortfall(chance: float) -> float:
    t, nu = float(stdtrit(_FREEDOM, 1 - chance)), _FREEDOM
    peak = math.gamma((nu + 1) / 2) / math.gamma(nu / 2) / math.sqrt(nu * math.pi)
    density = peak * math.pow(1 + t * t / nu, -(nu + 1) / 2)
    return density / chance * (nu + t * t) / (nu - 1) * math.sqrt((nu - 2) / nu)
