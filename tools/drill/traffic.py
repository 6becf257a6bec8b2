"""Feeds the input and watches the output, with librdkafka: a client that shares no code with Streamer's."""

import json
import logging
import threading
import time

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from tools.drill.consumers import DrillError
from tools.drill.script import STEPS_A_BAR, Records, Script, file_record

INPUT, OUTPUT = "trades", "forecasts"
_REJECTED = f"{OUTPUT}.rejected"
_REPLICAS = 3
_STEP_SECONDS = 0.5
_WHOLE_SECONDS = 2.0
_QUIET = logging.getLogger("librdkafka")
_QUIET.addHandler(logging.NullHandler())
# These clients' own delays count in each pause, so they give up on a silent broker quickly.
_IMPATIENT = {
    "socket.timeout.ms": 3000,
    "socket.connection.setup.timeout.ms": 2000,
    "topic.metadata.refresh.interval.ms": 2000,
    "metadata.max.age.ms": 60_000,
    "reconnect.backoff.max.ms": 1000,
    "logger": _QUIET,
}


class Traffic:
    """Plays a script in each partition, with a bar a second. `records` have been read from the output."""

    def __init__(self, address: str, partitions: int, seed: int) -> None:
        self.records: Records = {}
        self._feeding, self._is_finished = threading.Lock(), False
        self._config = _IMPATIENT | {"bootstrap.servers": address}
        self._admin = AdminClient(self._config | {"socket.timeout.ms": 60_000})
        self._scripts = [Script(number, seed) for number in range(partitions)]
        self._symbols = {script.symbol for script in self._scripts}
        self._outputs = {OUTPUT: partitions, _REJECTED: 1}
        self._steps = 0
        self._failure: object = None
        self._heard: dict[str, float] = {}
        self._longest = 0.0
        self._ending = threading.Event()
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._feed, self._watch)]

    def __enter__(self) -> "Traffic":
        topics = [
            NewTopic(name, count, _REPLICAS)
            for name, count in (self._outputs | {INPUT: len(self._scripts)}).items()
        ]
        for created in self._admin.create_topics(topics).values():
            created.result()
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._ending.set()
        for thread in self._threads:
            thread.join()

    @property
    def bars_closed(self) -> int:
        """For each symbol, by the trades sent so far."""
        return max(0, self._steps - 1) // STEPS_A_BAR

    def has_forecast(self, bars: int) -> bool:
        return all(len(self.records.get(symbol, ())) >= bars for symbol in self._symbols)

    def check(self) -> None:
        """A message that the feed has lost must not pass for one that Streamer has."""
        if self._failure:
            raise DrillError(f"the drill's own feed failed: {self._failure}")

    def finish(self) -> Records:
        """Stop feeding, and replay all that was sent."""
        with self._feeding:
            self._is_finished = True
        return {name: series for script in self._scripts for name, series in script.replay().items()}

    def take_longest_pause(self) -> float:
        """The longest time between two forecasts of one symbol, since the last call."""
        longest, self._longest = self._longest, 0.0
        return longest

    def replicated(self) -> bool:
        """Whether every partition of every topic is up to date on all three brokers.

        It must stay so for a while, as a broker that has just woken says what was true when it froze.
        """
        until = time.monotonic() + _WHOLE_SECONDS
        while time.monotonic() < until:
            try:
                topics = self._admin.list_topics(timeout=2).topics.values()
            except KafkaException:
                return False
            if any(len(part.isrs) < _REPLICAS for topic in topics for part in topic.partitions.values()):
                return False
            time.sleep(0.25)
        return True

    def _feed(self) -> None:
        options = {"enable.idempotence": True, "message.timeout.ms": 0, "request.timeout.ms": 3000}
        # With more in flight, a new partition may take the second batch first, and then refuse the first.
        producer = Producer(self._config | options | {"max.in.flight": 1})
        while not self._ending.wait(_STEP_SECONDS):
            producer.poll(0)
            with self._feeding:
                if self._is_finished:
                    continue
                for number, script in enumerate(self._scripts):
                    for message in script.messages(self._steps):
                        producer.produce(INPUT, message, partition=number, on_delivery=self._delivered)
                self._steps += 1

    def _delivered(self, error: object, _: object) -> None:
        self._failure = self._failure or error

    def _watch(self) -> None:
        options = {
            "group.id": "unused",
            "enable.auto.commit": False,
            "isolation.level": "read_committed",
            "auto.offset.reset": "error",
        }
        reader = Consumer(self._config | options)
        places = ((name, number) for name, count in self._outputs.items() for number in range(count))
        reader.assign([TopicPartition(*place, OFFSET_BEGINNING) for place in places])
        while not self._ending.is_set():
            if (message := reader.poll(0.2)) is not None and not message.error():
                record, now = json.loads(message.value()), time.monotonic()
                if (symbol := record["symbol"]) in self._symbols:
                    self._longest = max(self._longest, now - self._heard.get(symbol, now))
                    self._heard[symbol] = now
                file_record(self.records, record)
        reader.close()
