"""Whole paths: prediction of the next solution, its correction, and the way back to raw units."""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._descent import Iterate, certify, largest_lambda, new_iterate, refresh, sweep
from sglmidas.solver._hessian import EXACT, SIZE, Hessian, new_hessian
from sglmidas.solver._jit import allocating, inlined, integer
from sglmidas.solver._linalg import copy, zero_vector
from sglmidas.solver._newton import Step, new_step, newton_step
from sglmidas.solver._problem import Blocks, Data, free_columns, make_blocks, prepare
from sglmidas.solver._simd import LANES, Floats, fma, load, padded, splat, store
from sglmidas.solver._task import Task

_MAX_ITERATIONS = 500
# A λ below this share of the last one is reached through stepping stones, solved roughly.
_LONGEST_STRIDE = 0.6
_STONE_TOL = 1e-3

# The rows of a path's summary.
INTERCEPT, GAP, LOSS, DEGREES_OF_FREEDOM, ITERATIONS = range(5)


class History(NamedTuple):
    """The two solutions before the current one."""

    last: Floats
    before: Floats
    lambdas: Floats  # (3,) the current solution's, then theirs


@allocating
def start_path(task: Task, a: int, lambda_max: float) -> History:
    """Note λ max for the ratio `a`, scale its λ if they are relative, and stand at their start."""
    task.lambda_max[a] = top = min(lambda_max, 1e300)
    if task.relative and top > 0:
        for k in range(task.lambdas.shape[1]):
            task.lambdas[a, k] *= top
    p = task.X.shape[1]
    past = History(zero_vector(p), zero_vector(p), np.empty(3))
    past.lambdas[0] = past.lambdas[1] = past.lambdas[2] = top
    return past


@inlined
def next_stop(past: History, goal: float, last_gap: float, tol: float) -> tuple[float, float]:
    """The next λ to solve on the way to `goal`, and the tolerance there."""
    # Once rounding defeats a stone, it will defeat the smaller ones too.
    stone = _LONGEST_STRIDE * past.lambdas[0] if last_gap <= max(tol, _STONE_TOL) else 0.0
    return (goal, tol) if goal >= stone else (stone, max(tol, _STONE_TOL))


@inlined
def predict(blocks: Blocks, point: Iterate, n_working: int, past: History, lam: float) -> None:
    """Extrapolate the solutions to `lam`: by a parabola if the last three share a support."""
    coef = point.coef
    l0, l1, l2 = past.lambdas[0], past.lambdas[1], past.lambdas[2]
    linear = (lam - l0) / (l0 - l1) if l0 - lam < 3 * (l1 - l0) else 0.0
    curved = (lam - l0) * (lam - l1) / (l0 - l2) if linear and l2 - l1 > 0.3 * (l1 - l0) else 0.0
    for w in range(n_working):
        g = point.working[w]
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            if (coef[j] == 0) != (past.before[j] == 0):
                curved = 0.0
    near, far = (curved / (l0 - l1), curved / (l1 - l2)) if curved else (0.0, 0.0)
    for w in range(n_working):
        g = point.working[w]
        along = 0.0
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            now, last = coef[j], past.last[j]
            guess = now + (linear + near) * (now - last) - far * (last - past.before[j])
            if now == 0 or (guess * now < 0 and blocks.l1[j] > 0):
                guess = 0.0
            point.scratch[j] = guess
            along += guess * now
        if along <= 0:
            for j in range(blocks.starts[g], blocks.starts[g + 1]):
                point.scratch[j] = 0.0
    copy(past.before, past.last, padded(len(coef)))
    copy(past.last, coef, padded(len(coef)))
    for w in range(n_working):
        g = point.working[w]
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            coef[j] = point.scratch[j]
    past.lambdas[0], past.lambdas[1], past.lambdas[2] = lam, l0, l1


@inlined
def correct(
    data: Data, blocks: Blocks, point: Iterate, h: Hessian, step: Step, lam: float, tol: float
) -> tuple[float, float, int, int]:
    """Iterate until the gap is within `tol`. Return what `certify` last did, and the count."""
    newton_failed = False
    sweeps = iteration = 0
    while True:
        enough = tol if iteration < _MAX_ITERATIONS else np.inf
        gap, rss, n_working = certify(data, blocks, point, lam, enough)
        if not gap > enough:
            return gap, rss, n_working, iteration
        if iteration == 0 and data.is_gram and data.width > 100:
            # Sweep for as long as a factorisation would take, if that is long enough to matter.
            size = 0
            for j in range(len(point.coef)):
                size += point.coef[j] != 0
            sweeps = size * size // (20 * data.width)
            sweeps = sweeps if sweeps >= 5 else 0
        iteration += 1
        if newton_failed or iteration <= sweeps:
            sweep(data, blocks, point, n_working, lam)
            newton_failed = False
        else:
            # Should letting many blocks in at once not work, let in one at a time.
            limit = 8 + data.n_rows // 16 if iteration <= sweeps + 24 else 1
            h.state[EXACT] = iteration > sweeps + 8
            newton_failed = not newton_step(data, blocks, point, n_working, lam, limit, h, step)
        if iteration % 8 == 0:  # slow going: distrust the step, the residual and the factorisation
            newton_failed = True
            refresh(data, blocks, point, n_working)
            h.state[SIZE] = 0


