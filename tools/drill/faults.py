"""What can go wrong. Each fault does its harm, yields until forecasts flow again, and then undoes it."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from tools.broker import Broker
from tools.drill.consumers import Consumer

_STALL_SECONDS = 3


class Fault(NamedTuple):
    """Before it, all the brokers must be whole if it hurts one of them, and likewise the consumers."""

    steps: Callable[[Broker, Consumer], Iterator[None]]
    hurts_broker: bool
    hurts_consumer: bool


def _kill_consumer(_: Broker, consumer: Consumer) -> Iterator[None]:
    consumer.kill()
    yield
    consumer.start()


def _freeze_consumer(_: Broker, consumer: Consumer) -> Iterator[None]:
    consumer.freeze()
    yield
    consumer.thaw(replaced=True)


def _stall_consumer(_: Broker, consumer: Consumer) -> Iterator[None]:
    """For less than its session, so that it goes on with whatever it was doing."""
    consumer.freeze()
    time.sleep(_STALL_SECONDS)
    consumer.thaw(replaced=False)
    yield


def _rebalance(_: Broker, consumer: Consumer) -> Iterator[None]:
    consumer.stop()
    yield
    consumer.start()


def _kill_broker(broker: Broker, _: Consumer) -> Iterator[None]:
    broker.kill()
    yield
    broker.launch()


def _freeze_broker(broker: Broker, _: Consumer) -> Iterator[None]:
    broker.freeze()
    yield
    broker.thaw()


def _restart_broker(broker: Broker, _: Consumer) -> Iterator[None]:
    broker.stop()
    yield
    broker.launch()


def _freeze_broker_and_rebalance(broker: Broker, consumer: Consumer) -> Iterator[None]:
    broker.freeze()
    consumer.stop()
    yield
    consumer.start()
    broker.thaw()


FAULTS = {
    "kill-consumer": Fault(_kill_consumer, False, True),
    "freeze-consumer": Fault(_freeze_consumer, False, True),
    "stall-consumer": Fault(_stall_consumer, False, True),
    "rebalance": Fault(_rebalance, False, True),
    "kill-broker": Fault(_kill_broker, True, False),
    "freeze-broker": Fault(_freeze_broker, True, False),
    "restart-broker": Fault(_restart_broker, True, False),
    "freeze-broker-and-rebalance": Fault(_freeze_broker_and_rebalance, True, True),
}


def schedule(count: int, seed: int, kinds: Sequence[str]) -> list[str]:
    """Round after round of every kind, each round in an order of its own.

    After the first round, those that spare the brokers come twice, as a broker is slow to come back.
    """
    generator = random.Random(seed)
    chosen = generator.sample(kinds, len(kinds))
    kinds = [*kinds, *(kind for kind in kinds if not FAULTS[kind].hurts_broker)]
    while len(chosen) < count:
        chosen += generator.sample(kinds, len(kinds))
    return chosen[:count]
