"""A Newton step on the support, with signs held and the objective checked."""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._descent import Iterate, soft
from sglmidas.solver._hessian import IS_DUAL, SIZE, Hessian, Support, new_support
from sglmidas.solver._jit import allocating, inlined, integer
from sglmidas.solver._linalg import (
    add,
    add_row,
    add_rows,
    clear,
    copy,
    empty_matrix,
    inner,
    zero_vector,
)
from sglmidas.solver._problem import Blocks, Data
from sglmidas.solver._simd import Floats, Indices, padded
from sglmidas.solver._system import factorise, solve

_MAX_PINS = 512  # coefficients or blocks that one step may bring to zero
_MAX_ATTEMPTS = 14  # of the line search
_MAX_DRIFT = 0.05  # relative change in curvature up to which a factorisation is used again
# Stiffness relative to the curvature of the loss. A block at zero is infinitely stiff.
_MIN_STIFFNESS, _MAX_STIFFNESS = 1e-11, 1e5

# How a block can reach zero within a step: by its length, or only a coefficient at a time.
_BY_LENGTH, _BY_SIGNS, _PINNED = range(3)


class Step(NamedTuple):
    """Workspace of a Newton step. Vectors are indexed by position in the support."""

    support: Support
    block: Indices  # by support block, the block of the problem
    sign: Floats  # the sign to hold, zero where the objective has no kink, NaN once pinned
    status: Indices  # by support block
    start: Floats
    reached: Floats
    goal: Floats  # the model's minimiser, given the pins so far; in the end, the move
    pins: Floats  # rows W such that the inverse Hessian under the pins is H⁻¹ − W'W
    image: Floats  # atoms' move


