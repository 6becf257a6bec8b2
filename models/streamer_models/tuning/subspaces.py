"""PSO-ISVR's two ways to split rows into subspaces, and to make one function of their models."""

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import force_setattr

from streamer_models.base.bounds import UNBOUNDED, Bounds
from streamer_models.base.compiled import Array
from streamer_models.base.fit import Expansion, Fit, PackedFit
from streamer_models.base.packed import PIECE, PIECE_LENGTH, pack, piece_of
from streamer_models.base.shapes import require_shape
from streamer_models.tuning.swarm_tuned import Choice, Swarms

MOST_ROWS = 240
"""The longest subspace in time."""

_FEWEST_ROWS = 16
_ROWS_WITHOUT_DAYS = 48
_FEWEST_IN_INTERVAL = 4
_COUNT = (PIECE.names or ()).index("terms")


class DayClock(msgspec.Struct):
    """Says when a subspace in time has finished.

    One ends with its day, or at 240 rows. A day of fewer than 16 rows is joined to the next. Where every row
    has a day of its own, or none, one ends at 48 rows.
    """

    rows: int = 0
    day: int | None = None
    intraday: bool = False

    def advance(self, day: int | None) -> int:
        """Call just before adding a row of `day`. Returns how many rows before it have finished, or 0."""
        same_day = day is not None and bool(day == self.day)
        if self.intraday:
            ended = self.rows >= (MOST_ROWS if same_day else _FEWEST_ROWS)
        else:
            ended = self.rows >= _ROWS_WITHOUT_DAYS
        finished = self.rows if ended else 0
        self.rows += 1 - finished
        self.intraday = self.rows > 1 and (self.intraday or same_day)
        self.day = day
        return finished

    def rows_left(self) -> int:
        """At least so many more rows of the same day can be added before a subspace ends."""
        most = _ROWS_WITHOUT_DAYS if not self.intraday else _FEWEST_ROWS if self.day is None else MOST_ROWS
        return max(most - self.rows, 0)

    def skip(self, most: int) -> int:
        """Add up to `most` rows of the same day that would change nothing else, and return how many."""
        count = min(most, self.rows_left()) if self.intraday or self.day is None else 0
        self.rows += count
        return count


class ExpansionMean(PackedFit, frozen=True, eq=False):
    """The weighted mean of several `Expansion`s, whose shares fade far from the rows that each has seen.

    That is a soft form of equation 13's indicator. `models` and `terms` are the pieces and the terms that
    `streamer_models.base.packed` describes. `bounds` belong to the last models, and any others have none.
    """

    models: Array
    terms: Array
    bounds: tuple[Bounds, ...] = ()

    def __post_init__(self) -> None:
        rows, count = require_shape(self, "terms", None, None)
        require_shape(self, "models", None, PIECE_LENGTH + 2 * (rows - 1))
        counts = self._counts()
        if not rows or min(counts, default=-1) < 0 or sum(counts) != count:
            raise ValueError(f"ExpansionMean.models must share out the {count} terms, not count {counts}")
        if len(self.bounds) > len(counts):
            raise ValueError(
                f"ExpansionMean.bounds must have at most one pair for each of {len(counts)} models"
            )

    @classmethod
    def of(cls, expansion: Expansion, share: float) -> "ExpansionMean":
        head = (*expansion.kernel.code, expansion.bias, share, len(expansion.weights))
        terms = np.concatenate((expansion.weights[None], expansion.support))
        return cls(piece_of(head, expansion.shift, 1 / expansion.spread), terms, (expansion.bounds,))

    @property
    def width(self) -> int:
        """How many columns the models read."""
        return len(self.terms) - 1

    def narrowed(self, kept: list[int]) -> "ExpansionMean":
        """These models without the columns that are not `kept`."""
        kept = [column for column in kept if column < self.width]
        scales = [PIECE_LENGTH + 2 * column + part for column in kept for part in (0, 1)]
        models = self.models.take([*range(PIECE_LENGTH), *scales], axis=1)
        terms = self.terms.take([0, *(1 + column for column in kept)], axis=0)
        return ExpansionMean(models, terms, self.bounds)

    def after(self, older: "ExpansionMean", kept: int) -> "ExpansionMean":
        """These models, after the last `kept` of `older`, which ignore any columns that they never saw."""
        first = len(older.models) - kept
        old_terms = older.terms[:, int(sum(older._counts()[:first])) :]
        split = old_terms.shape[1]
        models = np.zeros((kept + len(self.models), self.models.shape[1]))
        terms = np.zeros((len(self.terms), split + self.terms.shape[1]))
        models[:kept, : older.models.shape[1]], models[kept:] = older.models[first:], self.models
        terms[: len(old_terms), :split], terms[:, split:] = old_terms, self.terms
        return ExpansionMean(models, terms, older._all_bounds()[first:] + self._all_bounds())

    def packed(self, columns: Sequence[int] | None = None) -> Array:
        packed, _, terms = pack(self.models, self._all_bounds(), self.terms[0], self.terms[1:], columns)
        force_setattr(self, "terms", terms)
        return packed

    def _all_bounds(self) -> tuple[Bounds, ...]:
        return (UNBOUNDED,) * (len(self.models) - len(self.bounds)) + self.bounds

    def _counts(self) -> list[float]:
        """How many terms each model has."""
        counts: list[float] = self.models[:, _COUNT].tolist()
        return counts


