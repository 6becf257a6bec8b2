import math
import pickle

import numpy as np
import pytest
from river import preprocessing
from sklearn.kernel_ridge import KernelRidge

from streamer_models import RLSTS
from streamer_models.regressors.sliding_ridge import SlidingRidge


def problem(count, seed=0):
    random = np.random.default_rng(seed)
    X = random.normal(size=(count, 3))
    return X, np.sin(X[:, 0]) + X[:, 1] * X[:, 2] + random.normal(0, 0.1, count)


def learn(model, X, y):
    for row, target in zip(X.tolist(), y.tolist(), strict=True):
        model.learn_one(dict(enumerate(row)), target)
    return model


def predict(model, X):
    return [model.predict_one(dict(enumerate(row))) for row in X.tolist()]


@pytest.mark.parametrize("kernel", ["linear", "poly", "rbf"])
@pytest.mark.parametrize("window", [1, 7, 32])
def test_every_step_equals_kernel_ridge_refitted_on_the_window(kernel, window):
    X, y = problem(100)
    model = RLSTS(window, kernel, gamma=0.3, ridge=0.05, standardize=False)
    for step in range(1, len(y)):
        learn(model, X[step - 1 : step], y[step - 1 : step])
        rows = slice(max(0, step - window), step)
        reference = KernelRidge(alpha=0.05, kernel=kernel, gamma=0.3).fit(X[rows], y[rows])
        assert predict(model, X[step : step + 1]) == pytest.approx(reference.predict(X[[step]]), abs=1e-9)


@pytest.mark.parametrize("ridge", [1.0, 1e-4])
def test_it_still_equals_kernel_ridge_after_100_000_steps(ridge):
    # One step short of a refactorisation, where the factor has slid the furthest.
    steps = 100_095
    X, y = problem(steps + 20)
    model = learn(RLSTS(128, "rbf", 0.5, ridge, standardize=False), X[:steps], y[:steps])
    reference = KernelRidge(alpha=ridge, kernel="rbf", gamma=0.5).fit(
        X[steps - 128 : steps], y[steps - 128 : steps]
    )
    assert predict(model, X[steps:]) == pytest.approx(reference.predict(X[steps:]), abs=1e-8)


def few_features(shape, count):
    random = np.random.default_rng(0)
    X = {
        "heavy tails": random.standard_t(3, size=(count, 1)),
        "trend": np.arange(count)[:, None] / 50,
        "ticks": random.normal(size=(count, 2)).round() / 3,
        "spreading out": random.normal(size=(count, 2)) * np.linspace(0.001, 2, count)[:, None] ** 4,
    }[shape]
    return X, np.sin(X[:, 0]) + random.normal(size=count)


@pytest.mark.parametrize("shape", ["heavy tails", "trend", "ticks", "spreading out"])
def test_with_a_tolerance_every_step_is_that_close_to_the_exact_one(shape):
    X, y = few_features(shape, 400)
    quick, exact = (RLSTS(96, gamma=0.3, ridge=2.0, standardize=False, tol=tol) for tol in (1e-5, 0))
    gaps = []
    for x, target in zip(map(dict, map(enumerate, X.tolist())), y, strict=True):
        gaps.append(abs(quick.predict_one(x) - exact.predict_one(x)))
        quick.learn_one(x, target)
        exact.learn_one(x, target)
    assert 0 < max(gaps) < 1e-5


@pytest.mark.parametrize("shape", ["heavy tails", "spreading out"])
def test_a_copy_of_its_state_goes_on_to_the_last_bit_whatever_was_staged_and_not_learned(shape):
    X, y = few_features(shape, 300)
    options = RLSTS(64, gamma=0.3, ridge=2.0, tol=1e-5).options
    live = SlidingRidge.empty(options, X.shape[1], phase=5)
    for step, (row, target) in enumerate(zip(X, y.tolist(), strict=True)):
        live.stage(row + 9)
        forecast = live.stage(row)
        if step % 7 == 0:
            assert SlidingRidge(options, pickle.loads(pickle.dumps(live.state)), 5).stage(row) == forecast
        live.commit(target)


def test_standardising_equals_kernel_ridge_on_the_scaled_window():
    X, y = problem(90)
    X, y = X * [1, 1000, 0.001] + 736_000, y + 50
    model = learn(RLSTS(40, gamma=0.3, ridge=0.1), X[:80], y[:80])
    Z = (X - X[40:80].mean(axis=0)) / X[40:80].std(axis=0)
    reference = KernelRidge(alpha=0.1, kernel="rbf", gamma=0.3).fit(Z[40:80], y[40:80] - y[40:80].mean())
    assert predict(model, X[80:]) == pytest.approx(reference.predict(Z[80:]) + y[40:80].mean(), abs=1e-5)


@pytest.mark.filterwarnings("ignore")
def test_the_search_picks_what_kernel_ridge_finds_best_on_the_later_rows():
    X, y = problem(89)
    model = learn(RLSTS(89, standardize=False), X, y)
    decades = [10.0**power for power in range(-5, 6)]

    def error(gamma, ridge):
        fit = KernelRidge(alpha=ridge, kernel="rbf", gamma=gamma).fit(X[:70], y[:70])
        return np.sum((fit.predict(X[70:]) - y[70:]) ** 2)

    kernel, ridge = model.chosen
    assert error(kernel.gamma, ridge) == pytest.approx(min(error(g, r) for g in decades for r in decades))


