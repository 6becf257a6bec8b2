"""What a consumer says about its input: what it rejected, what it mended, and a feature that never comes."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec

from streamer.decoding.control import SKIPPED, subject_of
from streamer.engine.bars import repairs
from streamer.engine.core import Engine
from streamer.events import MAX_SYMBOL_LENGTH, Bar, Rejection, Tick
from streamer.kafka.job import Job
from streamer.kafka.transactions import Outgoing
from streamer.text import printable

MOST_RECORDS = 100
"""How many records of rejections one message may cause."""

_QUOTED_BYTES = 1000
_MESSAGES_FOR_A_FEATURE = 100
_SKIPPED = {
    "control": "Passing over messages that hold no trade or bar, such as acknowledgements.",
    "filtered": "Passing over the events that --where leaves out.",
}


def rejected(job: Job, rejections: list[Rejection], message: Any) -> list[Outgoing]:
    """One message's records for the topic of rejections. The first of each reason is logged too."""
    if len(rejections) > MOST_RECORDS:
        rest = Counter(each.reason for each in rejections[MOST_RECORDS - 1 :])
        counts = ", ".join(f"{count} {reason}" for reason, count in rest.most_common())
        summary = Rejection(max(rest, key=rest.__getitem__), f"more events of this message: {counts}")
        rejections = [*rejections[: MOST_RECORDS - 1], summary]
    return [_record(job, rejection, message) for rejection in rejections]


def _record(job: Job, rejection: Rejection, message: Any) -> Outgoing:
    # A wild print or a stray time shows only in the events that follow it, so this message is not at fault.
    what = "an event before offset" if rejection.earlier else "offset"
    quoted = (message.value or b"")[:_QUOTED_BYTES].decode(errors="backslashreplace")
    job.note_once(
        subject_of(rejection),
        f"Rejected {what} {message.offset} of partition {message.partition} ({rejection.reason}): "
        f"{printable(rejection.detail, 160)}. It and any more like it go to {job.names.rejected}.",
    )
    symbol = rejection.symbol and rejection.symbol[:MAX_SYMBOL_LENGTH]
    record = {
        "reason": rejection.reason,
        "detail": printable(rejection.detail),
        "symbol": symbol,
        "topic": message.topic,
        "partition": message.partition,
        "offset": message.offset,
        "message": "" if rejection.earlier else quoted,
        "earlier": rejection.earlier,
    }
    return Outgoing(job.names.rejected, symbol.encode() if symbol else None, msgspec.json.encode(record))


def mention_repairs(job: Job, engine: Engine) -> None:
    """Each kind once, and whatever else the engine wants the user to know."""
    for notice in engine.notices:
        job.note_once(notice, notice)
    for line in engine.news.take(time.monotonic()):
        job.note(line)
    for kind, repair in engine.repairs.items():
        job.note_once(f"repair {kind}", *repairs.summary({kind: repair}))


def mention_skipped(job: Job, skipped: Mapping[str, int], notices: Sequence[str]) -> None:
    """These are no faults, and get no record."""
    for notice in notices:
        job.note_once(notice, f"In the input, {notice}.")
    for kind in skipped:
        job.note_once(f"skipped {kind}", _SKIPPED.get(kind, f"Passing over messages {SKIPPED[kind]}."))


class MissingFeatures:
    """A message may lack a feature, so a misspelt one would never show."""

    def __init__(self, job: Job, names: Sequence[str]) -> None:
        self.unseen = set(names)
        self._job = job
        self._names = names
        self._looked = 0

    def look(self, event: Tick | Bar) -> None:
        values = zip(self._names, event.features, strict=False)
        self.unseen -= {name for name, value in values if value is not None}
        self._looked += 1
        while self.unseen and self._looked >= _MESSAGES_FOR_A_FEATURE:
            name = self.unseen.pop()
            self._job.note_once(
                f"feature {name}",
                f"None of {self._looked} messages has had the feature {name!r}. Check its name, and "
                "give --feature to `streamer produce` too.",
            )
