"""Compiles estimators ahead of their use, on every core.

numba compiles one function at a time in a process, so further processes work through the same estimators.
Each skips what another is busy with, and loads the result from the cache afterwards.
"""

import gc
import math
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np

import streamer_models
from streamer_models.base.compiled import has_cache
from streamer_models.base.kernels import Kernel, gram
from streamer_models.base.locking import unless_busy
from streamer_models.regressors.rls_ts import RLSTS

SHORT_RIDGE = "ShortRidge"
"""The form that RLSTS takes with a `tol` above 0, which is compiled as if it were an estimator."""

_SLOWEST_FIRST = ("LSVR", "PSOISVR", "PSOSVR", "HCSVR", "GASVR", "PCASVR", "RLSTS", "TSVR", "SVR", "RLFSVR")
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def compiled_among(estimators: Sequence[Any]) -> list[str]:
    """The names of those of the classes that have compiled code, the slowest to compile first."""
    return [name for name in _SLOWEST_FIRST if getattr(streamer_models, name) in estimators]


def compile_each(names: Sequence[str]) -> Iterator[str]:
    """Load or compile the named estimators, and give each name once its estimator is ready."""
    skipped = list(names)
    for name in names:
        with unless_busy():
            _exercise(name)
            skipped.remove(name)
        if name not in skipped:
            yield name
    for name in skipped:
        _exercise(name)
        yield name


@contextmanager
def compiling_beside(names: Sequence[str]) -> Iterator[None]:
    """Within it, a process on each spare core compiles the named estimators.

    They only save time. Whatever they fail to do, or have not done at the end, is compiled where it is used.
    """
    can_share = has_cache() and sys.executable and sys.platform != "win32" and not hasattr(sys, "frozen")
    # A fresh interpreter, since multiprocessing would run the user's script again.
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    if folder := numba.config.CACHE_DIR:  # type: ignore[attr-defined,unused-ignore]
        environment["NUMBA_CACHE_DIR"] = folder
    silent = subprocess.DEVNULL
    with ExitStack() as stack:
        for first in range(min(usable_cores() - 1, len(names)) if can_share else 0):
            arguments = [*command, *names[first:], *names[:first]]
            with suppress(OSError):
                process = subprocess.Popen(
                    arguments, env=environment, stdin=silent, stdout=silent, stderr=silent
                )
                stack.enter_context(process)
                stack.callback(process.kill)
        yield


def usable_cores() -> int:
    """How many cores this process may use, within a container's quota if it has one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Compiling makes many objects that last, so frequent collections take time and find little."""
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], _OBJECTS_BETWEEN_COLLECTIONS) if thresholds[0] else 0)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _exercise(name: str) -> None:
    """Fit made-up rows, which take each of the estimator's ways through compiled code."""
    X = np.sin(np.arange(64.0)).reshape(32, 2)
    y = X[:, 0] * X[:, 1]
    if name in ("RLSTS", SHORT_RIDGE):
        # Its window fills, and with a `tol` a short basis then takes over.
        ridge = RLSTS(window=6, gamma=1e-6, ridge=1.0, tol=0.1 if name == SHORT_RIDGE else 0.0)
        for row, target in zip(X[:8], y[:8], strict=True):
            ridge.learn_one(dict(enumerate(row)), target)
        gram(Kernel().code, X, 1)
        return
    kind = getattr(streamer_models, name)
    estimator = kind(standardize=False)
    if hasattr(estimator, "kernels"):
        estimator.mutate({"kernels": ("rbf",), "particles": 1, "steps": 1})
    # Rows close together have a short basis, and rows far apart need the whole one, in double precision.
    for rows in (1e-3 * X, 1e5 * X[:8]):
        estimator.solve(rows, y[: len(rows)], estimator.solve(rows, y[: len(rows)]))
    if hasattr(estimator, "kernel"):
        kind(kernel="linear").solve(X[:8], y[:8])


if __name__ == "__main__":
    with seldom_collecting():
        list(compile_each(sys.argv[1:]))
