import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from sklearn import metrics
from statsmodels.api import OLS
from statsmodels.stats.multitest import multipletests

from streamer import Engine, Settings
from streamer.engine.ensemble.runner import ThreadRunner
from tests.markets import ONE_MODEL, closes, full_bars, interleaved, patterned, replay, walk


def board_of(bars, **settings):
    """As one run, which is far quicker than a bar at a time. test_runs.py holds the two equal."""
    with Engine(Settings(**settings), runner=ThreadRunner(0)) as engine:
        engine.on_bars(bars)
        return engine.scoreboard()


def test_every_measure_equals_a_calculation_from_the_published_records():
    forecasts, board = replay(full_bars(patterned(700, strength=0.2).round(1)), target="vwap")
    made, actual = forecasts[199:-1], np.array([each.observed for each in forecasts[200:]])
    last = np.array([each.baseline for each in made])
    for name, guess in {
        "forecast": np.array([each.forecast for each in made]),
        "rls-ts": np.array([each.models["rls-ts"] for each in made]),
    }.items():
        score, rmse = board.symbols["A"].models[name], metrics.root_mean_squared_error(actual, guess)
        own, base, called = ((actual - guess) / last) ** 2, ((actual - last) / last) ** 2, actual != last
        assert score.scored == 500
        assert score.rmse == pytest.approx(rmse)
        assert score.mae == pytest.approx(metrics.mean_absolute_error(actual, guess))
        assert score.mape == pytest.approx(100 * metrics.mean_absolute_percentage_error(actual, guess))
        assert score.nmse == pytest.approx(rmse**2 / actual.var(ddof=1))
        assert score.theil_u == pytest.approx(rmse / (np.mean(actual**2) ** 0.5 + np.mean(guess**2) ** 0.5))
        assert score.directional_symmetry == pytest.approx(
            100 * np.mean(np.diff(actual) * np.diff(guess) >= 0)
        )
        assert score.hit_rate == pytest.approx(np.mean(((guess > last) == (actual > last))[called]))
        assert score.error_ratio == pytest.approx(np.sqrt(own.sum() / base.sum()))
        assert score.worst_bar_share == pytest.approx(base.max() / base.sum())
        plain = stats.ttest_rel(own, base).statistic
        newey_west = OLS(own - base, np.ones(500)).fit(cov_type="HAC", cov_kwds={"maxlags": 28}).tvalues[0]
        assert score.dm_statistic == pytest.approx(min(plain, newey_west, key=abs), rel=0.07)

    lower, upper = np.array([(each.lower, each.upper) for each in made]).T
    outside = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    interval = board.symbols["A"].interval
    assert interval.width == pytest.approx(np.mean((upper - lower) / last))
    assert interval.score == pytest.approx(np.mean((upper - lower + 20 * outside) / last))


def test_p_values_are_corrected_over_the_published_forecasts_and_over_their_members_apart():
    _, board = replay(
        interleaved(*(closes(patterned(600, seed, 0.1 * seed), str(seed)) for seed in range(4)))
    )
    named = [pair for each in board.symbols.values() for pair in each.models.items()]
    published = [score for name, score in named if name == "forecast"]
    members = [score for name, score in named if name not in ("forecast", "baseline")]
    assert (len(published), board.comparisons) == (4, 40)
    for scores in (published, members):
        # A bandwidth of 1.3 √n leaves 1.5 n / bandwidth degrees of freedom.
        raw = [2 * stats.t.sf(abs(score.dm_statistic), 1.5 / 1.3 * score.scored**0.5) for score in scores]
        assert [each.p_value for each in scores] == pytest.approx(
            multipletests(raw, method="holm")[1].tolist()
        )


def test_random_walks_are_seldom_called_better():
    verdicts = [
        board_of(closes(walk(600, seed)), **ONE_MODEL).symbols["A"].models["forecast"].verdict
        for seed in range(100)
    ]
    assert verdicts.count("better") <= 5
    assert verdicts.count("no different") > 70


def test_with_all_five_models_random_walks_seldom_have_any_called_better():
    boards = [board_of(closes(walk(600, seed))) for seed in range(40)]
    assert sum("better" in [s.verdict for s in board.symbols["A"].models.values()] for board in boards) <= 2


@pytest.mark.parametrize("settings", [ONE_MODEL, {}])
def test_a_planted_pattern_is_called_better(settings):
    models = replay(closes(patterned(2000)), **settings)[1].symbols["A"].models
    assert {score.verdict for name, score in models.items() if name != "baseline"} == {"better"}
    # No forecaster can do better than √(1 − 0.5²) on this series, so much less would be a leak.
    assert 0.83 < models["forecast"].error_ratio < 0.93


def test_a_short_run_gets_no_verdict():
    score = replay(closes(patterned(220)), **ONE_MODEL)[1].symbols["A"].models["forecast"]
    assert (score.scored, score.verdict, score.p_value) == (20, "too few bars", None)


def clustered(seed):
    random = np.random.default_rng(seed)
    sizes = np.exp(lfilter([0.15], [1, -0.98], random.normal(size=800)))
    return 100 * np.exp(np.cumsum(0.002 * sizes * random.standard_t(4, 800)))


def coarse_ticks(seed):
    return 10 + 0.01 * np.random.default_rng(seed).choice([-1, 0, 1], 800, p=[0.08, 0.84, 0.08]).cumsum()


@pytest.mark.parametrize("prices", [clustered, coarse_ticks])
def test_awkward_random_walks_are_seldom_called_better_at_any_horizon(prices):
    boards = [board_of(closes(prices(seed)), horizons=[1, 20], **ONE_MODEL) for seed in range(20)]
    verdicts = [
        {s.verdict for each in board.symbols["A"].results for s in each.models.values()} for board in boards
    ]
    assert all("too few bars" not in each for each in verdicts)
    assert sum("better" in each for each in verdicts) <= 1
