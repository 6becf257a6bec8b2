"""The one-step models' state, and all that they do on every bar."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from streamer.engine.averages import CLIP, Average, within
from streamer.engine.ensemble import curves, fourier_ridge, ridge
from streamer.engine.ensemble.combination import Vote
from streamer.engine.ensemble.curves import Curve, Search
from streamer.engine.ensemble.fourier_ridge import Fourier, Sample
from streamer.engine.inputs.layout import VIEWS
from streamer.engine.state.schema import ONE, Integers, Record, Singles, Table
from streamer_models.base.compiled import Array, compiled
from streamer_models.base.packed import predict_packed

FEWEST_ROWS = 64
"""A model has no prediction before it has learned this many rows."""

MOST_FITS = 9
"""How many of the catalogue's models are refitted."""

IN_PYTHON, RIDGE, CURVE, PACKED, FOURIER = range(5)
"""How a model predicts. The last two leave it to Python while they have no compiled form."""

_WIDE = VIEWS.index("wide")


class Model(Record):
    kind: int
    index: int  # Among those of its kind.
    row: int  # Its view's, among those that await their outcome.


class Expert(Record):
    memory: float
    ridge: float


class Options(Record):
    widths: Integers = np.zeros(len(VIEWS), np.int64)  # Zero for a view that no model sees.
    sizes: Integers = np.zeros(len(VIEWS), np.int64)  # Of each view's window.
    longest: int
    follows_days: bool  # Whether some member must hear of each new day.


class Design(NamedTuple):
    """A lineup as compiled code takes it. All symbols share it."""

    options: Table[Options]
    models: Table[Model]
    priors: Array
    positions: Integers
    experts: Table[Expert]
    odds_against: Array
    curve_priors: Array


class Learning(Record):
    rows: int  # How many have been learned.
    outcome: float  # The last one's,
    day: int  # and the trading day on which it came, or 0 for a daily bar.
    search: Search
    fourier: Fourier


class Models(NamedTuple):
    """The windows are rings of past rows. Inputs are noisy and within ±4, so single precision is ample."""

    state: Annotated[Table[Learning], ONE]
    rows: Annotated[Array, "view", "column"]  # Those that await their outcome.
    wide: Annotated[Singles, "wide row", "wide column"]
    moves: Annotated[Singles, "moves row", "moves column"]
    bar: Annotated[Singles, "bar row", "bar column"]
    indicators: Annotated[Singles, "indicators row", "indicators column"]
    outcomes: Annotated[Singles, "outcome"]
    weights: Annotated[Array, "expert", "wide column"]
    moments: Annotated[Array, "expert", "wide column"]
    grams: Annotated[Array, "expert", "wide column", "wide column"]
    errors: Annotated[Table[Average], "expert"]
    curves: Annotated[Table[Curve], "curve"]
    inverse: Annotated[Array, "term", "term"]
    samples: Annotated[Table[Sample], "sample"]


class Ensemble(NamedTuple):
    """Its handle brings along each refitted model's packed fit, or an empty array."""

    design: Design
    models: Models


@compiled
def learn(design: Design, models: Models, outcome: float, day: int) -> bool:
    """Learn the outcome of the rows that were last predicted. Says whether to stop for a new day."""
    state, options, wide = models.state[0], design.options[0], models.rows[_WIDE]
    for view, window in enumerate((models.wide, models.moves, models.bar, models.indicators)):
        for k in range(options.widths[view]):
            window[state.rows % options.sizes[view], k] = models.rows[view, k]
    models.outcomes[state.rows % options.longest] = state.outcome = outcome
    state.rows += 1
    if len(models.curves):
        curves.learn(state.search, models.curves, design.curve_priors, wide, outcome)
    for i in range(len(models.weights)):
        expert, odds = design.experts[i], design.odds_against[i]
        weights, moments, gram, errors = (
            models.weights[i],
            models.moments[i],
            models.grams[i],
            models.errors[i],
        )
        ridge.learn(weights, moments, gram, errors, wide, outcome, expert.memory, expert.ridge, odds)
    if len(models.inverse):
        fourier_ridge.learn(
            state.fourier, models.inverse, models.samples, wide[state.fourier.column], outcome
        )
    is_new_day, state.day = options.follows_days != 0 and day != state.day, day
    return is_new_day


@compiled
def predict(design: Design, models: Models, fits: tuple[Array, ...], votes: Table[Vote]) -> int:
    """Have each model predict, and return how many failed. One in Python has left its value in its vote."""
    state, wide, failures = models.state[0], models.rows[_WIDE], 0
    for k in range(len(votes)):
        model, vote = design.models[k], votes[k]
        if model.kind == RIDGE and state.rows >= FEWEST_ROWS:
            value = ridge.predict(models.weights[model.index], wide)
        elif model.kind == CURVE and state.rows >= FEWEST_ROWS:
            value = curves.predict(models.curves, wide)
        elif model.kind == PACKED and len(fits[model.index]):
            value = predict_packed(fits[model.index], models.rows[model.row])
        elif model.kind == FOURIER and len(models.inverse):
            value = fourier_ridge.predict(state.fourier, len(models.inverse), wide[state.fourier.column])
        elif math.isnan(vote.prediction):
            continue
        else:
            value = vote.prediction
        vote.prediction = within(value, -CLIP, CLIP) if math.isfinite(value) else math.nan
        vote.failures += not math.isfinite(value)
        failures += vote.failures
    return failures