def test_the_search_can_choose_the_kernel_and_its_choice_stands_for_a_window():
    X, _ = problem(119)
    model = learn(RLSTS(60, kernel=None, degree=None, standardize=False), X[:60], X[:60, 0] * X[:60, 1])
    chosen = model.chosen
    assert chosen[0].name == "poly"
    assert chosen[0].degree >= 2
    assert learn(model, X[60:], np.sign(X[60:, 0])).chosen == chosen


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_after_a_window_without_a_pattern_it_ends_up_as_a_model_that_saw_only_the_pattern(noise):
    X, y = problem(148)
    model = learn(RLSTS(64), problem(64, 1)[0], np.random.default_rng(2).normal(0, noise, 64))
    learn(model, X[:128], y[:128])
    assert predict(model, X[128:]) == pytest.approx(predict(learn(RLSTS(64), X[:128], y[:128]), X[128:]))
    assert np.mean((predict(model, X[128:]) - y[128:]) ** 2) < 0.3 * y.var()


def test_what_was_predicted_before_learning_leaves_no_trace():
    random, (quiet, asked) = np.random.default_rng(0), (RLSTS(window=12) for _ in range(2))
    rows = [dict(enumerate(row)) for row in random.normal(size=(8, 2)).tolist()]
    for _ in range(80):
        x, y = rows[random.integers(8)], random.normal()
        for other in random.choice([x, x, *rows[:2]], random.integers(3)):
            asked.predict_one(other)
        for model in (quiet, asked):
            model.learn_one(x, y)
    assert list(map(asked.predict_one, rows)) == list(map(quiet.predict_one, rows))


def test_refit_searches_again():
    X, _ = problem(120)
    model = learn(RLSTS(64), X[::-1][:64], np.zeros(64))
    learn(model, X[:63], X[:63, 0])
    before = np.mean((predict(model, X[63:]) - X[63:, 0]) ** 2)
    model.refit()
    assert np.mean((predict(model, X[63:]) - X[63:, 0]) ** 2) < before / 5


def test_it_goes_on_learning_when_a_feature_stops_coming():
    X, _ = problem(110)
    model = learn(RLSTS(64, gamma=0.1, ridge=0.1), X[:64], np.zeros(64))
    learn(model, X[64:, :2], np.full(46, 5.0))
    assert np.mean(predict(model, X[:20, :2])) > 3


@pytest.mark.parametrize("change", [{"ridge": 7.0}, {"gamma": 0.05}, {"kernel": "linear"}, {"window": 9}])
@pytest.mark.parametrize("by_assignment", [False, True])
def test_a_changed_parameter_takes_effect_at_once(change, by_assignment):
    X, y = problem(70)
    parameters = {"window": 20, "gamma": 0.3, "ridge": 0.1, "standardize": False}
    model = learn(RLSTS(**parameters), X[:50], y[:50])
    if by_assignment:
        setattr(model, *next(iter(change.items())))
    else:
        model.mutate(change)
    reference = learn(RLSTS(**parameters | change), X[:50], y[:50])
    assert predict(model, X[60:]) == pytest.approx(predict(reference, X[60:]))
    learn(model, X[50:60], y[50:60])
    assert predict(model, X[60:]) == pytest.approx(predict(learn(reference, X[50:60], y[50:60]), X[60:]))


def test_a_window_that_is_made_longer_fills_up():
    X, y = problem(100)
    model = learn(RLSTS(8, gamma=0.3, ridge=0.1, standardize=False), X[:50], y[:50])
    model.window = 64
    learn(model, X[50:90], y[50:90])
    reference = KernelRidge(alpha=0.1, kernel="rbf", gamma=0.3).fit(X[42:90], y[42:90])
    assert predict(model, X[90:]) == pytest.approx(reference.predict(X[90:]))


def test_it_learns_a_noisy_sine_inside_a_pipeline():
    random = np.random.default_rng(1)
    model = preprocessing.StandardScaler() | RLSTS(window=256)
    errors = []
    for angle in random.uniform(0, 4 * math.pi, 1500).tolist():
        errors.append(model.predict_one({"angle": angle}) - math.sin(angle))
        model.learn_one({"angle": angle}, math.sin(angle) + random.normal(0, 0.1))
    assert np.sqrt(np.mean(np.square(errors[500:]))) < 0.07


def test_unstandardised_a_feature_that_appears_later_counts_as_zero_before():
    X, y = problem(30)
    X[:10, 2] = 0
    late = learn(
        learn(RLSTS(64, gamma=0.3, ridge=0.1, standardize=False), X[:10, :2], y[:10]), X[10:], y[10:]
    )
    reference = KernelRidge(alpha=0.1, kernel="rbf", gamma=0.3).fit(X, y)
    assert predict(late, X) == pytest.approx(reference.predict(X), abs=1e-9)


@pytest.mark.parametrize(
    ("x", "y"),
    [({0: math.nan, "new": 1.0}, 1.0), ({"new": "text"}, 1.0), ({0: ""}, 1.0), ({0: 1.0}, math.inf)],
)
def test_a_value_that_is_not_a_finite_number_is_refused_and_changes_nothing(x, y):
    model = learn(RLSTS(8), *problem(20))
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match="must be a finite number"):
        model.learn_one(x, y)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("arguments", [{"window": 4097}, {"window": 0}, {"kernel": "sigmoid"}, {"ridge": 0}])
def test_a_wrong_argument_is_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        RLSTS(**arguments)
