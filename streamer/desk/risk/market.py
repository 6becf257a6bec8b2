"""The bars of a book's symbols, side by side."""

from collections.abc import Sequence

import numpy as np

from streamer.desk.risk.past import SymbolPast, Times
from streamer.errors import StreamerError
from streamer.text import printable
from streamer.times import DAY, SHORTEST_DAY
from streamer_models.base.compiled import Array

YOUNG = 20
"""Until it has this many bars, a symbol's own volatility is too unsure to go by."""
# A young symbol is taken to be at least this many times as volatile as the book's median one.
_YOUNG_RISK = 2.0
# In volatilities. Without a cap, one split that nobody announced would be the book's shortfall for years.
_LARGEST_SHOCK = 12.0
_TRADING_DAYS, _CALENDAR_DAYS, _MEAN_YEAR = 252, 365, 365.25 * DAY


class JointMoves:
    """A row for each time at which any symbol has a bar, and a column for each symbol.

    Daily bars share a row if they are of one date, as markets close at different times.

    Attributes
    ----------
    time
        That of each row's last bar.
    rows
        For each symbol, the rows of its bars.
    """

    def __init__(self, pasts: Sequence[SymbolPast]) -> None:
        self.pasts = pasts
        unit = DAY if _are_daily(pasts) else 1
        places = np.unique(np.concatenate([past.time // unit for past in pasts]))
        self.rows = [np.searchsorted(places, past.time // unit) for past in pasts]
        self.time: Times = places * unit
        for past, rows in zip(pasts, self.rows, strict=True):
            self.time[rows] = np.maximum(self.time[rows], past.time)

    def moves(self) -> Array:
        """NaN where a symbol has no bar."""
        return self._table([past.move for past in self.pasts])

    def shocks(self) -> Array:
        """Each return over the volatility that had been forecast for it, or NaN where there is none."""
        columns = []
        for past in self.pasts:
            forecast = np.append(np.nan, past.volatility[:-1, 0])
            forecast[: YOUNG * past.is_whole] = np.nan
            shocks = np.expm1(past.move) / np.where(forecast > 0, forecast, np.nan)
            columns.append(shocks.clip(-_LARGEST_SHOCK, _LARGEST_SHOCK))
        return self._table(columns)

    def volatilities(self, h: int) -> Array:
        """Each symbol's latest forecast at the h-th horizon, or 0 before it was listed."""
        table = np.zeros((len(self.time), len(self.pasts)))
        ages = np.zeros(table.shape, np.int32)
        for column, (past, rows) in enumerate(zip(self.pasts, self.rows, strict=True)):
            bars = np.searchsorted(rows, np.arange(rows[0], len(table)), "right")
            table[rows[0] :, column] = past.volatility[bars - 1, h]
            ages[rows[0] :, column] = bars if past.is_whole else YOUNG
        is_young, is_seasoned = (ages > 0) & (ages < YOUNG), ages >= YOUNG
        for row in np.flatnonzero(is_young.any(axis=1) & is_seasoned.any(axis=1)):
            least = _YOUNG_RISK * np.median(table[row, is_seasoned[row]])
            table[row, is_young[row]] = np.maximum(table[row, is_young[row]], least)
        return table

    def _table(self, columns: Sequence[Array]) -> Array:
        table = np.full((len(self.time), len(columns)), np.nan)
        for column, (values, rows) in enumerate(zip(columns, self.rows, strict=True)):
            table[rows, column] = values
        return table


def bars_in_a_year(times: Times) -> float:
    """252 trading days, or 365 for a market that is open at weekends."""
    if len(times) < 2:
        return np.nan
    if (spacing := float(np.median(np.diff(times)))) > 2 * DAY:
        return _MEAN_YEAR / spacing
    days, counts = np.unique(times // DAY, return_counts=True)
    return float(np.median(counts)) * (_CALENDAR_DAYS if len(np.unique(days % 7)) == 7 else _TRADING_DAYS)


def _are_daily(pasts: Sequence[SymbolPast]) -> bool:
    kinds = {
        bool(np.diff(each.time).min() >= SHORTEST_DAY): each.symbol for each in pasts if len(each.time) > 1
    }
    if len(kinds) > 1:
        raise StreamerError(
            f"{printable(kinds[True])} has daily bars and {printable(kinds[False])} has shorter ones, "
            "but a book needs one length; give --bar 1d"
        )
    return True in kinds
