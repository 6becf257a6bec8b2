"""The events that a run did not use."""

import warnings
from collections import Counter
from collections.abc import Callable

from streamer.decoding.control import subject_of
from streamer.events import BEHIND, Rejection
from streamer.text import brief, printable

Place = tuple[str, int]
"""The name of a file or a frame, and the line or the row counted from 1."""
RejectedRow = tuple[str, int, Rejection]
"""A place, and why its event was not used."""

_SHOWN = 5
_KEPT_PER_REASON = 100_000
# The user asked for these to be left out, or they are how a healthy feed behaves.
_NO_FAULT = frozenset({"off_session", "too_many_symbols", "no_target", "repeated", "too_late"})


class RejectedRowsWarning(UserWarning):
    """Some rows of the source were not used. A result's `rejected` lists them.

    Examples
    --------
    >>> import warnings
    >>> import streamer
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", streamer.RejectedRowsWarning)
    ...     bars = streamer.read(streamer.sample("ecb_rates"))
    """


class RejectionLog:
    """Counts rejections by reason. `note` is told of the first few, and of the first of each reason.

    `resumed` holds the symbols that come from stored state and have had no new bar yet. What is behind
    their last bar is an `overlap` of the input with that state, and no fault of the input.
    """

    def __init__(self, note: Callable[[str], None], keep_rows: bool = False) -> None:
        self.reasons: Counter[str] = Counter()
        self.faults: Counter[str] = Counter()
        self.total = 0
        self.overlap = 0
        self.resumed: set[str] = set()
        self.rows: list[RejectedRow] = []
        self._note = note
        self._subjects: set[str] = set()
        self._room = _KEPT_PER_REASON if keep_rows else 1

    def add(self, rejection: Rejection, source: str, line: int) -> None:
        reason = rejection.reason
        subject = subject_of(rejection)
        if self.total < _SHOWN or subject not in self._subjects:
            self._subjects.add(subject)
            self._note(_described((source, line, rejection)))
        if self.reasons[reason] < self._room:
            self.rows.append((source, line, rejection))
        self.reasons[reason] += 1
        self.total += 1
        if reason in BEHIND and rejection.symbol in self.resumed:
            self.overlap += 1
        elif reason not in _NO_FAULT:
            self.faults[reason] += 1

    def spared_some(self, events: int) -> bool:
        """Whether some of so many events were used, and are not just the end of what was used before."""
        return events > max(self.total, 2 * self.overlap) and not self.reasons["no_target"]

    def spoiled_most(self, events: int) -> bool:
        """Whether faults cost over half of so many events, apart from those left out on purpose."""
        faults = self.faults.total()
        # A bar that lacks one target may still serve another.
        left_out = self.total - faults - self.reasons["no_target"]
        return 2 * faults > events - left_out

    def example(self) -> str:
        [(commonest, _)] = (self.faults or self.reasons).most_common(1)
        return "the first: " + _described(next(row for row in self.rows if row[2].reason == commonest))

    def summary(self) -> str:
        return "rejected " + ", ".join(f"{count:,} {reason}" for reason, count in self.reasons.items())

    def warn(self, advice: str, stacklevel: int) -> None:
        """Raise a warning, unless all that was rejected is outside the hours that the user chose."""
        if first := next((row for row in self.rows if row[2].reason != "off_session"), None):
            text = f"{self.summary()}{advice}. The first: {_described(first)}"
            warnings.warn(text, RejectedRowsWarning, stacklevel + 1)


def _described(row: RejectedRow) -> str:
    source, line, rejection = row
    symbol = f"{brief(rejection.symbol)}: " if rejection.symbol else ""
    detail = printable(rejection.detail, 160)
    place = "before line" if rejection.earlier else "line"
    return f"{printable(source)}, {place} {line}: rejected ({rejection.reason}): {symbol}{detail}"
