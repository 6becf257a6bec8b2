"""The sentences and tables about a book's risk that the terminal and the page share."""

import math
from collections.abc import Sequence

from streamer.config import Settings
from streamer.desk.risk.assessment import Assessment, Line
from streamer.engine.scoring.verdicts import SIGNIFICANCE
from streamer.report import wording
from streamer.report.formats import TimeFormat
from streamer.report.view import FEW_BARS
from streamer.text import printable
from streamer.times import to_datetime

# With fewer separate breaches expected, hardly any result would fail.
_FEWEST_EXPECTED = 1.0
_FIGURES = 4
# Bars that are dated but fewer than this are weeks or months, and are not called days.
_FEWEST_DAYS_IN_A_YEAR = 200

_Table = tuple[list[str], list[list[str]]]


class RiskSummary:
    LEGEND = (
        "Kupiec's test is of the number of breaches, and Christoffersen's of their coming together: "
        "a p-value under 0.05 fails. Pinball is the loss over RiskMetrics': below 1 is better."
    )

    def __init__(self, found: Assessment, settings: Settings) -> None:
        self._lines, self._level, self.period = (
            found.lines,
            wording.level_name(found.confidence),
            found.period,
        )
        self.books = [line for line in found.lines if line.symbol is None]
        first = self.books[0]
        self.times = TimeFormat.of(settings, list(map(to_datetime, first.history.time[-FEW_BARS:].tolist())))
        self._is_by_day = self.times.daily and found.bars_in_a_year > _FEWEST_DAYS_IN_A_YEAR
        size = max(line.latest.es for line in found.lines if line.horizon == first.horizon)
        self._decimals = max(_FIGURES - 1 - math.floor(math.log10(size)), 0) if size > 0 else 0

    def money(self, value: float) -> str:
        return f"{value:z,.{self._decimals}f}"

    def span(self, line: Line) -> str:
        return wording.counted(line.horizon, "day" if self._is_by_day else "bar")

    def figures(self, book: Line) -> str:
        latest = book.latest
        return (
            f"Over {self.span(book)}, the {self._level} value at risk is {self.money(latest.var)} and the "
            f"expected shortfall is {self.money(latest.es)}."
        )

    def holdings(self) -> str:
        book = self.books[0]
        held = self.ranked(book)
        values = [line.latest.value for line in held]
        sides = {"long": sum(max(each, 0) for each in values), "short": -sum(min(each, 0) for each in values)}
        worth = " and ".join(f"{_amount(size)} {side}" for side, size in sides.items() if size)
        what = name_of(held[0]) if len(held) == 1 else wording.counted(len(held), "position")
        when = self.times.full(to_datetime(book.latest.time))
        return f"After the bar of {when}, the book is {what}, worth {worth}."

    def ranked(self, book: Line) -> list[Line]:
        """The positions at the book's horizon, from the largest contribution of either sign."""
        own = [line for line in self._lines if line.symbol is not None and line.horizon == book.horizon]
        return sorted(own, key=lambda line: -abs(line.latest.contribution))

    def contributions_title(self, book: Line, most: int) -> str:
        count = len(self.ranked(book))
        which = "Contributions" if count <= most else f"The largest {most:,} of {count:,} contributions"
        return f"{which} to the shortfall over {self.span(book)}"

    def contributions(self, book: Line, most: int) -> _Table:
        rows = []
        for line in self.ranked(book)[:most]:
            latest = line.latest
            share = f"{latest.contribution / book.latest.es:z.0%}" if book.latest.es else wording.MISSING
            figures = [_amount(latest.value), self.money(latest.contribution), share, self.money(latest.var)]
            name = name_of(line) + " (stale)" * ("stopped" in (latest.treatment or ""))
            rows.append([name, *figures, wording.percent(latest.volatility), f"{latest.beta:z.2f}"])
        return ["Symbol", "Value", "Contribution", "Share", "VaR alone", "Volatility", "Beta"], rows

    def verdict(self, book: Line) -> str:
        test, subject = book.backtest, f"The backtest over {self.span(book)}"
        if test.kupiec_p is None or test.christoffersen_p is None:
            return f"{subject} has no figure to judge."
        breaches = f"{test.breaches:,} breach{'' if test.breaches == 1 else 'es'}"
        counts = (
            f"{breaches} in {wording.counted(test.scored, 'forecast')}, with {test.expected:.1f} expected"
        )
        faults = []
        if test.kupiec_p < SIGNIFICANCE:
            faults.append("too many" if test.breaches > test.expected else "too few")
        if test.christoffersen_p < SIGNIFICANCE:
            faults.append("too close together")
        if faults:
            return f"{subject} fails: {counts}. They are {' and '.join(faults)}."
        is_short = test.expected < _FEWEST_EXPECTED * book.horizon
        return f"{subject} {'is too short to tell' if is_short else 'passes'}: {counts}."

    def backtests(self, lines: Sequence[Line]) -> _Table:
        rows = []
        for line in lines:
            if (test := line.backtest).scored:
                peer = test.riskmetrics_pinball
                pinball = f"{(test.pinball or 0) / peer:.2f}" if peer else wording.MISSING
                tests = [f"{test.kupiec_p:.3f}", f"{test.christoffersen_p:.3f}", test.zone or "", pinball]
                rows.append([name_of(line), str(line.horizon), f"{test.breach_rate:.2%}", *tests])
        return ["Symbol", "Bars", "Breached", "Kupiec", "Christoffersen", "Basel zone", "Pinball"], rows


def name_of(line: Line) -> str:
    return "(book)" if line.symbol is None else printable(line.symbol, 64)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10**_FIGURES else f"{value:,.{_FIGURES}g}"
