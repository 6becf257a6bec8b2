"""A new user's first two replays, from a copy of the packages that has no machine code and cannot keep any.

Compiling is the largest cost of the tests. So in a fresh checkout this runs before all of them, and they take
the machine code that it leaves.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import streamer
import streamer_models
from streamer.config.engine import TARGETS
from streamer_models.base.locking import locked
from tests.markets import as_csv, full_bars, patterned

BARS = 600
_PACKAGES = [Path(package.__file__).parent for package in (streamer, streamer_models)]
IS_FRESH = not any(path for package in _PACKAGES for path in package.rglob("*.nbi"))


def replays(folder):
    """Each one's status, output and messages. Processes that share the folder share one result."""
    folder.mkdir(exist_ok=True)
    with locked(folder / "lock"):
        if not (result := folder / "result.json").exists():
            _install(folder)
            result.write_text(json.dumps([_replay(folder), _replay(folder)]))
            if IS_FRESH:
                _take_machine_code(folder)
    return json.loads(result.read_text())


def _install(folder):
    for package in _PACKAGES:
        shutil.copytree(package, folder / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions don't stop root, but nobody can make a folder where a file has its name.
    for marker in folder.rglob("__init__.py"):
        marker.with_name("__pycache__").touch()
    (folder / "bars.csv").write_text(as_csv(full_bars(patterned(BARS))))


def _replay(folder):
    variables = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    variables |= {"HOME": str(folder / "home"), "XDG_CACHE_HOME": str(folder / "home" / "cache")}
    command = [sys.executable, "-m", "streamer", "replay", "bars.csv", "--out", "-"]
    command += ["--target", ",".join(TARGETS)]
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    return done.returncode, done.stdout, done.stderr


def _take_machine_code(folder):
    """In the user's cache, numba names a folder for that of the source, and a file for the module."""
    for package in _PACKAGES:
        for source in package.rglob("*.py"):
            for path in folder.glob(f"home/cache/numba/{source.parent.name}_*/{source.stem}.*.nb[ic]"):
                source.with_name("__pycache__").mkdir(exist_ok=True)
                shutil.copy(path, source.with_name("__pycache__"))
