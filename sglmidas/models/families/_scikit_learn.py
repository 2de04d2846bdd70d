"""`type = "sklearn"`: any scikit-learn regressor, on the same real-time matrix."""

import inspect
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, JsonValue

from sglmidas._errors import ConfigError, NotEnoughDataError
from sglmidas._util._arrays import Floats
from sglmidas._util._code import files_checksum
from sglmidas.design._design import Design
from sglmidas.models._protocol import Abilities, Diagnostics, Fit
from sglmidas.models._regression import Regression, Sample
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import FILE_NAME, Whole


class ScikitLearn(Regression, MatrixKeys):
    """The estimator is imported when it is fitted, never when the config is read."""

    method = "a scikit-learn regressor"
    abilities = Abilities(explains_news=True, can_be_combined=True)

    estimator: Annotated[str, Field(pattern=r"^\w+(\.\w+)+$")]
    params: dict[str, JsonValue] = {}
    standardize: bool = True
    seed: Whole = 0

    def fit(self, design: Design, threads: int) -> Fit:
        sample = self.sample(design)
        if not sample.X.shape[1]:
            raise NotEnoughDataError("no predictor can be used")
        residuals = np.full(len(sample.y), np.nan)
        early = sample.X if design.early is None else design.early[:-1]
        for train, test in sample.splits:
            residuals[test] = sample.y[test] - _Trained(self, sample, train).predict(early[test])
        trained = _Trained(self, sample, np.arange(len(sample.y)))
        fit = _Fit(design, trained, residuals)
        if self.discount_shocks and not trained.takes_weights:
            fit.diagnostics = Diagnostics(tuning_note="it takes no weights to discount shocks by")
        return fit

    def outside_code(self) -> str:
        """Users edit estimators of their own, and upgrade those of other packages."""
        if self.estimator.startswith("sklearn."):
            return ""
        try:
            found = self.new_estimator().__class__
            # An edit to a file may or may not have reached the modules that are loaded.
            return _first_checksum(found) + _source_checksum(found)
        except (TypeError, ValueError, OSError):  # `fit` will say what is wrong, if anything is
            return "unknown"

    def new_estimator(self) -> Any:
        """An unfitted regressor. Nothing is called unless the name is that of a regressor class."""
        from sklearn.base import BaseEstimator, RegressorMixin

        module, _, name = self.estimator.rpartition(".")
        if "__main__" in module.split("."):  # importing one would run a program
            raise self.refusal("a package's __main__ holds no estimator")
        try:
            found = getattr(import_module(module), name)
        except (ImportError, AttributeError) as error:
            raise self.refusal(f"it cannot be imported: {error}") from None
        bases = (BaseEstimator, RegressorMixin)
        if not (isinstance(found, type) and all(issubclass(found, base) for base in bases)):
            raise self.refusal("it is not the class of a scikit-learn regressor")
        regressor = found(**self.params)
        if regressor.get_params().get("random_state", 0) is None:
            regressor.set_params(random_state=self.seed)
        return regressor

    def refusal(self, cause: str) -> ConfigError:
        return ConfigError(f"{FILE_NAME}: the estimator '{self.estimator}': {cause}")


def _source_checksum(estimator: type) -> str:
    """Of its module and those beside it."""
    package = import_module(estimator.__module__.partition(".")[0])
    modules = Path(inspect.getfile(estimator)).parent.glob("*.py")
    return files_checksum(modules) + str(getattr(package, "__version__", ""))


_first_checksum = cache(_source_checksum)


class _Trained:
    """The regressor fitted on some rows, whose columns are scaled by those rows alone."""

    def __init__(self, model: ScikitLearn, sample: Sample, rows: np.ndarray) -> None:
        from sklearn.utils.validation import has_fit_parameter

        X = sample.X[rows]
        in_rows = np.bincount(rows, minlength=len(sample.y)).astype(float)
        self._centre = sample.design.moments(in_rows)[0] * model.standardize
        self._scale = sample.scale(in_rows, True) if model.standardize else np.ones(X.shape[1])
        weight = sample.weight[rows] / sample.weight[rows].mean()
        try:
            self._regressor = model.new_estimator()
            self.takes_weights = has_fit_parameter(self._regressor, "sample_weight")
            if model.half_life_years and not self.takes_weights:
                raise model.refusal("it takes no weights, so it goes without half_life_years")
            weighted = self.takes_weights and (model.half_life_years or model.discount_shocks)
            weights = {"sample_weight": weight} if weighted else {}
            self._regressor.fit((X - self._centre) / self._scale, sample.y[rows], **weights)
            self.predict(X[:1])  # some parameters fail only here
        except (TypeError, ValueError) as error:
            raise model.refusal(str(error)) from None

    def predict(self, X: Floats) -> Floats:
        return np.ravel(self._regressor.predict((X - self._centre) / self._scale))


class _Fit(Fit):
    def __init__(self, design: Design, trained: _Trained, residuals: Floats) -> None:
        self.design, self._trained, self._residuals = design, trained, residuals

    def predict(self, row: Floats) -> float:
        return self.in_target_units(self._trained.predict(row[None])[0])

    def errors(self) -> Floats:
        return self._residuals
