"""What `streamer state show` prints."""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
from rich.console import Console, Group
from rich.text import Text

from streamer.config import Settings
from streamer.engine.core import Engine
from streamer.files.checkpoint import reading
from streamer.report import Run
from streamer.report.formats import TimeFormat
from streamer.report.terminal.forecasts import forecast_lines
from streamer.report.terminal.layout import Row, table, width_of
from streamer.report.wording import counted
from streamer.text import printable
from streamer.times import format_duration

_ALWAYS_SHOWN = ("targets", "horizons", "levels", "models")
_NEVER_SHOWN = ("target", "level", "parameters")


def print_state(path: str, symbols: Sequence[str], **options: Any) -> None:
    """`symbols` are those to show, or none for all. `options` are the engine's."""
    with reading(path) as stored, Engine.restore_parts(stored.head, stored.parts(), **options) as engine:
        chosen, stale = engine.known(symbols) or sorted(engine.symbols), set(engine.stale())
        size = f"{stored.size / 1e6:,.2f} MB, {stored.size:,} bytes"
        run = Run.of("", engine)
        wanted = set(chosen)
        views = {key: view for key, view in run.views.items() if key[0] in wanted}
        scores = {name: each for name, each in run.board.symbols.items() if name in wanted}
        run = msgspec.structs.replace(
            run, views=views, board=msgspec.structs.replace(run.board, symbols=scores)
        )
        console = Console()
        width = width_of(console)
        lines = [
            Text(printable(f"{path}: format {stored.version}, {counted(len(stored), 'symbol')}, {size}")),
            Text(),
            Text("Settings", style="bold"),
            *map(Text, _settings(engine.settings)),
            Text(),
            *table(
                ["Symbol", "Bars", "Length", "First bar", "Last bar"],
                [_row(engine, run, name, name in stale) for name in chosen],
                width,
            ),
            Text(),
            *forecast_lines(run, width, "Name symbols after the checkpoint to see theirs."),
        ]
    console.print(Group(*lines), width=width)


def _settings(settings: Settings) -> Iterator[str]:
    """The main ones, and any other that is not at its default."""
    defaults = Settings()
    for name in dict.fromkeys([*_ALWAYS_SHOWN, *settings.__struct_fields__]):
        value = getattr(settings, name)
        if name in _ALWAYS_SHOWN or (name not in _NEVER_SHOWN and value != getattr(defaults, name)):
            yield printable(f"{name}: {', '.join(map(str, value)) if isinstance(value, tuple) else value}")


def _row(engine: Engine, run: Run, symbol: str, is_stale: bool) -> Row:
    scores, length = run.board.symbols.get(symbol), engine.bar_length(symbol)
    cells = [
        printable(symbol, 64),
        f"{scores.bars if scores else 0:,}",
        format_duration(length) if length else "",
    ]
    if scores is not None:
        ends = scores.first_time, scores.last_time
        views = (run.views.get((symbol, target)) for target in run.board.targets)
        cells += map(next((view.times for view in views if view), TimeFormat()).full, ends)
    return Row(cells, "stale" if is_stale else "")
