import numba
import pytest

from streamer.engine import forecaster
from streamer.engine.state import handle


@pytest.fixture
def uncached(monkeypatch):
    """For a test with types of its own. Another process could not read a cache that named them."""
    for module, name in ((handle, "_hold"), (handle, "_refill"), (forecaster, "step")):
        monkeypatch.setattr(module, name, numba.njit(getattr(module, name).__wrapped__, error_model="numpy"))
