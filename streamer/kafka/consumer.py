"""Runs a consumer until it is asked to stop, starting again from what Kafka holds after each failure."""

import gc
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing

from kafka.errors import KafkaError

from streamer.desk.orders.warm_up import plan_an_order
from streamer.engine.warm_up import warm_up
from streamer.errors import StreamerError
from streamer.kafka import guards, preflight
from streamer.kafka.clients import Clients
from streamer.kafka.job import Job
from streamer.kafka.liveness import Liveness
from streamer.kafka.messages import Decoder
from streamer.kafka.share import Share

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0
_REPEAT_SECONDS = 60


def consume(job: Job, on_compile: Callable[[], None]) -> None:
    """A cluster that fails at the start is an error. One that fails later is waited for."""
    _prepare(job, on_compile)
    with closing(Share(job)) as share:
        _run_sessions(job, share)


def _run_sessions(job: Job, share: Share) -> None:
    liveness = Liveness(job.health)
    pause, said, said_at = _SHORTEST_PAUSE, "", 0.0
    while not job.stopping():
        started = time.monotonic()
        try:
            with ExitStack() as cleanup:
                Clients(job, share, liveness, cleanup).run()
            return
        except KafkaError as error:
            cause = job.cluster.explain(error)
            if job.cluster.is_lasting(error):
                raise StreamerError(cause) from None
        liveness.failed()
        gc.collect()  # Failed connections hold their sockets in reference cycles.
        now = time.monotonic()
        if job.stopping():
            job.note(f"{cause} The next consumer will go on from the last commit.")
            return
        if cause != said or now - said_at > _REPEAT_SECONDS:
            job.note(f"{cause} Starting again from the last commit.")
            said, said_at = cause, now
        pause = _SHORTEST_PAUSE if now - started > _REPEAT_SECONDS else min(2 * pause, _LONGEST_PAUSE)
        while time.monotonic() < now + pause and not job.stopping():
            job.health.beat()
            time.sleep(_SHORTEST_PAUSE)


def _prepare(job: Job, on_compile: Callable[[], None]) -> None:
    """Finds a user's mistakes first, and then compiles, which must not hold up the rest of the group."""
    engine, form = job.fresh()
    with engine:
        engine.require_snapshots()
    Decoder(form, engine.settings)
    if job.registry:
        job.registry.check()
    try:
        _check_cluster(job)
    except KafkaError as error:
        raise StreamerError(job.cluster.explain(error)) from None
    # A first compilation can take minutes, and is no sign of a stuck loop.
    with ThreadPoolExecutor(1) as pool:
        compiling = pool.submit(warm_up, engine.settings, on_compile, then=plan_an_order)
        while not wait([compiling], 1).done:
            job.health.progressed()
        compiling.result()
    # A full collection would otherwise walk every imported object, in the middle of some forecast.
    gc.freeze()
    job.health.progressed()


def _check_cluster(job: Job) -> None:
    """A cluster that answers at all gets the time that it needs to replace a lost broker."""

    with closing(job.cluster.admin()) as admin:
        source = guards.patiently(lambda: preflight.prepare_topics(admin, job))
        guards.patiently(lambda: preflight.try_transactions(admin, job, source))
