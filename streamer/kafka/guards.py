"""Guards against traps in kafka-python 3.0. They change only the clients that `connect` makes.

tests/kafka/test_guards.py springs each trap, and `compatibility` lists what the guards rely on.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from kafka import (
    ConsumerGroupMetadata,
    ConsumerRebalanceListener,
    KafkaAdminClient,
    KafkaConsumer,
    KafkaProducer,
    TopicPartition,
)
from kafka.consumer.fetcher import Fetcher
from kafka.errors import (
    BrokerResponseError,
    KafkaError,
    KafkaTimeoutError,
    RetriableError,
    SaslAuthenticationFailedError,
    TopicAuthorizationFailedError,
    UnknownTopicOrPartitionError,
)
from kafka.net.compat import KafkaNetClient
from kafka.structs import MemberState

from streamer.kafka.address_book import AddressBook
from streamer.kafka.network import RETRY_BACKOFF_MS, Network

_T = TypeVar("_T")

PATIENCE_SECONDS = 30
"""How long one step waits for a cluster. One that has lost a broker usually needs 10 to 15 s to go on."""

_LOOK_SECONDS = 1.0
_ASK_AGAIN_SECONDS = 0.2
_CLOSING_SECONDS = 1.0
_JOINING_POLL_MS = 250  # A join that ends between two polls is thrown away, so these polls are long.
# Compressed messages may be a thousand times their size once read, so a poll takes a few at a time.
_HANDFUL, _POLL_BYTES = 250, 16 * 2**20


class StartAgain(KafkaError):  # type: ignore[misc]
    """These clients cannot be trusted any more: make new ones, and restore the state from Kafka.

    A producer is never used after a failure, as it would send the failed offsets with its next transaction.
    """


class _PartitionRecords(Fetcher.PartitionRecords):  # type: ignore[misc]
    def _contains_abort_marker(self, batch: Any) -> bool:
        """Compaction empties old markers, and the client's own method then ends the fetch in an error."""
        marker = next(batch, None) if batch.is_control_batch else None
        return bool(marker and marker.abort)


class _Causes(logging.Handler):
    """Keeps the errors that the client logs on its way to an "unable to bootstrap" that names none.

    It also ends the attempts once a password is refused: the client would try it until the time is up.
    """

    def __init__(self, networks: list[KafkaNetClient]) -> None:
        super().__init__(logging.WARNING)
        self._networks = networks
        self._thread = threading.current_thread()
        self.errors: list[Exception] = []

    def emit(self, record: logging.LogRecord) -> None:
        if not record.msg.startswith("Bootstrap failed"):
            self.errors += [value for value in record.args or () if isinstance(value, Exception)]
        for network in self._networks:
            own = threading.current_thread() is (network._net._io_thread or self._thread)
            if own and any(isinstance(error, SaslAuthenticationFailedError) for error in self.errors):
                network._manager.close()


def connect(kind: Callable[..., _T], address_book: AddressBook, **config: Any) -> _T:
    """A client that creates no topic by asking about it. If it fails, it says why and leaves no thread."""
    networks: list[KafkaNetClient] = []

    def network(**options: Any) -> KafkaNetClient:
        networks.append(Network(address_book, **options))
        return networks[-1]

    causes, logger = _Causes(networks), logging.getLogger("kafka.net.manager")
    logger.addHandler(causes)
    try:
        client = kind(
            bootstrap_servers=address_book.servers,
            kafka_client=network,
            retry_backoff_ms=RETRY_BACKOFF_MS,
            **config,
        )
        if isinstance(client, KafkaProducer):
            _wake_once_a_batch(client)
        elif isinstance(client, KafkaConsumer):
            client._fetcher.PartitionRecords = _PartitionRecords
        address_book.learn((broker.host, broker.port) for broker in networks[0].cluster.brokers())
        return client
    except KafkaError as error:
        for opened in networks:
            opened.close()
        if isinstance(error, KafkaTimeoutError) and causes.errors:
            # The broker's own word, such as on a password, says more than a dropped connection.
            raise error from max(causes.errors, key=lambda cause: isinstance(cause, BrokerResponseError))
        raise
    finally:
        logger.removeHandler(causes)


def _wake_once_a_batch(producer: Any) -> None:
    """While a full batch waits, the client wakes its sender for each further record, which then takes turns
    with the caller. Each batch's first record is enough."""
    append = producer._accumulator.append

    def quietly(*arguments: Any, **options: Any) -> tuple[Any, ...]:
        future, _, is_first, *rest = append(*arguments, **options)
        return future, False, is_first, *rest

    producer._accumulator.append = quietly


