"""Columns picked by name or position, for the estimators and the transformer."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, TypeAlias

Columns: TypeAlias = Iterable[str | int] | str | int


def positions(fitted: Any, columns: Columns, where: str) -> list[int]:
    """The positions of `columns` in the data that the estimator `fitted` has validated."""
    n = fitted.n_features_in_
    names = {name: j for j, name in enumerate(getattr(fitted, "feature_names_in_", ()))}
    found = []
    for column in (
        [columns] if isinstance(columns, str) or not isinstance(columns, Iterable) else columns
    ):
        if isinstance(column, str):
            if column not in names:
                reason = "which X does not have" if names else "but X has no column names"
                raise ValueError(f"{where} names the column {column!r}, {reason}")
            found.append(names[column])
        elif isinstance(column, Integral) and not isinstance(column, bool) and 0 <= int(column) < n:
            found.append(int(column))
        else:
            raise ValueError(f"{where} needs column names or positions below {n}, not {column!r}")
    return found


def partition(fitted: Any, groups: Mapping[Any, Columns], where: str) -> dict[Any, list[int]]:
    """The positions of each group's columns. No group may be empty, and no column used twice."""
    members = {key: positions(fitted, value, f"{where}[{key!r}]") for key, value in groups.items()}
    owner: dict[int, Any] = {}
    for key, columns in members.items():
        if not columns:
            raise ValueError(f"{where}[{key!r}] is empty")
        for j in columns:
            if j in owner:
                name = column_names(fitted)[j]
                raise ValueError(f"{where} lists {name!r} twice: in {owner[j]!r} and in {key!r}")
            owner[j] = key
    return members


def column_names(fitted: Any) -> list[str]:
    """The names of the columns, or scikit-learn's x0, x1, ... where there are none."""
    if hasattr(fitted, "feature_names_in_"):
        return list(fitted.feature_names_in_)
    return [f"x{j}" for j in range(fitted.n_features_in_)]
