"""The connections of kafka-python 3.0, taught to get past a broker that accepts and never answers.

Left alone, the client gives one random address its whole timeout, keeps asking a silent broker where the
others are, and waits minutes for a request to a broker that the cluster has long replaced.
"""

import random
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from kafka.errors import KafkaConnectionError, KafkaError, NodeNotReadyError, UnknownBrokerIdError
from kafka.future import Future
from kafka.net.compat import KafkaNetClient
from kafka.net.inet import create_connection
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector
from kafka.net.transport import KafkaSSLTransport
from kafka.protocol.metadata import FindCoordinatorRequest, MetadataRequest

from streamer.kafka.address_book import Address, AddressBook

# Each transaction is retried while the last one's markers are written, and sleeps this long (default 100).
RETRY_BACKOFF_MS = 10
# The time to connect and log in. It doubles for an address that keeps failing, in case it is only slow.
SETUP_SECONDS = 3
# The time for a question that any broker answers from memory.
_LOOKUP_SECONDS = 4
# After this long without an answer, the cluster is asked whether it still has that broker.
_QUIET_SECONDS = 1.0

_Received = tuple[bytes, Exception | None]


class _Connections(KafkaConnectionManager):  # type: ignore[misc]
    def __init__(self, net: NetworkSelector, address_book: AddressBook, **options: Any) -> None:
        options["socket_connection_setup_timeout_ms"] = 1000 * SETUP_SECONDS
        options["socket_connection_setup_timeout_max_ms"] = 2000 * SETUP_SECONDS
        super().__init__(net, **options)
        self._address_book = address_book
        self._addresses: dict[object, Address] = {}
        starts = self.cluster.bootstrap_brokers()
        self.cluster.bootstrap_brokers = lambda: [
            min(starts, key=lambda broker: address_book.starting_order((broker.host, broker.port)))
        ]
        self._only_start = len(starts) == 1
        self._watch()

    def get_connection(self, node_id: object, timeout_ms: float | None = None, **options: Any) -> Any:
        known = self._conns.get(node_id)
        if timeout_ms is None or not self._only_start:
            timeout_ms = self.socket_connection_setup_timeout_ms(node_id)
        try:
            # The client's own limit does not cover TLS, and its error is not one that a producer retries.
            connection = super().get_connection(node_id, timeout_ms + 1000, **options)
        except UnknownBrokerIdError:
            self.cluster.request_update()
            raise NodeNotReadyError(node_id) from None
        if connection is not known:
            node = self.cluster.broker_metadata(node_id)
            address = self._addresses[node_id] = node.host, node.port
            connection.init_future.add_callback(lambda _: self._address_book.answered(address))
            connection.close_future.add_errback(lambda _: self._address_book.failed(address))
            self._expect(connection, connection.init_future, timeout_ms / 1000)
        return connection

    def send(self, request: Any, node_id: object = None, request_timeout_ms: float | None = None) -> Any:
        node_id = self.least_loaded_node() if node_id is None else node_id
        answer = super().send(request, node_id, request_timeout_ms)
        if isinstance(request, MetadataRequest | FindCoordinatorRequest) and not answer.is_done:
            connection = self._conns[node_id]
            if connection.init_future.is_done:
                self._expect(connection, answer, _LOOKUP_SECONDS)
            else:
                connection.init_future.add_callback(
                    lambda _: self._expect(connection, answer, _LOOKUP_SECONDS)
                )
        return answer

    def least_loaded_node(self) -> object:
        def burden(broker: Any) -> tuple[float, float, int, bool, float]:
            connection = self._conns.get(broker.node_id)
            waited = _waited(connection) if connection else 0.0
            return (
                waited if waited > _QUIET_SECONDS else 0.0,
                self._address_book.suspicion((broker.host, broker.port)),
                len(connection.in_flight_requests) if connection else 0,
                not (connection and connection.connected),
                random.random(),
            )

        usable = [
            broker
            for broker in self.cluster.brokers()
            if not self.connection_delay(broker.node_id)
            and not getattr(self._conns.get(broker.node_id), "paused", False)
        ]
        return min(usable, key=burden).node_id if usable else None

    async def _build_transport(self, node: Any, timeout_at: float) -> Any:
        build = self._build_tls_transport if self.ssl_enabled else super()._build_transport
        transport = await build(node, timeout_at)
        transport._sock_recv = partial(_answer_first, transport._sock_recv)
        return transport

    async def _build_tls_transport(self, node: Any, timeout_at: float) -> Any:
        """As the client's own, but a handshake that gets no answer gives its socket back."""
        options = self.config["socket_options"]
        socket = await create_connection(self._net, node.host, node.port, options, timeout_at=timeout_at)
        tls = {name: value for name, value in self.config.items() if name.startswith("ssl_")}
        transport = KafkaSSLTransport(self._net, socket, host=node.host, **tls)
        outcome = Future()

        async def shake_hands() -> None:
            try:
                outcome.success(await transport.handshake())
            except OSError as error:
                outcome.failure(error)

        task = self._net.call_soon(shake_hands)
        try:
            await self.wait_for(outcome, 1000 * max(0, timeout_at - time.monotonic()))
        except (OSError, KafkaError) as error:
            self._net.cancel(task)
            transport.abort()
            raise KafkaConnectionError(f"Handshake failed: {error}") from None
        return transport

    def _expect(self, connection: Any, answer: Any, seconds: float) -> None:
        """Give up the connection unless `answer` comes in time."""
        timer = self._net.call_later(seconds, lambda: self._give_up(connection, f"in {seconds:.0f} s"))
        answer.add_both(lambda _: self._net.cancel(timer))

    def _watch(self) -> None:
        """Give up the connections to brokers that the cluster has dropped, so that their requests go on."""
        if self.closed:
            return
        self._net.call_later(_QUIET_SECONDS / 2, self._watch)
        if not self.bootstrapped:
            return
        present = {(broker.host, broker.port) for broker in self.cluster.brokers()}
        for node_id, connection in list(self._conns.items()):
            if _waited(connection) > _QUIET_SECONDS:
                self.cluster.request_update()
                if self._addresses[node_id] not in present:
                    self._give_up(connection, "and the cluster has dropped it")

    def _give_up(self, connection: Any, why: str) -> None:
        host, port = self._addresses[connection.node_id]
        connection.close(KafkaConnectionError(f"no answer from {host}:{port} {why}"))


