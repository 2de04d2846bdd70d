"""Fit one linear model to one design, and read the nowcast off it."""

from dataclasses import dataclass, replace

import numpy as np

from sglmidas._config import Model
from sglmidas._errors import NotEnoughDataError
from sglmidas.design._matrix import Design
from sglmidas.design._transforms import Floats
from sglmidas.models import _comparison
from sglmidas.models._comparison import LinearFit
from sglmidas.models._tuning import CRITERIA, Split, time_splits, tune


@dataclass(frozen=True)
class Member:
    """A fitted linear model. A nowcast is the mean of one or more."""

    name: str
    design: Design
    fit: LinearFit
    weight: Floats  # of the training rows

    def predict(self, row: Floats) -> float:
        fitted = self.fit.intercept + row @ self.fit.coef
        return float(100 * np.expm1(fitted / 100) if self.design.logs else fitted)

    @property
    def value(self) -> float:
        return self.predict(self.design.X[-1])

    def contributions(self) -> tuple[float, Floats]:
        """The nowcast with every column at its training mean, and what each block adds to it."""
        design = self.design
        usual = self.weight @ design.X[:-1] / self.weight.sum()
        terms = (design.X[-1] - usual) * self.fit.coef
        parts = np.add.reduceat(terms, design.starts[:-1]) if len(terms) else terms
        baseline = self.predict(usual)
        if design.logs:  # compounding is shared out in proportion
            total = parts.sum() / 100
            parts = parts * (1 + baseline / 100) * (np.expm1(total) / total if total else 1.0)
        return baseline, parts

    def errors(self) -> Floats:
        """Out-of-fold errors of the training rows, had they been as incomplete as this one."""
        design = self.design
        if design.early is None:
            return self.fit.residuals
        return self.fit.residuals + (design.X[:-1] - design.early[:-1]) @ self.fit.coef

    def strain(self) -> float:
        """By how much the error variance grows because the row lies far from the training rows.

        In a regression that variance is σ²(1 + leverage), and the leverage averages the degrees of
        freedom over T. Here it is scaled by the row's mean square in training deviations.
        """
        X = self.design.X[:, self.fit.coef != 0]
        spread = X[:-1].std(axis=0)
        if not spread.size or not spread.all():
            return 1.0
        distance = np.mean(np.square((X[-1] - X[:-1].mean(axis=0)) / spread))
        leverage = self.fit.degrees_of_freedom / len(self.design.y)
        return float((1 + leverage * distance) / (1 + leverage))


def discount(design: Design, half_life_years: float | None) -> Floats:
    """Weights on the training rows that halve every so many years into the past."""
    age = (design.rows[-1] - design.rows) * design.period.months / 12
    return 0.5 ** (age / half_life_years) if half_life_years else np.ones(len(age))


def fit_member(name: str, model: Model, design: Design, threads: int = 1) -> Member:
    X, y = design.X[:-1], design.y
    weight = discount(design, model.half_life_years)
    method = "blocked" if model.tuning in CRITERIA else model.tuning
    try:
        splits = time_splits(len(y), method, model.folds, model.gap)
    except ValueError as error:
        raise NotEnoughDataError(f"{name}, as of {design.as_of}: {error}") from None
    if model.type in ("ar", "pca") or not X.shape[1]:
        fit = _comparison.least_squares(
            X, y, weight, splits, own=model.ar_lags, factors=model.factors
        )
    elif model.type == "ridge":
        fit = _comparison.ridge(
            X, y, weight, splits, n_lambdas=model.n_lambdas, standardize=model.standardize
        )
    elif model.type == "elastic_net":
        fit = _comparison.elastic_net(
            X,
            y,
            weight,
            splits,
            l1_ratios=model.l1_ratios,
            shares=np.geomspace(1, model.lambda_min_ratio, model.n_lambdas),
            standardize=model.standardize,
        )
    else:
        fit = _sparse_group(model, design, weight, splits, threads)
    if model.drift_years:  # trend growth drifts, so the intercept follows the recent residuals
        residuals = y - fit.intercept - X @ fit.coef
        drift = np.average(residuals, weights=discount(design, model.drift_years))
        fit = replace(fit, intercept=fit.intercept + float(drift))
    return Member(name, design, fit, weight)


def _sparse_group(
    model: Model, design: Design, weight: Floats, splits: list[Split], threads: int
) -> LinearFit:
    X, y = design.X[:-1], design.y
    tuned = tune(
        X,
        y,
        design.groups,
        l1_ratios=model.l1_ratios,
        n_lambdas=model.n_lambdas,
        lambda_min_ratio=model.lambda_min_ratio,
        method=model.tuning,
        splits=None if model.tuning in CRITERIA else splits,
        one_se=model.one_se,
        standardize=model.standardize,
        group_weights="sqrt_size" if model.group_weights == "sqrt_size" else None,
        sample_weight=weight,
        n_threads=threads,
    )
    freedom = min(int(np.count_nonzero(tuned.coef)), len(y))
    residuals = tuned.cv_residuals
    if model.tuning in CRITERIA:  # no folds: enlarge the residuals as generalised validation does
        residuals = (y - tuned.intercept - X @ tuned.coef) / max(1 - (freedom + 1) / len(y), 0.5)
    return LinearFit(
        tuned.coef,
        tuned.intercept,
        residuals,
        freedom,
        penalty=tuned.lambda_,
        l1_ratio=tuned.l1_ratio,
        max_gap=tuned.max_gap,
        certified=tuned.certified,
        note=_comparison.tuning_note(empty=tuned.empty, at_edge=tuned.at_edge),
    )
