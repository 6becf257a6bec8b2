"""Writes records and input offsets together, or not at all."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from kafka import ConsumerGroupMetadata, KafkaAdminClient, OffsetAndMetadata, TopicPartition

from streamer.kafka import claims, guards
from streamer.kafka.cluster import DELIVERY_SECONDS, Cluster
from streamer.kafka.topics import TopicNames


class Outgoing(NamedTuple):
    """`partition` is `None` where the key decides."""

    topic: str
    key: bytes | None
    value: bytes | None
    partition: int | None = None


class Outbox:
    """What one transaction will publish. It is bounded by what it makes, as a message may make any amount."""

    LONGEST_SECONDS, MOST_BYTES = 2.0, 16 * 2**20

    def __init__(self) -> None:
        self.records: list[Outgoing] = []
        self.offsets: dict[int, OffsetAndMetadata] = {}
        self.size = 0
        self._started = time.monotonic()

    def add(self, records: Sequence[Outgoing]) -> None:
        self.records += records
        for record in records:
            self.size += len(record.value or b"")

    @property
    def fullness(self) -> float:
        """The share of its time or its bytes that it has used."""
        return max((time.monotonic() - self._started) / self.LONGEST_SECONDS, self.size / self.MOST_BYTES)

    @property
    def is_full(self) -> bool:
        return self.size >= self.MOST_BYTES or time.monotonic() - self._started >= self.LONGEST_SECONDS


class Writer:
    """The producer of one assignment of partitions.

    Every partition has a transactional id, and a consumer writes under that of its lowest. Claiming an id
    aborts its open transaction, so claiming all of them clears whatever a dead owner left behind.
    `on_progress` is called while a slow transaction is getting somewhere.

    If a method raises, the transaction's outcome is unknown, and the writer must not be used again.
    """

    def __init__(
        self,
        cluster: Cluster,
        admin: KafkaAdminClient,
        names: TopicNames,
        partitions: Collection[int],
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self._names = names
        self._on_progress = on_progress
        self._is_open = False
        seconds = cluster.settings.transaction_seconds
        ids = [names.transactional_id(number) for number in sorted(partitions)]
        claims.claim(admin, ids, seconds)
        self._producer = cluster.producer(
            transactional_id=ids[0],
            transaction_timeout_ms=round(1000 * seconds),
            # This counts from when a record is handed over, however many wait before it.
            delivery_timeout_ms=round(1000 * max(seconds, DELIVERY_SECONDS)),
            linger_ms=100,  # The flush ends the wait.
        )
        try:
            self._producer.init_transactions()
        except BaseException:
            self.close()
            raise

    def send(self, records: Sequence[Outgoing]) -> None:
        """Store records ahead of the next `commit`, which publishes them."""
        self._deliver(records, then=lambda: None)

    def commit(
        self,
        records: Sequence[Outgoing],
        offsets: Mapping[int, OffsetAndMetadata],
        member: ConsumerGroupMetadata,
    ) -> None:
        positions = {TopicPartition(self._names.input, number): offset for number, offset in offsets.items()}

        def finish() -> None:
            # 2. Add the offsets. The broker refuses them if the partitions have gone to another consumer.
            self._producer.send_offsets_to_transaction(positions, member)
            # 3. Publish both.
            self._producer.commit_transaction()
            self._is_open = False

        # 1. Store the records, which no read_committed reader sees yet.
        self._deliver(records, then=finish)

    def close(self) -> None:
        guards.discard(self._producer)

    def _deliver(self, records: Sequence[Outgoing], then: Callable[[], None]) -> None:
        """It may take any time, for as long as the broker goes on taking records."""
        producer, stored = self._producer, 0
        sent: list[Any] = []

        def deliver() -> None:
            if not self._is_open:
                producer.begin_transaction()
                self._is_open = True
            sent.extend(producer.send(topic, value, key, partition=to) for topic, key, value, to in records)
            guards.deliver(producer, sent)
            then()

        def progress() -> int:
            nonlocal stored
            before, stored = stored, sum(future.is_done for future in sent[:])
            if stored > before:
                self._on_progress()
            return stored

        guards.watchdog(guards.PATIENCE_SECONDS, deliver, progress)
