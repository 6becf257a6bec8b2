"""Downloads the broker's jars, once, to the user's cache."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

POM = Path(__file__).with_name("pom.xml")
_OLDEST_JAVA = 17


class BrokerError(Exception):
    """The broker cannot run. The message names the cause and the remedy."""


def jar_folder() -> Path:
    """Named after the pom's content, so that a new version gets a new folder."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return home / "streamer" / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"


@cache
def missing_tool() -> str | None:
    """What has to be installed before a broker can start. Maven is needed only for the download."""
    java = shutil.which("java")
    banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr if java else ""
    version = re.search(r'version "(\d+)', banner)
    if not version or int(version[1]) < _OLDEST_JAVA:
        return f"Java {_OLDEST_JAVA} or newer"
    if not jar_folder().is_dir() and not shutil.which("mvn"):
        return "Maven"
    return None


def fetch_jars() -> Path:
    """The folder of jars, downloaded if it is not there yet."""
    if tool := missing_tool():
        raise BrokerError(
            f"the broker needs {tool}, which is not installed. "
            "On Debian or Ubuntu: apt-get install default-jre-headless maven. On macOS: brew install maven."
        )
    folder = jar_folder()
    if not folder.is_dir():
        print(f"Downloading Kafka to {folder}", file=sys.stderr)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            _download(Path(scratch, "jars"))
            try:
                Path(scratch, "jars").rename(folder)
            except OSError:
                if not folder.is_dir():  # Otherwise another process got there first.
                    raise
    return folder


def _download(folder: Path) -> None:
    goal = ["dependency:copy-dependencies", "-DincludeScope=runtime", f"-DoutputDirectory={folder}"]
    maven = subprocess.run(["mvn", "-B", "-q", "-f", str(POM), *goal], capture_output=True, text=True)
    if maven.returncode:
        raise BrokerError(f"Maven could not download Kafka:\n{(maven.stdout + maven.stderr).strip()[:2000]}")
