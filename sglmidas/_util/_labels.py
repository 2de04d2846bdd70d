"""Warnings for pandas arguments whose labels say that they are not in the order that we assume.

The library pairs its arguments by position, as scikit-learn does. It never reorders them, since
a target that is shifted on purpose looks the same as one that is shifted by mistake.
"""

import sys
import warnings
from itertools import combinations
from typing import Any

from sglmidas._errors import DataWarning


def warn_caller(message: str, category: type[Warning]) -> None:
    """Warn at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sglmidas."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def check_rows(**arguments: Any) -> None:
    """Warn if two of the arguments are pandas objects whose indexes differ."""
    indexes = [(name, _index(value)) for name, value in arguments.items()]
    for (name, index), (other_name, other) in combinations(indexes, 2):
        if (row := _first_difference(index, other)) is not None:
            warn_caller(
                f"The rows of {name} and {other_name} are paired by position, but their labels "
                f"differ: row {row} is {index[row]} in {name} and {other[row]} in {other_name}. "
                f"To pair them by label, pass {other_name}.loc[{name}.index]. If the positions "
                f"are right, pass {other_name}.to_numpy().",
                DataWarning,
            )
            return


def check_entries(names: Any, what: str, **arguments: Any) -> None:
    """Warn if an argument has one entry for each of `names`, but its pandas index says otherwise.

    `what` says what the names are, such as "the columns of X". They may be None.
    """
    for name, value in arguments.items():
        index = _index(value)
        if index is None or names is None or _counts_rows(index):
            continue
        wanted = sys.modules["pandas"].Index(names)
        if (entry := _first_difference(wanted, index)) is not None:
            warn_caller(
                f"{name} is paired by position with {what}, but entry {entry} is labelled "
                f"{index[entry]} where they have {wanted[entry]}. Put it in their order. If the "
                f"positions are right, pass {name}.to_numpy().",
                DataWarning,
            )


def check_time_order(entities: Any = None, **arguments: Any) -> None:
    """Warn unless the first argument that has dates or periods in its index is in time order.

    With `entities`, one label a row, only the rows of each entity need be.
    """
    for name, value in arguments.items():
        index = _index(value)
        levels = [] if index is None else map(index.get_level_values, range(index.nlevels))
        if (dates := next(filter(_is_dated, levels), None)) is None:
            continue
        if entities is None:
            in_order = dates.is_monotonic_increasing
        else:
            in_order = dates.to_series().groupby(entities).is_monotonic_increasing.all()
        if not in_order:
            warn_caller(
                f"The rows of {name} are taken to be in time order, but its dates are not. Sort "
                "each argument that has these rows by date.",
                DataWarning,
            )
        return


def _index(value: Any) -> Any:
    # Until pandas is loaded, which another thread may be doing, nothing is a pandas object.
    kinds = tuple(getattr(sys.modules.get("pandas"), name, ()) for name in ("Series", "DataFrame"))
    return getattr(value, "index", None) if isinstance(value, kinds) else None


def _is_dated(index: Any) -> bool:
    return index.inferred_type in ("period", "datetime64", "datetime", "date")


def _counts_rows(index: Any) -> bool:
    """Whether it is 0, 1, 2, ..., which pandas gives to rows that have no labels."""
    return index.inferred_type == "integer" and index.tolist() == list(range(len(index)))


def _first_difference(a: Any, b: Any) -> int | None:
    """The first place at which two indexes name different things. Callers refuse other lengths."""
    if a is None or b is None or len(a) != len(b):
        return None
    if (a.dtype == b.dtype or not (_is_dated(a) or _is_dated(b))) and a.equals(b):
        return None
    if (_counts_rows(a) or _counts_rows(b)) and set(a.tolist()).isdisjoint(b.tolist()):
        return None
    pairs = zip(_as_text(a, b), _as_text(b, a), strict=True)
    return next((place for place, (x, y) in enumerate(pairs) if x != y), None)


def _as_text(index: Any, other: Any) -> list[str]:
    """The labels as text. If `other` holds periods, a date stands for the period that it is in."""
    if _is_dated(index) and index.inferred_type != "period":
        pandas = sys.modules["pandas"]
        index = pandas.DatetimeIndex([pandas.Timestamp(day).tz_localize(None) for day in index])
        if other.inferred_type == "period":
            index = index.to_period(pandas.PeriodIndex(other).freq)
    return [str(label).removesuffix(" 00:00:00") for label in index]
