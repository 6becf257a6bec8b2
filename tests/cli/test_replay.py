import csv
import io
import json
import os
import pty
import re
import resource
import shlex
import signal
import subprocess
import sys
import time
import urllib.request

import msgspec
import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from streamer.cli import app
from tests.markets import as_csv, closes, replay, trades, walk

QUICK = ("--model", "rls-ts")


def records(text):
    return [json.loads(line) | {"latency_ms": None} for line in text.splitlines()]


def test_a_replay_publishes_what_the_library_does(streamer, tmp_path):
    done = streamer("replay", "trades.csv", "--target", "vwap", "--out", "f.jsonl", "--scores", "s.json")
    forecasts, board = replay(trades(2000, mean_gap=80), target="vwap")
    assert records((tmp_path / "f.jsonl").read_text()) == json.loads(msgspec.json.encode(forecasts))
    scores = json.loads((tmp_path / "s.json").read_text())
    assert scores.pop("timings")["latency"]["count"] == len(forecasts)
    assert scores == json.loads(msgspec.json.encode(board))
    assert "no different" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80


def test_real_trades_give_a_forecast_for_every_bar_with_pandas_vwap(streamer, tmp_path, market_data):
    path = market_data / "ticks" / "ibm_bac_trades.csv.gz"
    streamer("replay", path, "--target", "vwap", *QUICK, "--out", "f.jsonl")
    ticks = pd.read_csv(path, parse_dates=["time"]).eval("value = price * size")
    sums = ticks.groupby(["symbol", ticks.time.dt.floor("5min") + pd.Timedelta("5min")])[
        ["value", "size"]
    ].sum()
    got = pd.DataFrame(records((tmp_path / "f.jsonl").read_text())).sort_values(["symbol", "time"])
    assert list(zip(got.symbol, pd.to_datetime(got.time), strict=True)) == list(sums.index)
    np.testing.assert_allclose(got.observed, sums.value / sums["size"], rtol=0, atol=1e-9)


def test_csv_and_standard_output_hold_the_same_forecasts(streamer, tmp_path):
    volume = ("--target", "volume", *QUICK)
    streamer("replay", "trades.csv", *volume, "--out", "f.csv")
    with (tmp_path / "trades.csv").open() as file:
        piped = streamer("replay", "-", *volume, "--out", "-", stdin=file)
    table = pd.read_csv(tmp_path / "f.csv")
    lines = pd.json_normalize(records(piped.stdout)).rename(columns={"models.rls-ts": "rls-ts"})
    names = ["symbol", "time", "observed", "forecast", "lower", "upper", "expected", "ready", "rls-ts"]
    pd.testing.assert_frame_equal(table[names], lines[names], check_exact=True)
    assert "Verdict" in piped.stderr


def test_rejections_are_counted_and_the_first_are_shown_with_their_lines(streamer, tmp_path):
    lines = as_csv(closes(walk(30))).splitlines(keepends=True)
    (tmp_path / "bars.csv").write_text("".join(lines[:11] + [lines[10]] * 20 + [lines[2]] + lines[11:]))
    done = streamer("replay", "bars.csv", *QUICK, "--scores", "s.json")
    assert "bars.csv, line 12: rejected (duplicate)" in done.stderr
    assert "line 32: rejected (out_of_order)" in done.stderr
    assert done.stderr.count("rejected (") == 6
    counts = json.loads((tmp_path / "s.json").read_text())["counts"]
    assert (counts["rejected"], counts["forecasts"]) == ({"duplicate": 20, "out_of_order": 1}, 30)


