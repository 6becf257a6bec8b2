"""One input partition: its engine, how far it has read, and when it is saved."""

import time
import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec
from kafka import OffsetAndMetadata

from streamer.engine.core import Engine
from streamer.errors import StreamerError
from streamer.events import Action, Bar, Event, Forecast, Rejection, Tick
from streamer.kafka import notices
from streamer.kafka.earlier_output import EarlierOutput
from streamer.kafka.job import Job
from streamer.kafka.messages import OWN_FORMAT, OWN_HEARTBEAT, Decoder
from streamer.kafka.registry import RegistryUnavailable
from streamer.kafka.snapshots import Snapshots
from streamer.kafka.state import Record
from streamer.kafka.transactions import Outbox, Outgoing
from streamer.text import brief
from streamer.timing import with_latency


@dataclass
class Silence:
    """No event has come for `seconds` since the one at `start`. Heartbeats have `announced` so many."""

    start: int
    noticed: float = field(default_factory=time.monotonic)
    seconds: float = 0.0
    announced: float = 0.0


class Partition:
    """The engine has seen the messages before `position`. Those before `published` were forecast already.

    `restored` says that the engine comes from a snapshot, so that what it reads again must go as it did.
    """

    def __init__(
        self,
        job: Job,
        number: int,
        engine: Engine,
        snapshots: Snapshots,
        earlier: EarlierOutput,
        published: int,
        restored: bool,
    ) -> None:
        self.number = number
        self.engine = engine
        self.snapshots = snapshots
        self.position = snapshots.head.position
        self.published = published
        # When the latest snapshot began, and how long its transactions have taken.
        self.snapshot_began = self.snapshot_seconds = 0.0
        self.live = False
        self.blocked = False
        self.silence = None if engine.last_time is None else Silence(engine.last_time)
        # New for each transaction, and committed with the offset. If the group still has it after a
        # rebalance or a failure, that transaction went through and nobody else has been here.
        self.token = ""
        self._job = job
        self._earlier = earlier
        self._restored = restored
        self._decoder = Decoder(snapshots.head.format, engine.settings, job.registry)
        self._features = notices.MissingFeatures(job, engine.settings.features)
        self._missed: list[Forecast] = []
        self._forecasts: list[Forecast] = []
        self._timestamps: Counter[int] = Counter()

    def feed(self, messages: Sequence[Any], position: int, outbox: Outbox) -> int:
        """Run `messages` through the engine, and return how many it took.

        `position` is past any transaction markers that follow them. It stops short once the batch is full,
        and is `blocked` at a message whose schema cannot be had just now.
        """
        if self.blocked and not messages:
            return 0
        start, last_time, self.blocked = self.position, self.engine.last_time, False
        taken, size = 0, outbox.size
        for message in messages:
            if taken and outbox.is_full:
                break
            if not self.live:
                self._reach(message.offset, outbox)
            try:
                self._process(message, outbox)
            except RegistryUnavailable:
                self.blocked = True
                break
            taken += 1
        self._reach(messages[taken].offset if taken < len(messages) else position, outbox)
        messages = messages[:taken]
        if messages:
            notices.mention_repairs(self._job, self.engine)
            notices.mention_skipped(self._job, self._decoder.skipped, self._decoder.notices)
        moved = self.engine.last_time != last_time
        if moved and self.engine.last_time and any(OWN_HEARTBEAT not in each.headers for each in messages):
            self.silence = Silence(self.engine.last_time)
        outbox.add(self.for_state_topic(self.snapshots.urgent_records(self.position)))
        if outbox.size > size or (messages and self.position > max(start, self.published)):
            self.join(outbox)
        return taken

    def join(self, outbox: Outbox) -> None:
        """Put this partition's offset in the batch. Whatever is saved of it must be committed with that."""
        self.published = max(self.published, self.position)
        self.token = uuid.uuid4().hex
        outbox.offsets[self.number] = OffsetAndMetadata(self.published, self.token)

    def begin_snapshot(self, *, stopping: bool = False) -> None:
        self.snapshot_began, self.snapshot_seconds = time.monotonic(), 0.0
        published = dict(self._earlier.published) if self.live else self.snapshots.head.published
        self.snapshots.begin(self.position, final=stopping and self.live, published=published)

    def for_state_topic(self, records: Sequence[Record]) -> list[Outgoing]:
        return [Outgoing(self._job.names.state, key, value, self.number) for key, value in records]

    def confirm(self) -> None:
        """All that this partition has put in a batch is committed, and may be shown."""
        metrics, now = self._job.metrics, time.time()
        metrics.publish(self.engine, self._forecasts)
        for timestamp, records in self._timestamps.items():
            metrics.end_to_end(now - timestamp / 1000, records)
        self._forecasts, self._timestamps = [], Counter()

    def go_live_if_rebuilt(self) -> None:
        if not self.live and self.position >= self.published:
            self.live = True
            self._missed = self._earlier.missed()
            self._job.metrics.track(self.engine)

    def close(self) -> None:
        if self.live:
            self._job.metrics.untrack(self.engine)
        self.engine.close()

    def _reach(self, position: int, outbox: Outbox) -> None:
        self.position = position
        if self.snapshots.recovering:
            self.snapshots.catch_up(position)
        self.go_live_if_rebuilt()
        while self._missed:
            self._publish(self._missed.pop(0), outbox)

    def _process(self, message: Any, outbox: Outbox) -> None:
        received, own = time.perf_counter(), OWN_FORMAT in message.headers
        events = self._decoder.decode(message.key, message.value, message.timestamp, own, message.headers)
        if self._job.warm_states:
            self._warm(events, message.offset, outbox)
        rejections: list[Rejection] = []
        for event in events:
            if self._features.unseen and isinstance(event, Tick | Bar):
                self._features.look(event)
            results = self.engine.process(event)
            if not (results and self.live):
                continue
            seconds, before = time.perf_counter() - received, len(self._forecasts)
            for result in results:
                if isinstance(result, Rejection):
                    rejections.append(result)
                elif not (self._earlier.published and self._earlier.is_repeat(result)):
                    self._publish(with_latency(result, seconds), outbox)
            if records := len(self._forecasts) - before:
                self._job.metrics.latency(seconds, records)
                if message.timestamp >= 0:
                    self._timestamps[message.timestamp] += records
        if rejections:
            outbox.add(notices.rejected(self._job, rejections, message))

    def _warm(self, events: Sequence[Event], offset: int, outbox: Outbox) -> None:
        """A symbol that is new in what is read again was not warmed the first time, or it would be saved."""
        if self._restored and not self.live:
            return
        known, most = self.engine.symbols, self.engine.settings.max_symbols
        # An action counts, as the old name of a rename may have no other event.
        for symbol in (str(event.symbol) for event in events if isinstance(event, Tick | Bar | Action)):
            is_new = symbol not in known and symbol not in self.snapshots.admitted
            if is_new and len(known) < most and (part := self._job.warm_states.get(symbol)):
                try:
                    self.snapshots.admit(symbol, part, offset)
                except StreamerError as error:
                    raise StreamerError(f"--warm-from cannot start {brief(symbol)}: {error}") from None
                outbox.size += len(part)

    def _publish(self, forecast: Forecast, outbox: Outbox) -> None:
        outbox.add(
            [Outgoing(self._job.names.output, forecast.symbol.encode(), msgspec.json.encode(forecast))]
        )
        self._forecasts.append(forecast)
