import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")
# BLAS keeps its threads, which some tests need, but they sleep instead of spinning while they wait.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
gc.set_threshold(100_000)


def pytest_collection_finish():
    """The libraries' million objects last to the end, so no collection need go through them."""
    gc.freeze()


@pytest.fixture(scope="session")
def market_data():
    """The folder of real data, which is not ours to ship."""
    folder = os.environ.get("MARKET_DATA")
    if not folder:
        pytest.skip("MARKET_DATA does not name a folder of real market data")
    return Path(folder)


@pytest.fixture(scope="session")
def require():
    """`require(found, what)` skips a test whose tool is missing, or fails it when CI=true."""

    def check(found, what):
        if not found:
            stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            stop(f"NOT TESTED: {what} is not installed")
        return found

    return check


@pytest.fixture(scope="session")
def first_run_folder(tmp_path_factory, worker_id):
    """The same for all the processes that run tests."""
    own = tmp_path_factory.getbasetemp()
    return (own if worker_id == "master" else own.parent) / "first-run"


@pytest.fixture(scope="session", autouse=True)
def machine_code(request, first_run_folder):
    from tests import first_run  # It loads BLAS, which must see the variable above.

    if first_run.IS_FRESH and any(item.path.name == "test_compiling.py" for item in request.session.items):
        first_run.replays(first_run_folder)
