"""What the two panel estimators share: their input, and prediction."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.metrics import r2_score
from sklearn.utils.validation import validate_data

from sglmidas._errors import DataWarning
from sglmidas._util._arrays import Floats, finite_array
from sglmidas._util._labels import check_rows, warn_caller
from sglmidas.estimators._panel_folds import Labels, check_labels
from sglmidas.estimators._regressors import GroupedRegressor
from sglmidas.estimators._within import Means, PanelRows, Reduced
from sglmidas.solver._inputs import check_sample_weight


class PanelTask(NamedTuple):
    """The checked arguments of `fit`, and all rows reduced."""

    panel: PanelRows
    entities: Labels
    periods: Labels | None
    means: Means
    whole: Reduced


@dataclass(eq=False, repr=False, kw_only=True)
class PanelRegressor(GroupedRegressor):
    """Predicts with the entities' effects. A subclass's `fit` ends by calling `_keep`."""

    effects: Literal["fixed", "pooled"] = "fixed"

    def predict(self, X: ArrayLike, entities: ArrayLike | None = None) -> Floats:
        """``intercept_ + X @ coef_``, plus the effect of each row's entity.

        An entity that `fit` did not see has the average effect, zero, as has every row if
        `entities` is left out. Where effects were estimated, a `DataWarning` then says so.
        """
        check_rows(X=X, entities=entities)
        common = super().predict(X)
        if entities is None:
            if self.effects_.any():
                message = "No entities were given, so every row gets the average effect."
                warn_caller(message, DataWarning)
            return common
        labels = check_labels(entities, "entities", len(common))
        known = pd.Index(self.entities_).get_indexer(pd.Index(labels.distinct))
        if (new := labels.distinct[known < 0]).size and self.effects == "fixed":
            warn_caller(
                f"{len(new)} of {len(known)} entities, such as {str(new[0])!r}, were not seen in "
                "fit, so they get the average effect.",
                DataWarning,
            )
        return common + np.where(known < 0, 0.0, self.effects_[known])[labels.place]

    def score(  # type: ignore[override]
        self,
        X: ArrayLike,
        y: ArrayLike,
        entities: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """The R² of `predict`."""
        check_rows(X=X, y=y, entities=entities, sample_weight=sample_weight)
        return float(r2_score(y, self.predict(X, entities), sample_weight=sample_weight))

    def _task(
        self,
        X: Any,
        y: Any,
        entities: ArrayLike | None,
        periods: ArrayLike | None,
        sample_weight: ArrayLike | None,
    ) -> PanelTask:
        if self.effects not in ("fixed", "pooled"):
            raise ValueError(f"effects must be 'fixed' or 'pooled', not {self.effects!r}")
        self._check_pairing(X, y, entities=entities, periods=periods, sample_weight=sample_weight)
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32], y_numeric=True)
        finite_array([X.min(), X.max()], "(min X, max X)", 1)  # X itself might be copied
        y, alone = finite_array(y, "y", 1), np.zeros(len(y), dtype=np.intp)
        who = check_labels(alone if entities is None else entities, "entities", len(y))
        when = None if periods is None else check_labels(periods, "periods", len(y))
        weight = check_sample_weight(sample_weight, len(y))
        entity = who.place if self.effects == "fixed" else alone
        panel = PanelRows(X, y, weight, entity, int(entity.max()) + 1)
        rows = np.flatnonzero(weight)
        means = panel.means(rows)
        return PanelTask(panel, who, when, means, panel.reduced(rows, means))

    def _keep(self, task: PanelTask, coef: Floats) -> None:
        """Store the (p,) coefficients and the effects that go with them."""
        self.coef_ = coef
        residual = np.append(-self.coef_, 1.0)
        self.intercept_ = float(task.means.overall @ residual)
        seen = np.bincount(task.entities.place, task.panel.weight) > 0
        self.entities_, self.effects_ = task.entities.distinct[seen], np.zeros(seen.sum())
        if task.panel.n_entities > 1:
            self.effects_ = (task.means.by_entity[seen] - task.means.overall) @ residual
