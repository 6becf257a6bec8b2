"""Made-up recordings in the vendors' shapes give the right bars from a file, a pipe and a topic alike."""

import json
import os
import shlex
import sys
import threading
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

import streamer
from streamer import Bar, Rejection, Settings, StreamerError
from streamer.config.reading import ReadSettings
from streamer.config.sources import Given
from streamer.decoding import MessageDecoder
from streamer.engine.bars import repairs
from streamer.engine.bars.builder import BarBuilder
from streamer.files.reading import EventReader
from streamer.files.reading.formats.json_table import JsonBatch, json_table
from streamer.kafka.messages import encode
from streamer.playback.rejections import RejectionLog
from streamer.times import format_time
from tests.decoding.test_vendors import OPTIONS
from tests.engine.bars.feeds import run
from tests.files.reading.outcome import read

RECORDINGS = Path(__file__).with_name("recordings")
FAULTS = Path(__file__).parents[1] / "cli" / "faults"
ALPACA, POLYGON = (f"{OPTIONS[name]} --bar 1m" for name in ("Alpaca trades", "Polygon trades"))
AUCTION = [("21:00", 100, 100.2, 100, 100.2, 900_200)]
NEXT = ("15:02", 100.1, 100.1, 100.1, 100.1, 100)


class Result(NamedTuple):
    bars: list
    said: str

    @property
    def rows(self):
        return [
            (format_time(bar.time)[11:16], bar.open, bar.high, bar.low, bar.close, bar.volume)
            for bar in self.bars
        ]


def settings_of(options):
    words, given = shlex.split(options), {"column": [], "where": []}
    for name, value in zip(words[::2], words[1::2], strict=True):
        given[name[2:]] = [*given[name[2:]], value] if name[2:] in ("column", "where") else value
    return Given(given, {}).build(ReadSettings), Given(given, {}).build(Settings)


def built(events, settings, notes):
    outcomes = run(builder := BarBuilder(settings), events)
    details = [each.detail for each in outcomes if isinstance(each, Rejection)]
    said = [*notes, *details, *repairs.summary(builder.shared.repairs)]
    return Result([each for each in outcomes if isinstance(each, Bar)], "\n".join(said))


def events_in(source, options, note):
    with EventReader([source], *settings_of(options), note) as reader:
        for chunk in reader:
            yield from chunk.events


def from_file(path, options, _=None):
    notes = []
    return built(events_in(path, options, notes.append), settings_of(options)[1], notes)


def from_pipe(path, options, monkeypatch, notes=None, linger=None):
    """Each line is sent once the reader waits for it, as on a live feed."""
    (reading, writing), notes = os.pipe(), [] if notes is None else notes

    def send():
        with os.fdopen(writing, "wb", 0) as end:
            for line in path.read_bytes().splitlines(keepends=True):
                end.write(line)
                threading.Event().wait(0.02)
            if linger:
                linger()

    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    with os.fdopen(reading) as end:
        monkeypatch.setattr(sys, "stdin", end)
        return built(events_in("-", options, notes.append), settings_of(options)[1], notes)


def from_topic(path, options, _=None):
    reading, settings = settings_of(options)
    decoder = MessageDecoder(reading, settings)
    events = [event for line in path.read_bytes().splitlines() for event in decoder.decode(line)]
    return built(events, settings, decoder.notices)


def from_produce(path, options, _=None):
    settings = settings_of(options)[1]
    decoder, notes = MessageDecoder(ReadSettings(), settings), []
    events = [
        decoded
        for event in events_in(path, options, notes.append)
        for decoded in (
            [event] if isinstance(event, Rejection) else decoder.decode(encode(event, ()), own=True)
        )
    ]
    return built(events, settings, notes)


@pytest.fixture(params=[from_file, from_pipe, from_topic, from_produce], ids=lambda way: way.__name__)
def way(request, monkeypatch):
    return lambda name, options: request.param(RECORDINGS / f"{name}.jsonl", options, monkeypatch)


@pytest.mark.parametrize(
    ("name", "options", "rows"),
    [
        ("alpaca_conditions", ALPACA, [("15:01", 100, 100.1, 100, 100.1, 55_200), NEXT]),
        ("polygon_conditions", POLYGON, [("15:01", 100, 100.1, 100, 100.1, 5200), NEXT]),
        ("alpaca_cancel", ALPACA, [("15:01", 100.05, 100.1, 100.05, 100.1, 200), NEXT]),
        ("alpaca_closing_auction", OPTIONS["Alpaca trades"], AUCTION),
        ("alpaca_closing_auction", ALPACA + " --session 09:30-16:00 --lateness 0", AUCTION),
        (
            "databento_trades",
            OPTIONS["Databento `trades`"] + " --bar 1m",
            [("15:01", 100, 101, 100, 100.5, 4), ("15:02", *[102] * 4, 3), ("15:03", *[103] * 4, 1)],
        ),
        ("databento_trades", "--bar 5m", [("15:05", 100, 103, 100, 103, 8)]),
        ("debezium_update_delete", "--bar 1m", [("15:01", 100, 110, 100, 110, 10), ("15:02", *[102] * 4, 1)]),
        (
            "bybit_kline",
            OPTIONS["Bybit `kline`"],
            [("15:01", 100, 105, 99, 101, 2), ("15:02", 100, 105, 99, 101, 3)],
        ),
    ],
)
def test_a_feed_gives_its_right_bars(way, name, options, rows):
    assert way(name, options).rows == rows


