"""The iterate, its duality gap, and block descent."""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._jit import allocating, inlined, integer, kernel
from sglmidas.solver._linalg import add_rows, copy, dots, inner, zero_vector
from sglmidas.solver._problem import Blocks, Data
from sglmidas.solver._simd import LANES, Floats, Indices, fma, load, mul, splat, store, total
from sglmidas.solver._sketch import blur, rough_dots

# Rounding leaves no digits of a gap relative to an objective below this share of the null model's.
_SMALLEST_OBJECTIVE = 1e-8
_INNER_STEPS = 8


class Iterate(NamedTuple):
    """A point on its way to a solution."""

    coef: Floats
    residual: Floats  # target − atoms' coef
    gradient: Floats  # X'(y − Xb), current on the working blocks; `residual` itself under a Gram
    working: Indices  # the blocks that are non-zero or violate their optimality condition
    excess: Floats  # by block: ‖soft(gradient, λ l1)‖ − λ l2, positive for a violator
    norm: Floats  # by block
    dual: Floats  # the last residual / λ
    travelled: Floats  # its first entry is the length of the way `dual` has come
    due: Floats  # by block: it cannot violate until `travelled` reaches this
    scratch: Floats
    listed: Indices  # scratch for column numbers


@allocating
def new_iterate(data: Data, blocks: Blocks) -> Iterate:
    """The point zero."""
    p, n_blocks = len(blocks.l1), len(blocks.l2)
    residual = zero_vector(data.width)
    copy(residual, data.target, data.width)
    return Iterate(
        zero_vector(p)[:p],
        residual,
        residual if data.is_gram else zero_vector(p),
        np.empty(n_blocks, np.uint32),
        zero_vector(n_blocks),
        zero_vector(n_blocks),
        zero_vector(data.width),
        zero_vector(n_blocks),
        zero_vector(n_blocks),
        zero_vector(2 * p),
        np.empty(p, np.uint32),
    )


@inlined
def soft(value: float, threshold: float) -> float:
    """`value`, moved towards zero by `threshold` at most."""
    return np.copysign(max(abs(value) - threshold, 0.0), value)


@inlined
def dual_norm(gradient: Floats, l1: Floats, l2: float, first: int, last: int, t: float) -> float:
    """The smallest λ from `t` on with ``‖soft(gradient, λ l1)‖ ≤ λ l2`` on one block.

    The difference of the two sides is convex and falling, so Newton's method climbs to its root.
    """
    for _ in range(last - first + 50):
        squares = slope = 0.0
        for j in range(first, last):
            z = max(abs(gradient[j]) - t * l1[j], 0.0)
            squares += z * z
            slope += z * l1[j]
        norm = np.sqrt(squares)
        if norm <= t * l2:
            break
        step = (norm - t * l2) / (slope / norm + l2)
        t += step
        if step <= 1e-13 * t:
            break
    return t


@kernel
def largest_lambda(data: Data, blocks: Blocks, point: Iterate) -> float:
    """The smallest λ whose solution is zero. `point` must be zero."""
    if not data.is_gram:
        for j in range(len(point.coef)):
            point.listed[j] = j
        dots(data.atoms, point.listed, len(point.coef), point.residual, data.width, point.gradient)
    top = 0.0
    for g in range(len(blocks.l2)):
        first, last = blocks.starts[g], blocks.starts[g + 1]
        top = dual_norm(point.gradient, blocks.l1, blocks.l2[g], first, last, top)
    return top


@inlined
def refresh(data: Data, blocks: Blocks, point: Iterate, n_working: int) -> None:
    """Compute the residual from the coefficients."""
    count = integer(0)
    for w in range(n_working):
        g = point.working[w]
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            point.listed[count], point.scratch[count] = j, -point.coef[j]
            count += point.coef[j] != 0
    copy(point.residual, data.target, data.width)
    add_rows(point.residual, point.scratch, data.atoms, point.listed, count, data.width)


@inlined
def _sift(data: Data, blocks: Blocks, point: Iterate, n_due: int, lam: float) -> int:
    """Drop the blocks that the sketch shows to be rightly zero. Return how many are left."""
    count = integer(0)
    for w in range(n_due):
        g = point.working[w]
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            point.listed[np.uint64(count)] = j
            count += 1
    length = np.sqrt(inner(point.residual, point.residual, data.width))
    rough_dots(
        data.sketch, data.lengths, point.listed, count, point.residual, length, data.width,
        point.gradient,
    )  # fmt: skip
    travelled, doubt = point.travelled[0], blur(data.width) * length / lam
    n_left = integer(0)
    for w in range(n_due):
        g = point.working[w]
        squares = size = 0.0
        nearest = -np.inf
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            over = abs(point.gradient[j]) - lam * blocks.l1[j]
            nearest = max(nearest, over)
            squares += max(over, 0.0) ** 2
            size += abs(point.coef[j])
        excess = np.sqrt(squares) + min(nearest, 0.0) - lam * blocks.l2[g]
        room = -excess / (lam * np.sqrt(blocks.lipschitz[g])) - doubt
        in_doubt = (size > 0) | (room <= 0)
        point.due[g] = travelled + (0.0 if in_doubt else room)
        point.working[n_left] = g
        n_left += in_doubt
    return n_left


