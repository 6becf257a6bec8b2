"""One partition and its topics in memory, so that a test can put snapshots and crashes where it likes."""

from collections import defaultdict
from types import SimpleNamespace

from streamer.config.kafka import KafkaSettings
from streamer.engine.ensemble.runner import ThreadRunner
from streamer.kafka.cluster import Cluster
from streamer.kafka.earlier_output import EarlierOutput
from streamer.kafka.job import Job
from streamer.kafka.messages import OWN_FORMAT, encode
from streamer.kafka.partition import Partition
from streamer.kafka.saving import Saver
from streamer.kafka.state import StateLog
from streamer.kafka.takeover import _Recovery
from streamer.kafka.topics import TopicNames
from streamer.kafka.transactions import Outbox
from streamer.monitoring import Health, Metrics
from tests.kafka import market


class Simulated:
    """`state` is the compacted state topic, and `written` has the values of the other topics."""

    def __init__(self, settings, warm_states=None):
        kafka = KafkaSettings(bootstrap_servers="127.0.0.1", topic="in", output_topic="out", group="g")
        self.job = Job(
            cluster=Cluster(kafka, {}),
            names=TopicNames.of(kafka),
            settings=settings,
            format={},
            runner=ThreadRunner(0),
            allow_pickle=False,
            metrics=Metrics(100),
            health=Health(),
            note=lambda _: None,
            stopping=lambda: False,
            **({"warm_states": warm_states} if warm_states else {}),
        )
        self.input, self.state, self.written = [], {}, defaultdict(list)
        self.partition = self.committed = None
        self._sent = []
        self.saver = Saver(0, SimpleNamespace(send=self._sent.extend), self._commit)
        self.restart()

    def send(self, events):
        """Events, or the bytes of messages."""
        for event in events:
            value, headers = (event, []) if isinstance(event, bytes) else (encode(event, ()), [OWN_FORMAT])
            place = {"topic": "in", "partition": 0, "offset": len(self.input), "timestamp": -1}
            self.input.append(SimpleNamespace(key=None, value=value, headers=headers, **place))

    def consume(self, count=None):
        """One batch of up to `count` messages, or else as many batches as it takes."""
        while True:
            start, batch = self.partition.position, Outbox()
            messages = self.input[start : count and start + count]
            self.partition.feed(messages, start + len(messages), batch)
            self._commit(batch)
            if count or self.partition.position == len(self.input):
                return

    def save_some(self):
        self.partition.snapshot_seconds = 0.0
        self.saver.save_some([self.partition], busy=False)

    def restart(self):
        if self.partition:
            self.partition.close()
        log = StateLog()
        for key, value in self.state.items():
            log.take(key, value)
        steps = _Recovery(self.job, None, "id", 0, self.committed, log).steps(range(len(self.input)))
        try:
            while True:
                next(steps)
        except StopIteration as end:
            engine, snapshots, published, restored = end.value
        earlier = EarlierOutput(engine, {}, is_current=False)
        self.partition = Partition(self.job, 0, engine, snapshots, earlier, published, restored)
        self.partition.go_live_if_rebuilt()
        self.saver.claim(self.partition, batch := Outbox())
        self._commit(batch)

    def forecasts(self):
        return market.by_symbol(self.written[self.job.names.output])

    def _commit(self, batch):
        assert batch.offsets or not (batch.records or self._sent)
        for topic, key, value, _ in [*self._sent, *batch.records]:
            if topic != self.job.names.state:
                self.written[topic].append(value)
            elif value is None:
                self.state.pop(key, None)
            else:
                self.state[key] = value
        self._sent.clear()
        self.committed = batch.offsets.get(0, self.committed)
        self.partition.confirm()
