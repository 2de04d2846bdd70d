"""The model confidence set."""

import numpy as np
from numpy.typing import ArrayLike

from sglmidas._util._arrays import Floats
from sglmidas.stats._common import check_bootstrap, check_values


def model_confidence_set(
    losses: ArrayLike, *, block_length: int = 3, draws: int = 999, seed: int = 0
) -> Floats:
    """Return each model's p-value: the set at level 1 − a holds the models with p ≥ a.

    This is the procedure of Hansen, Lunde and Nason (2011) with the range statistic and a circular
    block bootstrap, as `arch` computes it. The model with the least mean loss has p-value 1, and
    models with identical losses share a p-value.

    Parameters
    ----------
    losses : (T, M) array
        Rows are periods in time order and columns are models.
    block_length, draws, seed : int
        The bootstrap's block length, its number of draws and its seed.

    Returns
    -------
    (M,) array
        The p-values, in the order of the columns.
    """
    table = check_values(losses, "losses", 2)
    check_bootstrap(len(table), block_length, draws, seed)

    # A pair whose difference is constant cannot be studentised. Its worse member is out for
    # certain, and identical models enter the procedure once.
    distinct, column_of = np.unique(table, axis=1, return_inverse=True)
    differences = distinct[:, :, None] - distinct[:, None, :]
    dominated = ((np.ptp(differences, axis=0) == 0) & (differences[0] > 0)).any(axis=1)
    contenders = np.flatnonzero(~dominated)

    pvalues = np.zeros(distinct.shape[1])
    if len(contenders) == 1:
        pvalues[contenders] = 1.0
    else:
        from arch.bootstrap import MCS  # takes seconds to import

        procedure = MCS(
            distinct[:, contenders],
            size=0.1,  # required, but the p-values do not depend on it
            reps=draws,
            block_size=block_length,
            bootstrap="circular",
            seed=seed,
        )
        procedure.compute()
        pvalues[contenders] = procedure.pvalues["Pvalue"].sort_index().to_numpy()
    return pvalues[column_of.ravel()]
