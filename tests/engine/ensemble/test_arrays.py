import msgspec
import numpy as np
import pytest

from streamer import Engine, Settings
from streamer.engine.averages import Average, decay
from streamer.engine.ensemble import arrays, curves, ridge
from streamer.engine.ensemble.arrays import FEWEST_ROWS
from streamer.engine.ensemble.combination import Vote
from streamer.engine.ensemble.ensemble import Members
from streamer.engine.ensemble.lineup import Lineup
from streamer.engine.ensemble.members.base import NO_FIT
from streamer.engine.ensemble.runner import ThreadRunner
from streamer.engine.inputs.layout import layout_of
from streamer.engine.scoring.scoreboard import Counts
from streamer.engine.state.schema import table
from tests.markets import closes, feed, full_bars, patterned

SETTINGS = Settings(models=("quick-ridge", "kernel-curve", "dense-ridge"))
LIKELY = layout_of(SETTINGS.lags, (), ()).likely
WIDTH = len(LIKELY)


class Experts:
    def __init__(self):
        self.counts, self.votes = Counts(), table(Vote, 3)
        lineup = Lineup(SETTINGS, {}, ThreadRunner(0), self.counts, ())
        self.members = Members(lineup, 0, 0, None, {})
        self.members.arrays.grow(self.members.lengths(0, 1000))
        self.design, self.models, self.fits = (
            lineup.design,
            self.members.arrays.now,
            (NO_FIT,) * arrays.MOST_FITS,
        )

    def predict(self, row):
        self.models.rows[0] = row
        if arrays.predict(self.design, self.models, self.fits, self.votes):
            self.members.count_failures(self.votes)
        return self.votes["prediction"]

    def learn(self, outcome):
        arrays.learn(self.design, self.models, outcome, 0)


def test_the_experts_together_equal_each_by_itself():
    experts, random = Experts(), np.random.default_rng(0)
    quick, dense = ((*np.zeros((2, WIDTH)), np.zeros((WIDTH, WIDTH)), table(Average, 1)[0]) for _ in range(2))
    search, found = table(curves.Search, 1)[0], table(curves.Curve, WIDTH)
    for step in range(300):
        row = random.normal(size=WIDTH).clip(-4, 4)
        outcome = 0.4 * row[0] + random.normal()
        alone = [quick[0] @ row, curves.predict(found, row), dense[0] @ row]
        assert experts.predict(row) == pytest.approx(
            [np.nan] * 3 if step < FEWEST_ROWS else alone, nan_ok=True
        )

        experts.learn(outcome)
        ridge.learn(*quick, row, outcome, decay(80), 10.0, np.where(LIKELY, 1.0, 49.0))
        ridge.learn(*dense, row, outcome, decay(2000), 500.0, np.zeros(WIDTH))
        curves.learn(search, found, np.where(LIKELY, -1.0, -4.0), row, outcome)


def test_an_expert_is_clipped_and_one_that_is_not_finite_is_counted_and_left_out():
    experts, row = Experts(), np.eye(WIDTH)[0]
    for _ in range(FEWEST_ROWS):
        experts.predict(row)
        experts.learn(2.0)
    assert experts.predict(-1000 * row)[[0, 2]].tolist() == [-4.0, -4.0]
    assert not experts.counts.failures

    assert np.isnan(experts.predict(np.where(row, np.inf, 0.0))).tolist() == [True, False, True]
    assert experts.counts.failures == {"quick-ridge": {"not_finite": 1}, "dense-ridge": {"not_finite": 1}}


def fits_after(bars, **settings):
    with Engine(Settings(**settings)) as engine:
        feed(engine, bars)
        return engine.scoreboard().symbols["A"].fits, engine.fit_ages("A")


def test_a_halt_teaches_no_model_anything():
    prices = patterned(600, 1)
    short, long = (fits_after(closes([*prices, *[prices[-1]] * flat])) for flat in (40, 440))
    assert short == long
    weights = long[0]["quick-ridge"]["weights"]
    assert weights.get("move_1", 0) + weights.get("steady_move", 0) > 0.2


def test_a_partial_bars_volume_teaches_no_model_anything():
    *bars, last = full_bars(patterned(400))
    partial = msgspec.structs.replace(last, volume=1.0, partial=True)
    assert fits_after([*bars, partial], target="volume") == fits_after(bars, target="volume")
    assert fits_after([*bars, last], target="volume") != fits_after(bars, target="volume")
