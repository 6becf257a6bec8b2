"""The 22 technical indicators of Gao and Yang's Appendix A, with the usual periods.

The state is one array: the last 27 bars, newest first, and seven running averages. Every sum is taken afresh
from those bars, so a bar costs the same however long the stream is, and no rounding error builds up. Until a
period has filled, an indicator uses the bars that there are.
"""

import math

import numpy as np

from streamer_models.base.compiled import Array, compiled

NAMES = (
    *("open", "high", "low", "close", "volume", "ma", "ema", "rsi", "cci", "psy", "vr"),
    *("wr", "bias", "ar", "br", "k", "d", "dif", "dea", "macd", "roc", "mtm"),
)
_OPEN, _HIGH, _LOW, _CLOSE, _VOLUME, _MA, _EMA, _RSI, _CCI, _PSY, _VR = range(11)
_WR, _BIAS, _AR, _BR, _K, _D, _DIF, _DEA, _MACD, _ROC, _MTM = range(11, 22)

_MA_BARS, _RANGE_BARS, _TREND_BARS, _RATIO_BARS, _RSV_BARS, _MTM_BARS = 5, 14, 12, 26, 9, 6
_SHORT_BARS, _LONG_BARS, _SIGNAL_BARS, _KD_BARS = 12, 26, 9, 3

# Field f of the bar that is `age` bars old is at state[_FIELDS * age + f].
_FIELDS, _DEPTH = 5, _RATIO_BARS + 1
_SHORT, _LONG, _SIGNAL, _GAIN, _LOSS, _SLOW_K, _SLOW_D, _BARS = range(_FIELDS * _DEPTH, _FIELDS * _DEPTH + 8)

_LIMIT = 4.0
# A split is a move of over so many scales, to below or above these shares of the price.
_JUMP, _FALL, _RISE = 12, 0.7, 1.4


def new_state() -> Array:
    """The state before any bar."""
    state = np.zeros(_BARS + 1)
    state[_SLOW_K] = state[_SLOW_D] = 50.0
    return state


@compiled
def update(
    state: Array, open: float, high: float, low: float, close: float, volume: float, out: Array
) -> None:
    """Add a bar to `state`, and write its indicators to `out` in the order of `NAMES`.

    An unknown input is NaN, and so is an indicator that needs one or that divides by zero. In a flat market
    an oscillator has its neutral value. A bar without a close is not added.
    """
    if not math.isfinite(close):
        for k in range(len(NAMES)):
            out[k] = math.nan
        return
    for k in range(_FIELDS * _DEPTH - 1, _FIELDS - 1, -1):
        state[k] = state[k - _FIELDS]
    out[_OPEN], out[_HIGH], out[_LOW], out[_CLOSE], out[_VOLUME] = open, high, low, close, volume
    for k in range(_FIELDS):
        state[k] = out[k] if math.isfinite(out[k]) else math.nan
    if state[_BARS] == 0:
        # The first bar is taken to follow bars that closed where it did.
        state[_SHORT] = state[_LONG] = close
        for age in range(_DEPTH):
            state[_FIELDS * age + _CLOSE] = close
    state[_BARS] = min(state[_BARS] + 1, _RATIO_BARS)

    _trends(state, out)
    _ranges(state, out)
    _ratios(state, out)
    for k in range(len(NAMES)):
        if not math.isfinite(out[k]):
            out[k] = math.nan


@compiled
def _trends(state: Array, out: Array) -> None:
    """The indicators that need closes alone."""
    close, bars = state[_CLOSE], int(state[_BARS])
    recent, trend, rises = 0.0, 0.0, 0
    for age in range(min(bars, _TREND_BARS)):
        then = state[_FIELDS * age + _CLOSE]
        recent += then - close if age < _MA_BARS else 0.0
        trend += then - close
        rises += then > state[_FIELDS * (age + 1) + _CLOSE]
    trend /= min(bars, _TREND_BARS)
    out[_MA] = close + recent / min(bars, _MA_BARS)
    out[_BIAS] = -100 * trend / (close + trend)
    out[_PSY] = 100 * rises / min(bars, _TREND_BARS)
    out[_ROC] = 100 * (close - state[_FIELDS * _TREND_BARS + _CLOSE]) / state[_FIELDS * _TREND_BARS + _CLOSE]
    out[_MTM] = close - state[_FIELDS * _MTM_BARS + _CLOSE]

    move = close - state[_FIELDS + _CLOSE]
    state[_GAIN] += (max(move, 0.0) - state[_GAIN]) / _RANGE_BARS
    state[_LOSS] += (max(-move, 0.0) - state[_LOSS]) / _RANGE_BARS
    out[_RSI] = 100 * _ratio(state[_GAIN], state[_GAIN] + state[_LOSS], 0.5)

    state[_SHORT] += (close - state[_SHORT]) * 2 / (_SHORT_BARS + 1)
    state[_LONG] += (close - state[_LONG]) * 2 / (_LONG_BARS + 1)
    out[_EMA], out[_DIF] = state[_SHORT], state[_SHORT] - state[_LONG]
    state[_SIGNAL] += (out[_DIF] - state[_SIGNAL]) * 2 / (_SIGNAL_BARS + 1)
    out[_DEA], out[_MACD] = state[_SIGNAL], 2 * (out[_DIF] - state[_SIGNAL])


