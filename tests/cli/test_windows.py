"""Windows, brought about here: a code page for redirected output, and pipes with no `select`."""

import os
import sys

import pytest

from streamer.files.reading.containers import pipes
from tests.files.reading.outcome import open_reader


def test_redirected_output_is_utf8_whatever_the_code_page(streamer):
    (streamer.folder / "a.csv").write_text("date,symbol,close\n2024-01-02,茅台,1.5\n", "utf-8")
    options = {"environment": {"PYTHONIOENCODING": "cp1252"}, "encoding": "utf-8"}
    done = streamer.anew("replay", "a.csv", "--model", "quick-ridge", **options)
    assert "茅台" in done.stdout
    assert "茅台" in done.stderr


@pytest.mark.parametrize("can_select", {pipes.CAN_SELECT, False})
def test_a_silent_pipe_gives_time_for_heartbeats(monkeypatch, can_select):
    monkeypatch.setattr(pipes, "CAN_SELECT", can_select)
    reading, writing = os.pipe()
    with os.fdopen(reading) as source, os.fdopen(writing, "w") as feed:
        monkeypatch.setattr(sys, "stdin", source)
        print("time,price,size\n2024-01-02T09:30:01Z,1.5,1", file=feed, flush=True)

        def go_on():
            if not feed.closed:
                print("2024-01-02T09:30:02Z,2.5,1", file=feed)
                feed.close()

        with open_reader(["-"]) as reader:
            reader.idle = go_on
            assert [event.price for chunk in reader for event in chunk.events] == [1.5, 2.5]
