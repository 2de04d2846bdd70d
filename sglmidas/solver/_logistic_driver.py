"""Whole logistic paths: each λ by a few least-squares problems, until the gap is closed."""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._descent import Iterate, certify, dual_norm, largest_lambda, new_iterate
from sglmidas.solver._driver import (
    GAP,
    ITERATIONS,
    LOSS,
    History,
    next_stop,
    predict,
    record,
    start_path,
)
from sglmidas.solver._jit import allocating, inlined, integer, kernel, spliced
from sglmidas.solver._linalg import add, copy, inner, zero_vector
from sglmidas.solver._log_loss import (
    Expansion,
    Outcomes,
    dual_value,
    expand,
    mean_loss,
    new_outcomes,
)
from sglmidas.solver._problem import Blocks, Data, free_columns, make_blocks, prepare
from sglmidas.solver._quadratic import Quadratic, minimise, new_quadratic
from sglmidas.solver._simd import Floats, padded
from sglmidas.solver._task import Task

_MAX_ROUNDS = 50
_MAX_HALVINGS = 30
_ROUNDS_ON_STALE_WEIGHTS = 5
_INNER_SHARE = 0.6  # of the tolerance, left to the least-squares problem
_FINEST_TOL = 1e-14
_NO_COEFFICIENT = np.float64(1e200)  # a λ at which only the unpenalised part is fitted

# The entries of `Search.state`.
_LOSS, _PENALTY, _CURVATURE, _WASTED = range(4)


class Search(NamedTuple):
    """The logistic problem at one l1 ratio, and how far its solution has come."""

    data: Data
    blocks: Blocks
    outcomes: Outcomes
    point: Iterate  # its residual is the dual point, which is near the loss's own residual
    fit: Floats
    at: Expansion  # where the next round expands the loss
    kept_coef: Floats  # the best point so far at this λ
    kept_fit: Floats
    last_fit: Floats  # the solution before the current one
    state: Floats  # loss and penalty of `point`, mean curvature, and rounds lost to stale weights


@allocating
def _new_search(data: Data, blocks: Blocks, outcomes: Outcomes) -> Search:
    """A search that stands at the intercept alone."""
    n, p = outcomes.n, len(blocks.l1)
    ones = zeros = 0.0
    for t in range(n):
        ones += outcomes.root[t] ** 2 * (outcomes.sign[t] > 0)
        zeros += outcomes.root[t] ** 2 * (outcomes.sign[t] < 0)
    fit, at = zero_vector(n), Expansion(zero_vector(n), zero_vector(n), zero_vector(n))
    add(fit, np.log(ones / zeros), outcomes.root, data.width)
    state = zero_vector(integer(4))
    state[_LOSS] = mean_loss(outcomes, fit)
    point = new_iterate(data, blocks)
    return Search(
        data, blocks, outcomes, point, fit, at, zero_vector(p), zero_vector(n), zero_vector(n),
        state,
    )  # fmt: skip


@kernel
def _penalty(blocks: Blocks, coef: Floats) -> float:
    """The penalty, without λ."""
    penalty = 0.0
    for g in range(len(blocks.l2)):
        squares = 0.0
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            squares += coef[j] * coef[j]
            penalty += blocks.l1[j] * abs(coef[j])
        if squares > 0:
            penalty += blocks.l2[g] * np.sqrt(squares)
    return penalty


@inlined
def _keep(search: Search) -> None:
    copy(search.kept_coef, search.point.coef, padded(len(search.point.coef)))
    copy(search.kept_fit, search.fit, search.data.width)


@inlined
def _evaluate(search: Search, lam: float) -> float:
    """Bring the state up to date, and return the objective."""
    search.state[_LOSS] = mean_loss(search.outcomes, search.fit)
    search.state[_PENALTY] = _penalty(search.blocks, search.point.coef)
    return search.state[_LOSS] + lam * search.state[_PENALTY]


@inlined
def _retreat(search: Search, lam: float, bar: float) -> float:
    """Halve the way from the kept point until the objective is below `bar`, and return it."""
    coef, fit, objective = search.point.coef, search.fit, bar
    for halving in range(_MAX_HALVINGS + 1):
        share = 0.5 if halving < _MAX_HALVINGS else 0.0
        for j in range(len(coef)):
            coef[j] = search.kept_coef[j] + share * (coef[j] - search.kept_coef[j])
        for t in range(search.outcomes.n):
            fit[t] = search.kept_fit[t] + share * (fit[t] - search.kept_fit[t])
        objective = _evaluate(search, lam)
        if objective < bar:
            break
    return objective


@inlined
def _lower_bound(
    search: Search, model: Quadratic, n_inside: int, lam: float
) -> tuple[float, int, bool]:
    """The dual objective, the size of the working set, and whether `model` holds all of it."""
    blocks, point = search.blocks, search.point
    n_outside = certify(search.data, blocks, point, lam, -1.0)[2]
    for w in range(n_inside):
        g = model.point.working[w]
        point.working[n_outside + w] = model.held[g]
        point.norm[model.held[g]] = model.point.norm[g]
    top, n_working = lam, n_outside + n_inside
    for w in range(n_working):
        g = point.working[w]
        first, last = blocks.starts[g], blocks.starts[g + 1]
        top = dual_norm(point.gradient, blocks.l1, blocks.l2[g], first, last, top)
    bound = dual_value(search.outcomes, point.residual, lam / top, search.state[_LOSS])
    return bound, n_working, n_outside == 0


