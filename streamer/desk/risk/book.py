"""A book's risk at every bar, with today's values held throughout."""

from collections.abc import Iterator

import numpy as np

from streamer.desk.comparison.outcomes import Rows
from streamer.desk.risk.market import YOUNG, JointMoves
from streamer.desk.risk.past import returns_ahead
from streamer.desk.risk.scenarios import WINDOW, Scenarios
from streamer.desk.risk.tails import tails
from streamer.errors import StreamerError
from streamer_models.base.compiled import Array

_FEWEST_SCENARIOS = 30
_SCENARIOS_FOR_HISTORY = 180
_ROWS_AT_ONCE = 256


class Book:
    def __init__(self, market: JointMoves, values: Array) -> None:
        self.market, self._values, self.scenarios = market, values, Scenarios(market)
        if self.scenarios.counts[-1] < _FEWEST_SCENARIOS:
            raise StreamerError(
                f"risk needs at least {YOUNG + _FEWEST_SCENARIOS} bars of a price that moves; "
                "give a longer history, or the --checkpoint that holds it"
            )
        self._is_listed = np.arange(len(market.time))[:, None] >= [rows[0] for rows in market.rows]

    def limits(self, h: int, horizon: int, chance: float) -> tuple[Array, Array]:
        """Each row's value at risk and shortfall at the h-th horizon, or NaN where too little is known."""
        exposures, counts = self.market.volatilities(h) * self._values, self.scenarios.counts
        var, es = np.full((2, len(counts)), np.nan)
        for rows in self._stretches(exposures):
            losses = self.scenarios.book_losses(exposures[rows], counts[rows])
            var[rows], es[rows] = tails(losses, horizon, chance)
        return var, es

    def losses(self, horizon: int) -> Array:
        """What followed each row. A symbol with no bar keeps its last price."""
        losses: Array = -(returns_ahead(self.market.moves(), horizon) * self._is_listed) @ self._values
        return losses

    def _stretches(self, exposures: Array) -> Iterator[Rows]:
        """The rows that get figures, in runs whose windows are of one length.

        A row whose window reaches back beyond what a checkpoint kept gets none, as it would differ from
        that of a whole replay.
        """
        market, counts = self.market, self.scenarios.counts
        cuts = [
            counts[rows[0]] for past, rows in zip(market.pasts, market.rows, strict=True) if not past.is_whole
        ]
        is_wanted = counts >= (max(cuts) + WINDOW if cuts else _SCENARIOS_FOR_HISTORY)
        is_wanted[-1] = True
        rows = np.flatnonzero(is_wanted & np.isfinite(exposures).all(axis=1))
        yield from rows[counts[rows] < WINDOW, None]
        rows = rows[counts[rows] >= WINDOW]
        yield from (rows[start : start + _ROWS_AT_ONCE] for start in range(0, len(rows), _ROWS_AT_ONCE))
