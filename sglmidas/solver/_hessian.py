"""The Newton system on a support, factorised in whichever of two forms is smaller.

With u_g the direction of block g and d_g = λ l2_g / ‖b_g‖ its stiffness, the Hessian is

    H = X'X + blockdiag(d_g (I − u_g u_g')).

The primal form is its Cholesky factor. The dual form, for supports with more columns than there
are rows, solves Hx = v as x_g = (v_g − X_g'ρ) / d_g + t_g u_g, where with z_g = X_g u_g

    (I + Σ X_g X_g' / d_g) ρ − Z t = Σ X_g v_g / d_g,        z_g'ρ = u_g'v_g.

A block with one column in the support has no curvature, and no term in the sums. Under a ridge
it has that as its stiffness, in every direction: no block is flat along u_g, and Z and t drop out.
They also drop out, at half the cost, if each flat direction is given a slight stiffness ε. That
adds z_g z_g' / ε to the matrix of ρ. It is tried first, and the exact form follows if it is slow.
"""

from typing import NamedTuple

import numpy as np

from sglmidas.solver._jit import allocating, integer
from sglmidas.solver._linalg import CHUNK, PANEL, empty_matrix, zero_vector
from sglmidas.solver._problem import Data
from sglmidas.solver._simd import Floats, Indices, Ints, padded

# Relative to the diagonal. Along a null direction the step is then huge but finite, and is cut
# short where the first coefficient reaches zero.
RIDGE = 1e-11

# The entries of `Hessian.state`.
SIZE, N_BLOCKS, N_FLAT, IS_DUAL, N_CACHED, N_SUMMED, EXACT = range(7)


class Support(NamedTuple):
    """The columns that a Newton step may move, block after block."""

    columns: Indices
    unit: Floats  # by position in `columns`
    starts: Indices  # by block, into `columns`
    stiffness: Floats  # by block, zero where there is no curvature


class Hessian(NamedTuple):
    """A factorisation, with the support it was made for."""

    state: Ints
    support: Support
    factor: Floats
    corners: Floats
    floor: Floats
    vector: Floats
    packed: Floats
    gram: Floats  # products of the last primal support's columns, by slot; `factor` has that order
    slot: Ints  # by column, −1 if it has none
    cached: Indices  # by slot, the column
    places: Indices  # by position in the support, the slot
    unit: Floats  # by column, as in the last primal factorisation
    stiffness: Floats  # likewise
    outer: Floats  # Σ X_g X_g' / d_g, as in the last dual factorisation
    give: Floats  # by column, its weight in that sum
    summed: Indices  # the columns of that sum
    radial: Floats  # by support block, 1 / ε; zero in the exact form and under a ridge
    spare: Floats  # (p,) scratch
    listed: Indices  # (p,) scratch


@allocating
def new_support(p: int) -> Support:
    """Room for a support of `p` columns."""
    columns, starts = np.empty(p, np.uint32), np.empty(p + 1, np.uint32)
    return Support(columns, zero_vector(p), starts, zero_vector(p))


@allocating
def new_hessian(data: Data, p: int) -> Hessian:
    """The workspace for `p` columns, with nothing factorised."""
    capacity = padded(min(p, 3 * data.width + 256))
    side = data.width if data.width <= capacity and not data.is_gram else 0
    slot, state = np.empty(p, np.int64), np.empty(7, np.int64)
    for j in range(p):
        slot[j] = -1
    state[SIZE] = state[IS_DUAL] = state[N_CACHED] = state[N_SUMMED] = state[EXACT] = 0
    return Hessian(
        state,
        new_support(p),
        empty_matrix(capacity, capacity),
        empty_matrix(capacity, integer(PANEL)),
        zero_vector(capacity)[:capacity],
        zero_vector(capacity),
        empty_matrix(integer(CHUNK), data.width),
        empty_matrix(capacity, capacity),
        slot,
        np.empty(capacity, np.uint32),
        np.empty(capacity, np.uint32),
        zero_vector(p),
        zero_vector(p),
        empty_matrix(side, side),
        zero_vector(p),
        np.empty(p, np.uint32),
        zero_vector(p),
        zero_vector(p),
        np.empty(p, np.uint32),
    )
