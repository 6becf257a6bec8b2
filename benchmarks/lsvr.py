"""LSVR's whole fit, kernel included, against the time that Clarabel spends solving the same program."""

import cvxpy as cp
import numpy as np
from sklearn.metrics.pairwise import rbf_kernel
from threadpoolctl import threadpool_limits

from benchmarks.measure import best_time, show
from benchmarks.papers.batch import fitted
from streamer_models import LSVR
from streamer_models.solvers.lsvr_interior import TOLERANCE
from streamer_models.solvers.reference import lsvr_problem


def published_problem(K, y, k, C, epsilon, delta):
    """Theorem 3 as the paper states it, with a cone ‖(L_i μ, √δ μ)‖ ≤ t_i for each row."""
    rows = len(y)
    mu, b = cp.Variable(rows, name="mu"), cp.Variable(name="b")
    t, xi = cp.Variable(rows), cp.Variable(rows, nonneg=True)
    constraints = [cp.abs(y - K @ mu - b) <= epsilon * t + xi]
    for i in range(rows):
        near = K[max(i - k, 0) : i + k + 1]
        L = (near - near.mean(axis=0)) / np.sqrt(len(near))
        constraints.append(cp.SOC(t[i], cp.hstack([L @ mu, np.sqrt(delta) * mu])))
    return cp.Problem(cp.Minimize(cp.sum(t) / rows + C * cp.sum(xi)), constraints)


def compare(rows):
    random = np.random.default_rng(rows)
    X = random.normal(size=(rows, 5))
    y = 0.3 * np.sin(X[:, 0]) + random.normal(size=rows)
    model = fitted(LSVR(gamma=0.2, standardize=False), X, y)
    ours = best_time(model.refit, repeats=20)
    terms = rbf_kernel(X, gamma=model.gamma), y, model.neighbors, model.C, model.epsilon, model.delta
    for form, problem in (("as published", published_problem(*terms)), ("made sparse", lsvr_problem(*terms))):
        problem.solve(cp.CLARABEL, max_threads=1, tol_gap_rel=TOLERANCE)
        theirs = problem.solver_stats.solve_time
        difference = abs(model.objective / problem.value - 1)
        if difference > 1e-4 or model.fallbacks or model.failures:
            raise SystemExit(f"LSVR fell back, failed, or is {difference:.1e} from Clarabel's objective")
        detail = f"{ours * 1e3:.2f} ms and {theirs * 1e3:.0f} ms; objectives differ by {difference:.0e}"
        show(f"LSVR, N={rows}, against Clarabel on the program {form}", theirs / ours, detail, floor=10)


def main():
    with threadpool_limits(1):
        for rows in (128, 256):
            compare(rows)


if __name__ == "__main__":
    main()
