"""The replays behind `streamer demo`, and the little that it prints of each."""

from collections.abc import Callable, Mapping
from typing import Any

from rich.console import Console, Group
from rich.text import Text

from streamer.api.samples import sample
from streamer.cli.messages import say
from streamer.cli.replaying import Replay, write_report
from streamer.cli.schedule import print_schedule
from streamer.config import Settings
from streamer.config.reading import ReadSettings
from streamer.config.sources import Given
from streamer.engine.core import Engine
from streamer.files.batch import Batch
from streamer.playback.assessing import Assessing
from streamer.report import Run, print_run
from streamer.report.risk import print_risk
from streamer.report.terminal.forecasts import forecast_lines
from streamer.report.terminal.layout import width_of
from streamer.report.verdicts import verdicts

_EMINI = {"target": ["vwap"], "bar": "1m", "timezone": "America/Chicago", "session": "17:00-16:15"}
_FAN = {"horizon": ["1,2,5,10,20"], "level": ["0.9,0.7,0.5"]}
_BOOK = {"EURUSD": 2_000_000, "GBPUSD": -800_000, "EURJPY": 500_000}
_QUESTION = {
    "positions": _BOOK,
    "confidence": 0.99,
    "horizons": 1,
    "benchmark": None,
    "since": None,
    "until": None,
}
_STOCK = {"calendar": "XNYS"}
_ORDER = {"quantity": 50_000, "side": "buy", "start": "13:00", "end": "13:45", "lot": 100}


def demonstrate(options: Mapping[str, Any], report: str) -> None:
    console = Console()
    width = width_of(console)

    _heading(console, "A range: E-mini S&P 500 futures, by the minute")
    futures = _play("E-mini S&P 500 futures", "emini_trades", {**options, **_EMINI, **_FAN})
    console.print(Group(*forecast_lines(futures, width, ""), *map(Text, verdicts(futures)), ""), width=width)

    _heading(console, "A value at risk: a book of three currency pairs, by the day")
    rates = _assess(console, options)

    _heading(console, "An order's plan: a simulated stock (not real data)")
    volumes = {**options, **_STOCK, "target": ["remaining-volume", "volume"]}
    runs = [futures, rates, _play("A simulated stock (not real data)", "simulated_stock", volumes)]
    print_schedule(Given(_STOCK, {}), [sample("simulated_stock")], _ORDER)

    for run in runs if options["members"] else ():
        console.print()
        _heading(console, f"Every score: {run.title}")
        print_run(console, run)
    if not options["members"]:
        console.print(
            Text("\nThe report has the charts and all verdicts. --members prints every score.", "dim")
        )
    write_report(report, runs)


def _play(title: str, name: str, options: Mapping[str, Any]) -> Run:
    replay = _replay(title, name, options)
    with replay.played(replay.watch) as (engine, timings):
        return _finished(replay).result(engine, timings)


def _assess(console: Console, options: Mapping[str, Any]) -> Run:
    """One replay serves both the book and the report."""
    job = Assessing(_QUESTION, ReadSettings(), say)
    settings = job.settings(Given(options, {}).values(Settings), is_resumed=False)
    replay = _replay("Exchange rates", "ecb_rates", {**options, **settings})

    def watch(engine: Engine) -> Callable[[Batch], None]:
        assess, follow = job.watch(engine), replay.watch(engine)

        def listen(batch: Batch) -> None:
            assess(batch)
            follow(batch)

        return listen

    with replay.played(watch) as (engine, timings):
        run = _finished(replay).result(engine, timings)
        print_risk(console, job.finish(engine), engine.settings)
    console.print()
    return run


def _replay(title: str, name: str, options: Mapping[str, Any]) -> Replay:
    return Replay([str(sample(name))], Given(options, {}), title)


def _finished(replay: Replay) -> Replay:
    if replay.interrupted:
        raise KeyboardInterrupt
    return replay


def _heading(console: Console, title: str) -> None:
    console.print(Text(f"{title}\n{'=' * min(len(title), console.width)}", "bold"))
