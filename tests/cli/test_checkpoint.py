import json
import resource
import signal
import subprocess

import msgspec
import pytest

from tests.cli.test_replay import QUICK, records
from tests.markets import as_csv, replay, trades

TICKS = trades(2000, mean_gap=80)


@pytest.fixture
def saved(streamer, tmp_path):
    """A checkpoint of the first half of the trades, with the second half in rest.csv."""
    (tmp_path / "first.csv").write_text(as_csv(TICKS[:1000]))
    (tmp_path / "rest.csv").write_text(as_csv(TICKS[1000:]))
    streamer("replay", "first.csv", *QUICK, "--checkpoint", "state")
    return tmp_path / "state"


def test_a_replay_split_mid_bar_equals_an_unbroken_one_and_remembers_its_settings(streamer, tmp_path):
    published, settings = [], ["--target", "vwap", "--timezone", "Asia/Tokyo"]
    for start, end in [(0, 1), (1, 777), (777, 1500), (1500, 2000)]:
        (tmp_path / "part.csv").write_text(as_csv(TICKS[start:end]))
        published += records(
            streamer("replay", "part.csv", *settings, "--checkpoint", "state", "--out", "-").stdout
        )
        settings = []
    unbroken, _ = replay(TICKS, target="vwap", timezone="Asia/Tokyo")
    # Each symbol's last bar is still open, waiting for the next file.
    assert published == json.loads(msgspec.json.encode(unbroken[:-2]))


@pytest.mark.parametrize(
    ("damage", "arguments", "cause"),
    [
        (lambda data: data[:-100], [], "damaged"),
        (lambda data: data[:5000] + bytes([data[5000] ^ 1]) + data[5001:], [], "checksum"),
        (lambda data: data[:10] + b"\x7f" + data[11:], [], "upgrade"),
        (lambda data: b"", [], "not a Streamer snapshot"),
        (lambda data: data, ["--target", "vwap"], "target is close, but vwap was given"),
    ],
)
def test_a_checkpoint_that_cannot_be_used_is_refused_and_left_untouched(
    streamer, saved, damage, arguments, cause
):
    saved.write_bytes(content := damage(saved.read_bytes()))
    assert cause in streamer("replay", "rest.csv", "--checkpoint", "state", *arguments, status=1).stderr
    assert saved.read_bytes() == content


def test_the_same_file_is_not_taken_twice(streamer, saved):
    assert (
        "already been replayed" in streamer("replay", "first.csv", "--checkpoint", "state", status=1).stderr
    )


def test_a_full_disk_leaves_the_old_checkpoint_whole(streamer, saved, tmp_path):
    small_disk = {resource.RLIMIT_FSIZE: 10_000}

    content, files = saved.read_bytes(), set(tmp_path.iterdir())
    done = streamer("replay", "rest.csv", "--checkpoint", "state", status=1, limits=small_disk)
    assert "cannot write state" in done.stderr
    assert (saved.read_bytes(), set(tmp_path.iterdir())) == (content, files)


def test_an_interrupted_replay_of_a_file_leaves_the_checkpoint_for_a_rerun(streamer, saved):
    content = saved.read_bytes()
    with streamer.start("replay", "rest.csv", "--checkpoint", "state", "--out", "-", "--speed", 2000) as run:
        run.stdout.readline()
        run.send_signal(signal.SIGINT)
        assert "run the same command again" in run.communicate()[1]
    assert saved.read_bytes() == content


def test_an_interrupted_replay_of_standard_input_keeps_what_it_has_read(streamer, saved):
    content = saved.read_bytes()
    with streamer.start("replay", "-", "--checkpoint", "state", "--out", "-", stdin=subprocess.PIPE) as run:
        run.stdin.write(as_csv(TICKS[1000:1050]))
        run.stdin.flush()
        run.stdout.readline()
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
    assert saved.read_bytes() != content


def test_tomorrows_file_continues_the_symbol_that_todays_name_gave(streamer, tmp_path):
    runs = []
    for name, day in [("ES-2024-01-02", 2), ("ES-2024-01-03", 3), ("other", 4)]:
        (tmp_path / f"{name}.csv").write_text(f"date,close\n2024-01-0{day},5\n")
        runs.append(streamer("replay", f"{name}.csv", *QUICK, "--checkpoint", "state", "--out", "-"))
    assert [records(run.stdout)[0]["symbol"] for run in runs] == ["ES-2024-01-02", "ES-2024-01-02", "other"]
    assert ["starts a new symbol" in run.stderr for run in runs] == [False, False, True]


def test_a_checkpoint_knows_which_time_round_the_repeated_hour_is(streamer, tmp_path):
    published = []
    for clocks in (["00:30", "01:00", "01:30"], ["01:00"], ["01:30", "02:00"]):
        (tmp_path / "X.csv").write_text("time,close\n" + "".join(f"2023-11-05 {c},5\n" for c in clocks))
        options = ["--timezone", "America/New_York", "--checkpoint", "state", "--out", "-"]
        published += records(streamer("replay", "X.csv", *QUICK, *options).stdout)
    assert [r["time"][11:16] for r in published] == ["04:30", "05:00", "05:30", "06:00", "06:30", "07:00"]


def test_no_checkpoint_is_begun_when_every_event_is_rejected(streamer, tmp_path):
    (tmp_path / "first.csv").write_text(as_csv(TICKS[:10]))
    done = streamer("replay", "first.csv", "--session", "12:00-13:00", "--checkpoint", "state", status=1)
    assert "off_session" in done.stderr
    assert not (tmp_path / "state").exists()
