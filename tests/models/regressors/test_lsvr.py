import numpy as np
import pytest

from benchmarks.lsvr import published_problem
from benchmarks.papers.batch import fitted, forecasts
from streamer_models import LSVR
from streamer_models.base.kernels import KERNELS
from streamer_models.solvers import lsvr_program
from tests.models.kernel_problems import SHAPES, kernel_between, problem

# numba compiles the solver once for each worker that needs it.
pytestmark = pytest.mark.xdist_group("lsvr")


def terms(model):
    return model.neighbors, model.C, model.epsilon, model.delta


def published(model, X, y):
    program = published_problem(kernel_between(model, X, X), y, *terms(model))
    # For large programs its default is a threaded factorisation, which takes ten times as long on these.
    program.solve("CLARABEL", direct_solve_method="qdldl")
    return program


def attained(model, X, y):
    """The objective of the model's own function, with the best t and ξ for it."""
    k, C, epsilon, delta = terms(model)
    f, mu = forecasts(model, X), model.fit.function.weights
    t = np.sqrt([f[max(i - k, 0) : i + k + 1].var() + delta * mu @ mu for i in range(len(y))])
    price = min(C, 1 / (len(y) * epsilon)) if epsilon else C
    return t.mean() + price * np.maximum(np.abs(y - f) - epsilon * t, 0).sum()


def random_model(kernel, seed):
    pick = np.random.default_rng(seed).choice
    return LSVR(
        kernel=kernel,
        gamma=pick([0.03, 0.3, 1.0]),
        C=pick([0.01, 0.2, 100.0]),
        epsilon=pick([0.0, 0.2, 1.0, 2.0]),
        neighbors=pick([0, 1, 3, 40]),
        delta=pick([1e-6, 1e-3, 1.0, 1e3]),
        standardize=False,
    )


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_objective_is_cvxpys_and_the_fitted_function_attains_it(shape, kernel):
    first = 100 * SHAPES.index(shape) + 10 * KERNELS.index(kernel)
    for seed in range(first, first + 3):
        X, y = problem(shape, seed)
        model = fitted(random_model(kernel, seed), X, y)
        assert model.fallbacks == 0
        assert model.objective == pytest.approx(published(model, X, y).value, rel=1e-5, abs=1e-5)
        assert model.objective == pytest.approx(attained(model, X, y), rel=1e-6, abs=1e-9)


def test_forecasts_for_new_rows_are_cvxpys():
    X, y = problem("noise", 1, rows=70)
    model = fitted(LSVR(gamma=0.5, standardize=False), X[:60], y[:60])
    solution = published(model, X[:60], y[:60]).var_dict
    expected = kernel_between(model, X[60:], X[:60]) @ solution["mu"].value + solution["b"].value
    assert forecasts(model, X[60:]) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("width", "delta", "neighbors"), [(1, 10.0, 1), (1, 1e-3, 4), (2, 0.8, 0)])
