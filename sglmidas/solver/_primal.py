"""The Hessian on a support, column by column.

Columns are ordered by when they entered. The old ones change least, so a large factor keeps its
leading columns for as long as their blocks have hardly moved.
"""

from sglmidas.solver._hessian import N_BLOCKS, N_CACHED, N_FLAT, RIDGE, SIZE, Hessian
from sglmidas.solver._jit import inlined, integer
from sglmidas.solver._linalg import clear, dots
from sglmidas.solver._problem import Data
from sglmidas.solver._simd import LANES, head, load, padded, store

_WORTH_KEEPING = 96  # columns of a factor
# How far the direction and, relatively, the stiffness of a kept block may have moved.
_MAX_TURN, _MAX_DRIFT = 0.1, 0.2


@inlined
def _follow_support(data: Data, h: Hessian) -> int:
    """Give the support's columns the first slots. Return how many leading ones are as before."""
    size, columns, n_cached = h.state[SIZE], h.support.columns, h.state[N_CACHED]
    stays = h.vector
    clear(stays, padded(n_cached))
    for i in range(size):
        if h.slot[columns[i]] >= 0:
            stays[h.slot[columns[i]]] = 1.0
    same = n_cached
    for gone in range(n_cached - 1, -1, -1):
        if not stays[gone]:  # the last column takes its slot
            n_cached, same = n_cached - 1, gone
            h.slot[h.cached[n_cached]], h.slot[h.cached[gone]] = gone, -1
            h.cached[gone] = h.cached[n_cached]
            for k in range(n_cached if gone < n_cached else 0):
                h.gram[gone, k] = h.gram[k, gone] = h.gram[n_cached, k]
            h.gram[gone, gone] = h.gram[n_cached, n_cached]
    for i in range(size):
        j = columns[i]
        if h.slot[j] < 0:
            new = n_cached
            n_cached += 1
            h.slot[j], h.cached[new], h.unit[j] = new, j, 0.0
            if not data.is_gram:
                dots(data.atoms, h.cached, n_cached, data.atoms[j], data.width, h.spare)
            products = data.atoms[j] if data.is_gram else h.spare
            for k in range(n_cached):
                h.gram[new, k] = h.gram[k, new] = products[h.cached[k]]
        h.places[i] = h.slot[j]
    h.state[N_CACHED] = n_cached
    return same


@inlined
def _columns_to_keep(h: Hessian, same: int) -> int:
    """How many leading columns of the factor, of `same` in their old slots, can stay as they are.

    The blocks that reach into them get their old curvature back.
    """
    support, done = h.support, same
    for b in range(h.state[N_BLOCKS] if same > _WORTH_KEEPING else 0):
        earliest, old, turned = same, 0.0, 0.0
        for i in range(support.starts[b], support.starts[b + 1]):
            j, slot = support.columns[i], integer(h.places[i])
            if slot < earliest:
                earliest, old = slot, h.stiffness[j]
            turned += (h.unit[j] - support.unit[i]) ** 2
        if turned > _MAX_TURN**2 or abs(support.stiffness[b] - old) > _MAX_DRIFT * old:
            done = min(done, earliest)
    done = done & -LANES if done > _WORTH_KEEPING and 2 * done > h.state[SIZE] else 0
    for b in range(h.state[N_BLOCKS]):
        first, last, kept = support.starts[b], support.starts[b + 1], False
        for i in range(first, last if done else first):
            if h.places[i] < done:
                support.stiffness[b], kept = h.stiffness[support.columns[i]], True
        for i in range(first, last):
            j = support.columns[i]
            support.unit[i] = h.unit[j] = h.unit[j] if kept else support.unit[i]
            h.stiffness[j] = support.stiffness[b]
    return done


@inlined
def fill_primal(data: Data, h: Hessian, is_current: bool) -> int:
    """Write the Hessian, but for the leading columns that stay factorised. Return their number."""
    same = _follow_support(data, h)
    done = _columns_to_keep(h, same if is_current else 0)
    size, unit, places = h.state[SIZE], h.support.unit, h.places
    end = padded(size) - LANES
    for i in range(size if done <= end else 0):
        for k in range(max(i & -LANES, done), end, LANES):
            store(h.factor, (i, k), load(h.gram, (i, k)))
        store(h.factor, (i, end), head(load(h.gram, (i, end)), size - end))
    for b in range(h.state[N_BLOCKS]):
        stiffness, last = h.support.stiffness[b], h.support.starts[b + 1]
        for i in range(h.support.starts[b], last):
            s = places[i]
            if s >= done:
                h.floor[s] = RIDGE * h.gram[s, s]
                h.factor[s, s] += stiffness + h.floor[s]
            for m in range(i, last if h.state[N_FLAT] else i):
                if max(s, places[m]) >= done:
                    h.factor[min(s, places[m]), max(s, places[m])] -= stiffness * unit[i] * unit[m]
    return done
