"""The latest forecasts as a result shows them in a notebook or at Python's prompt."""

from typing import TYPE_CHECKING

from rich.console import Group
from rich.text import Text

from streamer.report.listing import listings
from streamer.report.page import template
from streamer.report.run import Run
from streamer.report.terminal.forecasts import forecast_lines
from streamer.report.terminal.layout import WIDTH, captured
from streamer.report.verdicts import verdicts

if TYPE_CHECKING:
    from streamer.engine.core import Engine

_EVERYTHING = "The frame .latest has them all."


def notebook_html(engine: "Engine", run: Run | None = None) -> str:
    """Each symbol's forecast and the verdicts, as HTML with no script, in the notebook's own colours.

    Parameters
    ----------
    engine
        Whose forecasts to show.
    run
        What there is to show of it, where more is known than the engine holds.

    Examples
    --------
    >>> from streamer import Bar, Engine
    >>> with Engine() as engine:
    ...     _ = engine.process(Bar("AT&T", 0, close=16.5))
    >>> "AT&amp;T" in notebook_html(engine)
    True
    """
    run = run or Run.of("", engine)
    found, notes = listings(run)
    notes = [*notes, _EVERYTHING] if notes else []
    return template("notebook.html").render(
        listings=found, notes=notes, verdicts=verdicts(run), is_panel=len(run.board.symbols) > 1
    )


def plain_text(engine: "Engine", run: Run | None = None) -> str:
    """What `notebook_html` shows, as text of 80 columns.

    Parameters
    ----------
    engine
        Whose forecasts to show.
    run
        What there is to show of it, where more is known than the engine holds.

    Examples
    --------
    >>> from streamer import Engine
    >>> with Engine() as engine:
    ...     print(plain_text(engine))
    No bar was forecast, so there is nothing to score.
    """
    run = run or Run.of("", engine)
    lines, found = list(forecast_lines(run, WIDTH, _EVERYTHING)), map(Text, verdicts(run))
    group = Group(*found, Text(), *lines) if len(run.board.symbols) > 1 else Group(*lines, *found)
    return captured(lambda console: console.print(group))
