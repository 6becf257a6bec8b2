"""Telling columns apart by their numbers, where no header does."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from streamer.errors import StreamerError
from streamer.files.reading.layout.multiplier import fitting_multiplier
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.time_columns import TimeColumns, describe, previewed
from streamer.files.reading.table import Floats
from streamer.times import DAY

_NEARLY_ALL = 0.9
_LONGEST_BAR = 31 * DAY
_FEWEST_FOR_RANGES, _FEWEST_FOR_ORDER = 10, 20  # Rows.
_STEPS_IN_A_RANGE = 4
_STEADY_RATIO = 1e-5  # An adjusted close keeps its ratio to the close, but for rounding.
_PRICES_JUMP = 0.05  # A column may be this jumpy and still be the price, however calm the next.
_CLOSE = 0.02  # Prices of one moment differ by at most this share.


def closing_time(preview: Preview, when: TimeColumns) -> TimeColumns | None:
    """A second column of times, always the same short while after the first."""
    start = previewed(preview, when)
    for column in range(when.columns[0] + 1, min(len(preview.names), 12)):
        if not when.clock and (end := describe(preview, (column,))) and len(preview.names) > 6:
            lengths = (previewed(preview, end).time - start.time)[start.valid]
            if np.mean((lengths > 0) & (lengths <= _LONGEST_BAR)) >= _NEARLY_ALL and column > 5:
                return end
    return None


def guess_fields(preview: Preview, when: TimeColumns, free: list[int]) -> dict[str, int]:
    columns = [column for column in free if preview.is_numeric(column)]
    if columns and columns[0] < when.columns[0] and is_counter(preview.numbers(columns[0])):
        del columns[0]
    if len(columns) == 1:
        return {"close": columns[0]}
    fields = _bar_fields(preview, when, columns) or _trade_fields(preview, when, columns)
    if not fields:
        raise StreamerError(
            "it has no header, and its numbers are not plainly bars or trades; give positions, such as "
            "--column close=5 for bars, or --column price=2 --column size=3 for trades"
        )
    return fields


def unnamed_quotes(preview: Preview, free: Sequence[int]) -> tuple[int, int] | None:
    """The first two columns of numbers, the lower first, if one is always a little above the other."""
    columns = [column for column in free if preview.is_numeric(column)]
    if len(columns) < 2 or _extremes(preview, columns[:4]):
        return None
    for first, second in permutations(columns[:2]):
        bid, ask = preview.numbers(first), preview.numbers(second)
        if _are_close(bid, ask) and np.mean(ask >= bid) >= _NEARLY_ALL:
            return first, second
    return None


def holds_bars(preview: Preview, columns: list[int]) -> bool:
    """Whether four neighbours behave as open, high, low and close, which four symbols would not."""
    for start in range(min(len(columns) - 3, 4)):
        if extremes := _extremes(preview, columns[start : start + 4]):
            high, low, one, other = map(preview.numbers, extremes)
            touches = np.any((one == high) | (one == low) | (other == high) | (other == low))
            crosses = np.any(one > other) and np.any(one < other)
            # A bar's range is about as wide as the step from one bar to the next.
            narrow = len(one) < _FEWEST_FOR_RANGES or _middle(high - low) <= _STEPS_IN_A_RANGE * np.nansum(
                np.abs(np.diff(other))
            ) / len(one)
            if (touches or crosses) and narrow:
                return True
    return False


def _extremes(preview: Preview, four: list[int]) -> tuple[int, int, int, int] | None:
    """The columns that are always highest and lowest, and the other two. The usual order wins a tie."""
    values = np.array([preview.numbers(column) for column in four])
    # A halted day may have 0 for all but its close.
    values = values[:, ~(np.isnan(values) | (values == 0)).any(axis=0)]
    if len(four) < 4 or not values.size:
        return None
    top, bottom = values.max(axis=0), values.min(axis=0)
    if np.median(top - bottom) > np.median(np.abs(top)) / 2:
        return None
    for high, low in [(1, 2), *permutations(range(4), 2)]:
        if np.mean((values[high] == top) & (values[low] == bottom)) >= _NEARLY_ALL:
            one, other = (four[index] for index in range(4) if index not in (high, low))
            return four[high], four[low], one, other
    return None


def _bar_fields(preview: Preview, when: TimeColumns, columns: list[int]) -> dict[str, int]:
    extremes = _extremes(preview, columns[:4])
    if extremes is None:
        return {}
    fields = dict(zip(("high", "low", "open", "close"), extremes, strict=True))
    high, low, first, second = map(preview.numbers, extremes)
    times = previewed(preview, when).time
    step = -1 if np.sign(np.diff(times)).sum() < 0 else 1
    first, second = first[::step], second[::step]
    # A bar opens near the close before it.
    usual, swapped = np.nansum(np.abs(first[1:] - second[:-1])), np.nansum(np.abs(second[1:] - first[:-1]))
    if len(times) >= _FEWEST_FOR_ORDER and swapped < usual / 2:
        fields["open"], fields["close"] = fields["close"], fields["open"]
    rest = columns[4:]
    if len(rest) > 1:
        fifth, close = preview.numbers(rest[0]), preview.numbers(fields["close"])
        inside = (fifth >= low) & (fifth <= high)
        ratio = fifth / np.where(close == 0, np.nan, close)
        adjusted = (
            len(times) > 1
            and _middle(np.abs(np.diff(ratio))) < _STEADY_RATIO * _middle(ratio) < 2 * _STEADY_RATIO
        )
        if adjusted and _middle(np.abs(np.diff(fifth))) > 0:
            del rest[0]
        elif np.mean(inside | (preview.numbers(rest[1]) == 0)) >= _NEARLY_ALL and inside.any():
            fields["vwap"] = rest.pop(0)
    if len(rest) > 1 and _is_running_total(*(preview.numbers(column)[::step] for column in rest[:2])):
        del rest[0]
    if rest:
        fields["volume"] = rest[0]
    if len(rest) > 1 and (
        when.ends or fitting_multiplier(preview.numbers(rest[1]), preview.numbers(rest[0]), low, high)
    ):
        fields["turnover"] = rest[1]
    return fields


def _trade_fields(preview: Preview, when: TimeColumns, columns: list[int]) -> dict[str, int]:
    if len(columns) < 2:
        return {}
    price, size, *rest = map(preview.numbers, columns[:8])
    if len(rest) == 2 and _are_close(price, size) and _are_close(price, rest[0]) and not when.daily:
        return {"price": columns[0], "size": columns[3]}  # Last, bid, ask and size.
    if _are_close(price, size) or _jumpiness(price) > max(_jumpiness(size), _PRICES_JUMP):
        return {}
    for values in rest:
        if not (is_counter(values) or _are_close(values, price * size)):
            return {}
    names = ("close", "volume") if when.daily else ("price", "size")
    return dict(zip(names, columns, strict=False))


def _middle(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else 0.0


def _are_close(one: Floats, other: Floats) -> bool:
    return bool(np.mean(np.abs(one - other) <= _CLOSE * np.abs(one)) >= _NEARLY_ALL)


def _jumpiness(values: Floats) -> float:
    return _middle(np.abs(np.diff(values))) / (_middle(np.abs(values)) or 1)


def _is_running_total(total: Floats, parts: Floats) -> bool:
    return len(total) > 2 and bool(np.mean((np.diff(total) == parts[1:]) & (parts[1:] > 0)) > 0.5)


def is_counter(values: Floats) -> bool:
    """Whole numbers that only rise or only fall, though some rows may come again."""
    known = values[~np.isnan(values)]
    firsts = np.array(list(dict.fromkeys(known.tolist())))
    steps = np.diff(firsts)
    if np.any(known % 1) or (len(firsts) < len(known) and len(firsts) < max(len(known) / 2, 4)):
        return False
    return bool(np.all(steps > 0) or np.all(steps < 0))
