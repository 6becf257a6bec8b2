"""Each limit is refused clearly, under a cap on memory and on processor time."""

import gzip
import json
import resource

import pytest

from streamer import Settings
from streamer.engine.warm_up import warm_up
from tests.nursery import set_limits

HEADER = "time,symbol,close\n"
# The cap on time stops a runaway. A busy machine doubles the time that honest work takes.
CAPS = {resource.RLIMIT_DATA: 1 << 30, resource.RLIMIT_CPU: 90}


@pytest.fixture
def capped(streamer):
    return lambda *arguments, **options: streamer("replay", *arguments, limits=CAPS, **options)


def rejected(folder):
    return json.loads((folder / "s.json").read_text())["counts"]["rejected"]


def test_an_endless_line_is_refused(capped, tmp_path):
    (tmp_path / "line.csv.gz").write_bytes(gzip.compress(HEADER.encode()) + gzip.compress(b"1" * 2**24) * 128)
    assert "1 MB" in capped("line.csv.gz", status=1).stderr


def test_symbols_beyond_ten_thousand_are_rejected(streamer, tmp_path):
    (tmp_path / "many.csv").write_text(HEADER + "".join(f"2024-01-02,S{n},1.5\n" for n in range(30_000)))
    # Neither compiling nor the other libraries that a fork brings along are part of what is capped.
    warm_up(Settings())
    done = streamer.anew("replay", "many.csv", "--scores", "s.json", preexec_fn=lambda: set_limits(CAPS))
    assert "max_symbols" in done.stderr
    assert rejected(tmp_path) == {"too_many_symbols": 20_000}


def test_a_symbol_of_over_256_characters_is_rejected(capped, tmp_path):
    (tmp_path / "long.csv").write_text(HEADER + "".join(f"2024-01-02,{'x' * n},1.5\n" for n in (256, 257)))
    assert "256 characters" in capped("long.csv", "--scores", "s.json").stderr
    assert rejected(tmp_path) == {"too_large": 1}


@pytest.mark.parametrize("model", ["rls-ts", "lsvr", "pso-isvr", "tsvr", "hc-svr"])
def test_a_window_of_over_4096_rows_is_refused(capped, tmp_path, model):
    (tmp_path / "big.toml").write_text(f"[parameters.{model}]\nwindow = 1_000_000_000")
    assert "from 1 to 4096" in capped("trades.csv", "--config", "big.toml", status=2).stderr
