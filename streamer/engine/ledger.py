"""What every target keeps alike: the forecasts that wait, and what has been learned from those that ended."""

from typing import Annotated, NamedTuple

from streamer.engine.distribution.conformal import Bounds, Calibration, Correction, QuantileValue
from streamer.engine.ensemble.blending import Odds
from streamer.engine.ensemble.combination import Vote
from streamer.engine.horizons import Queue
from streamer.engine.pending import Pending
from streamer.engine.scoring.tally import IntervalSums, QuantileSums, Sums
from streamer.engine.state.schema import DERIVED, ONE, Grid, Record, Table
from streamer_models.base.compiled import Array

HISTORY = 256
"""How many bars are kept, so that a short update still has something to draw."""


class Progress(Record):
    bars: int
    first_time: int
    last_time: int
    observed: float
    drawn: int  # How many bars have gone into the history.


class HorizonState(Record):
    """One horizon's."""

    since: int  # How many bars had gone by when it was first asked for.
    queue: Queue
    odds: Odds
    calibration: Calibration


class PastBar(Record):
    """A bar's value, and the forecast that was made at it for the first horizon."""

    time: int
    observed: float
    forecast: float
    lower: float
    upper: float
    baseline: float


class Ledger(NamedTuple):
    """A *value* is a model's forecast or the direct one. A *scorer* is that, the forecast or the baseline."""

    progress: Annotated[Table[Progress], ONE]
    votes: Annotated[Table[Vote], "model"]
    tracks: Annotated[Table[HorizonState], "horizon"]
    pending: Annotated[Table[Pending], "pending"]
    values: Annotated[Array, "pending", "value"]
    bounds: Annotated[Grid[Bounds], "pending", "level"]
    quantiles: Annotated[Grid[QuantileValue], "pending", "quantile"]
    errors: Annotated[Array, "horizon", "error"]
    ordered: Annotated[Array, "horizon", "error", DERIVED]
    corrections: Annotated[Grid[Correction], "horizon", "level"]
    sums: Annotated[Grid[Sums], "horizon", "scorer"]
    blocks: Annotated[Array, "horizon", "scorer", "block"]
    intervals: Annotated[Grid[IntervalSums], "horizon", "level"]
    breaches: Annotated[Grid[QuantileSums], "horizon", "quantile"]
    history: Annotated[Table[PastBar], "history"]
