import csv
import io
import os
import shlex
import socket
import subprocess
import sys

import pytest

from streamer.cli import app
from tests import nursery
from tests.markets import as_csv, trades


def inherited():
    return {name: value for name, value in os.environ.items() if not name.startswith("STREAMER_")}


class Command:
    """`streamer`, run as a user runs it, in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder

    def start(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        return nursery.Process(nursery.STREAMER, arguments, inherited(), self.folder, **options)

    def __call__(self, *arguments, status=0, environment=None, **options):
        variables = inherited() | (environment or {})
        return checked(nursery.run(nursery.STREAMER, arguments, self.folder, variables, **options), status)

    def anew(self, *arguments, status=0, environment=None, **options):
        """In a new interpreter, for what Python settles as it starts."""
        command, variables = [sys.executable, "-m", "streamer", *arguments], inherited() | (environment or {})
        options = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        } | options
        done = subprocess.run(command, cwd=self.folder, env=variables, text=True, timeout=300, **options)
        return checked(done, status)


def checked(done, status):
    assert "Traceback" not in (done.stderr or ""), done.stderr
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def streamer(tmp_path):
    (tmp_path / "trades.csv").write_text(as_csv(trades(2000, mean_gap=80)))
    return Command(tmp_path)


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server


@pytest.fixture
def bars(capfd):
    """`streamer bars` in this process: its rows, and what it said."""

    def run(path, options=""):
        app(["bars", str(path), *shlex.split(options)], standalone_mode=False)
        out, err = capfd.readouterr()
        return list(csv.DictReader(io.StringIO(out))), err

    return run