@compiled
def _ranges(state: Array, out: Array) -> None:
    """CCI, WR, K and D, which place the close among recent highs and lows."""
    close, bars = state[_CLOSE], min(int(state[_BARS]), _RANGE_BARS)
    # Typical prices are measured from the latest, so that a flat market gives exact zeros.
    latest = state[_HIGH] + state[_LOW] + close
    highest, lowest, mean, rsv = -math.inf, math.inf, 0.0, math.nan
    for age in range(bars):
        at = _FIELDS * age
        highest, lowest = max(highest, state[at + _HIGH]), min(lowest, state[at + _LOW])
        mean += (state[at + _HIGH] + state[at + _LOW] + state[at + _CLOSE] - latest) / bars
        if age < _RSV_BARS:
            rsv = math.nan if math.isnan(mean) else 100 * _ratio(close - lowest, highest - lowest, 0.5)
    deviation = 0.0
    for at in range(0, _FIELDS * bars, _FIELDS):
        deviation += abs(state[at + _HIGH] + state[at + _LOW] + state[at + _CLOSE] - latest - mean) / bars
    out[_CCI] = _ratio(-mean, 0.015 * deviation, 0.0)
    out[_WR] = math.nan if math.isnan(mean) else _ratio(highest - close, highest - lowest, 0.5)

    out[_K] = out[_D] = math.nan
    if math.isfinite(rsv):
        out[_K] = state[_SLOW_K] = state[_SLOW_K] + (rsv - state[_SLOW_K]) / _KD_BARS
        out[_D] = state[_SLOW_D] = state[_SLOW_D] + (out[_K] - state[_SLOW_D]) / _KD_BARS


@compiled
def _ratios(state: Array, out: Array) -> None:
    """VR, AR and BR, which weigh buying against selling."""
    bought = sold = above_open = below_open = above_close = below_close = 0.0
    for at in range(0, _FIELDS * int(state[_BARS]), _FIELDS):
        close, before = state[at + _CLOSE], state[at + _FIELDS + _CLOSE]
        rise = 2.0 if close > before else 0.0 if close < before else 1.0
        bought += rise * state[at + _VOLUME]
        sold += (2 - rise) * state[at + _VOLUME]
        above_open += state[at + _HIGH] - state[at + _OPEN]
        below_open += state[at + _OPEN] - state[at + _LOW]
        above_close += state[at + _HIGH] - before
        below_close += before - state[at + _LOW]
    out[_VR] = 100 * _ratio(bought, sold, 1.0)
    out[_AR], out[_BR] = _ratio(above_open, below_open, 1.0), _ratio(above_close, below_close, 1.0)


@compiled
def _ratio(top: float, bottom: float, neutral: float) -> float:
    """top / bottom, or `neutral` for 0 / 0."""
    return neutral if top == 0 and bottom == 0 else top / bottom


@compiled
def update_scaled(
    state: Array, open: float, high: float, low: float, close: float, volume: float, scale: float, out: Array
) -> None:
    """Like `update`, but each indicator is centred, of about unit size, within ±4, and 0 where unknown.

    `scale` is the typical size of one bar's move. Prices become distances from the close, and the close its
    last move. Volume is compared with its recent mean. A jump that looks like a split restates the past.
    """
    before = state[_CLOSE]
    jump = _JUMP * scale
    if before > 0 and close > 0 and abs(close - before) > jump and not _FALL < close / before < _RISE:
        factor = (open if abs(open - close) < jump and open > 0 else close) / before
        for k in range(_SLOW_K):
            if k >= _SHORT or k % _FIELDS != _VOLUME:
                state[k] *= factor
    update(state, open, high, low, close, volume, out)

    bars, usual, trend = int(state[_BARS]), 0.0, 0.0
    for age in range(bars):
        usual += state[_FIELDS * age + _VOLUME] / bars
        trend += close - state[_FIELDS * age + _CLOSE] if age < _TREND_BARS else 0.0
    out[_VOLUME] = 4 * (volume - usual) / (volume + usual)
    # The divisors are each quantity's standard deviation on a random walk, roughly.
    out[_OPEN], out[_HIGH], out[_LOW] = (open - close) / scale, (high - close) / scale, (low - close) / scale
    out[_CLOSE] = (close - state[_FIELDS + _CLOSE]) / scale
    out[_MA], out[_EMA] = (out[_MA] - close) / (1.2 * scale), (out[_EMA] - close) / (1.8 * scale)
    # BIAS and ROC divide by a price, which may be zero or negative.
    out[_BIAS] = trend / (2.2 * scale * max(min(bars, _TREND_BARS), 1))
    out[_ROC] = (close - state[_FIELDS * _TREND_BARS + _CLOSE]) / (4 * scale)
    out[_MTM] /= 2.8 * scale
    out[_DIF], out[_DEA], out[_MACD] = out[_DIF] / scale, out[_DEA] / scale, out[_MACD] / (0.7 * scale)
    out[_RSI], out[_PSY], out[_CCI] = (out[_RSI] - 50) / 12, (out[_PSY] - 50) / 15, out[_CCI] / 110
    out[_WR], out[_K], out[_D] = (out[_WR] - 0.5) / 0.3, (out[_K] - 50) / 22, (out[_D] - 50) / 19
    out[_VR] /= 100
    for k in (_VR, _AR, _BR):
        out[k] = 5 * (out[k] - 1) / (abs(out[k]) + 1)
    for k in range(len(NAMES)):
        out[k] = 0.0 if math.isnan(out[k]) else min(max(out[k], -_LIMIT), _LIMIT)
