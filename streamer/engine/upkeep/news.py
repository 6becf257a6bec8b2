"""What the user should hear about the input, gathered so that thousands of cases make one line."""

import math
from collections import Counter
from typing import Literal

from streamer.text import brief

Kind = Literal["revised", "differs", "missed", "missing_day", "retired", "returned"]

_WORDS: dict[Kind, str] = {
    "revised": "bars corrected or put in late",
    "differs": "bars rejected although their values differ from those used",
    "missed": "events rejected although they were never used, because later ones came first",
    "missing_day": "trading days that the calendar has and a symbol's data lacks",
    "retired": "symbols retired after their silence",
    "returned": "symbols that started afresh, because their bars came after others' had retired them",
}
_SECONDS_BETWEEN_LINES = 600.0


class Digest:
    """It is no part of the state, so a run tells only of its own input."""

    def __init__(self) -> None:
        self._counts: Counter[Kind] = Counter()
        self._first: dict[Kind, str] = {}
        self._said_at: dict[Kind, float] = {}

    def add(self, kind: Kind, symbol: str, detail: str, count: int = 1) -> None:
        self._counts[kind] += count
        if kind not in self._first:
            self._first[kind] = f"{brief(symbol)}: {detail}"

    def take(self, now: float | None = None) -> list[str]:
        """A line for each kind of thing since its last line.

        A loop gives the seconds on its clock as `now`, and then hears of a kind once in ten minutes at most.
        """
        lines = []
        for kind in list(self._counts):
            if now is not None:
                if now < self._said_at.get(kind, -math.inf) + _SECONDS_BETWEEN_LINES:
                    continue
                self._said_at[kind] = now
            lines.append(f"{_WORDS[kind]}: {self._counts.pop(kind):,} (first {self._first.pop(kind)})")
        return lines
