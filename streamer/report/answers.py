"""A forecast in the words and figures that the terminal, the report and the live page all show."""

from collections.abc import Callable, Sequence
from functools import partial

import msgspec

from streamer.forecast import Forecast, Interval
from streamer.report import formats, wording
from streamer.report.view import PRICES, TargetView
from streamer.times import to_datetime

_FURTHER_DECIMALS = 3


class Answer(msgspec.Struct, frozen=True, array_like=True):
    """One record as text. Until it is ready it has a `note`, and its figures are provisional or empty."""

    horizon: int
    last: str
    due: str
    forecast: str = ""
    intervals: list[str] = []
    note: str = ""


class TargetAnswers(msgspec.Struct, frozen=True, array_like=True):
    """One target of one symbol, as a page's script is given it. `remarks` has each answer's last cells."""

    symbol: str
    target: str
    as_of: str
    answers: list[Answer]
    remarks: list[list[str]]


def as_of(views: Sequence[TargetView]) -> str:
    """Which bar the forecasts follow, and what the times mean."""
    lasts = {view.times.full(view.records[0].time) for view in views}
    text = f"After the bar of {max(lasts)}" if len(lasts) == 1 else f"After bars up to {max(lasts)}"
    zones = {str(view.times.zone) for view in views if not view.times.daily}
    return f"{text}, {zones.pop()} time." if zones else f"{text}."


def intervals_of(record: Forecast) -> tuple[Interval, ...]:
    """The record's interval at each level, whether it has one or several."""
    return record.intervals or (Interval(record.level, record.lower, record.upper),)


def answers(view: TargetView) -> list[Answer]:
    write = _writer(view)
    return [_answer(view, record, write) for record in view.records]


def _answer(view: TargetView, record: Forecast, write: Callable[[float], str]) -> Answer:
    last, due = write(record.observed), _due(view, record)
    note = "" if record.ready else wording.warming_up(view.bars_needed)
    if note and record.lower is None:
        return Answer(record.horizon, last, due, note=f"stale; {note}" if view.stale else note)
    if view.stale:
        due += " (stale)"
    intervals = [
        wording.MISSING
        if each.lower is None or each.upper is None
        else f"{write(each.lower)} to {write(each.upper)}"
        for each in intervals_of(record)
    ]
    return Answer(record.horizon, last, due, write(record.forecast), intervals, note)


def _due(view: TargetView, record: Forecast) -> str:
    if record.target == "remaining-volume":
        # Its `target_time` is the next bar's, which the schedule is for.
        outlook = view.outlook
        if outlook is None or not outlook.knows_hours or not len(outlook.times):
            return "day's end"
        return view.times.short(to_datetime(outlook.times.item(-1)))
    if record.target_time is not None:
        return view.times.short(record.target_time)
    return "next bar" if record.horizon == 1 else f"in {record.horizon} bars"


def _writer(view: TargetView) -> Callable[[float], str]:
    if view.target == "volatility":
        return formats.volatility
    if view.target not in PRICES:
        return formats.volume
    # An interval narrower than the instrument's tick would otherwise look like no interval.
    decimals, record = view.decimals, view.records[0]
    if record.lower is not None and record.upper is not None and record.lower < record.upper:
        while decimals < view.decimals + _FURTHER_DECIMALS and record.upper - record.lower < 10.0**-decimals:
            decimals += 1
    return partial(formats.price, decimals=decimals)
