"""What `streamer compare` prints: the panel's verdicts, then the symbols at either end."""

from collections.abc import Iterator, Sequence

from rich.console import Console, Group
from rich.text import Text

from streamer.desk.comparison.panel import Comparison
from streamer.report import verdicts, wording
from streamer.report.terminal.layout import Row, table, width_of
from streamer.text import printable

_EXTREMES = 5
_HEADERS = ("Symbol", "Scored", "Error", "95% bounds", "Verdict", "Interval", "Verdict")


def print_comparisons(console: Console, found: Sequence[Comparison], other: str | None) -> None:
    """`other` names the run that was compared with, if there was one."""
    width = width_of(console)
    rival = "its baseline" if other is None else printable(other, 60)
    simple = "a simple range" if other is None else rival
    lines: list[Text] = []
    for panel in (each for each in found if each.symbol is None):
        sentences = [verdicts.error_sentence(panel, rival)]
        if panel.interval.p_value is not None:
            sentences.append(verdicts.interval_sentence(panel, "Its interval", simple))
        key = panel.target, panel.horizon
        symbols = [each for each in found if each.symbol is not None and (each.target, each.horizon) == key]
        lines += [Text(printable(" ".join(sentences)), style="bold"), *_table(panel, symbols, width), Text()]
    note = (
        f"Error is the run's over that of {rival}, and Interval is its interval score over that of {simple}: "
        "below 1 is better. --out writes every symbol's."
    )
    console.print(Group(*lines, Text(note, style="dim")), width=width)


def _table(panel: Comparison, symbols: list[Comparison], width: int) -> Iterator[Text]:
    ranked = sorted(
        (each for each in symbols if each.error.ratio is not None), key=lambda c: c.error.ratio or 0
    )
    rows = [_row(each) for each in ranked]
    if len(rows) > 2 * _EXTREMES:
        rows[_EXTREMES:-_EXTREMES] = [Row(["…"], f"{len(rows) - 2 * _EXTREMES:,} more")]
    yield from table(_HEADERS, [_row(panel), *rows] if len(symbols) > 1 else rows, width)


def _row(each: Comparison) -> Row:
    error, interval = each.error, each.interval
    bounds = wording.MISSING if error.low is None else f"{error.low:.3f} to {error.high:.3f}"
    name = "(all)" if each.symbol is None else printable(each.symbol, 64)
    cells = [name, f"{each.scored:,}", wording.ratio(error.ratio), bounds, error.verdict]
    return Row([*cells, wording.ratio(interval.ratio), interval.verdict if interval.ratio else ""])
