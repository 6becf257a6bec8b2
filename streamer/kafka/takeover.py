"""Takes over partitions: reads their snapshots, and works out where to go on.

The steps are generators that yield after each short slice of work, so that the loop can poll between them.
"""

import time
from collections.abc import Collection, Generator
from contextlib import closing
from typing import Any

import msgspec
from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition
from kafka.errors import KafkaTimeoutError

from streamer.engine.core import Engine
from streamer.errors import StreamerError
from streamer.kafka import guards, topics
from streamer.kafka.earlier_output import EarlierOutput, Published, read_published
from streamer.kafka.job import Job
from streamer.kafka.partition import Partition
from streamer.kafka.reader import Reader
from streamer.kafka.share import Share
from streamer.kafka.snapshots import Snapshots
from streamer.kafka.state import StateLog, TopicHead

_REBUILD = "rebuild the state from the input that the topic still holds"


def take_over(
    job: Job, admin: KafkaAdminClient, consumer: KafkaConsumer, topic_id: str, share: Share
) -> Generator[Partition | None, None, None]:
    """Yields each awaited partition when it is ready. The cluster is asked about all of them at once."""
    committed = yield from _committed(consumer, job.names.input, sorted(share.awaited))
    for number, found in committed.items():
        kept = share.held.get(number)
        if kept and found and (found.offset, found.metadata) == (kept.published, kept.token):
            yield kept
    numbers = sorted(share.awaited)
    states = guards.patiently(lambda: topics.ranges(admin, job.names.state, numbers))
    inputs = guards.patiently(lambda: topics.ranges(admin, job.names.input, numbers))
    earlier: Published = {}
    with closing(Reader(job)) as reader:
        for number in numbers:
            log = StateLog()
            yield from reader.read(job.names.state, number, states[number], log.take)
            recovery = _Recovery(job, consumer, topic_id, number, committed[number], log)
            engine, snapshots, published, restored = yield from recovery.steps(inputs[number])
            output = EarlierOutput(engine, snapshots.head.published or {}, is_current=False)
            if snapshots.head.published is None and published > snapshots.head.position:
                earlier = earlier or (yield from read_published(job, admin, reader))
                output = EarlierOutput(engine, earlier, is_current=True)
            yield Partition(job, number, engine, snapshots, output, published, restored)


def _committed(
    consumer: KafkaConsumer, topic: str, numbers: Collection[int]
) -> Generator[None, None, dict[int, Any]]:
    """The broker holds the answer back while a transaction with one of these offsets is open."""
    places = [TopicPartition(topic, number) for number in numbers]
    deadline = time.monotonic() + guards.PATIENCE_SECONDS
    while True:
        try:
            found = guards.committed(consumer, places, 2)
            return {place.partition: found.get(place) for place in places}
        except KafkaTimeoutError:
            if time.monotonic() > deadline:
                raise
        yield


class _Recovery:
    """Of one partition, from the group's `committed` offset and what the state topic holds."""

    def __init__(
        self, job: Job, consumer: KafkaConsumer, topic_id: str, number: int, committed: Any, log: StateLog
    ) -> None:
        self._job = job
        self._consumer = consumer
        self._topic_id = topic_id
        self._number = number
        self._committed = committed
        self._log = log

    def steps(self, held: range) -> Generator[None, None, tuple[Engine, Snapshots, int, bool]]:
        """The engine, its snapshots, the offset up to which forecasts are out, and whether it was restored.

        `held` are the offsets that the input holds.
        """
        first, end = held.start, held.stop
        published = self._committed.offset if self._committed else None
        # 1. Restore the snapshot. Without one, what was published was made from the very first message on.
        position = 0 if published else first
        head = restored = None
        try:
            if saved := self._log.open():
                head, parts = saved
                self._require_same_input(head, published, end)
                position = head.position
                restored = yield from self._restore(head, parts, published)
        except StreamerError as error:
            self._accept(f"its state in {self._job.names.state} cannot be used: {error}", _REBUILD)
            position = first
        # 2. Find how far forecasts were published.
        if published is None and head and topics.may_be_same(head.topic_id, self._topic_id):
            if not head.final:
                cause = f"the group's offset is gone, and the snapshot at {head.position} may be behind it"
                self._accept(cause, "go on from there, which can repeat forecasts")
            published = max(head.position, head.reached)
        published = min(published or 0, end)
        # 3. The input from the snapshot on must still be there.
        if position < first:
            self._accept(
                f"offsets {position} to {first - 1} are needed and have expired", "go on without them"
            )
            position = first
        engine, snapshots = restored or self._fresh()
        self._job.require_close_after(engine)
        snapshots.head = msgspec.structs.replace(snapshots.head, position=position, topic_id=self._topic_id)
        snapshots.catch_up(position)
        return engine, snapshots, max(published, position), restored is not None

    def _fresh(self) -> tuple[Engine, Snapshots]:
        self._job.require_warm_states()
        self._log.forget()
        engine, form = self._job.fresh()
        head = TopicHead(position=0, final=False, topic_id="", format=form, engine=b"", published={})
        return engine, Snapshots(engine, self._log, head)

    def _require_same_input(self, head: TopicHead, published: int | None, end: int) -> None:
        if not topics.may_be_same(head.topic_id, self._topic_id):
            raise StreamerError("it comes from an earlier topic of the same name")
        reached = max(head.position, head.reached)
        if max(reached, published or 0) > end:
            raise StreamerError(f"it has read further than the partition now reaches, to offset {end}")
        if published is not None and published < reached:
            raise StreamerError(f"it is at offset {reached}, and the group was set back to {published}")

    def _restore(
        self, head: TopicHead, parts: dict[str, bytes], published: int | None
    ) -> Generator[None, None, tuple[Engine, Snapshots] | None]:
        try:
            engine = self._job.restored(head)
        except StreamerError:
            if parts or published != head.position:
                raise
            return None  # No symbol has been seen, so other settings lose nothing.
        snapshots = Snapshots(engine, self._log, head)
        with self._job.restored(head) as spare:
            yield from snapshots.restore(parts, spare)
        return engine, snapshots

    def _accept(self, cause: str, remedy: str) -> None:
        """Stop, unless the user has accepted losses."""
        where = TopicPartition(self._job.names.input, self._number)
        if guards.committed(self._consumer, [where], guards.PATIENCE_SECONDS).get(where) != self._committed:
            # What was read is not at fault: it changed under a consumer that has been replaced.
            raise guards.StartAgain(f"another consumer has taken partition {self._number}")
        cause = f"partition {self._number} of {self._job.names.input}: {cause.rstrip('.')}"
        if not self._job.cluster.settings.accept_loss:
            raise StreamerError(
                f"{cause}.\nGive --accept-loss to {remedy}, or start over with a new --group."
            )
        self._job.note(f"{cause}. With --accept-loss, this consumer will {remedy}.")
