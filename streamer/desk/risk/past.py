"""What the risk of a position is worked out from."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamer_models.base.compiled import Array

Times = NDArray[np.int64]


class SymbolPast(msgspec.Struct, frozen=True, eq=False):
    """One symbol's n bars, and what was forecast at each for H horizons, of which the first is one bar.

    Attributes
    ----------
    move : [n]
        The change of the close's logarithm, adjusted for actions. The first bar's is NaN.
    volatility : [n, H]
    var, es : [n, H]
        Of a position on the side that is held, as shares of its size.
    close
        The last bar's.
    is_whole
        Whether the first bar is the symbol's first. A checkpoint keeps only the latest ones, and of their
        forecasts only the next bar's volatility. The rest are NaN.
    """

    symbol: str
    time: Times
    move: Array
    volatility: Array
    var: Array
    es: Array
    close: float
    is_whole: bool = True


def returns_ahead(moves: Array, horizon: int) -> Array:
    """For each row, the simple return over the next `horizon` rows, or NaN where they have not all come.

    >>> returns_ahead(np.log([np.nan, 2.0, 1.5, 0.5]), 2).round(6).tolist()
    [2.0, -0.25, nan, nan]
    """
    totals, ahead = np.nancumsum(moves, axis=0), np.full(moves.shape, np.nan)
    ahead[:-horizon] = np.expm1(totals[horizon:] - totals[:-horizon])
    return ahead
