"""A panel's least squares, reduced to about twice as many rows as it has columns.

Unpenalised fixed effects drop out when each entity's means are subtracted from its rows. What is
left of the loss depends on the rows only through their cross-products, which are summed a chunk at
a time. Any table with the same cross-products has the same objective, gradient and duality gap at
every coefficient, so the solver is given a small one. X is never copied whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpstrf
from scipy.sparse import csr_array

from sglmidas._util._arrays import Floats

Indices: TypeAlias = NDArray[np.intp]

_CHUNK_ROWS = 2048
#: A column is constant if it strays from its means by less than this share of their size.
_ROUNDING = 1e-12


class Means(NamedTuple):
    """Weighted means of X's columns and then of y, over some rows."""

    by_entity: Floats  # (N, p + 1); the overall mean for an entity that has none of the rows
    overall: Floats  # (p + 1,)
    weight: Floats  # (N,) each entity's total


class Reduced(NamedTuple):
    """A few rows whose weighted mean of (y − Xb)² is that of many, for every b."""

    X: Floats  # (k, p)
    y: Floats  # (k,)
    weight: Floats  # (k,)


@dataclass(frozen=True)
class PanelRows:
    """A checked panel. A pooled one has a single entity."""

    X: NDArray[np.floating]  # (n, p) in any memory layout
    y: Floats  # (n,)
    weight: Floats  # (n,)
    entity: Indices  # (n,) from 0 up to N − 1
    n_entities: int

    def means(self, rows: Indices) -> Means:
        """Over `rows`, which all have weight."""
        sums, weight = np.zeros((self.n_entities, self.X.shape[1] + 1)), np.zeros(self.n_entities)
        for some, table in self._chunks(rows):
            present, place = np.unique(self.entity[some], return_inverse=True)
            sums[present] += csr_array((self.weight[some], (place, np.arange(len(some))))) @ table
            weight[present] += np.bincount(place, self.weight[some])
        overall = sums.sum(axis=0) / weight.sum()
        sums /= np.where(weight > 0, weight, 1.0)[:, None]
        sums[weight == 0] = overall
        return Means(sums, overall, weight)

    def reduced(self, rows: Indices, means: Means, stretch: Floats | None = None) -> Reduced:
        """`rows` less their entities' `means`, each then multiplied by its `stretch`, of (n,)."""
        weight = self.weight[rows]
        deviations = self._deviations(rows, means, stretch)
        noise = _ROUNDING**2 * np.einsum("e,ej,ej->j", means.weight, *[means.by_entity] * 2)
        noise /= means.weight.sum()
        if len(rows) <= 2 * len(noise):
            table = np.vstack([chunk for _, chunk in deviations])
            table *= weight @ table**2 / weight.sum() > noise
            return Reduced(table[:, :-1], table[:, -1].copy(), weight)
        products = np.zeros((len(noise), len(noise)))
        for some, chunk in deviations:
            chunk *= np.sqrt(self.weight[some])[:, None]
            products += chunk.T @ chunk
        root = _square_root(products / weight.sum(), noise)
        # Mirrored rows have mean zero, so the solver's centring leaves them as they are.
        table = np.vstack([root, -root]) * np.sqrt(len(root))
        return Reduced(table[:, :-1], table[:, -1].copy(), np.ones(len(table)))

    def _deviations(
        self, rows: Indices, means: Means, stretch: Floats | None
    ) -> Iterator[tuple[Indices, Floats]]:
        for some, table in self._chunks(rows):
            table -= means.by_entity[self.entity[some]]
            if stretch is not None:
                table *= stretch[some, None]
            yield some, table

    def _chunks(self, rows: Indices) -> Iterator[tuple[Indices, Floats]]:
        """A few of the rows at a time, with a copy of their X and y side by side."""
        for first in range(0, len(rows), _CHUNK_ROWS):
            some = rows[first : first + _CHUNK_ROWS]
            yield some, np.column_stack([self.X[some], self.y[some]])


def _square_root(products: Floats, noise: Floats) -> Floats:
    """A square R with R'R = `products`, but zero in columns whose mean square is within `noise`."""
    squares = np.diag(products)
    scale = np.sqrt(squares) * (squares > noise)
    inverse = np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)
    # Pivoting stops at the rank, so that collinear columns stay exactly collinear.
    triangle, pivots, rank, _ = dpstrf(products * inverse * inverse[:, None])
    root = np.zeros_like(products)
    root[:rank, pivots - 1] = np.triu(triangle[:rank])
    return root * scale