@inlined
def screen(data: Data, blocks: Blocks, point: Iterate, lam: float) -> int:
    """List in `working` the blocks that may be non-zero or violators, and update their gradient.

    A zero block's constraint moves no faster than its Lipschitz constant allows, so the block is
    skipped until the dual point has travelled far enough to have used up its slack. In wide data
    the sketch then clears most of those that are due. Both are bounds, not guesses.
    """
    if data.is_gram:
        for g in range(len(blocks.l2)):
            point.working[g] = g
        return len(blocks.l2)
    moved = splat(0.0)
    for i in range(0, data.width, LANES):
        now = mul(load(point.residual, i), splat(1 / lam))
        change = fma(splat(-1.0), load(point.dual, i), now)
        moved = fma(change, change, moved)
        store(point.dual, i, now)
    point.travelled[0] = travelled = point.travelled[0] + np.sqrt(total(moved))
    n_due = count = integer(0)
    for g in range(len(blocks.l2)):
        point.working[np.uint64(n_due)] = g
        n_due += not point.due[g] > travelled
    if len(data.sketch):
        n_due = _sift(data, blocks, point, n_due, lam)
    for w in range(n_due):
        g = point.working[w]
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            point.listed[np.uint64(count)] = j
            count += 1
    dots(data.atoms, point.listed, count, point.residual, data.width, point.gradient)
    return n_due


@inlined
def _relative_gap(rss: float, penalty: float, aligned: float, shrink: float, null: float) -> float:
    """The gap at the dual point ``shrink * residual``, where `aligned` is b'X'(y − Xb)."""
    gap = 0.5 * (1 - shrink) ** 2 * rss + penalty - shrink * aligned
    return abs(gap) / max(0.5 * rss + penalty, 0.5 * _SMALLEST_OBJECTIVE * null)


@inlined
def certify(
    data: Data, blocks: Blocks, point: Iterate, lam: float, tol: float
) -> tuple[float, float, int]:
    """Return the relative duality gap, the squared residual and the size of a new working set.

    The dual point is the residual, shrunk until it is feasible.

    The shrinking is costly, and is left out if the gap is sure to exceed `tol` anyway. The gap
    returned is then an underestimate that still exceeds `tol`.

    A ridge counts as p more rows of data, whose residuals are included in the squared residual.
    """
    coef, gradient, l1, ridge = point.coef, point.gradient, blocks.l1, lam * blocks.ridge
    n_due = screen(data, blocks, point, lam)
    travelled = point.travelled[0]

    n_working = 0
    penalty = aligned = explained = length = 0.0
    top = lam  # a lower bound on the dual norm of the gradient
    for w in range(n_due):
        g = point.working[w]
        first, last, l2 = blocks.starts[g], blocks.starts[g + 1], blocks.l2[g]
        squares = size = slope = 0.0
        nearest = -np.inf
        for j in range(first, last):
            if data.is_gram:
                explained += coef[j] * data.target[j]
            over = abs(gradient[j] - ridge * coef[j]) - lam * l1[j]
            nearest = max(nearest, over)
            over = max(over, 0.0)
            squares += over * over
            slope += over * l1[j]
            size += coef[j] * coef[j]
            penalty += l1[j] * abs(coef[j])
            aligned += coef[j] * gradient[j]
        pull = np.sqrt(squares)
        excess = pull + min(nearest, 0.0) - lam * l2
        if size > 0 or excess > 0:
            point.working[n_working] = g
            n_working += 1
            point.excess[g], point.norm[g] = excess, np.sqrt(size)
            penalty += l2 * point.norm[g]
            length += size
            top = max(top, lam + max(excess, 0.0) * pull / (slope + l2 * pull + 1e-300))
        elif not data.is_gram:
            point.due[g] = travelled - excess / (lam * np.sqrt(blocks.lipschitz[g]))

    null = data.squares[len(coef)]
    aligned -= ridge * length
    if data.is_gram:
        rss = max(null - explained - aligned, 0.0)
    else:
        rss = inner(point.residual, point.residual, data.width) + ridge * length
    if _relative_gap(rss, lam * penalty, aligned, lam / top, null) <= tol:
        for w in range(n_working):
            g = point.working[w]
            first, last = blocks.starts[g], blocks.starts[g + 1]
            if last - first > 1 and point.excess[g] > (top - lam) * blocks.l2[g]:
                top = dual_norm(gradient, l1, blocks.l2[g], first, last, top)
    return _relative_gap(rss, lam * penalty, aligned, lam / top, null), rss, n_working


@kernel
def sweep(data: Data, blocks: Blocks, point: Iterate, n_working: int, lam: float) -> None:
    """Take a proximal gradient step on each working block. This never raises the objective.

    Under a Gram matrix a block's own gradient is cheap to keep current, so it takes several.
    """
    coef, p = point.coef, len(point.coef)
    for w in range(n_working):
        g = point.working[w]
        first, last = blocks.starts[g], blocks.starts[g + 1]
        rate = 1 / blocks.lipschitz[g]
        for j in range(first, last):
            point.scratch[j] = coef[j]
            if not data.is_gram:
                point.gradient[j] = inner(data.atoms[j], point.residual, data.width)
        for step in range(_INNER_STEPS if data.is_gram and last - first > 1 else 1):
            squares = 0.0
            for j in range(first, last):
                slope = point.gradient[j]
                if step:
                    for k in range(first, last):
                        slope -= data.atoms[j, k] * (coef[k] - point.scratch[k])
                value = soft(coef[j] + rate * slope, rate * lam * blocks.l1[j])
                point.scratch[p + j] = value
                squares += value * value
            shrink = max(1 - rate * lam * blocks.l2[g] / np.sqrt(squares), 0.0) if squares else 0.0
            for j in range(first, last):
                coef[j] = shrink / (1 + rate * lam * blocks.ridge) * point.scratch[p + j]
        count = integer(0)
        for j in range(first, last):
            point.listed[count], point.scratch[p + count] = j, point.scratch[j] - coef[j]
            count += coef[j] != point.scratch[j]
        add_rows(point.residual, point.scratch[p:], data.atoms, point.listed, count, data.width)
