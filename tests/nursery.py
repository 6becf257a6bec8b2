"""Starts `streamer` commands as forks of one process that has done the imports and loaded the machine code.

That takes most of a short command's time. The forks are real processes, with their own signals and exits.
"""

import atexit
import gc
import importlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
_LOADED = (
    "streamer.cli.replaying",
    "streamer.api.replaying",
    "streamer.kafka.consumer",
    "tests.kafka.faulty",
)
_LOADED += ("streamer.monitoring", "exchange_calendars")
STREAMER = "from streamer.cli import main; main()"
_lock = threading.Lock()


class Process:
    """Like `subprocess.Popen` of `python -c program`, with `variables` as its whole environment."""

    def __init__(self, program, arguments, stdout, stderr, variables, folder=ROOT):
        for path in (stdout, stderr):
            Path(path).touch()
        self.returncode = None
        paths = map(str, (stdout, stderr, folder))
        self.pid = _ask("start", program, list(map(str, arguments)), *paths, variables)

    @property
    def frozen(self):
        return self.poll() is None and _ask("frozen", self.pid)

    def poll(self):
        with _lock:
            if self.returncode is None:
                self.returncode = _ask_alone("poll", self.pid)
        return self.returncode

    def wait(self, timeout=None):
        started = time.monotonic()
        while self.poll() is None:
            if timeout is not None and time.monotonic() - started > timeout:
                raise subprocess.TimeoutExpired(f"process {self.pid}", timeout)
            time.sleep(0.02)
        return self.returncode

    def send_signal(self, number):
        with _lock:  # Until it has been polled, the id of a process that has ended is still its own.
            if self.returncode is None:
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def run(program, arguments, folder, variables, timeout=300):
    """Like `subprocess.run`, with the output captured as text."""
    with tempfile.TemporaryDirectory() as scratch:
        paths = Path(scratch, "out"), Path(scratch, "err")
        process = Process(program, arguments, *paths, variables, folder)
        try:
            status = process.wait(timeout)
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, status, *(path.read_text() for path in paths))


@cache
def _nursery():
    command = [sys.executable, "-m", "tests.nursery"]
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        command, cwd=ROOT, env=variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


@atexit.register
def close():
    if _nursery.cache_info().currsize:
        _nursery().communicate()
        _nursery.cache_clear()


def _ask(*request):
    with _lock:
        return _ask_alone(*request)


def _ask_alone(*request):
    print(json.dumps(request), file=_nursery().stdin, flush=True)
    return json.loads(_nursery().stdout.readline())


def _serve():
    for name in _LOADED:
        importlib.import_module(name)
    from streamer import Settings
    from streamer.config.engine import TARGETS
    from streamer.engine.warm_up import warm_up

    warm_up(Settings(targets=TARGETS))
    sys.modules["streamer.kafka.consumer"].warm_up = lambda *_, **__: None
    gc.freeze()
    gc.set_threshold(100_000)
    running = set()
    for line in sys.stdin:
        match json.loads(line):
            case ["start", *details]:
                if not (answer := os.fork()):
                    os._exit(_run(*details))
                running.add(answer)
            case ["frozen", pid]:
                answer = os.waitid(os.P_PID, pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
            case ["poll", pid]:
                ended, status = os.waitpid(pid, os.WNOHANG)
                running.discard(ended)
                answer = os.waitstatus_to_exitcode(status) if ended else None
        print(json.dumps(answer), flush=True)
    for pid in running:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


def _run(program, arguments, stdout, stderr, folder, variables):
    """In the fork. Returns its exit status."""
    for number, path in enumerate((os.devnull, stdout, stderr)):
        os.dup2(os.open(path, os.O_RDWR | os.O_APPEND), number)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    sys.path += filter(None, variables.get("PYTHONPATH", "").split(os.pathsep))
    sys.argv = ["streamer", *arguments]
    status = 0
    try:
        exec(program, {"__name__": "__main__"})
    except SystemExit as ending:
        status = ending.code or 0
    except BaseException:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    sys.stderr.flush()
    return status


if __name__ == "__main__":
    _serve()
