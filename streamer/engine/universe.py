"""The forecasters of all symbols: finished bars in, forecasts out."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import msgspec
import numpy as np

from streamer.config import Settings
from streamer.config.engine import FIRST_RANGE
from streamer.engine import results
from streamer.engine.columns import Forecasts
from streamer.engine.ensemble.lineup import Lineup
from streamer.engine.ensemble.runner import Runner
from streamer.engine.forecaster import Forecaster
from streamer.engine.ledger import HISTORY
from streamer.engine.market import MarketPlan, past_moves
from streamer.engine.plan import TargetPlan
from streamer.engine.scoring.scoreboard import Counts, Scoreboard, Standing
from streamer.engine.series import Series, SeriesState
from streamer.engine.state import codec
from streamer.engine.state.schema import Integers
from streamer.engine.targets import remaining_volume
from streamer.engine.timetable import Timetable
from streamer.engine.volume.outlook import VolumeOutlook
from streamer.events import Bar, Rejection
from streamer.forecast import Forecast, Point, VolumeCurve
from streamer.times import to_datetime
from streamer_models.base.compiled import Array

_FAR = np.array([1e-5, 3e-5, 1e-4, 3e-4, 0.001, 0.002, 0.003])
_PROBABILITIES = np.concatenate((_FAR, np.arange(1, 200) / 200, 1.0 - _FAR[::-1]))
_MOST_NOTICES = 1000


class Universe:
    """No symbol's bars change another's forecasts.

    Any thread may call `standing`, `standings`, `history`, `latest`, `bars_needed` and `fit_ages`.

    Attributes
    ----------
    settings
        With every parameter of every model spelled out.
    model_names
        The one-step models.
    column_names
        All that a record's `models` may hold, at any target and horizon.
    extra_fields
        The optional fields that some target's records have.
    notices
        What the user should be told once, such as that a calendar has ended. The list only grows.
    """

    def __init__(self, settings: Settings, regressors: Mapping[str, Any], runner: Runner) -> None:
        self.counts = Counts()
        lineup = Lineup(settings, regressors, runner, self.counts, ())
        self.settings, self.model_names, self._pickled = lineup.settings, lineup.names, lineup.pickled
        self._plans = plans = [
            TargetPlan(name, self.settings, regressors, runner, self.counts) for name in settings.targets
        ]
        names = (name for plan in plans for output in plan.outputs for name in output.models)
        self.column_names = tuple(dict.fromkeys(names))
        self.extra_fields = tuple(dict.fromkeys(name for plan in plans if (name := plan.target.extra_field)))
        with_models = any(plan.lineup for plan in plans)
        self._market = MarketPlan(self.settings, with_models and "indicators" in lineup.window_sizes)
        self._needs = {plan.target.needs for plan in plans}
        self.notices: list[str] = []
        if settings.features and (without := [plan.name for plan in plans if not plan.lineup]):
            self.notices.append(
                f"--feature is not used for {' or '.join(without)}; it is an input of the one-step "
                "models, which forecast close, vwap and volume"
            )
        self._series: dict[str, Series] = {}

    def on_bar(self, bar: Bar) -> list[Forecast | Rejection]:
        """The second half of `process`: the forecasts after a bar that `build` gave."""
        series, counts = self._series.get(bar.symbol) or self._adopt(bar.symbol), self.counts
        outcomes = series.on_bar(bar)
        for outcome in outcomes:
            if type(outcome) is Rejection:
                self._count_rejection(outcome)
            else:
                counts.forecasts += 1
        if type(outcomes[0]) is Forecast:
            counts.bars_forecast += 1
        if series.notices:
            self._take_notices(series)
        return outcomes

    def on_bars(self, bars: Sequence[Bar]) -> tuple[list[Forecasts], list[tuple[int, Rejection]]]:
        """What `on_bar` gives for each bar in turn, as columns for each symbol and target.

        Each rejection stands beside its bar's place in `bars`.
        """
        places: defaultdict[str, list[int]] = defaultdict(list)
        for row, bar in enumerate(bars):
            places[bar.symbol].append(row)
        tables, rejections, counts = [], [], self.counts
        for symbol, rows in sorted(places.items()):
            series = self._series.get(symbol) or self._adopt(symbol)
            for outcome in series.on_bars([bars[row] for row in rows], np.array(rows)):
                if isinstance(outcome, Forecasts):
                    tables.append(outcome)
                    counts.forecasts += outcome.forecast.size
                    counts.bars_forecast += len(outcome) * (outcome.target == self.settings.target)
                else:
                    rejections.append(outcome)
                    self._count_rejection(outcome[1])
            self._take_notices(series)
        return tables, rejections

    def save_series(self, symbol: str) -> bytes | None:
        """A symbol's forecasters without its open bar, for another process of the same run."""
        return codec.encode(self._series[symbol].save()) if symbol in self._series else None

    def load_series(self, symbol: str, data: bytes) -> None:
        """Replace a symbol's forecasters with what `save_series` gave."""
        self._adopt(symbol, codec.decode(data, SeriesState))

    def announce(self, symbol: str, time: int, name: str) -> None:
        """Tell a symbol's forecasters of news that is due, before the next bar."""
        (self._series.get(symbol) or self._adopt(symbol)).agenda.add(time, name)

    def scoreboard(self) -> Scoreboard:
        """Every ready forecast so far, scored against what followed it."""
        return results.scoreboard(self._series, self._plans, self.counts)

    def standing(self, symbol: str) -> Standing | None:
        """A symbol's recent record at the first target and horizon, or `None` before its first score."""
        first = self._plans[0]
        return self.standings(symbol).get((first.name, first.outputs[0].horizon))

    def standings(self, symbol: str) -> dict[tuple[str, int], Standing]:
        """A symbol's recent record at each target and horizon that has been scored."""
        return results.standings(self._series[symbol]) if symbol in self._series else {}

    def latest(self, symbol: str) -> list[Forecast]:
        """A symbol's newest record of each target and horizon."""
        return [record for each in self._forecasters(symbol) for record in each.latest]

    def provisional(self, symbol: str) -> list[Forecast]:
        """Like `latest`, but from the tenth bar a record has its bounds even if it is not `ready`."""
        records = (record for each in self._forecasters(symbol) for record in each.provisional or each.latest)
        return [msgspec.structs.replace(record, symbol=symbol) for record in records]

    def distribution(self, symbol: str, target: str, horizon: int) -> tuple[Array, Array] | None:
        """Rising probabilities, and the latest forecast's quantile at each, if it has a range."""
        for each in self._forecasters(symbol):
            if each.plan.name == target and each.bars >= FIRST_RANGE:
                values = each.quantiles(horizon, _PROBABILITIES)
                return None if values is None else (_PROBABILITIES.copy(), values)
        return None

    def announcements(self, symbol: str) -> list[tuple[datetime, str]]:
        """The news that the symbol awaits: when the bar that should react to each ends, and its name."""
        series = self._series.get(symbol)
        awaited = series.agenda.awaited(series.timetable, max(self.settings.horizons)) if series else []
        return [(to_datetime(time), name) for time, name in awaited]

    def bars_seen(self, symbol: str) -> int:
        """How many of the symbol's bars have been forecast from."""
        return max((each.bars for each in self._forecasters(symbol)), default=0)

    def moves(self, symbol: str) -> tuple[Integers, Array, Array]:
        """The last 1,024 bars' times and log moves, and the volatility that was forecast for each."""
        past = self._past_moves(symbol)
        return past["time"].copy(), past["move"].astype(float), past["volatility"].astype(float)

    def extremes(self, symbol: str) -> tuple[Array, Array]:
        """Beside each of `moves`, the moves to that bar's low and high, or NaN where it had none."""
        past = self._past_moves(symbol)
        return past["low"].astype(float), past["high"].astype(float)

    def history(self, symbol: str, target: str, count: int = HISTORY) -> list[Point]:
        """A symbol's latest bars, up to 256 and oldest first, each with its forecast at the first horizon."""
        found = [each for each in self._forecasters(symbol) if each.plan.name == target]
        return found[0].history(count) if found else []

    def bars_needed(self, symbol: str, target: str | None = None) -> int:
        """How many more bars the symbol needs before this target is ready, or else each one that it has."""
        # Asked for only once, as the symbol may be retired while another thread is in here.
        if (series := self._series.get(symbol)) is None:
            return self.settings.warm_up
        forecasters = (each for each in series.started() if target in (None, each.plan.name))
        return max(
            (each.bars_needed(series.timetable.bars_per_day) for each in forecasters),
            default=self.settings.warm_up,
        )

    def fit_ages(self, symbol: str) -> dict[str, int]:
        """For each model that has a fit, the bars since it took effect, at the first target with models."""
        ensembles = [each.members for each in self._forecasters(symbol) if each.members is not None]
        return ensembles[0].fit_ages() if ensembles else {}

    def timetable(self, symbol: str) -> Timetable | None:
        return self._series[symbol].timetable if symbol in self._series else None

    def volume_curve(self, symbol: str) -> VolumeCurve | None:
        """The day's volume so far and still to come, if `remaining-volume` is a target."""
        day = self.volume_outlook(symbol)
        if day is None or day.is_daily or not day.knows_hours:
            return None
        parts = ((day.seen_times, day.seen_volumes), (day.times, day.volumes))
        return VolumeCurve(
            *(
                list(zip(map(to_datetime, times.tolist()), each.tolist(), strict=True))
                for times, each in parts
            )
        )

    def volume_outlook(self, symbol: str) -> VolumeOutlook | None:
        """What an order is planned from, if `remaining-volume` is a target and a bar has had a volume."""
        series = self._series.get(symbol)
        if series is None or (forecaster := series.forecasters.get("remaining-volume")) is None:
            return None
        run = series.rest_of_day()
        return remaining_volume.outlook(forecaster.target.now, run, series.timetable, self.settings.timezone)

    def _forecasters(self, symbol: str) -> list[Forecaster]:
        return self._series[symbol].started() if symbol in self._series else []

    def _adopt(self, symbol: str, state: SeriesState | None = None) -> Series:
        series = self._series[symbol] = Series(symbol, self._plans, self._market, state)
        return series

    def _saved_for(self, wider: "Universe", state: SeriesState) -> SeriesState:
        """One of this universe's states, for another that has more targets, horizons, levels or quantiles."""
        return Series("", self._plans, self._market, state).saved_for(wider._plans, wider._market)

    def _past_moves(self, symbol: str) -> np.ndarray:
        markets = self._series[symbol].markets if symbol in self._series else {}
        return past_moves(markets.get("close") or markets.get("vwap") or self._market.new(0))

    def _take_notices(self, series: Series) -> None:
        self.notices += [each for each in dict.fromkeys(series.notices) if each not in self.notices]
        del self.notices[_MOST_NOTICES:]
        series.notices.clear()

    def _count_rejection(self, rejection: Rejection) -> None:
        self.counts.rejected[rejection.reason] = self.counts.rejected.get(rejection.reason, 0) + 1