def test_a_long_window_of_few_features_is_cvxpys_too(width, delta, neighbors):
    random = np.random.default_rng(width)
    X = random.normal(size=(120, width))
    y = np.abs(X[:, 0]) + random.normal(size=120)
    model = LSVR(gamma=0.2 / width, epsilon=0.5, delta=delta, neighbors=neighbors, standardize=False)
    model = fitted(model, X, y)
    assert model.fallbacks == 0
    assert model.objective == pytest.approx(published(model, X, y).value, rel=lsvr_program.ACCEPTABLE)
    assert model.objective == pytest.approx(attained(model, X, y), rel=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("shape", SHAPES[:6])
def test_a_start_from_the_last_window_reaches_the_same_minimum(shape, kernel):
    for seed in range(12):
        X, y = problem(shape, seed, rows=60)
        model = random_model(kernel, seed).clone({"standardize": seed % 2 == 0})
        warm = model.solve(X[12:], y[12:], model.solve(X[:48], y[:48]))
        assert not warm.used_fallback
        assert warm.objective == pytest.approx(model.solve(X[12:], y[12:]).objective, rel=1e-5, abs=1e-9), (
            seed
        )


def test_a_warm_start_attains_cvxpys_minimum_by_another_path():
    X, y = problem("noise", 7, rows=100)
    model = fitted(LSVR(gamma=0.1, epsilon=0.5, delta=10.0, standardize=False), X[20:], y[20:])
    cold, model.fit = model.fit, model.solve(X[20:], y[20:], model.solve(X[:80], y[:80]))
    assert model.objective != cold.objective
    assert attained(model, X[20:], y[20:]) == pytest.approx(published(model, X[20:], y[20:]).value, rel=1e-5)


def test_the_last_weights_follow_their_rows_as_the_window_slides_or_grows():
    X, y = problem("noise", 1, rows=40)
    function = LSVR().solve(X[:30], y[:30]).function
    assert function.weights_at(X[10:]).tolist() == [*function.weights[10:], *[0.0] * 10]
    assert function.weights_at(X).tolist() == [*function.weights, *[0.0] * 10]
    assert len(function.weights_at(X[30:])) == len(function.weights_at(np.hstack((X, X)))) == 0


def test_an_estimators_forecast_depends_on_its_window_alone():
    X, y = problem("noise", 1, rows=48)
    long, short = LSVR(window=32, refit_every=8), LSVR(window=32, refit_every=32)
    for index, (row, target) in enumerate(zip(X, y, strict=True)):
        for model in (long, short) if index >= 16 else (long,):
            model.learn_one(dict(enumerate(row)), target)
    assert forecasts(long, X).tolist() == forecasts(short, X).tolist()


def test_a_basis_that_proves_too_short_is_replaced_by_the_whole_one():
    # Every row is outside the tube, so ‖μ‖ is free up to a bound and even a faint direction of K helps.
    random = np.random.default_rng(3)
    X, y = random.normal(size=(12, 2)), random.normal(size=12)
    model = fitted(LSVR(gamma=0.1, epsilon=2.0, delta=1e6, standardize=False), X, y)
    assert model.objective == pytest.approx(published(model, X, y).value, rel=1e-6)


def test_no_hard_problem_needs_the_fallback():
    for seed in range(200):
        X, y = problem(SHAPES[seed % 6], seed, rows=96)
        model = random_model(KERNELS[seed % 4], seed).clone({"delta": 10.0 ** (seed % 15 - 10)})
        assert not model.solve(X, y, None).used_fallback, seed


def test_the_fallback_gives_the_same_fit_and_is_counted(monkeypatch):
    X, y = problem("noise", 2)
    fast = fitted(LSVR(neighbors=3), X, y)
    monkeypatch.setattr(lsvr_program, "ACCEPTABLE", -1.0)
    slow = fitted(LSVR(neighbors=3), X, y)
    assert (fast.fallbacks, slow.fallbacks) == (0, 1)
    assert slow.objective == pytest.approx(fast.objective, rel=1e-5)
    assert forecasts(slow, X) == pytest.approx(forecasts(fast, X), abs=2e-3)


def test_the_units_of_the_features_and_the_target_do_not_matter():
    X, y = problem("noise", 4)
    plain, moved = fitted(LSVR(), X, y), fitted(LSVR(), 1e3 * X + 736_000, 1e-4 * y + 5)
    assert (forecasts(moved, 1e3 * X + 736_000) - 5) * 1e4 == pytest.approx(forecasts(plain, X), abs=1e-5)
    assert moved.objective == pytest.approx(1e-4 * plain.objective)


def test_the_same_rows_give_the_same_bits_wherever_they_lie_in_memory():
    X, y = problem("noise", 5, rows=100)
    fits = [LSVR().solve(X.copy(), np.append(np.zeros(pad), y)[pad:], None) for pad in range(8)]
    assert len({(fit.function.weights.tobytes(), fit.function.bias) for fit in fits}) == 1


def test_there_is_no_objective_before_the_first_fit():
    assert LSVR().objective is None


@pytest.mark.parametrize(
    ("name", "value"), [("delta", 0), ("C", -1), ("epsilon", np.nan), ("neighbors", 1.5), ("kernel", "cubic")]
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        LSVR(**{name: value})
