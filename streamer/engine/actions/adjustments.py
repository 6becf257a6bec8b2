"""One symbol's splits, dividends and rolls: those that are coming, and those that have been applied."""

from bisect import bisect_right
from operator import attrgetter

import msgspec

from streamer.engine.actions.scale import AS_TRADED, Conversion
from streamer.events import Action, Bar, Rejection
from streamer.times import format_time


class Applied(msgspec.Struct, frozen=True, gc=False):
    time: int
    """Of the first bar in the new prices."""
    factor: float
    """What the close before must be multiplied by, to be in those."""
    scale: Conversion


class Adjustments(msgspec.Struct):
    """The field names are a stored format."""

    close: float
    """The last, as traded."""
    observed: dict[str, float] = {}
    """The last value of each target, as traded."""
    coming: list[Action] = []
    """In order. Each one's time is the earliest of a bar that it applies to."""
    applied: list[Applied] = []

    @property
    def scale(self) -> Conversion:
        return self.applied[-1].scale if self.applied else AS_TRADED

    def scale_at(self, time: int) -> Conversion:
        """That of the bar that had this time."""
        place = bisect_right(self.applied, time, key=attrgetter("time"))
        return self.applied[place - 1].scale if place else AS_TRADED

    def expect(self, actions: list[Action]) -> None:
        """A bar may have several dividends. A second split or roll on it corrects the first."""
        by_key = {
            (each.time, each.action, each.value if each.action == "dividend" else 0): each
            for each in (*self.coming, *actions)
        }
        # Vendors state a dividend for each share as it is after that day's split.
        self.coming = [by_key[key] for key in sorted(by_key, key=lambda k: (k[0], k[1] != "split", *k[1:]))]

    def is_due(self, time: int) -> bool:
        return bool(self.coming) and self.coming[0].time <= time

    def apply(self, bar: Bar) -> list[Rejection]:
        """Apply what is due before `bar`, and give a rejection for whatever makes no sense."""
        scale, close, refused = self.scale, self.close, []
        while self.is_due(bar.time):
            action = self.coming.pop(0)
            if (outcome := scale.after(action, close)) is None:
                what = f"the dividend of {action.value:g} before {format_time(bar.time)}"
                detail = f"{what} is not below the last close, {close:g}; is it in another unit?"
                refused.append(Rejection("malformed", detail, bar.symbol, earlier=True))
            else:
                scale, close = outcome
        if scale != self.scale:
            self.applied.append(Applied(bar.time, close / self.close if self.close else 1.0, scale))
        return refused

    def ahead(self, close: float, time: int) -> Conversion:
        """The scale to expect of the bar at `time`, after one with this close."""
        scale = self.scale
        for action in self.coming:
            if action.time > time:
                break
            scale, close = scale.after(action, close) or (scale, close)
        return scale
