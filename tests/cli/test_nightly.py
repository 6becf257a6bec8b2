"""What goes wrong for a job that runs each night."""

import json
import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import streamer as library
from streamer import StreamerError
from streamer.files.checkpoint import locked
from tests.cli.nights import QUICK, daily, panel, replay, run
from tests.markets import as_csv, trades

A = daily("A", 230)
STATE = Path("state")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def latest_of(frame, **settings):
    return library.replay(frame, models=["quick-ridge"], calendar="XNYS", **settings).latest


def assert_state_is_that_of(frame, **settings):
    pd.testing.assert_frame_equal(
        library.resume(STATE).latest, latest_of(frame, **settings), check_exact=True
    )


@pytest.mark.parametrize("late", [A[224:228], A[226:227], A[220:], A[224:228][::-1]], ids=len)
def test_a_late_file_is_refused_whole(late):
    replay(A[:224]), replay(A[228:229], "--out", "out.csv")
    before = STATE.read_bytes(), Path("out.csv").read_bytes()
    with pytest.raises(StreamerError, match=r"the input is late.*--revisable"):
        replay(late, "--out", "out.csv")
    assert (STATE.read_bytes(), Path("out.csv").read_bytes()) == before
    replay(A[229:])
    assert_state_is_that_of(panel(A[:224], A[228:]))


def test_a_late_day_of_trades_is_refused_whole():
    ticks = trades(4000)
    for name, part in {"first": ticks[:2000], "third": ticks[3900:], "second": ticks[2000:3900]}.items():
        Path(name).write_text(as_csv(part))
    run("replay", "first", "third", "--checkpoint", "state", *QUICK[:2])
    with pytest.raises(StreamerError, match="the input is late"):
        run("replay", "second", "--checkpoint", "state")


def test_a_late_file_is_put_in_its_place_or_else_not_at_all(capsys):
    replay(A[:224], "--revisable", 3), replay(A[228:229])
    with pytest.raises(StreamerError, match="does not reach"):
        replay(A[224:228])
    capsys.readouterr()
    replay(A[224:228], "--revisable", 5, "--out", "out.jsonl")
    assert "bars corrected or put in late: 4" in capsys.readouterr().err
    records = list(map(json.loads, Path("out.jsonl").read_text().splitlines()))
    assert {(each["time"][:10], each["revised"]) for each in records} == {(f"{A.date[228]:%F}", True)}
    replay(A[229:])
    assert_state_is_that_of(A, revisable=5)


def test_one_filled_hole_does_not_stop_a_panel(capsys):
    others = [daily(name, 230) for name in "BC"]
    replay(panel(A[:225], A[226:228], *(each[:228] for each in others)))
    replay(panel(*(each[223:] for each in (A, *others))))
    assert (
        "events rejected although they were never used, because later ones came first: 1"
        in capsys.readouterr().err
    )


def test_a_correction_among_many_repeats_is_not_passed_over(capsys):
    replay(A[:228], "-q")
    corrected = A[215:].copy()
    corrected.loc[225, "volume"] = 5
    replay(corrected, "-q")
    assert f"differ from those used: volume 5.0, not {A.volume[225]}.0" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::streamer.RejectedRowsWarning")
@pytest.mark.parametrize("workers", [1, 2])
def test_the_final_form_of_a_bar_replaces_the_one_that_was_forming(workers):
    right = panel(A, daily("B", 230))
    early = right.copy()
    early.loc[len(early) - 2 :, "close"] = early.low
    result = library.replay(early, models=["quick-ridge"], calendar="XNYS", revisable=10, workers=workers)
    assert result.update(right[-12:]).revised.tolist() == [True, True]
    pd.testing.assert_frame_equal(result.latest, latest_of(right, revisable=10), check_exact=True)


@pytest.mark.parametrize("workers", [1, 2])
def test_contracts_come_and_go_without_filling_the_state(workers):
    contracts = [daily(f"C{day}", 3, first=day) for day in range(60)]
    for part in (panel(*contracts)[:90], panel(*contracts)[90:]):
        replay(
            part, "--retire-after", "8d", "--max-symbols", 14, "--workers", workers, "--scores", "scores.json"
        )
    scores = json.loads(Path("scores.json").read_text())
    assert scores["counts"]["forecasts"] == 180
    last = contracts[-1].date.max() - pd.Timedelta("8D")
    assert set(scores["symbols"]) == {each.symbol[0] for each in contracts if each.date.max() >= last}


