"""What the compiled solver is given: one sample, the penalties to solve, and room for results."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from sglmidas._util._arrays import Floats, Ints


class Task(NamedTuple):
    """T rows and p columns, to solve for A l1 ratios and K penalties each. All is contiguous."""

    X: Floats  # (T, p) read-only, as are all arrays down to `ratios`
    y: Floats  # (T,)
    weight: Floats  # (T,) summing to one
    starts: Ints  # the groups are the ranges of columns between these
    l1_weights: Floats
    group_weights: Floats
    ratios: Floats  # (A,)
    lambdas: Floats  # (A, K) falling; if `relative`, shares of λ max that are overwritten
    ridge: float
    tol: float
    relative: bool
    centre: bool
    standardize: bool
    is_gram: bool
    held_out: Floats  # (p, padded n) rows to predict, transposed
    memory: Floats  # for the prepared data, or with `is_gram` their Gram matrix
    # The results:
    lambda_max: Floats  # (A,)
    coef: Floats  # (A, k, p) zeros, for the last k of the penalties
    summary: Floats  # (5, A, K)
    predictions: Floats  # (A, K, padded n)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view that numba gives one type, whether or not the caller's array can be written to."""
    view = array.view()
    view.flags.writeable = False
    return view
