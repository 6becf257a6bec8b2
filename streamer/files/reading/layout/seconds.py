"""Telling seconds since midnight from a spreadsheet's days. 34200 is 09:30, and also 19 August 1993."""

import re
import time

import numpy as np

from streamer.files.reading.cells.stamps import SERIAL_1970
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.table import Floats
from streamer.times import DAY, SECOND

_SECONDS_NAME = re.compile(r"(?<![a-z])(sec(ond)?s?|s)(?![a-z])|midnight", re.IGNORECASE)
_DAYS_NAME = re.compile(r"dat[aeu]|day|fecha|дата|日", re.IGNORECASE)
_YEAR_2000, _YEAR_2009 = 36_526, 39_814
_TELLING_STEPS = 10
_CALENDAR_STEPS = ((1, 4), (5, 9), (27, 35), (87, 95), (360, 370))
_DAY_SECONDS = DAY // SECOND
# Shares of the steps or of the days.
_MOST_STEPS, _MANY_GAPS, _MANY_WEEKEND_DAYS = 0.6, 0.3, 0.15


def counts_seconds(preview: Preview, column: int) -> bool:
    """For a column of numbers that could be either: whether they make no sense as a market's days."""
    name, values = preview.names[column], preview.numbers(column)
    values = values[np.isfinite(values)]
    if _DAYS_NAME.search(name) or not values.size:
        return False
    if preview.day is not None and np.abs(values - _serial(preview.day.midnight)).min() < 2:
        return False
    if _SECONDS_NAME.search(name) or (preview.day is not None and preview.day.given):
        return True
    if np.median(values) > _serial(time.time_ns()) + 366:
        return True
    if np.any(values % 1):
        return _are_odd_instants(preview, column, values)
    return _are_odd_days(preview, name, values)


def _are_odd_instants(preview: Preview, column: int, values: Floats) -> bool:
    """Bars come at regular steps, and trades by the hundred each day."""
    digits = max(len(re.split("[.,]", cell + ".")[1]) for cell in preview.filled(column))
    steps = np.round(np.diff(np.unique(values)), 3)
    regular = steps.size > 2 and np.unique(steps, return_counts=True)[1].max() > steps.size / 2
    if _on_whole_seconds(values, digits) or (regular and steps.min() < 1):
        return False
    return bool(np.ptp(values) > 3 or values.max() < _YEAR_2000 or preview.day is not None)


def _are_odd_days(preview: Preview, name: str, values: Floats) -> bool:
    distinct = np.unique(values)
    steps = np.diff(distinct)
    if steps.size < 2:
        return False
    if not np.any(distinct % 5):
        return True
    if name.lower() != "time" and preview.day is None and steps.size < _TELLING_STEPS:
        return False
    daily, *longer = (
        np.mean((steps >= least) & (steps <= most)) > _MOST_STEPS for least, most in _CALENDAR_STEPS
    )
    has_weekends = bool(np.mean(distinct % 7 < 2) > _MANY_WEEKEND_DAYS)
    if np.gcd.reduce(steps.astype(int)) % 7 > 1 and steps.size >= _TELLING_STEPS:
        return True
    if not daily:
        return not any(longer) and bool(has_weekends or preview.day or preview.with_role("size"))
    # No market closes twice a day. None traded at weekends before 2009, and those that do never rest.
    counts = np.unique(values, return_counts=True)[1][1:-1]
    repeats = np.ptp(counts) > 1 and not preview.with_role("symbol", "close")
    gapped = values.max() < _YEAR_2009 and (np.any(steps > 1) or name.lower() == "time")
    return has_weekends and bool(repeats or gapped or np.mean(steps > 1) > _MANY_GAPS)


def _serial(instant: int) -> float:
    return instant / DAY + SERIAL_1970


def _on_whole_seconds(days: Floats, digits: int) -> bool:
    """Whether fractions of a day, written to so many digits, plainly stand for whole seconds."""
    error = _DAY_SECONDS * 10.0 ** -min(digits, 9)
    seconds = days % 1 * _DAY_SECONDS
    unit = 1 if error < 0.1 else 60
    return error < 10 and bool(np.all(np.abs(seconds - np.rint(seconds / unit) * unit) <= error))
