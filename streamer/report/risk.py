"""A book's risk as people read it: in a terminal, and as a page of losses against their limits."""

import math

import numpy as np
from rich.console import Console, Group
from rich.text import Text

from streamer.config import Settings
from streamer.desk.risk.assessment import Assessment, Line
from streamer.report import wording
from streamer.report.formats import significant
from streamer.report.page import asset, template
from streamer.report.page_data import encode
from streamer.report.risk_summary import RiskSummary, name_of
from streamer.report.terminal.layout import Row, captured, table, width_of
from streamer.times import to_datetime

_LISTED, _LISTED_ON_A_PAGE, _CHARTED = 10, 2000, 20
_POINTS_IN_A_CHART, _ALL_POINTS = 5000, 100_000


def print_risk(console: Console, found: Assessment, settings: Settings) -> None:
    """The book's figures, the largest contributions, and whether the backtest passes."""
    summary, width = RiskSummary(found, settings), width_of(console)
    lines = [Text(summary.figures(book), style="bold") for book in summary.books]
    lines += [Text(summary.holdings(), style="dim"), Text()]
    first = summary.books[0]
    if len(summary.ranked(first)) > 1:
        headers, rows = summary.contributions(first, _LISTED)
        lines += [Text(summary.contributions_title(first, _LISTED), style="bold")]
        lines += [*table(headers, [Row(cells) for cells in rows], width), Text()]
    lines += [Text(summary.verdict(book), style="bold") for book in summary.books]
    headers, rows = summary.backtests(summary.books)
    if rows:
        lines += [*table(headers, [Row(cells) for cells in rows], width), Text(summary.LEGEND, style="dim")]
    if found.notes:
        lines += [Text(), *map(Text, found.notes)]
    console.print(Group(*lines), width=width)


def risk_text(found: Assessment, settings: Settings) -> str:
    return captured(lambda console: print_risk(console, found, settings))


def render_risk(found: Assessment, settings: Settings) -> str:
    """One HTML file that works offline."""
    from plotly.offline import get_plotlyjs

    summary = RiskSummary(found, settings)
    charted = [[book, *summary.ranked(book)[:_CHARTED]] for book in summary.books]
    points = min(_POINTS_IN_A_CHART, _ALL_POINTS // sum(map(len, charted)) + 1)
    return template("risk.html").render(
        risk=summary,
        notes=found.notes,
        level=wording.level_name(found.confidence),
        listed=_LISTED_ON_A_PAGE,
        charts=[encode([_chart(summary, line, points) for line in lines]).decode() for lines in charted],
        style=asset("page.css"),
        scripts=[get_plotlyjs(), asset("plotting.js"), asset("tables.js"), asset("risk.js")],
    )


def _chart(summary: RiskSummary, line: Line, points: int) -> dict[str, object]:
    """A long history is thinned, but its breaches are kept."""
    history = line.history
    rows = np.flatnonzero(summary.period.holds(history.time))
    breaches, stride = rows[history.loss[rows] > history.var[rows]], math.ceil(len(rows) / points) or 1
    rows = np.union1d(rows[::-stride], breaches[-points:])
    numbers = {name: getattr(history, name)[rows].tolist() for name in ("loss", "var")}
    return {
        "name": name_of(line),
        "stride": stride,
        "times": [summary.times.seconds(to_datetime(time)) for time in history.time[rows].tolist()],
        "breaches": np.flatnonzero(np.isin(rows, breaches)).tolist(),
        **{name: [significant(each, 5) for each in values] for name, values in numbers.items()},
    }