@inlined
def _report(
    data: Data, blocks: Blocks, point: Iterate, n_working: int, lam: float
) -> tuple[float, float, int]:
    """Write the non-zero coefficients, in raw units, to `scratch` and their columns to `listed`.

    Return the intercept, the degrees of freedom and the number of such columns.
    """
    p, n_used, coef, used = len(point.coef), 0, point.scratch, point.listed
    freedom = 1.0
    for w in range(n_working):
        g = point.working[w]
        count, curvature = 0, 0.0
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            if point.coef[j] != 0:
                coef[n_used], used[n_used] = point.coef[j] * data.scale[j], j
                n_used += 1
                count += 1
                curvature += data.squares[j]
        freedom += count > 0
        if count > 1:
            stiffness = lam * blocks.l2[g] / point.norm[g]
            freedom += (count - 1) * curvature / (curvature + count * stiffness)
    for f in range(len(data.free) - 1, -1, -1):
        value = data.loadings[f, p]
        for i in range(n_used):
            value -= data.loadings[f, used[i]] * coef[i]
        if value != 0:
            coef[n_used], used[n_used] = value, data.free[f]
            n_used += 1
            freedom += 1
    intercept = data.mean[p]
    for i in range(n_used):
        intercept -= data.mean[used[i]] * coef[i]
    return intercept, freedom, n_used


@inlined
def record(
    data: Data,
    blocks: Blocks,
    point: Iterate,
    n_working: int,
    lam: float,
    held_out: Floats,
    place: tuple[int, int],
    results: tuple[Floats, Floats, Floats],
) -> None:
    """Write a solution to a task's coef, summary and predictions, at its ratio and λ."""
    (a, k), (coef, summary, predictions) = place, results
    intercept, freedom, n_used = _report(data, blocks, point, n_working, lam)
    summary[INTERCEPT, a, k], summary[DEGREES_OF_FREEDOM, a, k] = intercept, freedom
    values, used, row = point.scratch, point.listed, k - summary.shape[2] + coef.shape[1]
    if row >= 0:
        for i in range(n_used):
            coef[a, row, used[i]] = values[i]
    for t in range(0, held_out.shape[1], LANES):
        fitted = splat(intercept)
        for i in range(n_used):
            fitted = fma(splat(values[i]), load(held_out, (used[i], t)), fitted)
        store(predictions, (a, k, t), fitted)


def fit_paths(task: Task) -> None:
    """Solve one sample for every l1 ratio and λ. This is an entry to compiled code."""
    ratios, lambdas, summary, held_out = task.ratios, task.lambdas, task.summary, task.held_out
    p, results = task.X.shape[1], (task.coef, summary, task.predictions)
    data = prepare(task, free_columns(task, ratios[0]))
    h, step = new_hessian(data, p), new_step(data, p)
    for a in range(len(ratios)):
        free = free_columns(task, ratios[a])
        same = len(free) == len(data.free)
        for f in range(len(free)):
            same = same and free[f] == data.free[f]
        if not same:
            data = prepare(task, free)
            h = new_hessian(data, p)
        h.state[SIZE] = 0
        blocks = make_blocks(
            data, task.starts, task.l1_weights, task.group_weights, ratios[a], task.ridge
        )
        point = new_iterate(data, blocks)
        past = start_path(task, a, largest_lambda(data, blocks, point))
        gap, rss, n_working = 0.0, data.squares[p], integer(0)
        for k in range(lambdas.shape[1]):
            iterations = 0
            while lambdas[a, k] < past.lambdas[0]:
                lam, within = next_stop(past, lambdas[a, k], gap, task.tol)
                predict(blocks, point, n_working, past, lam)
                refresh(data, blocks, point, n_working)
                gap, rss, n_working, count = correct(data, blocks, point, h, step, lam, within)
                iterations += count
            summary[GAP, a, k], summary[LOSS, a, k] = gap, rss
            summary[ITERATIONS, a, k] = iterations
            record(data, blocks, point, n_working, lambdas[a, k], held_out, (a, k), results)
