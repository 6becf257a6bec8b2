"""Columns and files, beside the records that an engine gives one bar at a time."""

import csv
import io
import json

import msgspec
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import Engine, Forecast, Settings
from streamer.files.batch import Batch
from streamer.files.json_lines import json_line, json_lines
from streamer.files.records import forecast_writer
from streamer.files.rows import csv_cells, forecast_columns
from streamer.report import Trace
from tests.api.conftest import as_frame
from tests.cli.conftest import Command
from tests.markets import full_bars, interleaved, walk

SETTINGS = Settings(
    models=["quick-ridge"], targets=["volume", "close", "volatility"], horizons=[1, 3], levels=[0.9, 0.5]
)
BARS = [
    msgspec.structs.replace(bar, volume=None) if n % 7 == 0 else bar
    for n, bar in enumerate(interleaved(full_bars(walk(215, 1), "B"), full_bars(walk(215, 2), "A")))
]


@pytest.fixture(scope="module")
def made():
    with Engine(SETTINGS) as single, Engine(SETTINGS) as whole:
        records = [each for bar in BARS for each in single.on_bar(bar) if isinstance(each, Forecast)]
        batches = [Batch.of(whole.on_bars(bars)[0], SETTINGS.targets) for bars in (BARS[:99], BARS[99:])]
    return records, batches, forecast_columns(SETTINGS, whole.model_names, whole.column_names)


def written(path, columns, batches):
    writer = forecast_writer(str(path), columns)
    for batch in batches:
        writer.write(batch)
    writer.close()
    return path.read_bytes()


def plain_row(record):
    row = msgspec.to_builtins(record)
    row |= row.pop("models") | {f"weight:{name}": x for name, x in row.pop("weights").items()}
    row |= {f"{end}:{x['level']}": x[end] for x in row["intervals"] for end in ("lower", "upper")}
    del row["intervals"]
    return {name: str(x).lower() if type(x) is bool else str(x) for name, x in row.items() if x is not None}


def test_json_lines_are_the_records_in_their_order(made, tmp_path):
    records, batches, columns = made
    expected = b"".join(msgspec.json.encode(record) + b"\n" for record in records)
    assert written(tmp_path / "out.jsonl", columns, batches) == expected


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_lines_are_the_same_when_made_a_few_at_a_time(made, tmp_path, monkeypatch, name):
    _, batches, columns = made
    whole = written(tmp_path / name, columns, batches)
    monkeypatch.setattr("streamer.files.rows._ROWS_AT_ONCE", 50)
    assert written(tmp_path / name, columns, batches) == whole


def test_json_lines_keep_odd_text_fractions_of_seconds_and_revisions():
    settings = msgspec.structs.replace(SETTINGS, revisable=3, quantiles=(0.1,))
    odd = [msgspec.structs.replace(x, symbol='%s":\0\u202e', time=x.time + 1500) for x in BARS[1:40:2]]
    odd.append(msgspec.structs.replace(odd[-2], close=odd[-2].open))
    with Engine(settings) as engine:
        made = engine.on_bars([bar for event in odd for bar in engine.build(event)])[0]
    batch = Batch.of(made, settings.targets).with_latency(1e-7)
    rows = [(row, each.records(i)) for each in batch.by_symbol() for i, row in enumerate(each.rows)]
    expected = [json_line(record) for _, records in rows for record in records]
    assert sorted(json_lines(batch)) == sorted(expected)
    assert b'"revised":true' in json_lines(batch)[-1]


def test_csv_has_each_record_s_fields_however_it_was_batched(made, tmp_path):
    records, batches, columns = made
    for each in (batches, [Batch.of_records(records)], [Batch.chained(batches, SETTINGS.targets)]):
        rows = csv.DictReader(io.StringIO(written(tmp_path / "out.csv", columns, each).decode()))
        assert [{name: x for name, x in row.items() if x} for row in rows] == list(map(plain_row, records))


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_a_number_in_csv_is_written_as_python_writes_it(numbers):
    assert csv_cells(np.array(numbers)) == [str(x).encode() for x in numbers]


def test_the_report_s_trace_is_the_same_from_columns(made):
    records, batches, _ = made
    plain, fast = Trace(), Trace()
    for record in records:
        plain.add(record)
    for batch in batches:
        fast.extend(batch.by_symbol())
    assert (list(fast.series), fast.forecasts) == (list(plain.series), len(records))
    for key, series in plain.series.items():
        np.testing.assert_array_equal(fast.series[key].points(1), series.points(1))
    assert fast.further.keys() == plain.further.keys()
    for key, series in plain.further.items():
        np.testing.assert_array_equal(fast.further[key].points(1), series.points(1))


def test_parquet_holds_what_csv_does(tmp_path):
    as_frame(BARS).to_csv(tmp_path / "bars.csv", index=False)
    run = [
        "replay",
        "bars.csv",
        "--model",
        "quick-ridge",
        "--target",
        "close,volume",
        "--workers",
        2,
        "--out",
    ]
    for name in ("out.csv", "out.parquet", "out.jsonl"):
        Command(tmp_path)(*run, name)
    found = pd.read_parquet(tmp_path / "out.parquet")
    text = pd.read_csv(tmp_path / "out.csv", engine="pyarrow")
    text = text.astype(found.dtypes[["time", "target_time"]])
    assert (found.pop("latency_ms") > 0).all()
    pd.testing.assert_frame_equal(found, text.drop(columns="latency_ms"), check_dtype=False, check_exact=True)
    lines = map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())
    assert [line["forecast"] for line in lines] == found.forecast.tolist()


def test_parquet_is_whole_after_an_error_and_an_old_file_outlasts_an_early_one(made, tmp_path):
    records, batches, columns = made
    (path := tmp_path / "out.parquet").write_bytes(b"old")
    writer = forecast_writer(str(path), columns)
    writer.salvage()
    assert path.read_bytes() == b"old"
    writer.write(Batch.chained(batches, SETTINGS.targets))
    writer.salvage()
    assert len(pd.read_parquet(path)) == len(records)
