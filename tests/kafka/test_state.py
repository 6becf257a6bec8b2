import json
from pathlib import Path

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import StreamerError
from streamer.kafka import state
from streamer.kafka.messages import Format
from streamer.kafka.state import StateLog, TopicHead

FORMAT = Format(columns={"price": "p"}, symbol="S", stamped="open", max_message_bytes=1000)
HEAD = TopicHead(position=42, final=True, topic_id="an-id", format=FORMAT, engine=b"the engine's head")


def reading(records):
    log = StateLog()
    for key, value in records:
        log.take(key, value)
    return log


def update(log, head, changed):
    return [record for each in changed.items() for record in log.put(*each)] + log.seal(head)


def compact(records):
    return {key: value for key, value in dict(records).items() if value is not None}


def test_format_1_as_it_was_stored_is_still_read():
    stored = json.loads(Path(__file__).with_name("state_format_1.json").read_text())
    head, parts = reading((key.encode(), value and bytes.fromhex(value)) for key, value in stored).open()
    assert head == HEAD
    assert sorted(parts.values()) == [b"a part long enough to be cut into two pieces of 32 bytes", b"short"]


def test_an_empty_topic_holds_no_state():
    assert StateLog().open() is None


def test_a_part_of_several_megabytes_is_cut_into_records_that_a_broker_takes():
    part = bytes(range(256)) * 12_000
    records = update(StateLog(), HEAD, {"IBM": part})
    assert max(len(value) for _, value in records) < 1_000_000
    assert reading(records).open() == (HEAD, {"IBM": part})


names = st.sampled_from(["A", "0/A", "1/A", "head", "日経"])


@given(st.lists(st.tuples(st.dictionaries(names, st.binary(max_size=99)), st.sampled_from("krf"))))
def test_the_topic_holds_exactly_the_latest_parts_through_restarts_and_compaction(steps):
    """After each snapshot the writer is kept, replaced, or replaced by one that forgets the state.

    An empty part deletes its symbol.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(state, "PIECE_BYTES", 32)
        log, written, latest = StateLog(), [], {}
        for changed, then in steps:
            written += update(log, HEAD, changed)
            latest = {name: part for name, part in (latest | changed).items() if part}
            compacted = compact(written)
            assert compacted == dict(update(StateLog(), HEAD, latest))
            for records in (written, compacted.items()):
                assert reading(records).open()[1] == latest
            if then != "k":
                log = reading(written)
                log.open()
            if then == "f":
                log.forget()
                latest = {}


@pytest.mark.parametrize(
    "damage", [{b"symbol/0/A": None}, {b"symbol/0/A": b"b"}, {b"head/0": None}, {b"head/0": b"\xc1"}], ids=str
)
def test_a_missing_or_altered_record_is_refused_and_can_be_cleared(damage):
    records = [*update(StateLog(), HEAD, {"A": b"a", "B": b"b"}), *damage.items()]
    log = reading(records)
    with pytest.raises(StreamerError, match="damaged"):
        log.open()
    log.forget()
    assert reading(records + update(log, HEAD, {})).open() == (HEAD, {})


def test_a_newer_format_is_refused_as_such():
    with pytest.raises(StreamerError, match="format 4, from a newer Streamer"):
        reading([(b"head/0", msgspec.msgpack.encode({"version": 4, "anything": "else"}))]).open()