@inlined
def _pearson(search: Search, curvature: Floats) -> float:
    """The sum of the squared residuals, each over its `curvature`."""
    total = 0.0
    for t in range(search.outcomes.n):
        total += search.at.residual[t] ** 2 / curvature[t]
    return total


@allocating
def _settle(
    search: Search, model: Quadratic, lam: float, tol: float
) -> tuple[Quadratic, float, int, int]:
    """Solve for one λ, from the guesses in `point.coef` and `at.fit` and the kept solution.

    Return the least-squares problem last used, the gap, the size of the working set, and the
    iterations. That problem is rebuilt once it has lost as much time as rebuilding takes.
    """
    data, blocks, outcomes, point, fit, at = search[:6]
    state, iterations, rounds = search.state, integer(0), integer(0)
    best = state[_LOSS] + lam * state[_PENALTY]
    while True:
        state[_CURVATURE] = curvature = expand(outcomes, at)
        pearson = _pearson(search, at.curvature)
        stale = _pearson(search, model.weights.values) * model.weights.mean / curvature
        price = 1 + len(model.columns) // 64 if model.data.is_gram else 1
        if state[_WASTED] >= price or stale > 10 * pearson:
            model = new_quadratic(data, blocks, point, outcomes, at, curvature, lam)
            state[_WASTED] = 0
        share = _INNER_SHARE * min(best / (0.5 * pearson + lam * state[_PENALTY]), 1.0)
        within = max(share * tol / (1 + rounds), _FINEST_TOL)
        n_inside, count = minimise(data, point, model, at, curvature, lam, within, fit)
        iterations += count
        objective = _evaluate(search, lam)
        bound, n_working, complete = _lower_bound(search, model, n_inside, lam)
        gap = abs(1 - bound / objective)
        rounds += 1
        if not gap > tol or rounds == _MAX_ROUNDS:
            return model, gap, n_working, iterations
        overshot = objective > (1 + 1e-12) * best
        best = _retreat(search, lam, best) if overshot else objective
        _keep(search)
        copy(at.fit, fit, data.width)
        useless = overshot or not complete or rounds >= _ROUNDS_ON_STALE_WEIGHTS
        state[_WASTED] += np.inf if useless else 1.0


@inlined
def _guess(search: Search, n_working: int, past: History, lam: float) -> None:
    """Keep the current solution, and extrapolate it to `lam`: the fit linearly in log λ."""
    _keep(search)
    stride, last_stride = np.log(past.lambdas[0] / lam), np.log(past.lambdas[1] / past.lambdas[0])
    share = stride / last_stride if stride < 3 * last_stride else 0.0
    for t in range(search.outcomes.n):
        search.at.fit[t] = search.fit[t] + share * (search.fit[t] - search.last_fit[t])
        search.last_fit[t] = search.fit[t]
    predict(search.blocks, search.point, n_working, past, lam)


@spliced
def _fit_unpenalised(search: Search) -> tuple[Quadratic, float]:
    """Fit the intercept and the unpenalised columns to the last digit. Return as `_settle`."""
    data, blocks, outcomes, point, fit, at = search[:6]
    copy(at.fit, fit, data.width)
    curvature = expand(outcomes, at)
    model = new_quadratic(data, blocks, point, outcomes, at, curvature, _NO_COEFFICIENT)
    gap = 0.0
    for _pass in range(2 if len(data.free) else 1):  # a gap shows only half of the fit's digits
        _keep(search)
        copy(at.fit, fit, data.width)
        model, gap = _settle(search, model, _NO_COEFFICIENT, 100 * _FINEST_TOL)[:2]
        search.state[_WASTED] = np.inf
    return model, gap


@inlined
def _take_fit_as_target(search: Search) -> None:
    """Put the fit in y's place in the data, from which the unpenalised coefficients are read."""
    data, basis, p = search.data, search.outcomes.basis, len(search.point.coef)
    data.mean[p] = inner(basis[0], search.fit, data.width)
    for f in range(len(data.free)):
        norm = inner(basis[f + 1], basis[f + 1], data.width)
        data.loadings[f, p] = inner(basis[f + 1], search.fit, data.width) / norm if norm else 0.0


def fit_logistic_paths(task: Task) -> None:
    """As `fit_paths`, for y of zeros and ones that the unpenalised part does not separate.

    It takes no Gram matrix and no ridge, and always has an intercept. Predictions are log odds.
    """
    ratios, lambdas, summary, held_out = task.ratios, task.lambdas, task.summary, task.held_out
    results = task.coef, summary, task.predictions
    for a in range(len(ratios)):
        data = prepare(task, free_columns(task, ratios[a]))
        blocks = make_blocks(data, task.starts, task.l1_weights, task.group_weights, ratios[a], 0.0)
        search = _new_search(data, blocks, new_outcomes(data, task.X, task.y, task.weight))
        model, gap = _fit_unpenalised(search)
        past, n_working = (
            start_path(task, a, largest_lambda(data, blocks, search.point)),
            integer(0),
        )
        for k in range(lambdas.shape[1]):
            iterations = 0
            while lambdas[a, k] < past.lambdas[0]:
                lam, within = next_stop(past, lambdas[a, k], gap, task.tol)
                _guess(search, n_working, past, lam)
                model, gap, n_working, count = _settle(search, model, lam, within)
                iterations += count
            summary[GAP, a, k], summary[LOSS, a, k] = gap, 2 * search.state[_LOSS]
            summary[ITERATIONS, a, k] = iterations
            _take_fit_as_target(search)
            lam = lambdas[a, k] / search.state[_CURVATURE]  # as least squares would feel it
            record(data, blocks, search.point, n_working, lam, held_out, (a, k), results)
