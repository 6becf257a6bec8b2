"""Looks at the input topic now and then: is the broker there, how far behind are we, is the keying right?"""

import time
from collections.abc import Collection

from kafka import KafkaAdminClient, OffsetSpec
from kafka.errors import KafkaError

from streamer.kafka import guards, topics
from streamer.kafka.cluster import LASTING
from streamer.kafka.job import Job
from streamer.kafka.partition import Partition
from streamer.text import brief

_EVERY_SECONDS = 1.0


class Survey:
    """A poll returns nothing both when the topic is quiet and when the broker is gone. This tells which."""

    def __init__(self, job: Job, admin: KafkaAdminClient, source: topics.Topic) -> None:
        self.connected = True
        self._job = job
        self._admin = admin
        self._source = source
        self._asked = 0.0
        self._answered = time.monotonic()
        self._ends: dict[int, int] = {}
        self._symbols = 0

    def update(self, partitions: Collection[Partition]) -> None:
        """Raises `StartAgain` if the topic has changed, or the broker has long been gone."""
        numbers = {partition.number for partition in partitions}
        if time.monotonic() - self._asked >= _EVERY_SECONDS or not numbers <= self._ends.keys():
            self._ask(numbers)
            self._find_split_symbols(partitions)
            self._asked = time.monotonic()
        for partition in partitions:
            end = self._ends.setdefault(partition.number, partition.position)
            self._job.metrics.lag(self._job.names.input, partition.number, max(0, end - partition.position))

    def caught_up(self, partition: Partition) -> bool:
        """Whether it has read all that there was a moment ago."""
        return partition.position >= self._ends.get(partition.number, 0) and not partition.blocked

    def only_uncommitted_input(self, partition: Partition) -> bool:
        """Whether all that it has left to read lies behind a transaction that the feed holds open."""
        name, number = self._job.names.input, partition.number
        try:
            ends = topics.offsets(self._admin, name, [number], OffsetSpec.LATEST, "read_committed")
        except KafkaError:
            return False
        return partition.position >= ends[number]

    def _ask(self, numbers: set[int]) -> None:
        name = self._job.names.input
        try:
            source = topics.find(self._admin, name)
            same = (
                source
                and source.partitions == self._source.partitions
                and topics.may_be_same(source.id, self._source.id)
            )
            if same:
                self._ends = topics.offsets(self._admin, name, numbers, OffsetSpec.LATEST)
        except KafkaError as error:
            if isinstance(error, LASTING):
                raise
            if self.connected:
                self._job.note(f"{self._job.cluster.explain(error)} Waiting for it.")
            elif time.monotonic() - self._answered > guards.PATIENCE_SECONDS:
                raise
            self.connected = False
            return
        if not same:
            raise guards.StartAgain(f"the topic {name} was deleted, or its partitions have changed")
        if not self.connected:
            self._job.note("Kafka answers again.")
        self.connected, self._answered = True, time.monotonic()

    def _find_split_symbols(self, partitions: Collection[Partition]) -> None:
        count = sum(len(partition.engine.symbols) for partition in partitions)
        if count == self._symbols:
            return
        self._symbols = count
        homes: dict[str, int] = {}
        for partition in partitions:
            for symbol in partition.engine.symbols:
                home = homes.setdefault(symbol, partition.number)
                if home != partition.number:
                    self._job.note_once(
                        "split",
                        f"{brief(symbol)} is in partitions {home} and {partition.number}, and each "
                        "sees a part of its history. Key the messages by symbol, with one partitioner.",
                    )
                    return
