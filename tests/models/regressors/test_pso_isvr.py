import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.svm import SVR as ReferenceSVR

from streamer_models.regressors.pso_isvr import PSOISVR
from streamer_models.regressors.pso_svr import PSOSVR
from streamer_models.tuning.subspaces import DayClock, interval_count


def wave(rows, seed=0, width=2):
    random = np.random.default_rng(seed)
    X = random.normal(size=(rows, width))
    return X, np.sin(2 * X[:, 0]) + 0.2 * random.normal(size=rows)


def learn(model, X, y):
    for row, target in zip(X, y, strict=True):
        model.learn_one(dict(enumerate(row)), target)
    return model


def reference(choice):
    kernel = choice.kernel
    return ReferenceSVR(
        kernel=kernel.name,
        gamma=kernel.gamma,
        degree=kernel.degree,
        coef0=kernel.coef0,
        C=choice.C,
        epsilon=choice.epsilon,
        tol=1e-6,
    )


def lengths(days):
    clock = DayClock()
    return [rows for rows in map(clock.advance, days) if rows]


@pytest.mark.parametrize(
    ("bars_per_day", "expected"),
    [
        ([48, 30, 1], [48, 30]),
        ([288, 288, 1], [240, 48, 240, 48]),
        ([250, 100, 1], [240, 110]),
        ([7] * 7, [21, 21]),
        ([1] * 100, [48, 48]),
    ],
)
def test_a_subspace_ends_with_its_day_within_limits(bars_per_day, expected):
    assert lengths(day for day, bars in enumerate(bars_per_day) for _ in range(bars)) == expected


@pytest.mark.parametrize("seed", range(5))
def test_skipping_rows_of_one_day_equals_adding_them_one_by_one(seed):
    random, quick, slow, skipped = np.random.default_rng(seed), DayClock(), DayClock(), 0
    for day in range(60):
        day = None if random.random() < 0.3 else day
        for _ in range(3):
            assert quick.advance(day) == slow.advance(day)
            count = quick.skip(int(random.integers(120)))
            assert not any(slow.advance(day) for _ in range(count))
            assert quick == slow
            skipped += count
    assert skipped > 1000


def test_without_days_a_subspace_has_48_rows():
    assert lengths([None] * 100) == [48, 48]


@given(st.lists(st.tuples(st.none() | st.integers(0, 5), st.integers(1, 300)), max_size=12))
def test_subspaces_cover_the_rows_and_have_16_to_240(runs):
    days = [day for day, bars in runs for _ in range(bars)]
    found = lengths(days)
    assert all(16 <= rows <= 240 for rows in found)
    assert 0 <= len(days) - sum(found) <= 240


@pytest.mark.parametrize("kernel", ["linear", "poly", "rbf"])
def test_fitness_is_the_second_halfs_error_and_the_model_is_fitted_to_both(kernel):
    X, y = wave(48)
    fit = PSOSVR(kernels=(kernel,), C=(0.1, 3), coef0=0, standardize=False).solve(X, y, None)
    held_out = np.mean((reference(fit.choice).fit(X[:24], y[:24]).predict(X[24:]) - y[24:]) ** 2)
    assert fit.choice.error == pytest.approx(held_out, rel=0.01)
    ours = [fit.predict(row) for row in X]
    np.testing.assert_allclose(ours, reference(fit.choice).fit(X, y).predict(X), atol=0.01)


def test_the_swarm_does_as_well_as_a_grid_over_its_ranges():
    X, y = wave(60)
    model = PSOSVR(kernels=("rbf",), particles=15, steps=30, patience=None, standardize=False)
    grid = itertools.product(*(np.geomspace(*span, 6) for span in (model.C, model.epsilon, model.gamma)))
    fits = (ReferenceSVR(C=C, epsilon=e, gamma=g).fit(X[:30], y[:30]) for C, e, g in grid)
    best = min(np.mean((fit.predict(X[30:]) - y[30:]) ** 2) for fit in fits)
    assert model.solve(X, y, None).choice.error <= best


def test_a_search_starts_from_the_last_ones_best():
    X, y = wave(60)
    thorough = PSOSVR(particles=15, steps=20).solve(X, y, None)
    hasty = PSOSVR(particles=1, steps=1)
    assert hasty.solve(X, y, thorough).choice == thorough.choice
    assert hasty.solve(X, y, None).choice.error > 1.5 * thorough.choice.error


@pytest.mark.parametrize("kernel", ["sigmoid", "poly"])
def test_an_indefinite_kernel_that_runs_wild_on_the_whole_subspace_is_not_kept(kernel):
    for seed in range(120):
        random = np.random.default_rng(seed)
        X = random.normal(size=(48, 3))
        y = 2 * X[:, 0] + random.normal(size=48)
        fit = PSOSVR(kernels=(kernel, "rbf"), particles=4, steps=3).solve(X, y, None)
        assert np.mean(([fit.predict(row) for row in X] - y) ** 2) < 1.5 * y.var(), seed


def test_a_fit_depends_on_the_seed_and_leaves_the_previous_one_alone():
    previous = PSOISVR().solve(*wave(48), None)
    first, again, other = (PSOISVR(seed=seed).solve(*wave(48, 1), previous) for seed in (0, 0, 1))
    assert first.choices == again.choices != other.choices
    assert first.average.terms.tobytes() == again.average.terms.tobytes()


