"""What the regression families share: folds, weights on the rows, and the linear fit."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import expit

from sglmidas._errors import NotEnoughDataError
from sglmidas._util._arrays import Floats
from sglmidas.design._design import Design
from sglmidas.estimators._folds import Split, time_splits
from sglmidas.models._protocol import (
    BASELINE,
    Abilities,
    Contribution,
    Diagnostics,
    Fit,
    SingleModel,
)
from sglmidas.settings._section import Whole

#: What every `LinearModel` can do.
LINEAR = Abilities(
    has_coefficients=True, explains_news=True, can_be_saved=True, can_be_combined=True
)


#: In deviations: up to here a row is as good as any for the fit, and for the spread of its errors.
_USUAL_TURBULENCE, _USUAL_FOR_ERRORS = 1.0, 3.0

#: Whether each column gets unit variance; with "series", a predictor's columns share one scale.
Standardize = bool | Literal["series"]


@dataclass(frozen=True)
class Sample:
    """A design's T training rows, ready for an estimator."""

    design: Design
    weight: Floats  # (T,)
    splits: list[Split]
    penalty: Floats  # (p,) how much harder than usual each column is penalised

    @property
    def X(self) -> Floats:
        """(T, p)"""
        return self.design.X[:-1]

    @property
    def y(self) -> Floats:
        """(T,)"""
        return self.design.y

    def scale(self, weight: Floats, standardize: Standardize) -> Floats:
        """(p,) what to divide the columns by, for a fit on the rows that have a (T,) `weight`.

        Imputed values set no scale. A short column is shrunk, so that a penalty weighs more on
        it, and an infinite scale leaves a column out.
        """
        design = self.design
        spread = design.moments(weight)[1]
        moves = np.isfinite(spread)
        if standardize == "series":
            squares = np.add.reduceat(np.where(moves, spread, 0.0) ** 2, design.starts[:-1])
            sizes = np.diff(design.starts)
            spread = np.repeat(np.sqrt(squares / sizes), sizes)
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = (spread if standardize else 1.0) * self.penalty / design.trust(weight)
        return np.where(moves, scale, np.inf)


@dataclass(frozen=True)
class Coefficients:
    """A linear estimator's answer."""

    coef: Floats  # (p,) in the units of the design's columns
    intercept: float
    residuals: Floats  # (T,) out of fold; NaN where there is none
    degrees_of_freedom: float
    diagnostics: Diagnostics = Diagnostics()  # noqa: RUF009  (a tuple)
    log_odds: bool = False  # what they predict, for a target of zeros and ones


class Regression(SingleModel):
    """A model whose errors are measured on folds of adjacent periods."""

    half_life_years: Annotated[float, Field(ge=1)] | None = None
    discount_shocks: bool = False
    tuning: Literal["blocked", "forward"] = "blocked"
    folds: Annotated[int, Field(ge=2)] = 5
    gap: Whole = 0

    def sample(self, design: Design) -> Sample:
        method = "forward" if self.tuning == "forward" else "blocked"
        try:
            splits = time_splits(len(design.y), method, self.folds, self.gap)
        except ValueError as error:
            raise NotEnoughDataError(str(error)) from None
        weight = design.discount(self.half_life_years)
        if self.discount_shocks and not design.binary:  # there the shocks are the events
            weight = weight * design.calm_weights(_USUAL_TURBULENCE)
        return Sample(design, weight, splits, np.ones(design.X.shape[1]))


class LinearModel(Regression):
    """A regression that is linear in the design's columns. A family only adds `solve`."""

    abilities = LINEAR
    drift_years: Annotated[float, Field(gt=0)] | None = None

    @abstractmethod
    def solve(self, sample: Sample, threads: int) -> Coefficients:
        """Fit a sample that has at least one column."""

    def fit(self, design: Design, threads: int) -> "LinearFit":
        sample = self.sample(design)
        found = self.tuned(sample, threads) if sample.X.shape[1] else _mean_alone(sample)
        if self.drift_years and not design.binary:
            # Trend growth drifts, so the intercept follows the recent residuals.
            residuals = sample.y - found.intercept - sample.X @ found.coef
            calm = sample.weight / design.discount(self.half_life_years)
            drift = np.average(residuals, weights=calm * design.discount(self.drift_years))
            found = replace(found, intercept=found.intercept + float(drift))
        return LinearFit(design, found, sample.weight, calm=self.discount_shocks)

    def tuned(self, sample: Sample, threads: int) -> Coefficients:
        return self.solve(sample, threads)


