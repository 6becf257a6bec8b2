"""The models of one target, built from the settings and shared by all symbols."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import msgspec
import numpy as np

from streamer.config import Settings
from streamer.engine.averages import decay
from streamer.engine.ensemble import arrays, curves
from streamer.engine.ensemble.arrays import Design, Expert, Model, Options
from streamer.engine.ensemble.catalogue import CATALOGUE, KernelCurve
from streamer.engine.ensemble.curves import KernelChoice
from streamer.engine.ensemble.members import MEMBER_TYPES, Entry, Member, RiverMember, SubspaceMember
from streamer.engine.ensemble.ridge import Ridge
from streamer.engine.ensemble.runner import Runner
from streamer.engine.inputs.layout import VIEWS, View, layout_of
from streamer.engine.scoring.scoreboard import BASELINE, DIRECT, FORECAST, Counts
from streamer.errors import UsageError
from streamer_models.base.compiled import Array

AUTO = "auto"
"""The value of a parameter that follows the data."""

Tuned = Callable[[KernelChoice], dict[str, float]]


class Lineup:
    """`settings` has every parameter of every model spelled out, so that a snapshot records them all."""

    def __init__(
        self,
        settings: Settings,
        regressors: Mapping[str, Any],
        runner: Runner,
        counts: Counts,
        own: Sequence[str],
    ) -> None:
        """`own` names the inputs that the target adds."""
        parameters = {name: _parameters(name, settings) for name in (*settings.models, *settings.parameters)}
        estimators = {name: _build(name, values) for name, values in parameters.items()}
        self.settings = msgspec.structs.replace(
            settings, parameters={name: parameters[name] for name in settings.models}
        )
        self.names = (*settings.models, *regressors)
        if not self.names:
            raise UsageError("there is no model to run; name at least one")
        self.layout = layout = layout_of(settings.lags, settings.features, tuple(own))
        self.entries: list[Entry] = []
        for place, name in enumerate(self.names):
            if place < len(settings.models):
                estimator, tuned = estimators[name], _tuned(name, parameters[name])
                view: View = "wide" if tuned else CATALOGUE[name].view
            else:
                estimator, tuned, view = _checked(name, regressors[name]), None, "moves"
            delay = settings.refit_delay
            self.entries.append(Entry(name, place, estimator, view, delay, runner, counts, layout, tuned))
        self.members = [(kind, each) for each in self.entries if (kind := _member_type(each))]
        self.experts = [each for each in self.entries if isinstance(each.estimator, Ridge)]
        self.searches = any(each.tuned or isinstance(each.estimator, KernelCurve) for each in self.entries)
        self.window_sizes: dict[View, int] = {each.view: 1 for each in self.entries}
        for kind, entry in self.members:
            needed = kind.rows_needed(entry.estimator)
            self.window_sizes[entry.view] = max(self.window_sizes[entry.view], needed)
        self.design = self._design()

    @property
    def pickled(self) -> list[str]:
        """The models that only a pickle can save."""
        return [entry.name for kind, entry in self.members if kind is RiverMember]

    def _design(self) -> Design:
        layout, models = self.layout, np.zeros(len(self.names), Model.dtype)
        for index, (kind, entry) in enumerate(self.members):
            models[entry.place] = kind.runs_as, index, 0
        for index, entry in enumerate(self.experts):
            models[entry.place] = arrays.RIDGE, index, 0
        models["kind"][[isinstance(each.estimator, KernelCurve) for each in self.entries]] = arrays.CURVE
        models["index"][models["kind"] == arrays.PACKED] = range((models["kind"] == arrays.PACKED).sum())
        models["row"] = [VIEWS.index(each.view) for each in self.entries]

        widths = [len(layout.names[view]) if view in self.window_sizes else 0 for view in VIEWS]
        positions = np.zeros((len(VIEWS), max(widths)), np.int64)
        for row, view, width in zip(positions, VIEWS, widths, strict=True):
            row[:width] = layout.positions[view][:width]
        sizes = [self.window_sizes.get(view, 0) for view in VIEWS]
        follows_days = any(kind is SubspaceMember for kind, _ in self.members)
        ridges = [each.estimator for each in self.experts]
        inclusion = [np.where(layout.likely, each.likely_inclusion, each.inclusion) for each in ridges]
        return Design(
            np.array([(widths, sizes, max(sizes), follows_days)], Options.dtype),
            models,
            _priors([CATALOGUE[name].prior if name in CATALOGUE else None for name in self.names]),
            positions,
            np.array([(decay(each.half_life), each.ridge) for each in ridges], Expert.dtype),
            1.0 / np.reshape(inclusion, (len(ridges), len(layout.likely))) - 1.0,
            np.where(layout.likely, curves.LIKELY, curves.UNLIKELY),
        )


def _member_type(entry: Entry) -> type[Member] | None:
    """The experts have none, since the compiled step does all their work."""
    if entry.name not in CATALOGUE:
        return RiverMember
    if isinstance(entry.estimator, Ridge | KernelCurve):
        return None
    return next((kind for kind in MEMBER_TYPES if kind.takes(entry.estimator)), RiverMember)


def plain(value: Any) -> Any:
    """A parameter as an estimator takes it: TOML has no tuple, and writes `None` as "none"."""
    if isinstance(value, list | tuple):
        return tuple(map(plain, value))
    return None if value == "none" else value


@functools.cache
def _defaults(build: Callable[..., Any]) -> dict[str, Any]:
    return {key: each.default for key, each in inspect.signature(build).parameters.items()}


def _parameters(name: str, settings: Settings) -> dict[str, Any]:
    recipe = CATALOGUE[name]
    defaults = _defaults(recipe.build)
    given = {key: plain(value) for key, value in settings.parameters.get(name, {}).items()}
    for key in given.keys() - defaults.keys():
        raise UsageError(f"{name} has no parameter {key!r}; it has {', '.join(defaults) or 'none'}")
    parameters = defaults | recipe.parameters
    if recipe.tuning is not None:
        strength = recipe.tuning.strength
        # The search is for an RBF kernel.
        if given.get("gamma", AUTO if given.get("kernel", "rbf") == "rbf" else None) == AUTO:
            parameters |= {"gamma": AUTO, strength: AUTO}
        elif given.get(strength) == AUTO:
            raise UsageError(f'{name}: {strength} can be "{AUTO}" only if gamma is')
    return parameters | given


def _tuned(name: str, parameters: dict[str, Any]) -> Tuned | None:
    """From the kernel search's choice to the parameters that follow it, if any do."""
    tuning = CATALOGUE[name].tuning
    if tuning is None or parameters["gamma"] != AUTO:
        return None
    per_ridge = tuning.per_ridge * (parameters["window"] if tuning.per_row else 1)

    def tuned(choice: KernelChoice) -> dict[str, float]:
        values = {"gamma": tuning.per_gamma * choice.gamma, tuning.strength: per_ridge * choice.ridge}
        return {key: value for key, value in values.items() if parameters[key] == AUTO}

    return tuned


