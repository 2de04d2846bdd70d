"""`type = "midas"`: classic MIDAS regressions, one a predictor, and their weighted mean."""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np

from sglmidas._util._arrays import Floats
from sglmidas.models._candidates import centred
from sglmidas.models._lag_shapes import Weighting, fit_lags
from sglmidas.models._regression import Coefficients, LinearModel, Sample
from sglmidas.settings._matrix import MatrixKeys

#: What the own lags leave of a column is rounding below this share of its norm.
_ROUNDING = 1e-8
#: A slope and the two parameters of the weights.
_PARAMETERS = 3


class ClassicMidas(LinearModel, MatrixKeys):
    """For each predictor, y = a + own lags + b Σ_j w_j(θ) x_j, by nonlinear least squares.

    The regressions are averaged with weights inverse to their mean squared residuals. Every fold
    estimates θ and those weights anew.
    """

    method = "a combination of classic MIDAS regressions"

    weighting: Weighting = "exp_almon"
    dictionary: Literal["unrestricted"] = "unrestricted"

    def solve(self, sample: Sample, threads: int) -> Coefficients:
        own, predictors = [], []
        for block, columns in zip(sample.design.blocks, sample.design.slices, strict=True):
            if block.kind == "target":
                own += list(range(columns.start, columns.stop))
            else:
                predictors.append(columns)
        rows = [np.arange(len(sample.y)), *(train for train, _ in sample.splits)]
        parts = [_net_of_own_lags(sample, some, own) for some in rows]
        lags = _lag_coefficients(parts, predictors, self.weighting)
        whole, *folds = (
            _combine(part, coef, own, predictors) for part, coef in zip(parts, lags, strict=True)
        )
        residuals = np.full(len(sample.y), np.nan)
        for fold, (_, test) in zip(folds, sample.splits, strict=True):
            residuals[test] = sample.y[test] - fold.intercept - sample.X[test] @ fold.coef
        return Coefficients(whole.coef, whole.intercept, residuals, whole.degrees_of_freedom)


class _Net(NamedTuple):
    """Some training rows, centred and weighted, less their regression on the own lags."""

    table: Floats  # (n, p + 1): the columns, and then y
    loadings: Floats  # (own lags, p + 1) of that regression
    mean: Floats  # (p + 1,)


class _Combined(NamedTuple):
    coef: Floats  # (p,)
    intercept: float
    degrees_of_freedom: float


def _net_of_own_lags(sample: Sample, rows: np.ndarray, own: list[int]) -> _Net:
    part = centred(sample, False, rows)
    # Nothing is penalised, so short columns get their units back. Those left out stay zero.
    table = np.column_stack([part.X * np.nan_to_num(part.scale, posinf=0.0), part.y])
    loadings = np.linalg.lstsq(table[:, own], table)[0].astype(float)
    net = table - table[:, own] @ loadings
    net *= np.linalg.norm(net, axis=0) > _ROUNDING * np.linalg.norm(table, axis=0)
    return _Net(net, loadings, np.append(part.mean_X, part.mean_y))


def _lag_coefficients(parts: list[_Net], predictors: list[slice], weighting: Weighting) -> Floats:
    """(parts, p) coefficients of each predictor in its own regression; zero for the own lags."""
    alike = defaultdict(list)  # predictors with as many lags are solved together
    for columns in predictors:
        alike[columns.stop - columns.start].append(np.arange(columns.start, columns.stop))
    coef = np.zeros((len(parts), len(parts[0].mean) - 1))
    for places in map(np.array, alike.values()):
        gram, cross = [], []
        for part in parts:
            lags = part.table.T[places]  # (predictors, lags, rows)
            gram.append(lags @ lags.mT)
            cross.append(lags @ part.table[:, -1])
        found = fit_lags(weighting, np.concatenate(gram), np.concatenate(cross))
        coef[:, places] = found.reshape(len(parts), *places.shape)
    return coef


def _combine(part: _Net, lags: Floats, own: list[int], predictors: list[slice]) -> _Combined:
    """The weighted mean of the regressions. A predictor that never moves takes no part."""
    y = part.table[:, -1]
    used = [columns for columns in predictors if lags[columns].any()]
    left = np.array([np.sum((y - part.table[:, c] @ lags[c]) ** 2) for c in used])
    precision = 1 / (left / (y @ y) + _ROUNDING**2)
    coef, freedom = np.zeros(len(lags)), float(len(own))
    for columns, share in zip(used, precision / precision.sum(), strict=True):
        coef[columns] = share * lags[columns]
        freedom += share * min(len(lags[columns]), _PARAMETERS)
    coef[own] = part.loadings @ np.append(-coef, 1.0)
    return _Combined(coef, float(part.mean[-1] - part.mean[:-1] @ coef), float(freedom))
