"""Whether a logistic problem has an optimum. Only its unpenalised part can run off to infinity."""

import numpy as np

from sglmidas._util._arrays import Floats
from sglmidas.solver._inputs import Penalty


class SeparationError(ValueError):
    """The rows hold one class, or the unpenalised columns tell the classes apart without error."""


def check_overlap(X: Floats, y: Floats, weight: Floats, penalty: Penalty, ratios: Floats) -> None:
    """Raise `SeparationError` unless the rows of positive weight have an optimum at each ratio.

    X (T, p) has its columns in the solver's order, and y (T,) must hold zeros and ones.
    """
    if other := np.setdiff1d(y, (0, 1)).tolist():
        raise ValueError(f"a logistic target must hold only zeros and ones, not {other[0]:g}")
    rows = np.flatnonzero(weight)
    if np.ptp(y[rows]) == 0:
        raise SeparationError(
            "a logistic regression needs two classes, but the rows of positive weight hold only "
            "one class"
        )
    for free in {tuple(np.flatnonzero(~penalty.penalised(ratio))) for ratio in ratios}:
        if free and _separates(X[np.ix_(rows, free)], 2 * y[rows] - 1):
            raise SeparationError(
                "the unpenalised columns separate the classes, in all rows or in some, so their "
                "coefficients would be infinite: give them a penalty"
            )


def _separates(X: Floats, sign: Floats) -> bool:
    """Whether some index of the columns is on the wrong side in no row, and the right in some."""
    from scipy.linalg import orth
    from scipy.optimize import linprog

    moves = X - X[0]
    size = np.abs(moves).max(axis=0)
    varies = size > 1e-13 * np.abs(X[0])
    basis = orth(np.column_stack([np.ones(len(X)), moves[:, varies] / size[varies]]), rcond=1e-11)
    margins = sign[:, None] * basis * np.sqrt(len(X))
    # A separating index can be stretched to the bounds, where its margins sum to more than one.
    found = linprog(-margins.sum(axis=0), -margins, np.zeros(len(X)), bounds=(-1, 1))
    return bool(found.success and -found.fun > 0.5)
