"""What the rest of the package knows of a model. docs/architecture.md shows how to add one.

A `Model` is a table `[models.NAME]` of the config. Its nowcast is the mean of those of its
`parts`. Each part is a `SingleModel`, which first reads a `Design` off the data of one day, and
then turns that design, and nothing else, into a `Fit`.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from sglmidas._calendar import Period
from sglmidas._util._arrays import Floats
from sglmidas.design._design import Design
from sglmidas.design._matrix import build_design
from sglmidas.design._panel import KnownData
from sglmidas.settings._matrix import MatrixKeys
from sglmidas.settings._section import Section

#: The contribution that a nowcast has with every series at its usual value.
BASELINE = "Baseline"
#: The kind of the contribution of an outside nowcast to a pool.
OUTSIDE = "outside"


@dataclass(frozen=True)
class Abilities:
    """What a model can do. A mean of models can do what all of them can."""

    has_coefficients: bool = False  # so its nowcast can be split by series
    selects_groups: bool = False  # it can leave a series out
    explains_news: bool = False  # which needs `Fit.takes_any_row`
    can_be_saved: bool = False  # as an MLflow model, from `Fit.saved`
    can_be_combined: bool = False  # it has out-of-fold errors
    is_quick: bool = True  # the report may fit it again for earlier days

    def __and__(self, other: "Abilities") -> "Abilities":
        names = (field.name for field in fields(self))
        return Abilities(*(getattr(self, name) and getattr(other, name) for name in names))


class Contribution(NamedTuple):
    """A row of the table `contributions`: what one predictor adds, in the target's units."""

    predictor: str
    category: str
    kind: str
    group_name: str | None  # None for the baseline, and for a model that cannot be split
    selected: bool
    contribution: float
    lag_weights: list[float] | None = None  # most recent lag first


class Diagnostics(NamedTuple):
    """How a fit went: columns of the table `nowcasts`."""

    penalty: float | None = None
    l1_ratio: float | None = None
    max_gap: float | None = None
    certified: bool = True
    tuning_note: str | None = None


class Fit(ABC):
    """A model fitted to one design. Override what the model's `Abilities` promise."""

    design: Design
    diagnostics: Diagnostics = Diagnostics()
    #: False if the model reads more than the design's row, so that `predict` cannot vary it.
    takes_any_row: ClassVar[bool] = True

    @abstractmethod
    def predict(self, row: Floats) -> float:
        """The target, in its own units, for one (p,) row of the design."""

    @cached_property
    def value(self) -> float:
        """The nowcast."""
        return self.predict(self.design.X[-1])

    def errors(self) -> Floats:
        """(T,) actual less predicted `design.y`, out of fold; NaN where there is none."""
        raise NotImplementedError

    def error_weights(self) -> Floats:
        """(T,) how much each of `errors` says about the nowcast's error, its age aside."""
        return np.ones(len(self.design.y))

    def variance_inflation(self) -> float:
        """The nowcast's error variance over that of `errors`."""
        return 1.0

    def own_deviation(self) -> float | None:
        """The standard deviation of the nowcast's error, for a model without `errors`."""
        return None

    def contributions(self, name: str) -> list[Contribution]:
        """Rows that add up to the nowcast of the model called `name`."""
        return [Contribution(name, name, "model", None, True, self.value)]

    def components(self) -> dict[str, float]:
        """The nowcasts of the target's components, if the model has any. They add up to it."""
        return {}

    def saved(self) -> dict[str, Any]:
        """The coefficients, as ``tracking/_saved_model.py`` reads them."""
        raise NotImplementedError

    @property
    def units_per_y(self) -> float:
        """How far the nowcast moves, in the target's units, with one unit of `design.y`."""
        return 1 + self.value / 100 if self.design.logs else 1.0

    def in_target_units(self, fitted: float) -> float:
        """A value on the scale of `design.y`, which may be in logs, as the target is published."""
        if self.design.binary:
            return min(max(float(fitted), 0.0), 1.0)
        fitted += self.design.offset
        return float(100 * np.expm1(fitted / 100) if self.design.logs else fitted)


class Model(Section, ABC):
    """A table `[models.NAME]`. Its fields are the keys that it takes."""

    type: str
    intervals: Literal["folds", "real_time"] = "folds"

    @abstractmethod
    def parts(self, name: str, models: Mapping[str, "Model"]) -> dict[str, "SingleModel"]:
        """By name, the models that this one averages. `models` are all those of the config."""

    def shares(
        self, name: str, models: Mapping[str, "Model"], absent: Collection[str] = ()
    ) -> dict[str, float]:
        """The weight of each of its `parts` on a day on which some are `absent`. They sum to 1."""
        parts = self.parts(name, models)
        return dict.fromkeys(parts, 1 / len(parts))

    def completed(self, name: str, models: Mapping[str, "Model"]) -> "Model":
        """With the defaults that depend on the config's other models."""
        return self

    def describe(self, name: str, models: Mapping[str, "Model"]) -> list[str]:
        """For the report: each part's method, in words that can follow "the mean of"."""
        parts = self.parts(name, models)
        return [p.method + f" ({key})" * (key != name) for key, p in parts.items()]

    def logged_settings(self) -> dict[str, Any]:
        """The keys that MLflow is told: those that differ from their defaults."""
        return {"type": self.type} | self.model_dump(exclude_none=True, exclude_defaults=True)


class SingleModel(Model):
    """A model that is fitted itself, rather than made of others."""

    #: Such as "a ridge regression".
    method: ClassVar[str]
    abilities: ClassVar[Abilities]
    #: Whether the compiled solver must be loaded before the threads start.
    needs_solver: ClassVar[bool] = False

    def parts(self, name: str, models: Mapping[str, Model]) -> dict[str, "SingleModel"]:
        return {name: self}

    @property
    def matrix(self) -> MatrixKeys:
        """The keys that shape its design. Those that the family lacks have their defaults."""
        return MatrixKeys.model_construct(
            **{key: value for key, value in vars(self).items() if key in MatrixKeys.model_fields}
        )

    @property
    def uses_predictors(self) -> bool:
        return self.matrix.include != []

    @property
    def named_predictors(self) -> list[str]:
        """The predictors that its keys name, which the config must define."""
        return [*(self.matrix.include or []), *self.matrix.exclude]

    @property
    def own_series(self) -> dict[str, bool]:
        """The series that it reads besides the predictors: True if needed, False if a stand-in."""
        return {}

    @property
    def outside_source(self) -> str | None:
        """Whose nowcast it passes on, if it is not a model of ours."""
        return None

    def why_absent(self, data: KnownData, period: Period) -> str | None:
        """Why a pool must do without it on a day, if it must."""
        return None

    def outside_code(self) -> str:
        """A checksum of any code that it runs besides that of sglmidas and its libraries."""
        return ""

    def design(self, data: KnownData, period: Period) -> Design:
        """All that `fit` will need to nowcast `period`. It must survive pickling.

        Whatever it reads besides the matrix goes on record by `Design.also_reading`.
        """
        matrix = self.matrix
        return build_design(data.settings, matrix, data.vintage(matrix.backfill), period)

    @abstractmethod
    def fit(self, design: Design, threads: int) -> Fit:
        """The same design must give the same fit, whatever the number of `threads`."""
