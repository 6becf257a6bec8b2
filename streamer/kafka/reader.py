"""Reads partitions of topics, one after another, over one client."""

import time
from collections.abc import Callable, Generator

from kafka import KafkaConsumer, TopicPartition

from streamer.kafka import guards
from streamer.kafka.job import Job

_FETCH_BYTES = 8 * 2**20
# The fetch that follows a partition's last finds nothing, and the next partition waits for it.
_FETCH_WAIT_MS, _POLL_MS = 10, 20


class Reader:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._consumer: KafkaConsumer | None = None

    def read(
        self, topic: str, number: int, offsets: range, take: Callable[[bytes | None, bytes | None], None]
    ) -> Generator[None, None, None]:
        """`take` gets each key and value.

        `offsets` end where open transactions are counted, so each of those has settled by the end.
        """
        if not offsets:
            return
        position = offsets.start
        self._consumer = consumer = self._consumer or self._job.cluster.consumer(
            max_partition_fetch_bytes=_FETCH_BYTES, fetch_max_wait_ms=_FETCH_WAIT_MS
        )
        where = TopicPartition(topic, number)
        consumer.assign([where])
        consumer.seek(where, position)
        moved = time.monotonic()
        while position < offsets.stop:
            for record in consumer.poll(_POLL_MS).get(where, ()):
                take(record.key, record.value)
            if (reached := guards.position(consumer, where)) > position:
                position, moved = reached, time.monotonic()
            elif time.monotonic() - moved > guards.PATIENCE_SECONDS:
                raise guards.StartAgain(f"reading {where.topic} is held up at offset {position}")
            yield

    def close(self) -> None:
        if self._consumer:
            guards.close(self._consumer)
