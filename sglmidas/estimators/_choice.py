"""How tuning scores its candidates: by the errors of folds, or by an information criterion.

Candidates lie on a grid of A l1 ratios by K penalties, and each row falls from its largest λ.
"""

import numpy as np
from numpy.typing import ArrayLike

from sglmidas._util._arrays import Floats, check_count
from sglmidas.solver._path import check_lambdas, lambda_grid


def check_grid(n_lambdas: int, lambda_min_ratio: float, lambdas: ArrayLike | None) -> Floats:
    """(K,) the given `lambdas`, falling; or without them, shares of λ max."""
    if lambdas is not None:
        return np.unique(check_lambdas(lambdas))[::-1]
    check_count(n_lambdas, "n_lambdas", 1)
    if not 0 < lambda_min_ratio < 1:
        raise ValueError(f"lambda_min_ratio must lie between 0 and 1, not {lambda_min_ratio!r}")
    return lambda_grid(n_lambdas, lambda_min_ratio)


def below_lambda_max(shares: Floats, lambda_max: Floats) -> Floats:
    """The (A, K) penalties. A ratio at which nothing can enter starts at 1."""
    return shares * np.where(lambda_max > 0, lambda_max, 1.0)[:, None]


def least(criterion: Floats) -> tuple[int, int]:
    """The place of the best candidate. Ties go to the earlier ratio and the larger λ."""
    return divmod(int(criterion.argmin()), criterion.shape[1])


def validated(sums: Floats, sizes: Floats, one_se: bool) -> tuple[Floats, int, int]:
    """The (A, K) pooled mean error, and the ratio and λ that it chooses.

    `sums` (F, A, K) are the weighted errors of F parts of the test rows, and `sizes` (F,) their
    weights. With `one_se`, the standard error is that across those parts.
    """
    mean = sums.sum(axis=0) / sizes.sum()
    a, k = least(mean)
    if one_se:
        if len(sizes) < 2:
            raise ValueError("the one-standard-error rule needs at least two folds")
        spread = np.average((sums[:, a, k] / sizes - mean[a, k]) ** 2, weights=sizes)
        k = int(np.argmax(mean[a] <= mean[a, k] + np.sqrt(spread / (len(sizes) - 1))))
    return mean, a, k


def price_of_freedom(criterion: str, df: Floats, n: int) -> Floats:
    """What `criterion` adds to the misfit of `n` rows for `df` degrees of freedom."""
    with np.errstate(divide="ignore"):
        each = {"aic": 2 / n, "aicc": 2 / np.maximum(n - df - 1, 0), "bic": np.log(n) / n}
    return each[criterion] * df


def information_criterion(misfit: Floats, criterion: str, df: Floats, n: int) -> Floats:
    """The misfit plus the price of the degrees of freedom; infinite where they exceed n / 2.

    Without that bound a model that nearly interpolates would always win.
    """
    priced = misfit + price_of_freedom(criterion, df, n)
    return np.where(df <= np.maximum(n / 2, df[:, :1]), priced, np.inf)
