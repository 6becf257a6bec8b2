"""Teaches each estimator good and bad calls, beside a twin that gets only the good ones.

`test_refusals.py` runs this in a process of its own, with numba's bounds check on.
"""

import math
import pickle
import random
import warnings

import numpy as np
import pandas as pd

import streamer_models as models

BAD_VALUES = [math.nan, -math.inf, "", "1.5", b"1", [1.0], 1j, 10**400, np.float32("nan"), np.str_("2")]
BAD_VALUES += [np.datetime64("2024-01-02", "ns"), np.complex128(1), np.zeros(2)]
NAMES = ["a", "b", "c", 4, ("e", 5), "open", "high", "low", "close", "volume"]
SWARM = {"particles": 2, "steps": 2, "window": 12}
GRID = {"C": (0.3, 3.0), "gamma": (0.1, 1.0), "window": 12, "refit_every": 5}
NEW = pd.DataFrame({"new": [1.0, 2.0]})


def estimators():
    for standardize in (True, False):
        yield models.RLSTS(window=7, kernel=None, standardize=standardize)
        yield models.PSOISVR(**SWARM | {"window": 40}, standardize=standardize)
        for kind in (models.LSVR, models.TSVR, models.SVR, models.RLFSVR):
            yield kind(
                window=12, refit_every=5, kernel="rbf" if standardize else "poly", standardize=standardize
            )
    yield models.TSVR(window=12, refit_every=5, kernel="linear")
    yield models.PSOISVR(**SWARM, split="input", intervals=2, refit_every=5)
    yield models.RLSTS(window=12, gamma=1e-7, ridge=1.0, tol=0.01)
    yield models.LSVR(window=40, gamma=1e-7, delta=1e4, neighbors=3, refit_every=9)
    yield models.TSVR(window=40, gamma=1e-7, sigma=1e4, refit_every=9)
    yield models.PSOSVR(**SWARM, refit_every=5)
    yield models.HCSVR(**GRID)
    yield models.PCASVR(**GRID)
    yield models.GASVR(**GRID, population=3, generations=1)
    yield models.TechnicalIndicators()
    yield models.LagForecaster(models.RLSTS(window=7), lags=(1, 3), difference=True, trial=40)


def features(draw, step):
    """Features that come and go: each is away for long stretches, and now and then `None`."""
    names = [name for index, name in enumerate(NAMES) if (step // 15 + index) % 4 and draw.random() < 0.8]
    return {name: None if draw.random() < 0.1 else draw.gauss(0, 2) for name in names}


def good_call(model, draw, step):
    x, y = features(draw, step), draw.gauss(0, 1)
    if isinstance(model, models.LagForecaster):
        return draw.choice([("learn_one", y, x), ("learn_one", y, x), ("forecast", 2, [x, x])])
    frame = pd.DataFrame([x, features(draw, step)])
    if isinstance(model, models.TechnicalIndicators):
        return draw.choice([("learn_one", x), ("transform_one", x), ("learn_many", frame)])
    if draw.random() < 0.05:
        return "mutate", {"window": draw.randint(1, 40), "standardize": draw.random() < 0.5}
    if draw.random() < 0.05:
        return ("refit",)
    learn = ("learn_one", x, y, step // 20) if isinstance(model, models.PSOISVR) else ("learn_one", x, y)
    return draw.choice([learn, learn, ("predict_one", x), ("learn_many", frame, [y, -y])])


def bad_call(model, draw, step):
    """The bad value comes among new features, which must not stay either."""
    x = features(draw, step) | {f"new {count}": 1.5 for count in range(draw.randint(0, 5))}
    bad = draw.choice(BAD_VALUES)
    frame = pd.DataFrame({"close": [1.0, draw.choice([math.inf, ""])], "new": [1.0, 2.0]})
    if isinstance(model, models.TechnicalIndicators):
        return draw.choice([("learn_one", x | {"close": 1.0, "low": bad}), ("learn_many", frame)])
    spoiled = x | {draw.choice([*NAMES, "newest"]): bad}
    if isinstance(model, models.LagForecaster):
        calls = [("learn_one", bad, x), ("learn_one", 1.0, x, 2.0), ("mutate", {"regressor": {"ridge": -1}})]
        # Features are read once the lags have filled, and a date is a good one.
        is_read = step > 30 and not isinstance(bad, np.datetime64)
        return draw.choice(calls + [("learn_one", 1.0, spoiled)] * 3 * is_read)
    calls = [
        ("learn_one", spoiled, 1.0),
        ("learn_one", x, bad),
        ("learn_one", x, 1.0, [2.0]),
        ("learn_many", frame, [1.0, 2.0]),
        ("learn_many", NEW, [1.0, bad]),
        ("learn_many", NEW, [1.0]),
        ("learn_many", NEW, pd.DataFrame(np.ones((2, 2)))),
        ("learn_many", NEW, {0: 5.0, 1: 6.0}),
        ("learn_many", NEW, [1.0, 2.0], [1.0, 3.0]),
        ("mutate", {"window": 3, "standardize": "yes"}),
        ("mutate", {"window": 3, "colour": 1}),
        ("__setattr__", "window", 0),
    ]
    return draw.choice(calls + calls[:1] * 4)


def check(model, seed, steps=150):
    draw, twin = random.Random(seed), model.clone()
    for step in range(steps):
        if draw.random() < 0.5:
            before = pickle.dumps(model)
            method, *arguments = bad_call(model, draw, step)
            try:
                getattr(model, method)(*arguments)
            except ValueError:
                assert pickle.dumps(model) == before, (model, seed, step, method, arguments)
            else:
                raise AssertionError(f"{model} took {method}{arguments}")
        method, *arguments = good_call(model, draw, step)
        result = getattr(model, method)(*arguments)
        assert result == getattr(twin, method)(*arguments), (model, seed, step, method)
        assert not isinstance(result, float) or math.isfinite(result), (model, seed, step, method)


def main():
    # A fit to a handful of wild rows may fail, which is a warning and no refusal.
    warnings.filterwarnings("ignore", ".* keeps its previous fit")
    # Only rows this long are worked out one at a time.
    models.HCSVR(**GRID).solve(np.sin(np.arange(330.0)).reshape(110, 3), np.cos(np.arange(110.0)))
    # Only `solve` starts LSVR from the fit before.
    X, y = np.sin(np.arange(60.0)).reshape(30, 2), np.cos(np.arange(30.0))
    for neighbors in (0, 2, 40):
        model = models.LSVR(neighbors=neighbors)
        model.solve(X[5:], y[5:], model.solve(X[:20], y[:20]))
    checked = set()
    for seed, model in enumerate(estimators()):
        check(model, seed)
        checked.add(type(model).__name__)
    assert checked == set(models.__all__)
