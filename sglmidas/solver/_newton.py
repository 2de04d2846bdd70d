"""A Newton step on the support, with signs held and the objective checked."""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._descent import Iterate, soft
from sglmidas.solver._hessian import SIZE, Hessian, Support, factorise, new_support, solve
from sglmidas.solver._linalg import add_row, clear, empty_matrix, inner
from sglmidas.solver._problem import Blocks, Data
from sglmidas.solver._simd import Floats, Ints, allocating, inlined, kernel, padded

_MAX_PINS = 64  # coefficients or blocks that one step may bring to zero
_MAX_DRIFT = 0.05  # relative change in curvature up to which a factorisation is used again
# Stiffness relative to the curvature of the loss. A block at zero is infinitely stiff.
_MAX_STIFFNESS = 1e5


class Step(NamedTuple):
    """Workspace of a Newton step. Vectors are indexed by position in the support."""

    support: Support
    block: Ints  # by support block, the block of the problem
    sign: Floats  # the sign to hold, zero where the objective has no kink
    side: Floats  # by support block: one until it is pinned to zero, then zero
    start: Floats
    reached: Floats
    goal: Floats  # the model's minimiser, given the pins so far
    pins: Floats  # rows W such that the inverse Hessian under the pins is H⁻¹ − W'W
    image: Floats  # atoms' (reached − start)


@allocating
def new_step(data: Data, p: int) -> Step:
    return Step(
        new_support(p),
        np.empty(p, np.int64),
        np.zeros(p),
        np.zeros(p),
        np.zeros(p),
        np.zeros(p),
        np.zeros(padded(p)),
        empty_matrix(_MAX_PINS, p),
        empty_matrix(1, data.width)[0],
    )


@inlined
def _entry_bar(blocks: Blocks, point: Iterate, n_working: int, limit: int) -> float:
    """The relative violation above which about `limit` zero blocks lie, at most."""
    bar = 0.0
    for _ in range(30):
        count, worst = 0, 0.0
        for w in range(n_working):
            g = point.working[w]
            if point.norm[g] == 0 and point.excess[g] > bar * blocks.l2[g]:
                count += 1
                worst = max(worst, point.excess[g] / blocks.l2[g])
        if count <= limit:
            break
        bar += 0.25 * (worst - bar)
    return bar


