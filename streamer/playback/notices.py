"""What the engine mended or wants the user to know, each said once."""

import time
from collections.abc import Callable, Collection, Iterable

from streamer.engine.bars.repairs import Repair, summary
from streamer.engine.core import Engine
from streamer.text import brief

_NAMED = 5
# A history of many symbols has many splits and wild bars. A live run tells of each as it comes.
_MOST_NOTICES = 12


def never_appear(symbols: Collection[str]) -> str:
    names = ", ".join(brief(name) for name in sorted(symbols)[:_NAMED])
    more = f" and {len(symbols) - _NAMED:,} more" if len(symbols) > _NAMED else ""
    return f"actions or announcements were given for symbols that never appear: {names}{more}"


class Notices:
    """Repairs that stored state brought with it are not this run's, and are left out."""

    def __init__(self, engine: Engine, note: Callable[[str], None]) -> None:
        self._engine, self._note = engine, note
        self._earlier = {kind: repair.count for kind, repair in engine.repairs.items()}
        self._said: dict[str, int] = {}
        self._notices = self._unsaid = 0
        self._expected: set[str] = set()

    def expect(self, symbols: Iterable[str]) -> None:
        """These symbols have been given actions or announcements."""
        self._expected.update(symbols)

    def say_new(self, with_repairs: bool) -> None:
        for notice in self._engine.notices[self._notices :]:
            if with_repairs or self._notices < _MOST_NOTICES:
                self._note(notice)
            else:
                self._unsaid += 1
            self._notices += 1
        if with_repairs:
            self.say_news(time.monotonic())
            self._say({kind: each for kind, each in self._repairs().items() if kind not in self._said})

    def say_totals(self) -> None:
        if unseen := self._engine.diary.unseen(self._expected):
            self._note(never_appear(unseen))
        self.say_new(with_repairs=False)
        if self._unsaid:
            self._note(f"further splits, wild bars or notices that are not listed: {self._unsaid:,}")
        self.say_news()
        if stale := self._engine.stale():
            last = self._engine.latest(stale[0])[0].time.isoformat().replace("+00:00", "Z")
            self._note(
                f"symbols whose latest forecast is stale: {len(stale):,} "
                f"(first {brief(stale[0])}: no bar since {last})"
            )
        self._say(
            {kind: each for kind, each in self._repairs().items() if each.count != self._said.get(kind)}
        )

    def say_news(self, now: float | None = None) -> None:
        for line in self._engine.news.take(now):
            self._note(line)

    def _repairs(self) -> dict[str, Repair]:
        return {
            kind: Repair(count, repair.first)
            for kind, repair in self._engine.repairs.items()
            if (count := repair.count - self._earlier.get(kind, 0))
        }

    def _say(self, repairs: dict[str, Repair]) -> None:
        self._said |= {kind: repair.count for kind, repair in repairs.items()}
        for line in summary(repairs):
            self._note(line)
