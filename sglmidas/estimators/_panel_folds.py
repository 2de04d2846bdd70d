"""The labels of a panel's rows, and its folds over time or over entities."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from sglmidas._util._arrays import check_count
from sglmidas.estimators._folds import Split, row_numbers, time_splits
from sglmidas.estimators._within import Indices

_YEAR_FIRST = re.compile(r"\d{4}([-/ .:_]?[TQMHW]?\d+)?([-/ .:_T]\d+)*", re.IGNORECASE)


class Labels(NamedTuple):
    """The entity or the period of each row."""

    distinct: NDArray[Any]  # sorted
    place: Indices  # (n,) in `distinct`


def check_labels(labels: ArrayLike, name: str, n_rows: int) -> Labels:
    """Sort the labels of `n_rows` rows. None may be missing."""
    # As objects, since NumPy would turn a NaN or a number among strings into a string.
    given = np.asarray(labels, dtype=object if isinstance(labels, list | tuple) else None)
    if given.shape != (n_rows,):
        raise ValueError(f"{name} needs one label for each of {n_rows} rows, not {given.shape}")
    place, found = pd.factorize(given)
    if (place < 0).any():
        raise ValueError(f"{name} has a missing label, first at {name}[{place.argmin()}]")
    try:
        order = np.argsort(found)
    except TypeError:
        raise ValueError(f"{name} must be all numbers, all strings or all dates") from None
    return Labels(found[order], np.argsort(order)[place])


def splits_over_time(
    entities: Labels, periods: Labels | None, method: str, folds: int, gap: int
) -> list[Split]:
    """`time_splits` of the distinct periods: all rows of a period are on the same side."""
    time = _time_of_rows(entities, periods)
    try:
        blocks = time_splits(int(time.max()) + 1, method, folds, gap)
    except ValueError as error:
        raise ValueError(f"{error} (here a row is one of the panel's periods)") from None
    return [
        (np.flatnonzero(np.isin(time, train)), np.flatnonzero(np.isin(time, test)))
        for train, test in blocks
    ]


def _time_of_rows(entities: Labels, periods: Labels | None) -> Indices:
    if periods is None:
        sizes = np.bincount(entities.place)
        if np.ptp(sizes):
            raise ValueError("folds over time need periods, as the panel is unbalanced")
        return np.argsort(np.argsort(entities.place, kind="stable")) % sizes[0]
    if isinstance(first := periods.distinct[0], str | bytes):
        pattern = re.sub(r"\d", "0", str(first))
        for text in map(str, periods.distinct):
            if not _YEAR_FIRST.fullmatch(text) or re.sub(r"\d", "0", text) != pattern:
                raise ValueError(
                    f"periods such as {text!r} may not sort in time order: give numbers, dates, "
                    "or text of one pattern with the year first, such as 2024Q1 or 2024-03"
                )
    return periods.place


def splits_over_entities(entities: Labels, folds: int) -> list[Split]:
    """The sorted entities are dealt to the folds in turn, each with all its rows."""
    check_count(folds, "folds", 2)
    if (count := len(entities.distinct)) < folds:
        raise ValueError(f"{folds} folds over entities need {folds} entities, not {count}")
    fold = entities.place % folds
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(folds)]


def splits_given(cv: Any, X: ArrayLike, y: ArrayLike, entities: Labels) -> list[Split]:
    """Those of a list, or of a scikit-learn splitter, whose `groups` are the entities."""
    splitter = check_cv(cv)
    grouped = get_routing_for_object(splitter).consumes("split", ["groups"])
    pairs = splitter.split(X, y, entities.place if grouped else None)
    return row_numbers(pairs, len(entities.place))