def test_a_file_sorted_by_symbol_does_not_retire_those_that_it_has_yet_to_reach():
    other = daily("B", 230)
    replay(panel(A[:100], other[:100]), "--retire-after", "10d")
    with pytest.raises(StreamerError, match="B was retired before its rows were reached"):
        replay(pd.concat([A[100:], other[100:]]))


def test_a_checkpoint_in_use_is_locked_against_other_processes_and_threads(streamer):
    replay(A[:10])
    Path("link").symlink_to("state")
    with locked("state"):
        assert "another run is using it" in streamer("state", "drop", "link", "A", status=1).stderr
        with pytest.raises(StreamerError, match="locked"):
            replay(A[10:])
        with pytest.raises(StreamerError, match="locked"):
            library.resume(STATE).save(STATE)
    replay(A[10:])


@pytest.mark.parametrize("option", ["--report", "--scores"])
def test_after_a_full_disk_the_same_command_can_be_run_again(option):
    replay(A[:220])
    with pytest.raises(StreamerError, match="No space left"):
        replay(A[220:], option, "/dev/full")
    replay(A[220:])
    assert_state_is_that_of(A)


def test_drafts_of_killed_runs_are_cleared_away():
    others = {Path(name) for name in (".state.notes.tmp", ".other.12.tmp")}
    for path in (*others, Path(".state.12.tmp"), Path(".scores.json.7.tmp"), Path(".state.lock")):
        path.touch()
    replay(A[:10], "--scores", "scores.json")
    assert set(Path().glob(".*")) == others


def test_a_quiet_run_says_only_what_is_wrong(capsys):
    other = daily("B", 230)
    replay(panel(A[:220], other[:220]), "--quiet")
    replay(panel(A[218:221], other[218:221]), "--quiet")
    assert capsys.readouterr() == ("", "")
    replay(A[222:223], "--quiet")
    out, err = capsys.readouterr()
    missing, stale = err.splitlines()
    assert not out and f"A: no bar for {A.date[221]:%F}" in missing and "stale: 1 (first B" in stale


def test_a_mistyped_checkpoint_is_not_begun_in_silence(capsys):
    replay(A[:220])
    assert "There was no checkpoint state" in capsys.readouterr().err
    replay(A[220:], "--checkpoint", "stat", "--quiet")
    assert "starts a new one. Did you mean state?" in capsys.readouterr().err


def test_a_stale_row_is_marked_wherever_it_is_shown(capsys):
    replay(panel(A, daily("B", 210)), "--report", "report.html")
    run("state", "show", "state")
    result = library.resume(STATE)
    for text, count in [(capsys.readouterr().out, 3), (repr(result), 1)]:
        assert [line[0] for line in text.splitlines() if "stale" in line] == ["B"] * count
    assert result._repr_html_().count("(stale)") == Path("report.html").read_text().count("(stale)") == 1
    assert result.latest.stale.tolist() == [False, True]


@pytest.mark.parametrize("command", [["--help"], ["replay", "night.csv", "--checkpoint", "state", *QUICK]])
@pytest.mark.parametrize("cause", ["closed", "No space left"])
def test_standard_output_that_is_closed_or_full_gets_one_line(streamer, command, cause):
    A[:5].to_csv("night.csv", index=False)
    with Path("/dev/full").open("w") as full:
        close = (lambda: os.close(1)) if cause == "closed" else None
        last = streamer.anew(*command, stdout=full, preexec_fn=close, status=1).stderr.splitlines()[-1]
    assert last.startswith("streamer: cannot write standard output") and cause in last
    assert not STATE.exists()


def test_a_reader_that_leaves_the_tables_early_does_not_stop_the_save(streamer):
    A[:5].to_csv("night.csv", index=False)
    with streamer.start(
        "replay", "night.csv", "--checkpoint", "state", *QUICK, stderr=subprocess.DEVNULL
    ) as job:
        job.stdout.close()
        assert job.wait(300) == 0
    assert_state_is_that_of(A[:5])
