"""RLS-TS on one input, in time and memory that do not grow with its window.

Inputs lie within ±4. There the RBF kernel equals a short Fourier series to nine digits:

    exp(−γ(x − z)²) = Σ c_k cos ω_k(x − z) = φ(x)·φ(z)

So kernel ridge regression is plain ridge regression on 20 to 50 sines and cosines φ. Recursive least squares
adds the newest row to it and takes the oldest away.
"""

import functools
import math

import numpy as np

from streamer.engine.averages import CLIP
from streamer.engine.state.schema import Record, Table
from streamer_models.base.compiled import Array, vectorised

LEAST_RIDGE = 0.1
"""A smaller one would magnify what the series leaves out, and the rounding in the inverse."""

MOST_TERMS = 48
"""Enough for the narrowest kernel of the search."""

# Whatever is below exp(−21) is left out: the higher frequencies, and the kernel's next period.
_DEPTH = 21.0


class Fourier(Record):
    """It goes with the inverse of ΦᵀΦ + ridge·I, which has a row for each term, and a ring of `Sample`s."""

    column: int  # The input, in the wide view.
    frequency: float  # ω₁
    count: int  # Of the samples that have come.
    amplitudes: Array = np.zeros(MOST_TERMS)
    weights: Array = np.zeros(MOST_TERMS)
    features: Array = np.zeros(MOST_TERMS)  # φ of the last input.
    gains: Array = np.zeros(MOST_TERMS)


class Sample(Record):
    x: float
    target: float


@functools.lru_cache(64)
def series(gamma: float) -> tuple[float, Array]:
    """ω₁, and the amplitude of each cosine and sine. They are shared, so nothing may write to them."""
    period = 2 * CLIP + math.sqrt(_DEPTH / gamma)
    frequency = 2 * math.pi / period
    omegas = frequency * np.arange(math.ceil(math.sqrt(4 * gamma * _DEPTH) / frequency))
    c = [2 * math.sqrt(math.pi / gamma) / period * math.exp(-(omega**2) / (4 * gamma)) for omega in omegas]
    c[0] /= 2
    return frequency, np.sqrt(c).repeat(2)


@vectorised
def predict(fourier: Fourier, terms: int, x: float) -> float:
    """Work out φ(x), by turning through the same angle again and again, and return the fit at x."""
    step_cos, step_sin = math.cos(fourier.frequency * x), math.sin(fourier.frequency * x)
    cos, sin, total, features = 1.0, 0.0, 0.0, fourier.features
    for k in range(0, terms, 2):
        features[k], features[k + 1] = fourier.amplitudes[k] * cos, fourier.amplitudes[k] * sin
        cos, sin = cos * step_cos - sin * step_sin, sin * step_cos + cos * step_sin
    for k in range(terms):
        total += features[k] * fourier.weights[k]
    return total


@vectorised
def learn(fourier: Fourier, inverse: Array, ring: Table[Sample], x: float, target: float) -> None:
    """Add a sample, and once the ring is full take the oldest away, by the Sherman-Morrison formula."""
    oldest, terms = ring[fourier.count % len(ring)], len(inverse)
    features, gains = fourier.features, fourier.gains
    for leaves in range(1 + (fourier.count >= len(ring))):
        error = (oldest.target if leaves else target) - predict(fourier, terms, oldest.x if leaves else x)
        total = -1.0 if leaves else 1.0
        for i in range(terms):
            gain = 0.0
            for k in range(terms):
                gain += inverse[i, k] * features[k]
            gains[i] = gain
            total += gain * features[i]
        for i in range(terms):
            factor = gains[i] / total
            fourier.weights[i] += factor * error
            for k in range(terms):
                inverse[i, k] -= factor * gains[k]
    oldest.x, oldest.target = x, target
    fourier.count += 1


@vectorised
def learn_all(fourier: Fourier, inverse: Array, ring: Table[Sample], x: Array, targets: Array) -> None:
    for i in range(len(x)):
        learn(fourier, inverse, ring, x[i], targets[i])