def patiently(question: Callable[[], _T]) -> _T:
    """Ask until the cluster answers. The admin client gives up when a leader or a coordinator moves."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return question()
        except RetriableError:
            if time.monotonic() > deadline:
                raise
        time.sleep(_ASK_AGAIN_SECONDS)


def forget_controller(admin: KafkaAdminClient) -> None:
    """The client would go on asking the broker that it first chose to create topics, even if that is gone."""
    admin._controller_id = None


def watchdog(seconds: float, action: Callable[[], _T], progress: Callable[[], int] = int) -> _T:
    """Run `action`, which may wait for ever, as a commit does.

    Once `progress` has given the same number for `seconds`, this gives up, and the outcome is unknown.
    """
    outcome: Future[_T] = Future()

    def run() -> None:
        try:
            outcome.set_result(action())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="watched", daemon=True).start()
    reached, moved = 0, time.monotonic()
    while not wait([outcome], min(seconds, _LOOK_SECONDS)).done:
        if (now := progress()) != reached:
            reached, moved = now, time.monotonic()
        elif time.monotonic() - moved >= seconds:
            raise StartAgain(f"no answer in {seconds:.0f} s")
    return outcome.result()


def deliver(producer: KafkaProducer, futures: Iterable[Any]) -> None:
    """Wait until the records are stored. `flush` is silent about one that failed."""
    producer.flush()
    for future in futures:
        future.get()


def discard(producer: KafkaProducer) -> None:
    """Close at once. `close` first flushes, and stays open if that times out."""
    producer._sender.force_close()
    producer._closed = True
    producer.close()


def membership(consumer: KafkaConsumer) -> ConsumerGroupMetadata:
    """What fences a zombie's offsets. An evicted member has generation -1, and the broker lets that pass."""
    member = consumer.group_metadata()
    if member.state != MemberState.STABLE or member.generation_id < 0:
        raise StartAgain("the group has dropped this consumer")
    return member


def committed(
    consumer: KafkaConsumer, partitions: Collection[TopicPartition], seconds: float
) -> dict[TopicPartition, Any]:
    """The group's offsets. The first answer may be an old one, left over from a call that timed out."""
    ask = consumer._coordinator.fetch_committed_offsets  # The public method takes one partition at a time.
    ask(partitions, timeout_ms=1000 * seconds)
    return dict(ask(partitions, timeout_ms=1000 * seconds))


def position(consumer: KafkaConsumer, partition: TopicPartition) -> int:
    """The next offset to read, or 0 while there is none, as when it is checked with a new leader."""
    return int(consumer.position(partition, 0) or 0)


class Rebalances(ConsumerRebalanceListener):  # type: ignore[misc]
    """Polls, and notes rebalances. The callbacks run on the I/O thread, where a blocking call raises."""

    def __init__(self, consumer: KafkaConsumer, topic: str) -> None:
        self.joining = True
        self.assignments = 0
        self._consumer = consumer
        consumer.subscribe([topic], listener=self)
        # A leader that does not know the partitions yet assigns none.
        patiently(lambda: self._require_partitions(topic))

    def _require_partitions(self, topic: str) -> None:
        """The public method would ask about every topic of the cluster."""
        cluster = self._consumer._cluster
        self._consumer._net.run(self._consumer._manager.wait_for, cluster.request_update(), 1000)
        if topic in cluster.unauthorized_topics:
            raise TopicAuthorizationFailedError(topic)
        if not cluster.partitions_for_topic(topic):
            raise UnknownTopicOrPartitionError(topic)

    def on_partitions_revoked(self, revoked: Iterable[TopicPartition]) -> None:
        self.joining = True
        # A join that new metadata has prompted is otherwise forgotten if it outlasts a poll.
        self._consumer._coordinator.request_rejoin()

    def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        # Nothing may be fetched, and no offset looked up, until the loop has said where to read.
        for partition in assigned:
            self._consumer.pause(partition)
            self._consumer.seek(partition, 0)
        self.assignments += 1
        self.joining = False

    def poll(self, seconds: float, limit: int) -> dict[TopicPartition, list[Any]]:
        """Up to `limit` messages, or fewer if they are large."""
        wait_ms, size = _JOINING_POLL_MS if self.joining else 1000 * seconds, 0
        found: dict[TopicPartition, list[Any]] = {}
        while limit and size < _POLL_BYTES:
            wanted, before = min(limit, _HANDFUL), limit
            for where, messages in self._consumer.poll(wait_ms, wanted).items():
                found.setdefault(where, []).extend(messages)
                limit -= len(messages)
                size += sum(each.serialized_value_size + each.serialized_key_size for each in messages)
            if before - limit < wanted or self.joining:
                break
            wait_ms = 0
        return found


def close(client: Any, seconds: float = _CLOSING_SECONDS) -> None:
    """Close a consumer or an admin client, whatever state it is in."""
    with contextlib.suppress(KafkaError):
        watchdog(seconds, client.close)