@pytest.mark.parametrize("kernel", ["linear", "poly", "rbf", "sigmoid"])
def test_by_time_the_forecast_is_the_weighted_mean_of_the_subspaces_in_the_window(kernel):
    model = PSOISVR(window=100, kernels=(kernel,), C=(0.1, 1))
    fit, swarms, alone = None, None, []
    # The last subspace has a feature that the others never saw.
    for seed, (rows, width) in enumerate([(40, 2), (20, 2), (48, 2), (30, 3)]):
        X, y = wave(rows, seed, width)
        fit = model.solve(5 + 3 * X, 7 * y, fit)
        expansion, _, swarms = model._tune(5 + 3 * X, 7 * y, swarms)
        alone.append(expansion)

    assert [choice.rows for choice in fit.choices] == [20, 48, 30]
    for point in 5 + 3 * wave(5, 9, 3)[0]:
        farthest = np.array([np.abs((point[: len(e.shift)] - e.shift) / e.spread).max() for e in alone[1:]])
        shares = [20, 48, 30] / (1 + (farthest / 2.5) ** 8)
        expected = np.average([each.predict(point) for each in alone[1:]], weights=shares)
        assert fit.predict(point) == pytest.approx(expected)


def test_a_quiet_days_model_has_no_say_on_a_wild_one():
    model, x = PSOISVR(kernels=("poly",)), np.sin(np.arange(48.0))[:, None]
    wild = model.solve(3 * x, 9 * x[:, 0] ** 2, None)
    both = model.solve(0.1 * x, x[:, 0] ** 3, wild)
    assert len(both.choices) == 2
    assert both.predict(np.array([2.0])) == pytest.approx(4, abs=0.2)


def test_a_day_is_fitted_only_once_it_has_finished_and_a_refused_row_does_not_count():
    model = PSOISVR()
    for i in range(30):
        model.learn_one({"x": i}, i, day=1)
    with pytest.raises(ValueError, match="finite"):
        model.learn_one({"x": float("nan")}, 0, day=1)
    assert model.subspaces == []
    model.learn_one({"x": 0}, 1e6, day=2)
    assert [subspace["rows"] for subspace in model.subspaces] == [30]
    assert model.predict_one({"x": 10}) == pytest.approx(10, abs=1)


def test_without_a_schedule_each_refit_ends_a_subspace():
    model = learn(PSOISVR(refit_every=None), *wave(70))
    assert model.fit is None
    model.refit()
    learn(model, *wave(20)).refit()
    model.refit()
    assert [subspace["rows"] for subspace in model.subspaces] == [70, 20]


@pytest.fixture(scope="module")
def step():
    x = np.linspace(-4, 4, 201)
    model = PSOISVR(split="input", intervals=2, kernels=("linear", "rbf"), refit_every=None)
    learn(model, x[:, None], np.where(x < 0, np.sin(2 * x), 3 + x)).refit()
    return model


def test_by_input_each_interval_reports_its_own_kernel(step):
    description = json.loads(json.dumps(step.fit.describe(["x"])))
    assert (description["split_on"], description["boundaries"]) == ("x", [0.0])
    curved, straight = description["subspaces"]
    assert (curved["kernel"], straight["kernel"]) == ("rbf", "linear")
    assert "gamma" in curved
    assert "gamma" not in straight


def test_the_buffer_is_lagranges_polynomial_through_equation_16s_points(step):
    u = np.array([-0.08, -0.04, 0.0])  # Δx = 2 × 4 / 100
    v1, v3 = step.predict_one({0: u[0]}), step.predict_one({0: u[2]})
    assert (v1, v3) == pytest.approx((np.sin(-0.16), 3), abs=0.05)
    parabola = np.polynomial.Polynomial.fit(u, [v1, (v1 + v3) / 2, v3], 2)
    for x in np.linspace(-0.08, 0, 9):
        assert step.predict_one({0: x}) == pytest.approx(parabola(x))


def test_the_number_of_intervals_is_the_papers_in_its_two_examples():
    assert [interval_count(rows, 0.01) for rows in (500, 2000)] == [2, 3]


def test_an_interval_with_too_few_rows_joins_its_neighbour():
    x = np.r_[np.linspace(0, 1, 20), np.linspace(9, 10, 20), 20.0]
    fit = PSOISVR(split="input", intervals=10).solve(x[:, None].copy(), np.sin(x), None)
    assert [choice.rows for choice in fit.choices] == [20, 21]


@pytest.mark.parametrize("model", [PSOISVR(), PSOISVR(split="input"), PSOSVR()])
@pytest.mark.parametrize(("rows", "width"), [(1, 2), (2, 1), (48, 7), (48, 0)])
def test_a_flat_market_is_forecast_as_flat(model, rows, width):
    fit = model.solve(np.zeros((rows, width)), np.full(rows, 2.5), None)
    assert fit.predict(np.ones(width)) == pytest.approx(2.5)


@pytest.mark.parametrize(
    "argument",
    [{"C": 1.0}, {"C": (2, 1)}, {"gamma": (0, 1)}, {"kernels": "rbf"}, {"intervals": 3}, {"eta": 1}],
)
def test_a_bad_argument_is_named(argument):
    with pytest.raises(ValueError, match=next(iter(argument))):
        PSOISVR(**argument)
