import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

from streamer import StreamerError
from streamer.desk.risk.assessment import assess
from streamer.desk.risk.past import SymbolPast
from streamer.desk.risk.question import Question
from streamer.desk.risk.tails import contributions, tails
from streamer.times import DAY, HOUR

DAYS = 1500


def market(count=4, correlation=0.6, seed=0):
    """Symbols whose volatility is known, and swings between 0.5% and 2%."""
    random, sigma = np.random.default_rng(seed), 0.01 * 2 ** np.sin(np.arange(DAYS + 1) / 40)
    shocks = correlation**0.5 * random.normal(size=DAYS) + (1 - correlation) ** 0.5 * random.normal(
        size=(count, DAYS)
    )
    moves, unknown = np.log1p(sigma[:-1] * shocks), np.full((DAYS, 2), np.nan)
    moves[:, 0], volatility = np.nan, np.outer(sigma[1:], [1, 5**0.5])
    time = np.busday_offset("2015-01-05", range(DAYS)).astype("M8[ns]").view(np.int64)
    return {
        name: SymbolPast(name, time, move, volatility, unknown, unknown, 1.0)
        for name, move in zip("ABCD", moves, strict=False)
    }


def only(past, rows):
    move = np.diff(np.nancumsum(past.move)[rows], prepend=np.nan)
    return replace(
        past, move=move, **{name: getattr(past, name)[rows] for name in ("time", "volatility", "var", "es")}
    )


def lines(pasts, values, horizon=1, **more):
    found = assess(pasts, values, Question(0.99, (horizon,), **more))
    return {line.symbol: line for line in found.lines}


@pytest.mark.parametrize("horizon", [1, 5])
def test_the_figures_equal_a_plain_calculation(horizon):
    losses = np.random.default_rng(0).standard_t(3, 750) + 0.1
    sums = np.convolve(losses - losses.mean(), np.ones(horizon), "valid") / horizon**0.5
    worst, size, student = np.sort(sums)[::-1], 0.01 * len(sums), stats.t(4, scale=losses.std() / 2**0.5)
    w, quantile = size / (size + horizon), student.ppf(0.99)
    var = w * np.interp(size, np.arange(len(sums)) + 0.5, worst) + (1 - w) * quantile
    es = w * (worst[:7].sum() + (size - 7) * worst[7]) / size + (1 - w) * student.expect(
        lb=quantile, conditional=True
    )
    assert np.ravel(tails(losses[None], horizon, 0.01)[:2]) == pytest.approx([var, es])


@pytest.mark.parametrize("horizon", [1, 5, 800])
def test_a_contribution_is_the_shortfalls_derivative_by_its_position(horizon):
    losses = np.random.default_rng(0).standard_t(4, (3, 750)) * [[1], [2], [0.5]]
    es = tails(np.vstack([np.ones(3), 1 + 1e-7 * np.eye(3)]) @ losses, horizon, 0.01).es
    assert contributions(losses, horizon, 0.01) == pytest.approx((es[1:] - es[0]) / 1e-7, rel=1e-4)


@pytest.mark.parametrize("values", [(3, 1, 2, 1), (3, -1, 2, -4)])
def test_a_normal_market_gets_about_the_normal_figures(values):
    pasts, sizes = market(), np.array(values)
    covariance = (0.6 + 0.4 * np.eye(4)) * pasts["A"].volatility[-1, 0] ** 2
    deviation, gross = np.sqrt(sizes @ covariance @ sizes), np.abs(sizes).sum()
    found = lines(pasts, dict(zip("ABCD", values, strict=True)))
    book = found.pop(None)
    assert book.latest.var == pytest.approx(2.326 * deviation, rel=0.12)
    assert book.latest.volatility == pytest.approx(deviation / gross * 252**0.5, rel=0.06)
    assert sum(each.latest.contribution for each in found.values()) == pytest.approx(book.latest.es)
    betas = gross * covariance @ sizes / deviation**2
    assert [each.latest.beta for each in found.values()] == pytest.approx(betas, abs=0.25)
    assert 6 <= book.backtest.breaches <= 21
    assert book.history.loss[-2] == pytest.approx(
        -sizes @ [np.expm1(each.move[-1]) for each in pasts.values()]
    )


def test_beta_is_to_a_benchmark_that_is_not_held_and_changes_no_risk():
    pasts = market()
    found, without = (lines(pasts, {"A": 1, "B": 1}, benchmark=name) for name in ("D", None))
    assert [each.latest.beta for each in found.values()] == pytest.approx([0.6] * 3, abs=0.07)
    assert found[None].latest.es == without[None].latest.es


@pytest.mark.parametrize(
    ("rows", "treatment"),
    [
        (np.arange(DAYS - 60, DAYS), "recent"),
        (np.arange(DAYS - 520), "stopped"),
        (np.flatnonzero(np.arange(DAYS) % 9), "holidays"),
    ],
)
def test_a_symbol_with_missing_bars_keeps_its_risk_and_is_named(rows, treatment):
    pasts, values = market(), {"A": 1, "B": 1, "C": 1, "D": 3}
    # With one volatility throughout, the symbol's last forecast is still right.
    pasts["D"] = replace(
        pasts["D"],
        move=pasts["D"].move * 0.01 / np.roll(pasts["D"].volatility[:, 0], 1),
        volatility=np.full((DAYS, 2), 0.01),
    )
    whole, patchy = lines(pasts, values), lines(pasts | {"D": only(pasts["D"], rows)}, values)
    assert patchy[None].latest.volatility == pytest.approx(whole[None].latest.volatility, rel=0.08)
    assert patchy["D"].latest.contribution > 0.8 * whole["D"].latest.contribution
    assert [each.latest.treatment for each in patchy.values()] == [None] * 4 + [treatment]


def test_a_symbol_with_one_bar_is_twice_as_volatile_as_the_others():
    pasts = market()
    pasts["D"] = replace(only(pasts["D"], [DAYS - 1]), volatility=np.zeros((1, 2)))
    found = lines(pasts, {"A": 1, "B": 1, "D": 1}, 5)
    assert found["D"].latest.volatility == pytest.approx(2 * found["A"].latest.volatility)
    assert found["D"].latest.var > 1.5 * found["A"].latest.var
    assert found["D"].latest.treatment == "new, recent"


def test_daily_bars_of_one_date_share_a_scenario_whenever_their_markets_close():
    pasts = market()
    pasts["B"] = replace(pasts["A"], symbol="B", time=pasts["A"].time + 7 * HOUR)
    assert lines(pasts, {"A": 1, "B": -1})[None].latest.es == pytest.approx(0, abs=1e-12)
    pasts["B"] = replace(pasts["B"], time=pasts["A"].time // DAY * HOUR)
    with pytest.raises(StreamerError, match="A has daily bars and B has shorter ones"):
        lines(pasts, {"A": 1, "B": -1})


def test_one_split_that_nobody_announced_does_not_own_the_shortfall():
    pasts = market()
    before = lines(pasts, {"A": 1})[None].latest.es
    pasts["A"].move[-100] = np.log(0.1)
    assert lines(pasts, {"A": 1})[None].latest.es < 1.5 * before