@kernel
def _gather(
    data: Data, blocks: Blocks, point: Iterate, n_working: int, lam: float, step: Step
) -> int:
    """Choose the support: non-zero coefficients and violators. Return its number of blocks.

    Leaves minus the objective's gradient in `step.goal`.
    """
    support, coef, gradient, l1 = step.support, point.coef, point.gradient, blocks.l1
    bar = _entry_bar(blocks, point, n_working, 8 + data.n_rows // 16)
    size = n_blocks = 0
    for w in range(n_working):
        g = point.working[w]
        l2, enters = lam * blocks.l2[g], point.norm[g] == 0
        if enters and point.excess[g] <= bar * blocks.l2[g]:
            continue
        inverse = 1 / (point.excess[g] + l2 if enters else point.norm[g])
        support.starts[n_blocks] = size
        curvature = 0.0
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            pull = soft(gradient[j], lam * l1[j])
            if coef[j] != 0 or pull != 0:
                sign = np.copysign(1.0, coef[j] if coef[j] != 0 else pull)
                unit = (pull if enters else coef[j]) * inverse
                support.columns[size], support.unit[size] = j, unit
                step.sign[size] = sign if l1[j] > 0 else 0.0
                step.start[size] = step.reached[size] = coef[j]
                step.goal[size] = gradient[j] - lam * l1[j] * sign - l2 * unit
                curvature += unit * unit * data.squares[j]
                size += 1
        stiffness = _MAX_STIFFNESS * curvature
        if not enters:
            stiffness = min(stiffness, l2 * inverse)
        support.stiffness[n_blocks] = stiffness if size - support.starts[n_blocks] > 1 else 0.0
        step.block[n_blocks], step.side[n_blocks] = g, 1.0
        n_blocks += 1
    support.starts[n_blocks] = size
    return n_blocks


@inlined
def _still_fits(h: Hessian, support: Support, n_blocks: int) -> bool:
    """Whether the last factorisation is for these columns and nearly this curvature."""
    if h.state[SIZE] != support.starts[n_blocks]:
        return False
    for b in range(n_blocks):
        turned = 0.0
        for i in range(support.starts[b], support.starts[b + 1]):
            if h.support.columns[i] != support.columns[i]:
                return False
            turned += (h.support.unit[i] - support.unit[i]) ** 2
        change = abs(h.support.stiffness[b] - support.stiffness[b])
        if turned > _MAX_DRIFT**2 or change > _MAX_DRIFT * support.stiffness[b]:
            return False
    return True


@kernel
def _advance(data: Data, h: Hessian, step: Step, n_blocks: int) -> bool:
    """Move `reached` to `goal`, pinning whatever reaches zero on the way. False if cut short.

    A pin is one linear constraint, on a coefficient or on a block's length. It moves the goal at
    the price of one solve, with no new factorisation.
    """
    starts, unit, reached, goal = step.support.starts, step.support.unit, step.reached, step.goal
    size = starts[n_blocks]
    width = padded(size)
    for n_pins in range(_MAX_PINS):
        share, hit_block, hit = 1.0, -1, -1
        for b in range(n_blocks):
            if step.side[b] == 0:
                continue
            now = then = 0.0
            for i in range(starts[b], starts[b + 1]):
                now += unit[i] * reached[i]
                then += unit[i] * goal[i]
            if then < 0 and max(now, 0.0) < share * (now - then):
                share, hit_block, hit = max(now, 0.0) / (now - then), b, -1
            for i in range(starts[b], starts[b + 1]):
                if step.sign[i] * goal[i] < 0 and step.support.stiffness[b] > 0:
                    crossing = max(reached[i] / (reached[i] - goal[i]), 0.0)
                    if crossing < share * (1 - 1e-9):
                        share, hit_block, hit = crossing, b, i
        for i in range(size):
            reached[i] += share * (goal[i] - reached[i])
        if hit_block < 0:
            return True

        first, last = (starts[hit_block], starts[hit_block + 1]) if hit < 0 else (hit, hit + 1)
        w = step.pins[n_pins]
        clear(w, width)
        for i in range(first, last):
            w[i] = unit[i] if hit < 0 else 1.0
        solve(data, h, w)
        for earlier in range(n_pins):
            overlap = 0.0
            for i in range(first, last):
                overlap += (unit[i] if hit < 0 else 1.0) * step.pins[earlier, i]
            add_row(w, -overlap, step.pins, earlier, width)
        give = overshoot = 0.0
        for i in range(first, last):
            give += (unit[i] if hit < 0 else 1.0) * w[i]
            overshoot += (unit[i] if hit < 0 else 1.0) * goal[i]
        if hit < 0:
            step.side[hit_block] = 0.0
        else:
            step.sign[hit] = np.nan  # compares false from now on, and marks the pin
        if not give > 0:
            return False
        add_row(goal, -overshoot / give, step.pins, n_pins, width)
        root = 1 / np.sqrt(give)
        for i in range(size):
            w[i] *= root
    return False


@kernel
def newton_step(
    data: Data, blocks: Blocks, point: Iterate, n_working: int, lam: float, h: Hessian, step: Step
) -> bool:
    """Lower the objective by a Newton step. False unless the whole step could be taken."""
    n_blocks = _gather(data, blocks, point, n_working, lam, step)
    support, start, reached = step.support, step.start, step.reached
    size = support.starts[n_blocks]
    if size == 0:
        return False
    if not _still_fits(h, support, n_blocks) and not factorise(data, h, support, n_blocks):
        return False
    solve(data, h, step.goal)
    for i in range(size):
        step.goal[i] += start[i]
    whole = _advance(data, h, step, n_blocks)

    clear(step.image, data.width)
    slope = penalty = 0.0
    for b in range(n_blocks):
        penalty += blocks.l2[step.block[b]] * point.norm[step.block[b]]
        for i in range(support.starts[b], support.starts[b + 1]):
            j = support.columns[i]
            if step.side[b] == 0 or np.isnan(step.sign[i]):
                reached[i] = 0.0
            slope += (reached[i] - start[i]) * point.gradient[j]
            penalty += blocks.l1[j] * abs(start[i])
            add_row(step.image, reached[i] - start[i], data.atoms, j, data.width)
    if data.is_gram:
        bend = 0.0
        for i in range(size):
            bend += (reached[i] - start[i]) * step.image[support.columns[i]]
    else:
        bend = inner(step.image, step.image, data.width)

    length = 1.0
    for _ in range(12):
        new_penalty = 0.0
        for b in range(n_blocks):
            squares = 0.0
            for i in range(support.starts[b], support.starts[b + 1]):
                value = start[i] + length * (reached[i] - start[i])
                squares += value * value
                new_penalty += blocks.l1[support.columns[i]] * abs(value)
            new_penalty += blocks.l2[step.block[b]] * np.sqrt(squares)
        change = length * (0.5 * length * bend - slope) + lam * (new_penalty - penalty)
        if change <= 1e-14 * lam * penalty:  # near the solution the gain is below rounding
            for i in range(size):
                point.coef[support.columns[i]] = start[i] + length * (reached[i] - start[i])
            for i in range(data.width):
                point.residual[i] -= length * step.image[i]
            return whole and length == 1
        length *= 0.5
    return False
