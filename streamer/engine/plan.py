"""How one target is forecast in one engine. All symbols share it."""

from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np

from streamer.config import Settings
from streamer.engine.columns import Forecasts
from streamer.engine.distribution.tails import tail_table
from streamer.engine.ensemble.lineup import Lineup
from streamer.engine.ensemble.runner import Runner
from streamer.engine.horizons import horizon_table
from streamer.engine.inputs.layout import layout_of
from streamer.engine.scoring.scoreboard import BASELINE, DIRECT, FORECAST, Counts
from streamer.engine.state.schema import Integers, columns
from streamer.engine.step import Output, Published, Rules, Shared
from streamer.engine.targets import target_named


class PublishedHorizon(msgspec.Struct, frozen=True):
    horizon: int
    index: int
    """Its place among all that are forecast. The first of those is always 1, which the models learn from."""
    models: tuple[str, ...]
    rows: dict[str, int]
    """The rows of its sums, by the names that the scoreboard gives them."""


class TargetPlan:
    """
    Attributes
    ----------
    lengths
        Of the axes that the settings decide.
    single
        Room for the output of one bar, and the same as columns.
    """

    def __init__(
        self, name: str, settings: Settings, regressors: Mapping[str, Any], runner: Runner, counts: Counts
    ) -> None:
        self.name, self.settings = name, settings
        self.target = target = target_named(name)
        self.lineup = (
            Lineup(settings, regressors, runner, counts, target.input_names) if target.has_models else None
        )
        self.models = self.lineup.names if self.lineup else ()
        published = (1,) if target.most_waiting else settings.horizons
        horizons, models = sorted({1, *published}), len(self.models)
        self.outputs = [self._published(horizon, horizons.index(horizon)) for horizon in published]
        first_own = layout_of(settings.lags, settings.features, ()).first_own
        flags = (target.loss == "QLIKE", target.is_logarithm, target.minds_wild_bars)
        rules = (settings.warm_up, target.direct_odds, *flags, first_own)
        ends = [(1 + side * level) / 2 for level in settings.levels for side in (-1, 1)]
        self.shared = Shared(
            np.array([rules], Rules.dtype),
            horizon_table(published, target.most_waiting),
            np.array(settings.levels),
            tail_table(horizons, ends),
            tail_table(horizons, settings.quantiles),
        )
        self.lengths = {
            "horizon": len(horizons),
            "level": len(settings.levels),
            "quantile": len(settings.quantiles),
        }
        self.lengths |= {"model": models, "value": models + 1, "scorer": models + 3}
        self.lengths |= {} if target.most_waiting else {"pending": sum(horizons)}
        output = self.output(1)
        self.single = output, self.columns("", np.zeros(1, np.int64), output)

    def output(self, bars: int) -> Output:
        shape, values = (bars, self.lengths["horizon"]), self.lengths["value"]
        return Output(
            np.empty(shape, bool),
            np.empty(shape, Published.dtype),
            np.empty((*shape, values)),
            np.empty((*shape, values + 1)),
            np.empty((*shape, self.lengths["level"], 2)),
            np.empty((*shape, self.lengths["quantile"], 2)),
        )

    def columns(self, symbol: str, rows: Integers, output: Output) -> Forecasts:
        shown = np.s_[:, : len(self.outputs)]
        published, extra = columns(output.published)[shown], self.target.extra_field
        return Forecasts(
            symbol,
            self.name,
            tuple(each.horizon for each in self.outputs),
            self.settings.levels,
            tuple(each.models for each in self.outputs),
            rows,
            published["time"][:, 0],
            published["observed"][:, 0],
            output.ready[shown],
            published["target_time"],
            published["forecast"],
            published["baseline"],
            output.bounds[shown],
            output.values[shown],
            output.weights[shown],
            {extra: published["extra"]} if extra else {},
            self.settings.quantiles,
            output.quantiles[shown],
        )

    def _published(self, horizon: int, index: int) -> PublishedHorizon:
        models = self.models if self.models and horizon == 1 else (*self.models, DIRECT)
        rows = {name: row for row, name in enumerate((FORECAST, *models))}
        return PublishedHorizon(horizon, index, models, rows | {BASELINE: len(self.models) + 2})
