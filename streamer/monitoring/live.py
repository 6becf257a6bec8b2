"""The live page, its script, and what the script asks for each second: only the rows in view."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from operator import attrgetter

import msgspec

from streamer.engine.scoring.scoreboard import FORECAST
from streamer.engine.upkeep.staleness import is_stale
from streamer.monitoring.health import Health
from streamer.monitoring.latest import Committed, HeldPartitions, LatestForecasts
from streamer.monitoring.ranking import PageRequest, Ranked, ranked_rows
from streamer.report import wording
from streamer.report.answers import TargetAnswers, answers, as_of
from streamer.report.fan import Fan, fan_of
from streamer.report.page import ROWS_IN_VIEW, SHARED_SCRIPTS, asset, template
from streamer.report.view import ALL_BARS, FEW_BARS, TargetView, views_up_to, with_prospects
from streamer.text import printable

_ENDINGS = {
    "finished": "The replay has finished. These are its last forecasts.",
    "stopped": "The replay was stopped. These are its last forecasts.",
}
_AGE_UNITS = ((365 * 86400, "y"), (86400, "d"), (3600, "h"), (60, "min"), (1, "s"))


class PageState(msgspec.Struct, frozen=True):
    """Each of `entries` comes with its symbol as it really is, for the page to ask for.

    They are the rows from `first` on, of `rows` in all. `is_over` says that the server is about to go.
    """

    ready: bool
    status: str
    share: str
    symbols: int
    first: int
    rows: int
    terms: dict[str, object]
    horizons: tuple[int, ...]
    entries: list[tuple[str, TargetAnswers]]
    chosen: TargetAnswers | None
    fan: Fan | None
    is_over: bool


@cache
def page() -> bytes:
    return template("live.html").render(style=asset("page.css")).encode()


@cache
def script() -> bytes:
    from plotly.offline import get_plotlyjs

    return ";\n".join([get_plotlyjs(), *map(asset, (*SHARED_SCRIPTS, "live.js"))]).encode()


def page_state(latest: LatestForecasts, health: Health, request: PageRequest) -> PageState:
    """The rows in view, and the fan of the chosen row. If the search leaves that out, of the first."""
    ending, symbols = latest.ending, latest.symbols()
    rows = ranked_rows(latest, symbols, request)
    first = max(min(request.first, len(rows) - 1), 0) // ROWS_IN_VIEW * ROWS_IN_VIEW
    shown, asked = rows[first : first + ROWS_IN_VIEW], Ranked(request.symbol, request.target)
    drawn = [asked] if asked in rows else shown[:1]
    latest.update_details({row.symbol for row in (*shown, *drawn)})
    chosen, settings = next(_views(latest, drawn, ALL_BARS), None), latest.settings
    return PageState(
        ready=health.ready,
        status=_status(latest, health) if ending is None else _ENDINGS[ending],
        share=_share(latest.share),
        symbols=len(symbols),
        first=first,
        rows=len(rows),
        terms=wording.page_terms(settings.targets, settings.levels)
        if settings
        else wording.page_terms((), ()),
        horizons=settings.horizons if settings else (),
        entries=[(view.symbol, _entry(each, view)) for each, view in _views(latest, shown, FEW_BARS)],
        chosen=None if chosen is None else _entry(*chosen),
        fan=None if chosen is None else fan_of(chosen[1]),
        is_over=ending is not None,
    )


def _views(latest: LatestForecasts, rows: list[Ranked], bars: int) -> Iterator[tuple[Committed, TargetView]]:
    """A row is left out if its partition has just moved away."""
    newest = cache(attrgetter("newest_time"))
    for symbol, target in rows:
        if (committed := latest.get(symbol)) is None:
            continue
        details, records = committed.details, committed.provisional or committed.records.values()
        for view in views_up_to(committed.engine, [each for each in records if each.target == target], bars):
            # Details from an earlier commit may await a bar that has come.
            news = [each for each in details.news if each.time > view.records[0].time]
            view = msgspec.structs.replace(
                with_prospects(view, details.outlook, news),
                bars_needed=details.bars_needed.get(target, 0),
                stale=is_stale(view.records, newest(committed.engine)),
            )
            yield committed, view


def _entry(committed: Committed, view: TargetView) -> TargetAnswers:
    standings = committed.details.standings
    age = _age((datetime.now(UTC) - view.records[0].time).total_seconds())
    remarks = []
    for record in view.records:
        standing = standings.get((record.target, record.horizon))
        error, coverage = (
            (standing.error_ratios.get(FORECAST), standing.coverage) if standing else (None, None)
        )
        remarks.append([wording.ratio(error), wording.percent(coverage), age])
    return TargetAnswers(printable(view.symbol), view.target, as_of([view]), answers(view), remarks)


def _age(seconds: float) -> str:
    """
    >>> _age(-3), _age(119), _age(7200)
    ('0 s', '119 s', '2 h')
    """
    size, unit = next((each for each in _AGE_UNITS if seconds >= 2 * each[0]), _AGE_UNITS[-1])
    return f"{max(int(seconds / size), 0)} {unit}"


def _status(latest: LatestForecasts, health: Health) -> str:
    if health.fault is not None:
        return f"Not healthy: {health.fault}."
    if not health.ready:
        return "Not ready: starting, restoring or waiting for the broker."
    seconds = latest.seconds_since_arrival
    return (
        "Live. No new forecast yet."
        if seconds is None
        else f"Live. The last forecast came {_age(seconds)} ago."
    )


def _share(share: HeldPartitions | None) -> str:
    if share is None:
        return ""
    topic = printable(share.topic)
    if not share.partitions:
        return f"This consumer holds no partition of {topic} at present, so it has no forecasts to show."
    if len(share.partitions) == share.of:
        return f"This consumer holds every partition of the topic {topic}."
    held = f"partition{'s' * (len(share.partitions) > 1)} {', '.join(map(str, share.partitions))}"
    return (
        f"This consumer shows only its own share of {topic}: {held}, out of {share.of}. "
        "The other symbols are on the other consumers' pages."
    )
