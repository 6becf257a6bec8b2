"""The table of forecasts that leads the terminal's output and a notebook's, cut to a readable length."""

from collections.abc import Sequence

import msgspec

from streamer.engine.scoring.scoreboard import FORECAST
from streamer.report import summary, wording
from streamer.report.answers import answers, as_of
from streamer.report.run import Run
from streamer.report.view import TargetView
from streamer.text import printable

MAX_SYMBOLS = 50
_MAX_ROWS = 30
_FEWEST_HORIZONS = 2
_NAMED_IN_A_REMARK = 4


class Listing(msgspec.Struct, frozen=True):
    """One target's table. Each row is its cells, and a note that stands for those which it lacks.

    `remarks` are sentences that follow the table.
    """

    target: str
    as_of: str
    headers: list[str]
    rows: list[tuple[list[str], str]]
    remarks: list[str]


def listings(run: Run) -> tuple[list[Listing], list[str]]:
    """A table for each target, and sentences that say what was left out."""
    symbols = sorted({symbol for symbol, _ in run.views})
    views = [
        run.views[symbol, target]
        for symbol in symbols[:MAX_SYMBOLS]
        for target in run.board.targets
        if (symbol, target) in run.views
    ]
    if not views:
        return [], []
    every = sorted(run.board.horizons)
    horizons = summary.evenly_spaced(every, max(_MAX_ROWS // len(views), _FEWEST_HORIZONS))
    notes = []
    if len(symbols) > MAX_SYMBOLS:
        notes.append(f"These are the first {MAX_SYMBOLS} of {len(symbols):,} symbols.")
        if warming := {view.symbol for view in run.views.values() if not view.records[0].ready}:
            notes.append(f"Still warming up: {len(warming):,}.")
    if unlisted := len(run.board.symbols) - len(symbols):
        notes.append(
            f"An older checkpoint holds no forecast of {wording.counted(unlisted, 'symbol')} with no new bar."
        )
    if len(horizons) < len(every):
        notes.append(f"Only {len(horizons)} of the {len(every)} horizons are listed.")
    by_target = {target: [view for view in views if view.target == target] for target in run.board.targets}
    return [_listing(run, own, horizons) for own in by_target.values() if own], notes


def _listing(run: Run, views: list[TargetView], horizons: Sequence[int]) -> Listing:
    target = views[0].target
    has_horizons = list(horizons) != [1] and target != "remaining-volume"
    rows: list[tuple[list[str], str]] = []
    for view in views:
        results = run.board.symbols[view.symbol].results
        verdicts = {each.horizon: each.models[FORECAST].verdict for each in results if each.target == target}
        shown = [each for each in answers(view) if each.horizon in horizons or not has_horizons]
        if not any(each.forecast for each in shown):
            rows.append(([printable(view.symbol, 64), shown[0].last], shown[0].note))
            continue
        for answer in shown:
            cells = [printable(view.symbol, 64), answer.last] if answer is shown[0] else ["", ""]
            cells += [f"+{answer.horizon}", answer.due] if has_horizons else [answer.due]
            if answer.forecast:
                verdict = wording.PROVISIONAL if answer.note else verdicts.get(answer.horizon) or ""
                cells += [answer.forecast, answer.intervals[0], verdict]
            rows.append((cells, "" if answer.forecast else answer.note))
    when = ["Bars", "For"] if has_horizons else ["For"]
    last = {"volatility": "Last move", "remaining-volume": "Last bar"}.get(target, "Last")
    headers = [
        "Symbol",
        last,
        *when,
        "Forecast",
        f"{wording.level_name(run.board.level)} interval",
        "Verdict",
    ]
    headers = headers[: max(len(cells) for cells, _ in rows)]
    return Listing(target, as_of(views), headers, rows, _remarks(views))


def _remarks(views: list[TargetView]) -> list[str]:
    warming, news = [], []
    for view in views:
        name = printable(view.symbol, 64)
        if note := next((each.note for each in answers(view) if each.note and each.forecast), None):
            warming.append(f"{name} is {note}")
        news += [f"{name}'s {each.name} ({view.times.short(each.time)})" for each in view.news]
    remarks = [f"A provisional range is not yet scored. {_some(warming)}."] if warming else []
    return remarks + ([f"The ranges allow for {_some(news)}."] if news else [])


def _some(parts: list[str]) -> str:
    others = len(parts) - _NAMED_IN_A_REMARK
    return "; ".join(parts[:_NAMED_IN_A_REMARK]) + (f"; and {others} more" if others > 0 else "")
