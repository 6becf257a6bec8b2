"""Joins this release's forecasts to those of an earlier release that crashed.

A recovery reads the input again, and assumes that what it then forecasts was published. But an earlier
release may have closed a bar sooner or later than this one does, so the output is asked what really was.
"""

from collections import defaultdict, deque
from collections.abc import Generator
from contextlib import suppress
from datetime import datetime

import msgspec
from kafka import KafkaAdminClient
from kafka.errors import AuthorizationError

from streamer.engine.core import Engine
from streamer.events import Forecast
from streamer.kafka import guards, topics
from streamer.kafka.job import Job
from streamer.kafka.reader import Reader

Published = dict[str, list[datetime]]
"""The times of each symbol's last bars that were forecast, in the order of their publication."""

_BARS = 4
_RECORDS, _LEAST_IN_A_PARTITION = 200_000, 10_000


class _Stamp(msgspec.Struct):
    symbol: str
    time: datetime


def read_published(job: Job, admin: KafkaAdminClient, reader: Reader) -> Generator[None, None, Published]:
    """From the end of each partition of the output."""
    name = job.names.output
    times: dict[str, deque[datetime]] = defaultdict(lambda: deque(maxlen=_BARS))

    def take(_: bytes | None, value: bytes | None) -> None:
        with suppress(msgspec.DecodeError):
            stamp = msgspec.json.decode(value or b"", type=_Stamp)
            if stamp.time.tzinfo and stamp.time not in times[stamp.symbol]:
                times[stamp.symbol].append(stamp.time)

    output = guards.patiently(lambda: topics.ensure(admin, name))
    held = guards.patiently(lambda: topics.ranges(admin, name, range(output.partitions)))
    try:
        for number, offsets in held.items():
            last = offsets[-max(_RECORDS // len(held), _LEAST_IN_A_PARTITION) :]
            yield from reader.read(name, number, last, take)
    except AuthorizationError:
        job.note(
            f"An earlier release did not stop cleanly, and this consumer lacks the right to Read {name}, "
            "so a symbol's forecasts of one bar may be repeated or missing."
        )
    return {symbol: list(each) for symbol, each in times.items() if each}


class EarlierOutput:
    """Holds what an earlier release has `published`, of each symbol until this one has passed it.

    It `is_current` if it was just read from the output, and not from a snapshot.
    """

    def __init__(self, engine: Engine, published: Published, is_current: bool) -> None:
        self.published = published
        self._engine = engine
        self._is_current = is_current

    def missed(self) -> list[Forecast]:
        """Once the input has been read again: the forecasts that the earlier release was yet to make."""
        engine, missed, ahead = self._engine, [], {}
        for symbol in sorted(self.published.keys() & engine.symbols):
            times, latest = self.published[symbol], engine.latest(symbol)
            missed += [each for each in latest if self._is_current and each.time > max(times)]
            if all(each.time < times[-1] for each in latest):
                ahead[symbol] = times
        self.published = ahead
        return missed

    def is_repeat(self, forecast: Forecast) -> bool:
        times = self.published.get(forecast.symbol)
        if times and forecast.time > times[-1]:
            del self.published[forecast.symbol]
        return times is not None and forecast.time in times