def _priors(of_experts: list[float | None]) -> Array:
    """Each model's prior, and last the baseline's. A model that is no expert has `None`.

    Most series are random walks, on which any weight given to a model is a cost. The experts shrink their own
    forecasts, and the baseline weighs as much as all the other models together.
    """
    return np.array([*(1.0 if each is None else each for each in of_experts), max(of_experts.count(None), 1)])


def _build(name: str, parameters: dict[str, Any]) -> Any:
    """A parameter that follows the data has its fixed value here, and is replaced before each fit."""
    recipe = CATALOGUE[name]
    if recipe.tuning is not None:
        followers = ("gamma", recipe.tuning.strength)
        parameters = parameters | {
            key: recipe.parameters[key] for key in followers if parameters[key] == AUTO
        }
    try:
        return recipe.build(**parameters)
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name}: {error}") from None


def _checked(name: str, regressor: Any) -> Any:
    if name in (*CATALOGUE, BASELINE, DIRECT, FORECAST):
        raise UsageError(f"the name {name!r} is taken; give your regressor another")
    for method in ("learn_one", "predict_one", "clone"):
        if isinstance(regressor, type) or not hasattr(regressor, method):
            raise UsageError(f"{name!r} is not an instance of a river regressor, with a {method} method")
    return regressor
