"""`streamer produce`."""

import os

from streamer.cli import kafka_options, options, reading_options
from streamer.cli.groups import Files, takes
from streamer.cli.messages import say
from streamer.config import Settings
from streamer.config.kafka import KafkaSettings
from streamer.config.reading import ReadSettings
from streamer.config.running import RunSettings
from streamer.config.sources import Given
from streamer.events import EVERY_SYMBOL, Bar, Heartbeat, Tick


@takes(
    kafka_options.Producing,
    options.Features,
    options.Zone,
    options.Diaries,
    options.ConditionOptions,
    reading_options.Reading,
    options.Speed,
    options.Config,
    kafka_options.Security,
)
def produce(given: Given, files: Files) -> None:
    """Send the events of files to a Kafka topic, creating it if it is absent.

    Example: streamer produce trades.csv --bootstrap-servers 127.0.0.1:9092 --topic trades
    """
    settings, reading, kafka = given.build(Settings), given.build(ReadSettings), given.build(KafkaSettings)
    kafka.require("bootstrap_servers", "topic")
    run = given.build(RunSettings)

    from streamer.cli.feed import CommandFeed
    from streamer.files.diaries import read_diaries
    from streamer.files.reading import EventReader
    from streamer.kafka.cluster import Cluster
    from streamer.kafka.producer import EventProducer
    from streamer.kafka.routing import Routing
    from streamer.playback.notices import never_appear

    told = [event for event, _ in read_diaries(run, reading, settings.zone, say)]
    unseen = {event.symbol for event in told} - {EVERY_SYMBOL}

    def send(event: Tick | Bar | Heartbeat) -> None:
        if unseen and not isinstance(event, Heartbeat):
            unseen.discard(event.symbol)
        producer.send(event)

    cluster = Cluster(kafka, os.environ)
    with (
        EventReader(files, reading, settings, say) as reader,
        EventProducer(cluster, settings.features, Routing(told)) as producer,
    ):
        if kafka.partitions not in (None, producer.partitions):
            say(f"{kafka.topic} exists already, and keeps its number of partitions: {producer.partitions}.")
        for event in told:
            producer.send(event)
        feed = CommandFeed(lambda event: (event,), send, producer.check, run.speed)
        feed.run(reader, show_progress=True)
    if not feed.interrupted:
        feed.finish(tuple)
        if unseen:
            say(never_appear(unseen))
    left_out = f"; {feed.rejections.summary()}" if feed.rejections.total else ""
    say(f"Sent {producer.stored:,} messages to {kafka.topic}{left_out}.")
    if feed.interrupted:
        raise KeyboardInterrupt
