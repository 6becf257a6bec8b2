"""Sends events to a topic."""

from collections import deque
from collections.abc import Sequence
from contextlib import closing
from types import TracebackType
from typing import Any

from kafka.errors import KafkaError

from streamer.errors import StreamerError
from streamer.events import EVERY_SYMBOL, Action, Announcement, Bar, Heartbeat, Tick
from streamer.kafka import guards, topics
from streamer.kafka.cluster import Cluster
from streamer.kafka.messages import OWN_FORMAT, encode
from streamer.kafka.routing import Routing

# The client's buffer has no limit of its own.
_MOST_IN_FLIGHT = 10_000
_PATIENCE_SECONDS = 60
_LINGER_MS = 5  # How long a message waits for others to share its request.


class EventProducer:
    """Sends events once each and in order, keyed by symbol. Leaving it waits until all are stored."""

    def __init__(self, cluster: Cluster, features: Sequence[str], routing: Routing | None = None) -> None:
        self.stored = 0
        self._cluster = cluster
        self._topic = str(cluster.settings.topic)
        self._features, self._routing = features, routing or Routing()
        self._in_flight: deque[Any] = deque()
        try:
            with closing(cluster.admin()) as admin:
                wanted = cluster.settings.partitions or -1
                self.partitions = guards.patiently(
                    lambda: topics.ensure(admin, self._topic, wanted)
                ).partitions
            self._producer = cluster.producer(linger_ms=_LINGER_MS)
        except KafkaError as error:
            raise StreamerError(cluster.explain(error)) from None

    def __enter__(self) -> "EventProducer":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        try:
            if not isinstance(error, KafkaError):
                self._settle()
        except KafkaError as failure:
            error = failure
        finally:
            guards.discard(self._producer)
        if isinstance(error, KafkaError):
            stored = self.stored + sum(future.succeeded() for future in self._in_flight)
            raise StreamerError(
                f"{self._cluster.explain(error)} At least {stored:,} messages were stored."
            ) from None

    def send(self, event: Tick | Bar | Heartbeat | Action | Announcement) -> None:
        """A heartbeat goes to every partition, as does an announcement for every symbol."""
        value = encode(event, self._features)
        if isinstance(event, Heartbeat) or (isinstance(event, Announcement) and event.symbol == EVERY_SYMBOL):
            for partition in range(self.partitions):
                self._send(None, value, partition)
        else:
            # A rename or a delisting is for whoever had the name just before.
            is_parting = isinstance(event, Action) and event.action in ("rename", "delist")
            self._send(self._routing.key(event.symbol, event.time - is_parting).encode(), value, None)

    def check(self) -> None:
        """Count the messages that the broker has answered for, and raise if one failed."""
        while self._in_flight and self._in_flight[0].is_done:
            self._in_flight[0].get()
            self._in_flight.popleft()
            self.stored += 1

    def _send(self, key: bytes | None, value: bytes, partition: int | None) -> None:
        if len(self._in_flight) >= _MOST_IN_FLIGHT:
            self._settle()
        self._in_flight.append(self._producer.send(self._topic, value, key, [OWN_FORMAT], partition))

    def _settle(self) -> None:
        guards.watchdog(_PATIENCE_SECONDS, lambda: guards.deliver(self._producer, self._in_flight))
        self.check()
