"""A run in a terminal, within 80 columns: the forecasts, the scores, the totals and the verdict."""

from collections.abc import Iterator

from rich.console import Console, Group
from rich.text import Text

from streamer.engine.scoring.scoreboard import Scoreboard
from streamer.report import summary, wording
from streamer.report.run import Run
from streamer.report.terminal.forecasts import forecast_lines
from streamer.report.terminal.layout import width_of
from streamer.report.terminal.scores import score_lines
from streamer.report.trace import Trace
from streamer.report.verdicts import verdicts
from streamer.timing import Timings


def print_run(console: Console, run: Run, members: bool = True) -> None:
    """Print each symbol's forecast, the scores, what went wrong, and the verdict, which leads for a panel.

    Parameters
    ----------
    console
        Where to print.
    run
        What to print.
    members
        Whether each model's scores follow the published forecast's.

    Examples
    --------
    >>> from streamer import Bar, Engine
    >>> with Engine() as engine:
    ...     _ = engine.process(Bar("IBM", 0, close=161.5))
    >>> print_run(Console(), Run.of("One bar", engine))  # doctest: +ELLIPSIS
    Close...
    IBM     161.5  warming up: needs 199 more bars
    ...
    """
    width = width_of(console)
    boards, leading = summary.by_horizon(run.board), summary.leading(run.board)
    found = [Text(each, style="bold") for each in verdicts(run)]
    lines = [
        *forecast_lines(run, width, "--out writes them all."),
        *score_lines(leading, boards, width, members),
        *_totals(run),
    ]
    lines = [*found, Text(), *lines] if len(run.board.symbols) > 1 else [*lines, Text(), *found]
    console.print(Group(*lines), width=width)


def print_scoreboard(console: Console, board: Scoreboard, timings: Timings) -> None:
    """Like `print_run`, for a caller who has the scores but not the engine, and so no forecasts."""
    print_run(console, Run("", board, timings, Trace()))


def _totals(run: Run) -> Iterator[Text]:
    yield Text(wording.work_done(run.counts, run.board.counts))
    if run.timings.latency.count:
        median, tail = (wording.duration(run.timings.latency.quantile(q)) for q in (0.5, 0.99))
        yield Text(f"Latency: median {median}, 99th percentile {tail}.")
    troubles = {kind: reasons for kind, reasons in wording.troubles(run.counts).items() if reasons}
    for kind, reasons in troubles.items():
        listed = ", ".join(f"{reason} {n:,}" for reason, n in reasons.items())
        yield Text(f"{kind}: {sum(reasons.values()):,} ({listed}).", style="yellow")
    if not troubles:
        yield Text("No event was rejected and no fit failed.")