@allocating
def new_step(data: Data, p: int) -> Step:
    """The workspace for `p` columns."""
    return Step(
        new_support(p),
        np.empty(p, np.uint32),
        zero_vector(p),
        np.empty(p, np.uint32),
        zero_vector(p),
        zero_vector(p),
        zero_vector(p),
        empty_matrix(min(p + 1, _MAX_PINS), p),
        zero_vector(data.width),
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


@inlined
def _gather(
    data: Data, blocks: Blocks, point: Iterate, n_working: int, lam: float, limit: int, step: Step
) -> int:
    """Choose the support: non-zero coefficients and violators. Return its number of blocks.

    Leaves minus the objective's gradient in `step.goal`.
    """
    support, coef, gradient, l1 = step.support, point.coef, point.gradient, blocks.l1
    bar = _entry_bar(blocks, point, n_working, limit)
    size = n_blocks = integer(0)
    ridge = lam * blocks.ridge
    for w in range(n_working):
        g = point.working[w]
        l2, enters = lam * blocks.l2[g], point.norm[g] == 0
        if enters and point.excess[g] <= bar * blocks.l2[g]:
            continue
        inverse = 1 / (point.excess[g] + l2 if enters else point.norm[g])
        support.starts[n_blocks] = size
        curvature, by_length = 0.0, enters
        for j in range(blocks.starts[g], blocks.starts[g + 1]):
            pull = soft(gradient[j], lam * l1[j])
            if coef[j] != 0 or pull != 0:
                sign = np.copysign(1.0, coef[j] if coef[j] != 0 else pull)
                unit = (pull if enters else coef[j]) * inverse
                support.columns[size], support.unit[size] = j, unit
                step.sign[size] = sign if l1[j] > 0 else 0.0
                step.start[size] = step.reached[size] = coef[j]
                step.goal[size] = gradient[j] - lam * l1[j] * sign - l2 * unit - ridge * coef[j]
                curvature += unit * unit * data.squares[j]
                by_length |= l1[j] == 0
                size += 1
        stiffness = _MAX_STIFFNESS * curvature
        if not enters:
            stiffness = max(min(stiffness, l2 * inverse), _MIN_STIFFNESS * curvature)
        alone = size - support.starts[n_blocks] == 1
        support.stiffness[n_blocks] = ridge if alone else stiffness
        step.block[n_blocks] = g
        step.status[n_blocks] = _BY_LENGTH if by_length or alone else _BY_SIGNS
        n_blocks += 1
    support.starts[n_blocks] = size
    return n_blocks


@inlined
def _still_fits(h: Hessian, support: Support, n_blocks: int) -> bool:
    """Whether the last factorisation is for these columns and nearly this curvature.

    A block that has just entered changes its stiffness fast. The dual form sums the inverses, so
    it can overlook that in a block much stiffer than the rest. The others get their old stiffness.
    """
    old, new = h.support.stiffness, support.stiffness
    if h.state[SIZE] != support.starts[n_blocks]:
        return False
    give = 0.0
    for b in range(n_blocks):
        turned = 0.0
        for i in range(support.starts[b], support.starts[b + 1]):
            if h.support.columns[i] != support.columns[i]:
                return False
            turned += (h.support.unit[i] - support.unit[i]) ** 2
        if turned > _MAX_DRIFT**2:
            return False
        if h.state[IS_DUAL] and new[b] > 0:
            give += 1 / new[b]
    for b in range(n_blocks):
        negligible = min(old[b], new[b]) * give > 10 * n_blocks
        if abs(new[b] - old[b]) > _MAX_DRIFT * old[b] and not negligible:
            return False
    for b in range(n_blocks):
        if abs(new[b] - old[b]) <= _MAX_DRIFT * old[b]:
            new[b] = old[b]
    return True


@inlined
def _advance(data: Data, h: Hessian, step: Step, n_blocks: int) -> bool:
    """Move `reached` to `goal`, pinning whatever reaches zero on the way. False if cut short.

    A pin is one linear constraint, on a coefficient or on a block's length. It moves the goal at
    the price of one solve, with no new factorisation.
    """
    starts, unit, reached, goal = step.support.starts, step.support.unit, step.reached, step.goal
    size = integer(starts[n_blocks])
    width = padded(size)
    for n_pins in range(len(step.pins)):
        share, hit_block, hit = 1.0, -1, -1
        for b in range(n_blocks):
            if step.status[b] == _PINNED:
                continue
            if step.status[b] == _BY_LENGTH:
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
                        share, hit_block, hit = crossing, b, integer(i)
        if hit_block < 0:
            copy(reached, goal, width)
            return True
        for i in range(size):
            reached[i] += share * (goal[i] - reached[i])

        first, last = (
            (integer(starts[hit_block]), integer(starts[hit_block + 1]))
            if hit < 0
            else (hit, hit + 1)
        )
        w = step.pins[n_pins]
        clear(w, width)
        for i in range(first, last):
            w[i] = unit[i] if hit < 0 else 1.0
        solve(data, h, step.support.stiffness, w)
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
            step.status[hit_block] = _PINNED
        else:
            step.sign[hit] = np.nan
        if not give > 0:  # implied by the earlier pins, as far as rounding can tell
            clear(w, width)
            continue
        add_row(goal, -overshoot / give, step.pins, n_pins, width)
        root = 1 / np.sqrt(give)
        for i in range(size):
            w[i] *= root
    return False


@inlined
def _aim(data: Data, point: Iterate, step: Step, n_blocks: int, drop: bool) -> tuple[float, float]:
    """Set `goal` to the move, and return the loss's slope and curvature along it.

    A block pinned by its length may still have moved sideways. `drop` takes it to zero regardless.
    """
    support, move = step.support, step.goal
    clear(step.image, data.width)
    slope = bend = 0.0
    for b in range(n_blocks):
        alone = support.starts[b + 1] - support.starts[b] == 1
        dropped = step.status[b] == _PINNED and (drop or alone)
        for i in range(support.starts[b], support.starts[b + 1]):
            pinned = dropped or np.isnan(step.sign[i])
            move[i] = (0.0 if pinned else step.reached[i]) - step.start[i]
            slope += move[i] * point.gradient[support.columns[i]]
    size = integer(support.starts[n_blocks])
    add_rows(step.image, move, data.atoms, support.columns, size, data.width)
    if not data.is_gram:
        return slope, inner(step.image, step.image, data.width)
    for i in range(size):
        bend += move[i] * step.image[support.columns[i]]
    return slope, bend


@inlined
def _penalty(blocks: Blocks, step: Step, n_blocks: int, length: float) -> float:
    """The penalty, without λ, after `length` times the move."""
    support, penalty = step.support, 0.0
    for b in range(n_blocks):
        squares = absolute = 0.0
        for i in range(support.starts[b], support.starts[b + 1]):
            value = step.start[i] + length * step.goal[i]
            squares += value * value
            absolute += blocks.l1[support.columns[i]] * abs(value)
        penalty += absolute + blocks.l2[step.block[b]] * np.sqrt(squares)
        penalty += 0.5 * blocks.ridge * squares
    return penalty


@inlined
def newton_step(
    data: Data,
    blocks: Blocks,
    point: Iterate,
    n_working: int,
    lam: float,
    limit: int,
    h: Hessian,
    step: Step,
) -> bool:
    """Lower the objective by a Newton step that lets about `limit` new blocks in, at most.

    False unless the whole step could be taken.
    """
    n_blocks = _gather(data, blocks, point, n_working, lam, limit, step)
    support, start = step.support, step.start
    size = integer(support.starts[n_blocks])
    if size == 0:
        return False
    n_flat = integer(0) if blocks.ridge else n_blocks
    if not _still_fits(h, support, n_blocks) and not factorise(data, h, support, n_blocks, n_flat):
        return False
    solve(data, h, step.support.stiffness, step.goal)
    add(step.goal, 1.0, start, padded(size))
    whole = _advance(data, h, step, n_blocks)

    penalty = lam * _penalty(blocks, step, n_blocks, 0.0)
    slope = bend = 0.0
    for attempt in range(_MAX_ATTEMPTS):
        if attempt < 2:  # only the second move is sure to point downhill
            slope, bend = _aim(data, point, step, n_blocks, attempt == 0)
        length = 1 / (1 << max(attempt - 1, 0))
        loss = length * (0.5 * length * bend - slope)
        # Near the solution the gain is below the rounding of the penalty.
        if loss + lam * _penalty(blocks, step, n_blocks, length) <= (1 + 1e-14) * penalty:
            for i in range(size):
                point.coef[support.columns[i]] = start[i] + length * step.goal[i]
            add(point.residual, -length, step.image, data.width)
            return whole and attempt == 0
    return False
