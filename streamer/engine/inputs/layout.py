"""Which inputs each view has, and where they stand among all of a bar's inputs."""

from functools import cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from streamer.engine.inputs import formulas
from streamer.engine.inputs.features import FORMS
from streamer_models.indicators.formulas import NAMES as INDICATORS

View = Literal["wide", "moves", "bar", "indicators"]
"""A set of inputs: all that may hold a pattern, the last three moves, the bar of PSO-ISVR's equation 28, or
HC-SVR's indicators."""

VIEWS: tuple[View, ...] = get_args(View)

MOST_OWN = 8
"""How many inputs a target may add."""

FEWEST_MOVES = 3
"""The view of moves has so many, whatever `lags` is."""

_BAR_SHAPE = ("vwap", "mid_range")
_FURTHER = (
    *("steady_move", "move_by_move_2", "move_by_volume", "distance_10", "distance_100"),
    *("usual_move", "last_usual_move", "smooth_move", "unusual_distance", "constant"),
)
_LIKELY = ("move_1", "steady_move", *_BAR_SHAPE)
_TWINS = {"steady_move": "move_1", "unusual_distance": "distance_10", "smooth_move": "usual_move"}


class InputLayout:
    """All inputs are written to one array: those of `formulas`, the features, the indicators and `own`.

    A target's own inputs and the user's features join every view, and the former replace the price's moves.

    Attributes
    ----------
    names, positions
        For each view, the names of its columns, and their places in that array.
    likely
        For each column of the wide view, whether markets often have a pattern in it, or someone chose it.
    kinds
        For each column of the wide view, a name that it shares with any that says nearly the same.
    """

    def __init__(self, lags: int, features: tuple[str, ...], own: tuple[str, ...]) -> None:
        count = max(lags, FEWEST_MOVES)
        moves = [f"move_{lag + 1}" for lag in range(count)]
        fixed = {name: place for place, name in enumerate((*formulas.NAMES, *moves))}
        forms = [f"{name}:{form}" for name in features for form in FORMS]
        first_indicator = len(fixed) + len(forms)
        self.moves, self.first_own = count, first_indicator + len(INDICATORS)

        def named(*names: str) -> list[tuple[str, int]]:
            return [(name, fixed[name]) for name in names]

        owned, given = _placed(own, self.first_own), _placed(forms, len(fixed))
        shared = owned + [(name, place) for name, place in given if not name.endswith(":gap")]
        bar = [
            *named("open", "high", "low"),
            ("close", fixed["move_1"]),
            *named("vwap", "volume", "turnover"),
        ]
        views: dict[View, list[tuple[str, int]]] = {
            "wide": (
                shared + named("move_1", "move_size", "constant")
                if own
                else named(*moves[:lags], *_BAR_SHAPE, *_FURTHER) + given
            ),
            "moves": shared if own else named(*moves[:FEWEST_MOVES], *_BAR_SHAPE) + shared,
            "bar": bar + shared,
            "indicators": _placed(INDICATORS, first_indicator) + shared,
        }
        self.names = {view: tuple(name for name, _ in each) for view, each in views.items()}
        self.positions: dict[View, NDArray[np.intp]] = {
            view: np.array([place for _, place in each], np.intp) for view, each in views.items()
        }
        self.likely = np.array([name in _LIKELY or place >= len(fixed) for name, place in views["wide"]])
        self.kinds = tuple(_TWINS.get(name, name) for name in self.names["wide"])


@cache
def layout_of(lags: int, features: tuple[str, ...], own: tuple[str, ...]) -> InputLayout:
    """One layout for all symbols."""
    return InputLayout(lags, features, own)


def _placed(names: tuple[str, ...] | list[str], first: int) -> list[tuple[str, int]]:
    return [(name, place) for place, name in enumerate(names, first)]