@pytest.mark.parametrize(
    ("name", "options", "closes"),
    [
        ("databento_trades", "--bar 1m", [100.5, 102, 103]),
        ("bybit_kline", "", [101, 101]),
        ("alpaca_cancel", "--bar 1m --conditions us", [100.1, 100.1]),
        ("polygon_conditions", "--bar 1m --conditions us", [100.1, 100.1]),
    ],
)
@pytest.mark.parametrize("source", [from_file, from_pipe])
def test_a_recording_needs_no_columns_named(source, monkeypatch, name, options, closes):
    bars = source(RECORDINGS / f"{name}.jsonl", options, monkeypatch).bars
    assert ([bar.close for bar in bars], len({bar.symbol for bar in bars})) == (closes, 1)


def test_each_products_trades_may_come_newest_first(way):
    result = way("coinbase_adv_mixed", "--column symbol=product_id --bar 1m")
    first = {bar.symbol: bar for bar in reversed(result.bars)}
    assert (first["BTC-USD"].close, first["BTC-USD"].volume, first["ETH-USD"].close, result.said) == (
        101,
        3,
        11,
        "",
    )


def test_totals_in_other_units_give_no_vwap_and_a_notice(way):
    result = way("binance_coinm_kline", OPTIONS["Binance `kline`"])
    assert [bar.vwap for bar in result.bars] == [None, None]
    assert "without a VWAP" in result.said


@pytest.mark.parametrize(
    ("name", "options"), [("alpaca_conditions", ALPACA), ("polygon_conditions", POLYGON)]
)
def test_without_the_option_it_is_named_once(way, name, options):
    assert way(name, options.replace("--conditions us", "")).said.count("give --conditions us") == 1


@pytest.mark.parametrize("where", ["--where T=t", ""])
def test_without_the_option_a_cancel_is_at_least_no_trade(way, where):
    options = ALPACA.replace("--conditions us", "").replace("--where T=t", where)
    assert way("alpaca_cancel", options).bars[0].volume == 1100


def test_corrected_bars_hold_up_none_of_the_next():
    reading, settings = settings_of(OPTIONS["Polygon minute bars"])
    decoder, builder, seen = MessageDecoder(reading, settings), BarBuilder(settings), set()
    for line in (RECORDINGS / "polygon_am_rebroadcast.jsonl").read_bytes().splitlines():
        for bar in decoder.decode(line):
            (outcome,) = builder.add(bar)
            assert outcome.reason == "duplicate" if bar.time in seen else outcome == bar
            seen.add(bar.time)
    assert len(seen) == 8


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("alpaca_auth_failed", ALPACA, "auth failed"),
        ("polygon_max_connections", POLYGON, "Maximum number of connections exceeded"),
        ("binance_error", OPTIONS["Binance `trade`"], "Invalid request: too many parameters"),
    ],
)
def test_a_vendors_error_is_told_while_the_pipe_is_still_open(monkeypatch, name, options, words):
    path, told, was_open = RECORDINGS / f"{name}.jsonl", threading.Event(), []

    class Notes(list):
        def append(self, note):
            if words in note:
                told.set()

    with pytest.raises(StreamerError, match=words):
        from_pipe(path, options, monkeypatch, Notes(), lambda: was_open.append(told.wait(60)))
    assert was_open == [True]
    assert words in from_topic(path, options).said


def test_an_error_that_comes_in_a_rush_is_told_at_the_next_pause():
    (error,), notes = MessageDecoder(ReadSettings(), Settings()).decode(b'{"error": "no login"}'), []
    batches = [
        JsonBatch([(1, error)], 0, False),
        JsonBatch([(2, "control")], 0, True),
        JsonBatch([(3, error)], 0, True),
    ]
    with pytest.raises(StreamerError, match="no login"):
        json_table(batches, (), {}, notes.append)
    assert notes == [error.detail]