class Join(msgspec.Struct, frozen=True, eq=False):
    """Models of consecutive intervals of the first input, joined by equations 12 to 16.

    Interval j ends at `ends[j]`, and its last `buffers[j]` is a buffer. The first and last have no outer end.
    """

    expansions: tuple[Expansion, ...]
    ends: tuple[float, ...]
    buffers: tuple[float, ...]

    def __post_init__(self) -> None:
        if not len(self.ends) == len(self.buffers) == len(self.expansions) - 1:
            raise ValueError("Join.ends and Join.buffers must each have one value fewer than Join.expansions")

    def predict(self, row: Array) -> float:
        j = bisect.bisect_right(self.ends, row[0]) if self.ends else 0
        if j == len(self.ends) or row[0] <= self.ends[j] - self.buffers[j]:
            return self.expansions[j].predict(row)
        # The middle one of equation 16's three points is the mean of the others, so its parabola is a line.
        left, right = row.copy(), row.copy()
        left[0], right[0] = self.ends[j] - self.buffers[j], self.ends[j]
        v1, v3 = self.expansions[j].predict(left), self.expansions[j + 1].predict(right)
        return float(v1 + (v3 - v1) * (row[0] - left[0]) / self.buffers[j])


class Subspaces(Fit, frozen=True, eq=False):
    """A fit of PSO-ISVR: what each subspace chose, and either an `average` over time or a `join` by input."""

    choices: tuple[Choice, ...]
    swarms: Swarms = msgspec.field(name="trail")
    average: ExpansionMean | None = None
    join: Join | None = None

    def __post_init__(self) -> None:
        if self.average is not None and len(self.average.models) != len(self.choices):
            raise ValueError(f"Subspaces.choices must have one for each of {len(self.average.models)} models")

    def packed(self, columns: Sequence[int] | None = None) -> Array | None:
        return None if self.average is None else self.average.packed(columns)

    def after(self, older: "Subspaces | None", window: int) -> "Subspaces":
        """This fit of one subspace in time, after as many of `older`'s as have `window` rows with it."""
        assert self.average is not None
        if older is None or older.average is None or older.average.width > self.average.width:
            return self
        totals = itertools.accumulate(each.rows for each in reversed(older.choices))
        kept = sum(total + self.choices[0].rows <= window for total in totals)
        choices = (*older.choices[len(older.choices) - kept :], *self.choices)
        return Subspaces(choices, self.swarms, self.average.after(older.average, kept))

    def predict(self, row: Array) -> float:
        function = self.average or self.join
        assert function is not None
        return function.predict(row)

    def describe(self, names: Sequence[str]) -> dict[str, Any]:
        """Each subspace's kernel and parameters, oldest or leftmost first, as plain values."""
        description: dict[str, Any] = {"subspaces": [choice.describe() for choice in self.choices]}
        if self.join is not None and self.join.ends:
            description |= {"split_on": names[0], "boundaries": list(self.join.ends)}
        return description


def interval_count(rows: int, eta: float) -> int:
    """Equation 25, rounded up. The paper takes 2 intervals for 500 rows and 3 for 2,000, as this does."""
    return math.ceil(math.pow(rows / (-2 * math.log(eta)), 1 / 6))


def intervals_of(x: Array, count: int) -> list[tuple[list[int], float, float]]:
    """The rows in order of `x`, the start and the end of each of `count` equal intervals.

    An interval with too few rows to fit on some and score on others is joined to its neighbour.
    """
    order = np.argsort(x, kind="stable")
    edges = np.linspace(x[order[0]], x[order[-1]], count + 1).tolist()
    intervals, first, start = [], 0, edges[0]
    for end, last in zip(edges[1:-1], np.searchsorted(x[order], edges[1:-1]).tolist(), strict=True):
        if min(last - first, len(x) - last) >= _FEWEST_IN_INTERVAL:
            intervals.append((order[first:last].tolist(), start, end))
            first, start = last, end
    return [*intervals, (order[first:].tolist(), start, edges[-1])]
