from streamer.config.engine import TARGETS
from tests.first_run import BARS, replays


def test_compiling_happens_once_says_so_changes_no_forecast_and_needs_no_writable_package(first_run_folder):
    statuses, outputs, messages = zip(*replays(first_run_folder), strict=True)
    assert statuses == (0, 0), messages
    assert ["Compiling" in each for each in messages] == [True, False]
    assert list((first_run_folder / "home").rglob("*.nbc"))
    first, second = ([line.split('"latency_ms"')[0] for line in each.splitlines()] for each in outputs)
    assert len(first) == BARS * len(TARGETS)
    assert first == second