def _answer_first(receive: Callable[[], _Received]) -> _Received:
    """The client drops what it reads together with a hang-up, such as the refusal of a password.

    The next read finds the hang-up again.
    """
    data, error = receive()
    return data, None if data else error


def _waited(connection: Any) -> float:
    """For how long the broker has owed an answer and sent nothing."""
    if not (connection.connected and connection.in_flight_requests):
        return 0.0
    _, _, sent, *_ = connection.in_flight_requests[0]
    return float(time.monotonic() - max(sent, connection.transport.last_read))


class Network(KafkaNetClient):  # type: ignore[misc]
    """What each client is given in place of its own network layer."""

    def __init__(self, address_book: AddressBook, **options: Any) -> None:
        net = NetworkSelector(**options)
        super().__init__(net, _Connections(net, address_book, **options))
        # The client accepts this setting and does not hand it on.
        self.cluster.config["allow_auto_create_topics"] = False

    def connection_delay(self, node_id: object) -> float:
        """While a quota holds a connection back, the producer would otherwise ask in a tight loop."""
        return float(self.throttle_delay(node_id) or super().connection_delay(node_id))

    def await_ready(self, node_id: object, timeout_ms: float = 30_000) -> bool:
        """If this raises, the producer drops the request that it was about to send, and its commit hangs."""
        try:
            return bool(super().await_ready(node_id, timeout_ms))
        except KafkaError:
            self.poll(RETRY_BACKOFF_MS)
            return False