def test_an_error_among_the_trades_is_told_too(way):
    result = way("bybit_error", OPTIONS["Bybit `publicTrade`"])
    assert "handler not found" in result.said
    assert len(result.bars) == 1


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ({"error": {"code": 2, "msg": "Bad stream"}, "id": 1}, "Bad stream"),
        ({"retCode": 10003, "retMsg": "Key is wrong"}, "Key is wrong"),
        ({"status": "error", "err-code": "bad-request", "err-msg": "No such topic"}, "No such topic"),
        ({"type": "error", "code": 401, "data": "Token has expired"}, "Token has expired"),
        (
            {"type": "error", "message": "Cannot subscribe", "reason": "No product"},
            "Cannot subscribe; No product",
        ),
        ([{"ev": "status", "status": "auth_timeout", "message": "Too slow"}], "Too slow"),
        ({"error": ["EQuery:Unknown pair"], "result": {}}, "EQuery:Unknown pair"),
        ({"event": "login", "code": "0", "msg": ""}, None),
        ({"event": "info", "code": 20061, "msg": "Maintenance is over"}, None),
        ({"op": "pong", "retCode": 0, "retMsg": "OK", "error": None}, None),
    ],
)
def test_an_error_is_known_by_its_kind_its_status_its_code_or_its_name(message, words):
    events = MessageDecoder(ReadSettings(), Settings()).decode(json.dumps(message).encode())
    assert [event.detail for event in events] == ([f"the feed reports an error: {words}"] if words else [])
    trade = '{"time": 1709553600, "price": 5, "size": 1}\n'
    assert read(trade + json.dumps(message) + "\n").events[1:] == events


def test_a_new_error_is_logged_however_many_rejections_came_before():
    decoder, log = MessageDecoder(ReadSettings(), Settings()), RejectionLog((notes := []).append)
    for message in [b"rubbish"] * 9 + [b'{"T": "error", "msg": "slow client"}'] * 3:
        log.add(decoder.decode(message)[0], "stdin", 1)
    assert ["slow client" in note for note in notes] == [False] * 5 + [True]


@pytest.mark.parametrize(
    "message",
    [
        {"before": None, "after": {"time": 19786, "close": 5}, "op": "c"},
        {"before": None, "after": {"time": 19786, "close": 5}, "op": "u"},
        {"schema": {"fields": [{"name": "io.debezium.time.Date"}]}, "payload": {"time": 19786, "close": 5}},
    ],
)
def test_a_captured_rows_date_counts_days(message):
    expected = [Bar("X", streamer.parse_time("2024-03-04"), 5)]
    assert MessageDecoder(ReadSettings(), Settings()).decode_object(message, b"X") == expected
    assert read(json.dumps(message) + "\n").events == expected


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("conditions", ["", '"14,41"', "2", "15"]),
        ("Sale Condition", ["@", "@F", "4 B", "M"]),
        ("cond", ["", "6", "4", "9"]),
        ("conditions", ["@", "F", "4", "9"]),
        ("conditions,tape", ["[' '],A", "\"['@', 'B']\",C", "['B'],A", "['Q'],A"]),
        ("cond,correction", [",", ",01", "I,00", ",08"]),
    ],
)
def test_a_table_or_a_frame_may_have_letters_or_polygons_numbers(tmp_path, header, cells):
    rows = [
        f"2024-03-04T15:00:0{n}Z,{price},{10**n},{cells[n]}\n" for n, price in enumerate((50, 51, 55, 56))
    ]
    (path := tmp_path / "A.csv").write_text(f"time,price,size,{header}\n" + "".join(rows))
    for source in (path, pd.read_csv(path)):
        assert streamer.read(source, conditions="us")[["high", "close", "volume"]].values.tolist() == [
            [51, 51, 111]
        ]
    assert "give --conditions us" in from_file(path, "").said
    assert from_file(path, "--column conditions= --column correction=").said == ""


def test_a_frames_conditions_may_be_lists():
    frame = pd.DataFrame(
        {"time": pd.date_range("2024-03-04 15:00", periods=3, freq="s"), "price": [50.0, 51, 55]}
    )
    for codes in ([[14], None, [37, 41]], [["@"], [], ["@", "I"]]):
        bars = streamer.read(
            frame.assign(size=10, flags=codes), conditions="us", columns={"conditions": "flags"}
        )
        assert bars[["close", "volume"]].values.tolist() == [[51, 30]]


def test_codes_of_another_market_and_a_missing_column_are_reported():
    rows = "2024-03-04T15:00:00Z,50,1,@\n2024-03-04T15:00:01Z,50,1,off-book\n"
    assert "'off-book' is not" in read("time,price,size,cond\n" + rows, conditions="us").events[1].detail
    assert "--column conditions=" in read("time,price,size,x\n" + rows, conditions="us").notes[0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cancelled_trades", "--timezone America/New_York --conditions us"),
        ("auction_just_after_the_close", "--session 09:30-16:00 --timezone America/New_York"),
        ("short_last_bar_of_the_day", "--stamped open --calendar XNYS"),
        (
            "bars_counted_from_the_open",
            "--bar 30m --session 09:15-15:30 --timezone Asia/Kolkata --align open",
        ),
    ],
)
def test_a_table_that_is_sent_to_a_topic_gives_the_same_bars(name, options):
    direct = from_file(FAULTS / f"{name}.csv", options)
    assert from_produce(FAULTS / f"{name}.csv", options).bars == direct.bars != []
