"""`streamer consume`."""

import os
import signal
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from streamer.cli import kafka_options, options
from streamer.cli.groups import takes
from streamer.cli.messages import say, say_compiling
from streamer.config import Settings
from streamer.config.kafka import KafkaSettings
from streamer.config.reading import ReadSettings
from streamer.config.running import RunSettings
from streamer.config.sources import Given
from streamer.errors import UsageError

if TYPE_CHECKING:
    from streamer.kafka.registry import Registry

# Both are longer than a cluster needs to replace a broker, so that doing so does not fail /healthz.
_STUCK_SECONDS, _STALLED_SECONDS = 120, 90


@takes(
    kafka_options.Consuming,
    options.ForecastOptions,
    options.Bars,
    options.Upkeep,
    kafka_options.Messages,
    options.HeartbeatOptions,
    options.Refits,
    options.Serving,
    options.Config,
    kafka_options.Security,
)
def consume(given: Given) -> None:
    """Forecast a Kafka topic, exactly once, until stopped by SIGTERM or Ctrl-C.

    Example: streamer consume --bootstrap-servers 127.0.0.1:9092 --topic trades --output-topic forecasts
    --group desk --metrics-port 9100
    """
    kafka, run = given.build(KafkaSettings), given.build(RunSettings)
    kafka.require("bootstrap_servers", "topic", "output_topic", "group")
    if given.build(ReadSettings).symbols:
        raise UsageError("on Kafka, symbol takes one name; to keep several, give --where FIELD=A,B")
    stopping = _stop_on_signal()

    from streamer.engine.ensemble.runner import ThreadRunner
    from streamer.kafka import consumer
    from streamer.kafka.cluster import Cluster
    from streamer.kafka.job import Job
    from streamer.kafka.messages import Format
    from streamer.kafka.topics import TopicNames
    from streamer.kafka.warm_start import WarmStates
    from streamer.monitoring import Health, Metrics, serve
    from streamer.playback.regressors import split_models

    # Only a class that the user names is imported, never one that a checkpoint or the state topic names.
    settings, regressors = split_models(given.values(Settings))
    form = given.values(Format) | ({"schemas": True} if kafka.schema_registry else {})
    metrics, health = Metrics(run.metrics_symbols), Health(_STUCK_SECONDS, _STALLED_SECONDS)
    runner = ThreadRunner(run.threads, metrics.refit, metrics.waited)
    with ExitStack() as stack:
        stack.callback(runner.close)
        warm_states: Mapping[str, bytes] = {}
        if kafka.warm_from and Path(kafka.warm_from).exists():
            running = {"regressors": regressors, "runner": runner, "allow_pickle": run.allow_pickle}
            warm_states = checkpoint = WarmStates(kafka.warm_from, settings, stack, **running)
            settings = checkpoint.settings
            _log(f"Symbols that can start from {kafka.warm_from}: {len(warm_states)}.")
        elif kafka.warm_from:
            _log(f"There is no checkpoint {kafka.warm_from}, so a symbol new to the group starts cold.")
        job = Job(
            cluster=Cluster(kafka, os.environ),
            names=TopicNames.of(kafka),
            settings=settings,
            format=form,
            runner=runner,
            allow_pickle=run.allow_pickle,
            metrics=metrics,
            health=health,
            note=_log,
            stopping=stopping,
            regressors=regressors,
            registry=_registry(kafka),
            heartbeat_seconds=run.heartbeat_seconds,
            warm_states=warm_states,
        )
        if run.metrics_port is not None:
            port = stack.enter_context(serve(metrics, health, run.metrics_host, run.metrics_port))
            host = f"[{run.metrics_host}]" if ":" in run.metrics_host else run.metrics_host
            _log(f"The live page is at http://{host}:{port}/")
        consumer.consume(job, say_compiling)
    _log("Stopped.")


def _registry(kafka: KafkaSettings) -> "Registry | None":
    from streamer.kafka import credentials
    from streamer.kafka.registry import Registry

    if kafka.schema_registry is None:
        return None
    return Registry(kafka.schema_registry, credentials.registry_login(kafka, os.environ), _log)


def _log(text: str) -> None:
    say(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {text}")


def _stop_on_signal() -> Callable[[], bool]:
    """The first signal asks the loop to commit and leave. A second ends the process at once."""
    asked = False

    def stop(number: int, _: object) -> None:
        nonlocal asked
        if asked:
            os._exit(128 + number)
        asked = True
        # Not `print`, which the signal may have interrupted.
        with suppress(OSError):
            os.write(2, b"Stopping. A second signal ends the process at once.\n")

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    return lambda: asked
