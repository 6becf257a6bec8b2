"""Running this checkout beside another in one run."""

import io
import os
import resource
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

ROOT = Path(__file__).parent.parent
PEER = os.environ.get("BENCHMARK_PEER", "875d7bd")
"""A commit, or the folder of another checkout. The default is the last release."""

_T = TypeVar("_T")


class Finished(NamedTuple):
    seconds: float
    processor_seconds: float
    output: str


def peer_tree() -> Path | None:
    """A commit's source is kept under build/, so that it is compiled only once."""
    tree = Path(PEER) if Path(PEER, "streamer").is_dir() else ROOT / "build" / PEER
    if not tree.exists():
        archive = subprocess.run(
            ["git", "archive", PEER, "streamer", "models"], cwd=ROOT, capture_output=True
        )
        if archive.returncode:
            print(f"Not compared with {PEER}, which is not in this clone's history.")
            return None
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(tree, filter="data")
    return tree


def run_python(tree: Path, *arguments: object, **variables: str) -> Finished:
    """Run Python with the packages of `tree`."""
    environment = os.environ | variables | {"PYTHONPATH": os.pathsep.join([str(tree), str(tree / "models")])}
    # An installed package has its bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    started, before = time.perf_counter(), children_seconds()
    command = [sys.executable, "-P", *map(str, arguments)]
    done = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
    return Finished(time.perf_counter() - started, children_seconds() - before, done.stdout)


def in_turns(*sides: Callable[[], _T], turns: int = 3) -> list[_T]:
    """The least result of each. Taking turns keeps a slow spell of the machine from falling on one side."""
    return [min(results) for results in zip(*([side() for side in sides] for _ in range(turns)), strict=True)]


def children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
