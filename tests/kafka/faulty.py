"""`streamer`, perhaps with an accident built in.

A fault is SIGNAL:TOPIC:STEP:N. The process signals itself in its Nth transaction that writes to a topic whose
name ends in TOPIC, just before the STEP: `send` (its first record), `offsets`, `commit`, or `next`, which is
the moment after the commit. The TOPIC `symbols` stands for symbols' records in the state topic.
The SIGNAL `STALL` holds up only the loop, until a SIGUSR1 comes.
"""

import os
import signal
import sys
import threading

from kafka import KafkaProducer

from streamer.cli import consume, main
from streamer.kafka.transactions import Outbox


def install(fault):
    name, ending, chosen, nth = fault.split(":")
    seen, inside = 0, False
    released = threading.Event()
    signal.signal(signal.SIGUSR1, lambda *_: released.set())

    def stall():
        print("stalled", file=sys.stderr, flush=True)
        released.wait()

    def reach(step):
        nonlocal seen
        if inside and seen == int(nth) and step == chosen:
            seen += 1
            stall() if name == "STALL" else os.kill(os.getpid(), signal.Signals[name])

    def send(self, topic, value=None, key=None, *arguments, original=KafkaProducer.send, **options):
        nonlocal seen, inside
        is_symbol = topic.endswith(".state") and key.startswith(b"symbol/")
        if (is_symbol if ending == "symbols" else topic.endswith(ending)) and not inside:
            seen, inside = seen + 1, True
            reach("send")
        return original(self, topic, value, key, *arguments, **options)

    def send_offsets(self, *arguments, original=KafkaProducer.send_offsets_to_transaction):
        reach("offsets")
        original(self, *arguments)

    def commit(self, original=KafkaProducer.commit_transaction):
        nonlocal inside
        reach("commit")
        original(self)
        reach("next")
        inside = False

    KafkaProducer.send = send
    KafkaProducer.send_offsets_to_transaction = send_offsets
    KafkaProducer.commit_transaction = commit


def run(fault):
    if fault:
        install(fault)
    consume._STUCK_SECONDS = float(os.environ.get("STUCK_SECONDS", consume._STUCK_SECONDS))
    consume._STALLED_SECONDS = float(os.environ.get("STALLED_SECONDS", consume._STALLED_SECONDS))
    Outbox.MOST_BYTES = int(os.environ.get("BATCH_BYTES", Outbox.MOST_BYTES))
    main()
