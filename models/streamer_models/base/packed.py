"""A fit as one array of floats, and the one compiled function that predicts from it.

Every fit of this package is a weighted mean of *pieces*, and most have only one. At the inputs x a piece is

    bias + Σ weights[i] · k(support[:, i], z),    z = (x − shift) · gain,  or loadings @ that

but within its bounds. Its share of the mean fades once x is over 2.5 spreads from its shift in any column:
a model of a quiet day knows nothing of a wild one. Pieces that were not standardised all fade alike.

The array has six parts, in this order:

    header    one `HEADER`
    columns   where each input is in a row
    bounds    the lowest and the highest value of each piece
    loadings  a row for each coordinate of z, or nothing
    pieces    for each a `PIECE`, and then the shift and the gain of each input, side by side
    terms     the weights of all pieces, and then each coordinate of their support
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamer_models.base.bounds import Bounds
from streamer_models.base.compiled import Array, compiled
from streamer_models.base.kernels import apply_kernel, pair_with
from streamer_models.base.machine import dot

HEADER = np.dtype(
    [(name, np.float64) for name in ("row_length", "inputs", "coordinates", "loadings", "pieces", "terms")]
)
"""How many there are of each. `row_length` is the fewest values that a row must have."""

PIECE = np.dtype(
    [(name, np.float64) for name in ("kind", "gamma", "degree", "coef0", "bias", "share", "terms")]
)
"""A piece's kernel, its bias, its share of the mean before any fading, and its count of terms."""

HEADER_LENGTH, PIECE_LENGTH = len(HEADER.descr), len(PIECE.descr)

_REACH = 2.5
"""The distance from its shift, in spreads, at which a piece has half its share."""

_FARTHEST = 1e6
"""In reaches. Beyond it all pieces fade alike, so that their shares never all round to zero."""

_NO_LOADINGS = np.zeros((0, 0))


class Packed(NamedTuple):
    """A packed array, and views of it that a fit keeps in place of its own, to hold them once."""

    array: Array
    loadings: Array
    terms: Array
    """A row of weights above the rows of the support."""


def pack(
    pieces: Array,
    bounds: Sequence[Bounds],
    weights: Array,
    support: Array,
    columns: Sequence[int] | None,
    loadings: Array = _NO_LOADINGS,
) -> Packed:
    """`columns` are the places of the inputs in a row, by default the first."""
    inputs = (pieces.shape[1] - PIECE_LENGTH) // 2
    columns = range(inputs) if columns is None else columns[:inputs]
    if len(columns) < inputs or min(columns, default=0) < 0:
        raise ValueError(f"columns must be {inputs} places in a row, not {list(columns)}")
    counts = max(columns, default=-1) + 1, inputs, len(support), len(loadings), len(pieces), len(weights)
    head = np.array((*counts, *columns, *itertools.chain(*bounds)), np.float64)
    packed = np.concatenate((head, loadings.ravel(), pieces.ravel(), weights, support.ravel()))
    terms = packed[len(packed) - weights.size - support.size :]
    held = packed[len(head) : len(head) + loadings.size].reshape(loadings.shape)
    return Packed(packed, held, terms.reshape(1 + len(support), len(weights)))


def piece_of(head: tuple[float, ...], shift: Array, gain: Array | float) -> Array:
    """A table of one piece, whose `head` has the fields of a `PIECE`."""
    piece = np.empty((1, PIECE_LENGTH + 2 * len(shift)))
    piece[0, :PIECE_LENGTH], piece[0, PIECE_LENGTH::2], piece[0, PIECE_LENGTH + 1 :: 2] = head, shift, gain
    return piece


@compiled
def predict_packed(packed: Array, row: Array) -> float:
    """The value at `row` of the fit that `packed` holds."""
    header = packed[:HEADER_LENGTH].view(HEADER)[0]
    if len(row) < header["row_length"]:
        raise ValueError("the row has fewer columns than were fitted")
    inputs, coordinates, count = int(header["inputs"]), int(header["coordinates"]), int(header["terms"])
    mixtures, piece_count = int(header["loadings"]), int(header["pieces"])
    columns = packed[HEADER_LENGTH:]
    bounds = columns[inputs:]
    loadings = bounds[2 * piece_count :]
    pieces = loadings[mixtures * inputs :]
    stride = PIECE_LENGTH + 2 * inputs
    weights = pieces[piece_count * stride :]
    support = weights[count:].reshape((coordinates, count))

    room = np.empty(inputs + mixtures + 2 * count)
    scaled, paired, values = room[:inputs], room[inputs + mixtures :], room[inputs + mixtures + count :]
    z = room[inputs : inputs + mixtures] if mixtures else scaled
    total, shares, start = 0.0, 0.0, 0
    for place in range(piece_count):
        first, lowest, highest = place * stride, bounds[2 * place], bounds[2 * place + 1]
        piece, scales = pieces[first : first + PIECE_LENGTH].view(PIECE)[0], pieces[first + PIECE_LENGTH :]
        farthest = 0.0
        for k in range(inputs):
            scaled[k] = (row[int(columns[k])] - scales[2 * k]) * scales[2 * k + 1]
            farthest = max(farthest, abs(scaled[k]))
        for m in range(mixtures):
            z[m] = dot(scaled, loadings[m * inputs :])
        kernel = (int(piece["kind"]), piece["gamma"], int(piece["degree"]), piece["coef0"])
        terms = int(piece["terms"])
        pair_with(kernel[0], support, start, z, paired[:terms])
        apply_kernel(kernel, paired, values[:terms])
        value: float = piece["bias"] + dot(values[:terms], weights[start:])
        value = lowest if value < lowest else highest if value > highest else value
        if piece_count == 1:
            return value
        share = piece["share"] / (1 + min(farthest / _REACH, _FARTHEST) ** 8)
        total, shares, start = total + share * value, shares + share, start + terms
    return total / shares
