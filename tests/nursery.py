"""Starts `streamer` commands as forks of one process that has done the imports and loaded the machine code.

That takes most of a short command's time. The forks are real processes, with their own signals and exits.
"""

import atexit
import gc
import importlib
import json
import os
import resource
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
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
_STREAMS = ("stdin", "stdout", "stderr")
_LENGTH_BYTES = 4
_lock = threading.Lock()


class Process:
    """Like `subprocess.Popen` of `python -c program`, in text, with `variables` as its whole environment.

    `limits` are by resource. One that is `brisk` skips the interpreter's own ending, which takes a while.
    """

    def __init__(
        self,
        program,
        arguments,
        variables,
        folder=ROOT,
        *,
        limits=None,
        start_new_session=False,
        brisk=False,
        **streams,
    ):
        self.returncode = None
        with ExitStack() as theirs:
            numbers = [
                self._connect(name, streams.pop(name, subprocess.DEVNULL), theirs) for name in _STREAMS
            ]
            assert not streams
            if numbers[2] == subprocess.STDOUT:
                numbers[2] = numbers[1]
            details = str(folder), variables, list((limits or {}).items()), start_new_session, brisk
            with _lock:
                self.pid = _ask(["start", program, list(map(str, arguments)), *details], numbers)

    def _connect(self, name, stream, theirs):
        """The number of the file that the fork is to have."""
        setattr(self, name, None)
        if stream == subprocess.PIPE:
            reading, writing = map(open, os.pipe(), "rw")
            own, stream = (writing, reading) if name == "stdin" else (reading, writing)
            setattr(self, name, own)
            theirs.enter_context(stream)
        elif stream == subprocess.DEVNULL:
            stream = os.open(os.devnull, os.O_RDWR)
            theirs.callback(os.close, stream)
        return stream if isinstance(stream, int) else stream.fileno()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for stream in filter(None, (self.stdout, self.stderr, self.stdin)):
            with suppress(BrokenPipeError):
                stream.close()
        self.wait()

    def communicate(self, text="", timeout=None):
        with ThreadPoolExecutor(2) as pool:
            reads = [stream and pool.submit(stream.read) for stream in (self.stdout, self.stderr)]
            try:
                if self.stdin:
                    with suppress(BrokenPipeError), self.stdin:
                        self.stdin.write(text)
                self.wait(timeout)
            finally:
                self.kill()
        return tuple(read and read.result() for read in reads)

    @property
    def frozen(self):
        if self.poll() is not None:
            return False
        with _lock:
            return _ask(["frozen", self.pid])

    def poll(self):
        with _lock:
            if self.returncode is None:
                self.returncode = _ask(["poll", self.pid])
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


def run(program, arguments, folder, variables, timeout=300, **options):
    """Like `subprocess.run`, with the output captured as text."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "brisk": not options} | options
    with Process(program, arguments, variables, folder, **options) as process:
        out, err = process.communicate(timeout=timeout)
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def set_limits(limits):
    for kind, limit in limits.items():
        resource.setrlimit(kind, (limit, limit))


@cache
def _nursery():
    own, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-m", "tests.nursery", str(theirs.fileno())],
            cwd=ROOT,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
        )
    return process, own


@atexit.register
def close():
    if _nursery.cache_info().currsize:
        process, line = _nursery()
        line.close()
        process.wait()
        _nursery.cache_clear()


def _ask(request, files=()):
    line = _nursery()[1]
    _send(line, request, files)
    return _receive(line)[0]


def _send(line, message, files=()):
    data = json.dumps(message).encode()
    socket.send_fds(line, [len(data).to_bytes(_LENGTH_BYTES)], files)
    line.sendall(data)


def _receive(line):
    """A message and the files that came with it, or `None` once the line is closed."""
    length, files, *_ = socket.recv_fds(line, _LENGTH_BYTES, len(_STREAMS))
    return (json.loads(line.recv(int.from_bytes(length), socket.MSG_WAITALL)), files) if length else None


def _load():
    for name in _LOADED:
        importlib.import_module(name)
    from streamer import Settings
    from streamer.config.engine import TARGETS
    from streamer.engine.warm_up import warm_up

    warm_up(Settings(targets=TARGETS))
    sys.modules["streamer.kafka.consumer"].warm_up = lambda *_, **__: None
    gc.freeze()
    gc.set_threshold(100_000)


def _serve(line):
    """Returns only in a fork, with what that is to run."""
    running = set()
    while received := _receive(line):
        request, files = received
        match request:
            case ["start", *details]:
                if not (answer := os.fork()):
                    return files, *details
                running.add(answer)
            case ["frozen", pid]:
                answer = os.waitid(os.P_PID, pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
            case ["poll", pid]:
                ended, status = os.waitpid(pid, os.WNOHANG)
                running.discard(ended)
                answer = os.waitstatus_to_exitcode(status) if ended else None
        for number in files:
            os.close(number)
        _send(line, answer)
    for pid in running:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
    os._exit(0)


def _run(files, program, arguments, folder, variables, limits, start_new_session, brisk):
    for number, given in enumerate(files):
        os.dup2(given, number)
        os.close(given)
    # The old streams remember what kind of file they had.
    sys.stdin = sys.__stdin__ = os.fdopen(0, closefd=False)
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", closefd=False)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)
    if start_new_session:
        os.setsid()
    set_limits(dict(limits))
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
    if brisk:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)


if __name__ == "__main__":
    _load()
    with socket.socket(fileno=int(sys.argv[1])) as line:
        work = _serve(line)
    _run(*work)
