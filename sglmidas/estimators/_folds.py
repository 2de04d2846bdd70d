"""Folds of adjacent rows, for data in time order."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sglmidas._util._arrays import check_count

#: The numbers of a fold's training rows, and of its test rows.
Split: TypeAlias = tuple[NDArray[np.intp], NDArray[np.intp]]


def time_splits(n: int, method: str, folds: int, gap: int) -> list[Split]:
    """Adjacent test blocks, each with the training rows more than `gap` rows away from it.

    Blocked folds train on both sides. Forward validation cuts one more block, and trains on the
    past only.
    """
    check_count(folds, "folds", 2 if method == "blocked" else 1)
    check_count(gap, "gap", 0)
    forward = method == "forward"
    if n < folds + forward:
        raise ValueError(f"{folds} {method} folds need {folds + forward} rows, but n_samples={n}")
    rows = np.arange(n)
    splits = []
    for test in np.array_split(rows, folds + forward)[int(forward) :]:
        before, after = rows[: max(test[0] - gap, 0)], rows[test[-1] + 1 + gap :]
        splits.append((before if forward else np.concatenate([before, after]), test))
        if not splits[-1][0].size:
            raise ValueError(f"a gap of {gap} leaves a fold of {n} rows nothing to train on")
    return splits


def row_numbers(splits: Iterable[tuple[ArrayLike, ArrayLike]], n: int) -> list[Split]:
    """A caller's pairs of training and test rows, which may be masks or lists, as numbers."""
    rows = np.arange(n)

    def pick(index: ArrayLike) -> NDArray[np.intp]:
        return rows[np.asarray(index)] if np.size(index) else rows[:0]

    try:
        return [(pick(train), pick(test)) for train, test in splits]
    except IndexError as error:
        raise ValueError(f"a split does not index the {n} rows: {error}") from None
