"""What a model is fitted on."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from itertools import compress, pairwise
from typing import Any

import numpy as np
import polars as pl

from sglmidas._calendar import Period
from sglmidas._util._arrays import Floats, Ints
from sglmidas.design._blocks import Block
from sglmidas.design._gaps import Gap
from sglmidas.design._readings import Reading
from sglmidas.design._robust import row_distances

#: A value counts as observed where this much of it rests on observations.
_MOSTLY = 0.75
#: With fewer observed rows than this, or than half of all, a column is left out of a fit.
_FEWEST_ROWS = 6
#: A column with so many observed rows gets half the weight that a very long one gets.
_HALF_TRUST_ROWS = 24


@dataclass(frozen=True)
class Design:
    """T training rows and, last, the row of the period being nowcast, in p columns."""

    period: Period
    as_of: date
    rows: Ints  # (T,) the index of each training period
    y: Floats  # (T,)
    X: Floats  # (T + 1, p)
    known: Floats  # (T + 1, p) the share of each value that rests on observations
    blocks: list[Block]
    target: str = "the target"
    early: Floats | None = None  # X with the training rows' last months forecast too, if any are
    #: By block: (k, its columns) errors of one deviation that the last row's guesses may have.
    doubts: dict[int, Floats] = field(default_factory=dict)
    logs: bool = False  # y is 100 log(1 + growth / 100)
    #: What y leaves out of the target, as it is known: each block with its value for `period`.
    known_parts: tuple[tuple[Block, float], ...] = ()
    span: int = 1  # the periods over which y is a change
    binary: bool = False  # the target is 0 or 1, so the nowcast is a probability
    left_out: dict[str, str] = field(default_factory=dict)  # predictor to reason
    #: Every series that went into it. Whatever reads more for a design adds that here.
    readings: tuple[Reading, ...] = ()
    #: What the target cannot pass in `period`, in its own units.
    limits: tuple[float, float] = (-np.inf, np.inf)
    gap: Gap | None = None

    @cached_property
    def offset(self) -> float:
        """What is added to a prediction of y to make it one of the target."""
        return sum(value for _, value in self.known_parts)

    @cached_property
    def starts(self) -> Ints:
        """Block k has the columns from starts[k] up to starts[k + 1]."""
        return np.cumsum([0, *(block.weights.shape[1] for block in self.blocks)])

    @cached_property
    def slices(self) -> list[slice]:
        """Each block's columns."""
        return [slice(*pair) for pair in pairwise(self.starts.tolist())]

    @property
    def groups(self) -> Ints:
        """(p,) the number of each column's group."""
        numbers: dict[tuple[str, str], int] = {}
        own = [numbers.setdefault((b.category, b.group), len(numbers)) for b in self.blocks]
        return np.repeat(own, np.diff(self.starts))

    @property
    def names(self) -> list[str]:
        return [name for block in self.blocks for name in block.names]

    @cached_property
    def observed(self) -> Floats:
        """(T, p) the training rows, with NaN for what is imputed."""
        return without_imputed(self.X[:-1], self.known[:-1])

    def also_reading(self, readings: Iterable[Reading]) -> "Design":
        """The design, on record as having read these series too."""
        return replace(self, readings=tuple(dict.fromkeys([*self.readings, *readings])))

    def contents(self) -> dict[str, Any]:
        """The fields by name, for a family that adds its own to them."""
        return {each.name: getattr(self, each.name) for each in fields(Design)}

    def with_rows(self, kept: np.ndarray) -> "Design":
        """The design with only the training rows of a (T,) mask."""
        rows = np.append(kept, True)
        early = None if self.early is None else self.early[rows]
        X, known = self.X[rows], self.known[rows]
        return replace(self, rows=self.rows[kept], y=self.y[kept], X=X, known=known, early=early)

    def with_blocks(self, kept: np.ndarray) -> "Design":
        """The design with only the blocks of a mask."""
        columns, places = np.repeat(kept, np.diff(self.starts)), np.cumsum(kept) - 1
        return replace(
            self,
            X=self.X[:, columns],
            known=self.known[:, columns],
            early=None if self.early is None else self.early[:, columns],
            blocks=list(compress(self.blocks, kept)),
            doubts={int(places[k]): doubts for k, doubts in self.doubts.items() if kept[k]},
        )

    @cached_property
    def turbulence(self) -> Floats:
        """(T + 1,) how far each row lies from the usual: see `row_distances`."""
        return row_distances(without_imputed(self.X, self.known), self.y * (not self.binary))

    def calm_weights(self, usual: float) -> Floats:
        """(T,) 1 for a row that is no more turbulent than `usual`, or than the one being nowcast.
        A more turbulent one counts as if it were scaled down to that."""
        return np.maximum(self.turbulence[:-1] / max(usual, self.turbulence[-1]), 1) ** -2.0

    def discount(self, half_life_years: float | None) -> Floats:
        """(T,) weights on the training rows that halve every so many years into the past."""
        age = (self.rows[-1] - self.rows) * self.period.months / 12
        return 0.5 ** (age / half_life_years) if half_life_years else np.ones(len(age))

    def moments(self, weight: Floats) -> tuple[Floats, Floats]:
        """Each column's mean and standard deviation, as far as it is observed in the rows that
        have a (T,) `weight`. The deviation is infinite for a column that is constant there."""
        if (key := weight.tobytes()) not in self._known_moments:
            self._known_moments[key] = self._moments(weight)
        return self._known_moments[key]

    @cached_property
    def _known_moments(self) -> dict[bytes, tuple[Floats, Floats]]:
        """By weight, since the models that share a design mostly share their folds too."""
        return {}

    def _moments(self, weight: Floats) -> tuple[Floats, Floats]:
        X, known = self.X[:-1], self.known[:-1]
        with np.errstate(all="ignore"):
            centre = np.nan_to_num(weight @ (known * X) / (weight @ known))
            # A value that is half known varies half as much.
            spread = np.sqrt(weight @ (known * np.square(X - centre)) / (weight @ np.square(known)))
        return centre, np.where(spread > 1e-12 * np.abs(centre), spread, np.inf)

    def trust(self, weight: Floats) -> Floats:
        """(p,) from 0 to 1: how far each column has earned its weight in the rows with `weight`.

        A column that is observed in all of them has 1.
        """
        used = weight > 0
        rows, observed = np.count_nonzero(used), self.known[:-1][used].sum(axis=0)
        earned = observed / (observed + _HALF_TRUST_ROWS) * (rows + _HALF_TRUST_ROWS) / rows
        return np.where(observed < min(_FEWEST_ROWS, rows / 2), 0.0, np.sqrt(earned))

    def frame(self) -> pl.DataFrame:
        """One row a period, with the one being nowcast last."""
        periods = [(self.period + int(index - self.period.index)).start for index in self.rows]
        left = pl.DataFrame(
            {"period": [*periods, self.period.start], "y": [*self.y.tolist(), None]}
        )
        return left.hstack(pl.DataFrame(self.X, schema=self.names, orient="row"))


def without_imputed(X: Floats, known: Floats) -> Floats:
    """`X` with NaN for each value that is less observed than most of its column's best."""
    return np.where((known > 0) & (known >= _MOSTLY * known.max(axis=0)), X, np.nan)
