"""Debiased coefficients and a Wald test for one group."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from arch.covariance.kernel import Parzen
from numpy.typing import ArrayLike
from scipy import stats

from sglmidas._util._arrays import Floats, check_count
from sglmidas._util._labels import check_time_order
from sglmidas.estimators._tuning import tune
from sglmidas.solver._inputs import check_pairing, check_penalty, check_sample


@dataclass(frozen=True)
class GrangerTest:
    """The test of one group, and its debiased coefficients in the units of X."""

    statistic: float  # Wald
    pvalue: float
    coef: Floats  # (q,)
    stderr: Floats  # (q,)
    cov: Floats  # (q, q)
    bandwidth: int


def granger_test(
    X: ArrayLike,
    y: ArrayLike,
    groups: ArrayLike,
    tested: Any,
    *,
    l1_ratio: float = 0.5,
    bandwidth: int | None = None,
) -> GrangerTest:
    """Test that the group `tested` does not help to predict y, given the other columns.

    Rows are in time order, and X holds what was known before y: lags of y, of the tested series
    and of the controls. Nothing is lagged here.

    With b the cross-validated sparse-group LASSO, u its residuals, and Z the residuals of LASSO
    regressions of the tested columns X_G on the others, made orthogonal to the other columns that
    b selects, the debiased coefficients are

        b_G + (Z'X_G)⁻¹ Z'u.

    Their covariance is the HAC estimate from Z and u, with the Parzen kernel. After Babii, Ghysels
    and Striaukas, "High-Dimensional Granger Causality Tests with an Application to VIX and News".

    Parameters
    ----------
    X, y : arrays of shape (T, p) and (T,)
    groups : (p,) labels
    tested : the label of the group to test, which should have few columns
    l1_ratio : of the first fit
    bandwidth : the last lag that the HAC estimate uses, by default 1.3 T^(1/3) rounded up. With 0
        it is robust to heteroskedasticity only.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 6))
    >>> y = X[:, 0] + rng.normal(size=200)
    >>> [granger_test(X, y, list("aabbcc"), group).pvalue < 0.01 for group in "ab"]
    [True, False]
    """
    check_pairing(X, y, groups)
    check_time_order(X=X, y=y)
    X, y = check_sample(X, y)
    n = len(y)
    check_penalty(groups, X.shape[1], None, None)
    inside = np.array([label == tested for label in np.asarray(groups).tolist()])
    q = int(inside.sum())
    if not q:
        raise ValueError(f"no column is in the group {tested!r}")
    bandwidth = int(np.ceil(1.3 * n ** (1 / 3))) if bandwidth is None else bandwidth
    check_count(bandwidth, "bandwidth", 0)
    kernel_mass = max(151 / 280 * (bandwidth + 1), 1.0)  # the sum of the squared Parzen weights
    if n / kernel_mass < q + 2 or bandwidth >= n:
        raise ValueError(f"{n} rows are too few to test {q} columns with bandwidth {bandwidth}")
    scale = X[:, inside].std(axis=0)
    own = (X[:, inside] - X[:, inside].mean(axis=0)) / np.where(scale > 0, scale, 1.0)
    if np.ptp(X[:, inside], axis=0).min() == 0 or np.linalg.matrix_rank(own) < q:
        raise ValueError(f"the columns of {tested!r} are constant or collinear")
    if np.ptp(y) == 0:
        raise ValueError("y is constant")

    fit = tune(X, y, groups, l1_ratios=[l1_ratio])
    residuals = y - fit.intercept - X @ fit.coef
    instruments = np.column_stack([_unexplained(column, X[:, ~inside]) for column in own.T])
    instruments = _orthogonal_to_selected(instruments, X[:, ~inside], fit.coef[~inside])
    if np.linalg.svd(instruments, compute_uv=False).min() < 1e-8 * np.sqrt(n):
        raise ValueError(f"the other columns explain those of {tested!r} exactly")
    influence = np.linalg.solve(instruments.T @ own / n, instruments.T).T
    coef = fit.coef[inside] * scale + influence.T @ residuals / n

    scores = influence * residuals[:, None]
    left = max(n - fit.degrees_of_freedom, 1.0)
    cov = np.asarray(Parzen(scores, bandwidth=bandwidth).cov.long_run) / left
    statistic = float(coef @ np.linalg.solve(cov, coef))
    # The estimate is roughly Wishart with this many degrees of freedom, so the test is Hotelling's.
    dof = n / kernel_mass
    pvalue = float(stats.f.sf(statistic * (dof - q + 1) / (dof * q), q, dof - q + 1))
    cov = cov / np.outer(scale, scale)
    return GrangerTest(statistic, pvalue, coef / scale, np.sqrt(np.diag(cov)), cov, bandwidth)


def _unexplained(column: Floats, others: Floats) -> Floats:
    """The residuals of a cross-validated LASSO of a centred column on the others."""
    if not others.shape[1]:
        return column
    fit = tune(others, column, np.arange(others.shape[1]), l1_ratios=[1.0])
    return column - fit.intercept - others @ fit.coef


def _orthogonal_to_selected(instruments: Floats, others: Floats, coef: Floats) -> Floats:
    """Remove the selected columns, whose shrinkage would otherwise leak into the test.

    Only the largest effects count, up to half the number of rows.
    """
    effects = np.abs(coef) * others.std(axis=0)
    count = min(np.count_nonzero(effects), len(others) // 2)
    selected = others[:, np.argsort(-effects, kind="stable")[:count]]
    selected = (selected - selected.mean(axis=0)) / selected.std(axis=0)
    return instruments - selected @ np.linalg.lstsq(selected, instruments)[0]
