"""Checks of the solver's arguments, and the sorting of columns into groups."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sglmidas._util._arrays import Floats, finite_array
from sglmidas._util._labels import check_entries, check_rows

GroupWeights: TypeAlias = ArrayLike | Mapping[Any, float] | Literal["sqrt_size"] | None


@dataclass(frozen=True)
class Penalty:
    """Groups and their weights, for columns put in the order `order`."""

    order: NDArray[np.intp] | slice
    starts: NDArray[np.int64]  # (G + 1,)
    l1_weights: Floats  # (p,)
    group_weights: Floats  # (G,)
    ridge: float = 0.0  # the weight of ‖b‖² / 2, which only `elastic_net_penalty` sets

    def penalised(self, l1_ratio: float) -> NDArray[np.bool_]:
        """Which columns, in the solver's order, carry a penalty."""
        by_group = np.repeat(self.group_weights, np.diff(self.starts))
        return l1_ratio * self.l1_weights + (1 - l1_ratio) * by_group > 0

    def sort(self, X: Floats) -> Floats:
        """Columns in the solver's order."""
        return np.ascontiguousarray(X[:, self.order])

    def unsort(self, coef: Floats) -> Floats:
        """Coefficients in the caller's order."""
        if isinstance(self.order, slice):
            return coef
        restored = np.empty_like(coef)
        restored[..., self.order] = coef
        return restored


def elastic_net_penalty(p: int) -> Penalty:
    """``α ‖b‖₁ + (1 − α) ‖b‖² / 2`` on `p` columns, for l1 ratios α above zero."""
    return Penalty(slice(None), np.array([0, p], np.int64), np.ones(p), np.zeros(1), ridge=1.0)


def check_pairing(X: Any, y: Any, groups: Any, l1_weights: Any = None, **rows: Any) -> None:
    """Warn if pandas labels show that an argument is not in the order of X's rows or columns."""
    check_rows(X=X, y=y, **rows)
    columns = getattr(X, "columns", None)
    check_entries(columns, "the columns of X", groups=groups, l1_weights=l1_weights)


def check_sample(X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """X (T, p) and y (T,) as finite, contiguous floats."""
    X, y = finite_array(X, "X", 2), finite_array(y, "y", 1)
    if len(X) != len(y):
        raise ValueError(f"X has {len(X)} rows, but y has {len(y)}")
    if X.size == 0:
        raise ValueError(f"X needs at least one row and one column, but has shape {X.shape}")
    return X, y


def check_weights(weights: ArrayLike | None, name: str, n: int, of: str) -> Floats:
    """`n` non-negative weights, ones by default."""
    if weights is None:
        return np.ones(n)
    weights = finite_array(weights, name, 1)
    if len(weights) != n:
        raise ValueError(f"{name} has {len(weights)} entries, but there are {n} {of}")
    if (weights < 0).any():
        raise ValueError(f"{name} must not be negative, but holds {weights.min():g}")
    return weights


def check_sample_weight(sample_weight: ArrayLike | None, n: int) -> Floats:
    """`n` row weights, not all zero. Ones by default."""
    weight = check_weights(sample_weight, "sample_weight", n, "rows")
    if not weight.any():
        raise ValueError("sample_weight is zero for every row")
    return weight


def check_ratios(l1_ratios: ArrayLike) -> Floats:
    """One l1 ratio or several, as an (A,) array."""
    ratios = finite_array(np.atleast_1d(l1_ratios), "l1_ratio", 1)
    if not ratios.size or ratios.min() < 0 or ratios.max() > 1:
        raise ValueError(f"l1_ratio must lie between 0 and 1, not {l1_ratios!r}")
    return ratios


def check_tol(tol: float) -> float:
    """A relative duality gap to reach."""
    if not 0 < tol < 1:
        raise ValueError(f"tol must lie strictly between 0 and 1, not {tol!r}")
    return float(tol)


def check_penalty(
    groups: ArrayLike, p: int, group_weights: GroupWeights, l1_weights: ArrayLike | None
) -> Penalty:
    """Sort `p` columns by their labels. An array of group weights follows the sorted labels."""
    given = np.asarray(groups)
    if given.shape != (p,):
        raise ValueError(f"groups needs one label for each of {p} columns, not shape {given.shape}")
    if given.dtype.kind in "fO" and any(label is None or label != label for label in given):
        raise ValueError("groups contains a missing label")
    try:
        labels, codes, sizes = np.unique(given, return_inverse=True, return_counts=True)
    except TypeError:
        raise ValueError("the labels in groups must be all numbers or all strings") from None

    check_entries(labels, "the sorted labels of the groups", group_weights=group_weights)
    if isinstance(group_weights, str):
        if group_weights != "sqrt_size":
            raise ValueError(f"group_weights by name must be 'sqrt_size', not {group_weights!r}")
        group_weights = np.sqrt(sizes)
    elif isinstance(group_weights, Mapping):
        if empty := set(group_weights) - set(labels.tolist()):
            raise ValueError(f"group_weights names empty groups: {sorted(empty, key=str)}")
        group_weights = [group_weights.get(label, 1.0) for label in labels.tolist()]

    order = slice(None) if (codes[1:] >= codes[:-1]).all() else np.argsort(codes, kind="stable")
    return Penalty(
        order,
        np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64),
        check_weights(l1_weights, "l1_weights", p, "columns")[order],
        check_weights(group_weights, "group_weights", len(labels), "non-empty groups"),
    )
