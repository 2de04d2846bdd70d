"""`type = "auto"`: one recipe for any target. docs/auto.md gives its reasons and its record."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from sglmidas.models._protocol import Model, SingleModel
from sglmidas.models._tables import AnySingleModel

_SHARED: dict[str, Any] = {
    "dictionary": "accounts",
    "level_changes": True,
    "logs": True,
    "window": 160,
    "half_life_years": 10,
    "drift_years": 3,
    "discount_shocks": True,
    "ar_lags": 1,
    "trust_persistence": True,
    "bounded": ["financial", "text"],
    "kind_penalties": [2, 6],
}
_SPARSE_GROUP = {
    "type": "sglasso",
    "polynomials": 3,
    "standardize": "series",
    "l1_ratios": [0.5],
    "n_lambdas": 25,
    "near_best": 0.05,
}

#: Changing this changes later runs only: a run stores the recipe that it used.
_RECIPE = {
    "dense": _SHARED | {"type": "ridge", "tuning": "evidence"},
    "early": _SHARED | {"type": "ridge", "tuning": "evidence", "train_on": "ragged"},
    "sparse": _SHARED | _SPARSE_GROUP,
}


class Auto(Model):
    """The mean of the models of `recipe`, with intervals from its own real-time errors."""

    intervals: Literal["folds", "real_time"] = "real_time"
    recipe: dict[str, AnySingleModel] = Field(_RECIPE, min_length=1, validate_default=True)

    def parts(self, name: str, models: Mapping[str, Model]) -> dict[str, SingleModel]:
        return dict(self.recipe)

    def logged_settings(self) -> dict[str, Any]:
        return self.model_dump(exclude={"recipe"})  # whose models are logged as its parts
