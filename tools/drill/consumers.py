"""The `streamer consume` processes of a drill."""

import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

_STOP_SECONDS = 120
_QUOTED_CHARACTERS = 2000


class DrillError(Exception):
    """The drill cannot go on."""


class Consumer:
    """One process after another, all writing to one log."""

    def __init__(self, options: Sequence[str], log: Path) -> None:
        self._command = [sys.executable, "-m", "streamer", "consume", *options]
        self._log = log
        self._process: subprocess.Popen[bytes] | None = None
        self._readied = 0
        log.touch()

    @property
    def ready(self) -> bool:
        """Whether it has joined the group since it was last started or woken."""
        return self._times_ready() > self._readied

    def check(self) -> None:
        if self._process and self._process.poll() is not None:
            raise DrillError(f"a consumer ended by itself:\n{self._log_tail()}")

    def start(self) -> None:
        self._expect_joining()
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(self._command, stderr=log)

    def stop(self) -> None:
        process, self._process = self._process, None
        assert process
        process.terminate()
        try:
            status = process.wait(_STOP_SECONDS)
        finally:
            process.kill()
        if status:
            raise DrillError(f"a consumer stopped with status {status}:\n{self._log_tail()}")

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def freeze(self) -> None:
        assert self._process
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self, replaced: bool) -> None:
        assert self._process
        if replaced:
            self._expect_joining()
        self._process.send_signal(signal.SIGCONT)

    def _expect_joining(self) -> None:
        self._readied = self._times_ready()

    def _times_ready(self) -> int:
        return self._log.read_text().count("Ready")

    def _log_tail(self) -> str:
        return self._log.read_text()[-_QUOTED_CHARACTERS:]