def _mean_alone(sample: Sample) -> Coefficients:
    y, weight = sample.y, sample.weight
    residuals = np.full(len(y), np.nan)
    for train, test in sample.splits:
        residuals[test] = y[test] - np.average(y[train], weights=weight[train])
    return Coefficients(np.empty(0), float(np.average(y, weights=weight)), residuals, 0)


class LinearFit(Fit):
    """Coefficients on a design's columns. `weight` is that of the (T,) training rows."""

    def __init__(self, design: Design, found: Coefficients, weight: Floats, *, calm: bool) -> None:
        self.design, self.found, self.weight, self._calm = design, found, weight, calm
        self.diagnostics = found.diagnostics

    def predict(self, row: Floats) -> float:
        linear = self.linear(row)
        return float(expit(linear)) if self.found.log_odds else self.in_target_units(linear)

    def linear(self, row: Floats) -> float:
        """The prediction on the scale of `design.y`, or its log odds."""
        return self.found.intercept + float(row @ self.found.coef)

    def error_weights(self) -> Floats:
        return self.design.calm_weights(_USUAL_FOR_ERRORS if self._calm else np.inf)

    def errors(self) -> Floats:
        """Out-of-fold errors of the training rows, had they been as incomplete as the nowcast's."""
        design = self.design
        if design.early is None:
            return self.found.residuals
        return self.found.residuals + (design.X[:-1] - design.early[:-1]) @ self.found.coef

    def variance_inflation(self) -> float:
        """By how much the error variance grows because the row lies far from the training rows.

        In a regression that variance is σ²(1 + leverage), and the leverage averages the degrees of
        freedom over T. Here it is scaled by the row's mean square in training deviations.
        """
        design = self.design
        centre, spread = design.moments(self.error_weights())
        used = (self.found.coef != 0) & np.isfinite(spread)
        if not used.any():
            return 1.0
        # What is imputed is taken to lie as far out as a training value does.
        distance = np.mean(
            (np.square((design.X[-1] - centre) / spread) + 1 - design.known[-1])[used]
        )
        leverage = self.found.degrees_of_freedom / len(self.design.y)
        return float((1 + leverage * distance) / (1 + leverage))

    def contributions(self, name: str) -> list[Contribution]:
        """The nowcast with every column at its training mean, and what each predictor adds."""
        design, coef = self.design, self.found.coef
        usual = self.weight @ design.X[:-1] / self.weight.sum()
        terms = (design.X[-1] - usual) * coef
        baseline = self.predict(usual)
        if (design.logs or design.binary) and abs(total := terms.sum()) > 1e-9:
            terms = terms * (self.value - baseline) / total  # the curve is shared out in proportion
        rows = [Contribution(BASELINE, BASELINE, "baseline", None, True, baseline)]
        for block, columns in zip(design.blocks, design.slices, strict=True):
            selected = bool(coef[columns].any())
            rows.append(
                Contribution(
                    block.predictor,
                    block.category,
                    block.kind,
                    block.group,
                    selected,
                    float(terms[columns].sum()) if selected else 0.0,
                    (block.weights @ coef[columns]).tolist() if selected else None,
                )
            )
        return rows

    def saved(self) -> dict[str, Any]:
        found = self.found
        saved = {
            "logs": self.design.logs,
            "intercept": found.intercept + self.design.offset,
            "coef": found.coef.tolist(),
        }
        if self.design.binary:
            saved["probability"] = "logistic" if found.log_odds else "clipped"
        return saved


def tuning_note(*, empty: bool, at_edge: bool) -> str | None:
    """What a user should hear of a tuned penalty, if anything."""
    return "the chosen model is empty" if empty else "λ is at the grid's edge" if at_edge else None