def test_a_users_text_stays_text(streamer, tmp_path):
    names = ["=cmd()", 'a,"b', "[red]x", "\x1b[2Jx\x9b"]
    with (tmp_path / "odd.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [("time", "symbol", "close"), *[("2024-01-02", name, -1.5) for name in names * 2]]
        )
    bars, shown = streamer("bars", "odd.csv"), streamer("replay", "odd.csv", *QUICK, "--out", "-")
    rows = list(csv.DictReader(io.StringIO(bars.stdout)))
    assert [row["symbol"] for row in rows] == ["'=cmd()", 'a,"b', "[red]x", r"\x1b[2Jx\x9b"]
    assert {row["close"] for row in rows} == {"-1.5"}
    assert [each["symbol"] for each in records(shown.stdout)] == names
    assert not {"\x1b", "\x9b"} & set(bars.stderr + shown.stdout + shown.stderr)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["absent.csv"], 1, "absent.csv"),
        (["empty.csv"], 1, "empty"),
        (["trades.csv", "--column", "price=Px"], 2, "Px"),
        (["trades.csv", "--column", "prize=price"], 2, "unknown column name 'prize'"),
        (["trades.csv", "--target", "mid"], 2, "unknown target 'mid'; choose from close, vwap, volume"),
        (["trades.csv", "--model", "lstm"], 2, "unknown model 'lstm'"),
        (["trades.csv", "--bar", "5"], 2, "not a duration"),
        (["trades.csv", "--speed", "0"], 2, "speed must be above 0"),
        (["trades.csv", "--config", "absent.toml"], 2, "absent.toml"),
        (["trades.csv", "--out", "f.xlsx"], 2, ".jsonl, .csv or .parquet"),
        (["trades.csv", "--out", "no/f.csv"], 2, "does not exist"),
        (["trades.csv", "--out", "./trades.csv"], 2, "would overwrite an input"),
        (["trades.csv", "--report", "link.csv"], 2, "would overwrite an input"),
        (["trades.csv", "--out", "a.json", "--scores", "a.json"], 2, "would overwrite the file of --out"),
        (["trades.csv", "--model", "linear", "--checkpoint", "c"], 2, "--allow-pickle"),
    ],
)
def test_a_mistake_gets_a_short_message_that_names_it(streamer, tmp_path, arguments, status, cause):
    (tmp_path / "empty.csv").touch()
    os.link(tmp_path / "trades.csv", tmp_path / "link.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = streamer("replay", *arguments, status=status)
    assert cause in done.stderr
    assert len(done.stderr.splitlines()) <= 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_run_with_no_usable_bar_fails_and_leaves_an_old_output_alone(streamer, tmp_path):
    (tmp_path / "f.jsonl").write_text("old")
    (tmp_path / "bars.csv").write_text(as_csv(closes(walk(5))))
    done = streamer("replay", "bars.csv", *QUICK, "--session", "09:00-10:00", "--out", "f.jsonl", status=1)
    assert "rejected 5 off_session" in done.stderr
    assert (tmp_path / "f.jsonl").read_text() == "old"


def test_a_misspelt_variable_is_named_and_those_of_a_kubernetes_service_are_not(streamer):
    names = ["TARGT", "Level", "PORT", "SERVICE_HOST", "SERVICE_PORT", "PORT_9100_TCP", "SASL_PASSWORD"]
    said = streamer("bars", "trades.csv", environment={f"STREAMER_{name}": "x" for name in names}).stderr
    assert [line for line in said.splitlines() if "STREAMER_" in line] == [
        "STREAMER_TARGT is not a setting, and is ignored; did you mean STREAMER_TARGET?",
        "STREAMER_Level is not a setting, and is ignored; did you mean STREAMER_LEVEL?",
    ]


def test_a_port_in_use_is_named(streamer, listener):
    port = listener.getsockname()[1]
    done = streamer("replay", "trades.csv", "--metrics-port", port, status=1)
    assert str(port) in done.stderr
    assert "in use" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_paced_replay_serves_metrics_and_ends_cleanly_on_a_signal(streamer, listener, number):
    port = listener.getsockname()[1]
    listener.close()
    with streamer.start(
        "replay", "trades.csv", *QUICK, "--out", "-", "--speed", 2000, "--metrics-port", port
    ) as run:
        first = run.stdout.readline()
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/readyz") as ready:
            assert ready.status == 200
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as metrics:
            assert b"streamer_forecast_latency_seconds_count 0.0" not in (page := metrics.read())
        assert b'streamer_events_total{kind="trade"}' in page
        run.send_signal(number)
        out, err = first + run.stdout.read(), run.stderr.read()
    assert run.returncode == 130
    assert out.endswith("\n")
    assert f"{len(records(out))} forecast" in err
    assert "Interrupted" in err


def test_ctrl_c_ends_a_replay_that_waits_for_standard_input(streamer, tmp_path):
    with streamer.start("replay", "-", *QUICK, "--out", "-", stdin=subprocess.PIPE) as run:
        run.stdin.write(as_csv(closes(walk(20))))
        run.stdin.flush()
        assert all(json.loads(run.stdout.readline()) for _ in range(20))
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
        assert "20 forecasts" in run.stderr.read()


def test_speed_paces_a_replay(streamer, tmp_path):
    (tmp_path / "bars.csv").write_text(as_csv(closes(walk(11))))
    started = time.monotonic()
    with streamer.start("replay", "bars.csv", *QUICK, "--out", "-", "--speed", 1000) as run:
        assert len(run.stdout.readlines()) == 11
        assert time.monotonic() - started >= 3
        run.communicate()


@pytest.mark.parametrize("command", [("replay", "--out", "-", *QUICK), ("bars",)])
def test_a_closed_pipe_ends_the_run_quietly(streamer, tmp_path, command):
    (tmp_path / "bars.csv").write_text(as_csv(closes(walk(20_000))))
    with streamer.start(*command, "bars.csv") as run:
        run.stdout.readline()
        run.stdout.close()
        err = run.stderr.read()
    assert run.returncode == 0
    assert "rror" not in err


def test_a_full_disk_leaves_whole_records_and_is_named(streamer, tmp_path):
    small_disk = {resource.RLIMIT_FSIZE: 200_000}

    streamer("replay", "trades.csv", *QUICK)
    done = streamer("replay", "trades.csv", *QUICK, "--out", "f.jsonl", status=1, limits=small_disk)
    assert "cannot write f.jsonl" in done.stderr
    assert len(records((tmp_path / "f.jsonl").read_text())) > 500


def test_a_terminal_gets_a_progress_bar(streamer):
    reader, terminal = pty.openpty()
    streamer(
        "replay", "trades.csv", *QUICK, environment={"TERM": "xterm"}, stderr=terminal, stdout=subprocess.PIPE
    )
    assert b"2,000 events" in os.read(reader, 100_000)
    os.close(reader)
    os.close(terminal)


@pytest.mark.parametrize("command", [[], ["replay"], ["consume"]])
def test_help_loads_no_numerical_library(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "streamer", *command, "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "pandas", "river", "cvxpy", "plotly"}


@pytest.mark.parametrize("width", [60, 80])
def test_help_has_every_option_and_word_whole_and_no_python_type(width):
    for name, command in typer.main.get_command(app).commands.items():
        text = CliRunner().invoke(app, [name, "--help"], terminal_width=width).output
        assert not re.search(r"<[a-z\[\]]+>|[{}…]", text)
        assert max(map(len, text.splitlines())) <= width
        for each in command.params:
            flags = [flag for flag in each.opts if flag.startswith("-")]
            assert {*flags, *each.help.split()} <= {*text.split(), *re.findall(r"(-\w), --", text)}


def test_every_commands_help_has_an_example_that_a_shell_and_the_command_take():
    def walk_commands(command, path):
        yield path
        for name, each in getattr(command, "commands", {}).items():
            yield from walk_commands(each, [*path, name])

    root = typer.main.get_command(app)
    for path in walk_commands(root, []):
        text = CliRunner().invoke(app, [*path, "--help"], terminal_width=60).output
        example = text.partition("\nExample:\n")[2].partition("\n\n")[0].replace("\\\n", "")
        program, *words = shlex.split(example)
        assert (program, "\n" in example, words[: len(path)]) == ("streamer", False, path)
        command = root
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context("streamer", words)


def test_the_demo_is_short_and_leads_with_a_range_a_value_at_risk_and_a_plan(streamer, tmp_path):
    text = streamer("demo", stderr=subprocess.STDOUT).stdout
    assert len(text.splitlines()) <= 90
    places = [text.index(part) for part in ("90% interval", "value at risk is", "Breached", "Participation")]
    assert places == sorted(places)
    assert "hc-svr" not in text
    assert all(word in (tmp_path / "streamer-demo.html").read_text() for word in ("GBPUSD", "hc-svr"))


def test_members_scores_come_on_request(streamer):
    command = ("replay", "trades.csv", "--model", "rls-ts", "--model", "quick-ridge")
    assert "quick-ridge" not in streamer(*command).stdout
    assert "quick-ridge" in streamer(*command, "--members").stdout


def test_the_scoreboard_says_when_one_bar_makes_most_of_the_error(streamer, tmp_path):
    split, whole = closes([*walk(300), *walk(100, start=50)], "SPLIT"), closes(walk(400), "WHOLE")
    (tmp_path / "bars.csv").write_text(as_csv(split + whole))
    assert "hides the rest: SPLIT." in " ".join(streamer("replay", "bars.csv", *QUICK).stdout.split())
