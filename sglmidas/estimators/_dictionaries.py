"""Dictionaries: the functions of the lag whose combinations are the MIDAS weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sglmidas._util._arrays import Floats, check_count, finite_array

KINDS = ("legendre", "jacobi", "gegenbauer", "chebyshev", "almon", "bspline", "unrestricted")
#: The dictionaries of the R package midasml, under its names.
_MIDASML = ("lb", "gb")
_N_PARAMETERS = {"jacobi": 2, "gegenbauer": 1, "gb": 1}


def dictionary(
    kind: str | ArrayLike,
    n_lags: int,
    *,
    degree: int = 3,
    parameters: Sequence[float] = (),
    endpoint: bool = False,
) -> Floats:
    """The (n_lags, L) matrix W that takes lags, most recent first, to regressors ``lags @ W``.

    The functions are evaluated on [0, 1] at (j − 1) / m for the lags j = 1..m, or with `endpoint`
    at (j − 1) / (m − 1), and divided by m (Babii, Ghysels and Striaukas, 2022). There are
    ``L = min(degree + 1, n_lags)`` of them; B-splines are cubic once L is four or more, with evenly
    spaced knots. `parameters` are Jacobi's two or Gegenbauer's one. ``"unrestricted"`` is the
    identity, and a matrix is used as it is. ``"lb"`` and ``"gb"`` always reach 1 and have
    ``degree + 1`` columns, and their degree l is multiplied by √(2l + 1), not divided by m.

    >>> dictionary("legendre", 2, degree=1)
    array([[ 0.5, -0.5],
           [ 0.5,  0. ]])
    """
    check_count(n_lags, "n_lags", 1)
    check_count(degree, "degree", 0)
    name = kind if isinstance(kind, str) else "matrix"
    if isinstance(kind, str) and kind not in (known := KINDS + _MIDASML):
        raise ValueError(f"unknown dictionary {kind!r}: choose from {', '.join(known)} or a matrix")
    shape = finite_array(np.atleast_1d(parameters), "parameters", 1)
    if len(shape) != (wanted := _N_PARAMETERS.get(name, 0)):
        raise ValueError(f"a {name} dictionary takes {wanted} parameters, not {len(shape)}")
    if not isinstance(kind, str):
        return _own_matrix(kind, n_lags)
    if kind == "unrestricted":
        return np.eye(n_lags)
    if kind in _MIDASML:
        return _like_midasml(n_lags, degree, shape[0] if kind == "gb" else 0.0)
    grid = np.linspace(0, 1, n_lags, endpoint=endpoint)
    return _evaluate(kind, grid, min(degree + 1, n_lags), shape) / n_lags


def _own_matrix(values: ArrayLike, n_lags: int) -> Floats:
    matrix = finite_array(values, "dictionary", 2)
    if len(matrix) != n_lags or not 1 <= matrix.shape[1] <= n_lags:
        raise ValueError(
            f"a dictionary for {n_lags} lags needs {n_lags} rows and 1 to {n_lags} columns, "
            f"but has shape {matrix.shape}"
        )
    return matrix.copy()


def _like_midasml(n_lags: int, degree: int, alpha: float) -> Floats:
    """The three-term recurrence of the Jacobi polynomials with both parameters `alpha`.

    midasml starts it from 1 and x, where Jacobi's start from 1 and (alpha + 1) x. So its functions
    are Legendre's at 0, and no classical family otherwise.
    """
    if alpha <= -1:
        raise ValueError(f"the parameter of gb must exceed -1, not {alpha:g}")
    x = np.linspace(-1, 1, n_lags)
    functions = [np.ones(n_lags), x]
    for n in range(2, degree + 1):
        m = n + alpha
        ahead = (2 * m - 1) * x * functions[-1] - (m - 1) * functions[-2]
        functions.append(ahead * m / (n * (m + alpha)))
    return np.column_stack(functions[: degree + 1]) * np.sqrt(2 * np.arange(degree + 1) + 1)


def _evaluate(kind: str, grid: Floats, size: int, shape: Floats) -> NDArray[Any]:
    # SciPy is imported only where needed: it would cost every nowcast a few tenths of a second.
    centred = 2 * grid - 1
    if kind == "legendre":
        return np.polynomial.legendre.legvander(centred, size - 1)
    if kind == "chebyshev":
        return np.polynomial.chebyshev.chebvander(centred, size - 1)
    if kind == "almon":
        return np.polynomial.polynomial.polyvander(grid, size - 1)
    if kind == "bspline":
        from scipy.interpolate import BSpline

        degree = min(3, size - 1)
        knots = np.pad(np.linspace(0, 1, size - degree + 1), degree, mode="edge")
        return BSpline.design_matrix(grid, knots, degree).toarray()

    from scipy.special import eval_gegenbauer, eval_jacobi

    if kind == "jacobi":
        if shape.min() <= -1:
            raise ValueError(f"Jacobi's parameters must exceed -1, not {shape.tolist()}")
        return eval_jacobi(np.arange(size), shape[0], shape[1], centred[:, None])
    if shape[0] <= -0.5 or shape[0] == 0:
        raise ValueError(f"Gegenbauer's parameter must exceed -0.5 and not be 0, not {shape[0]:g}")
    return eval_gegenbauer(np.arange(size), shape[0], centred[:, None])
