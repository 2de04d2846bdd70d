"""`type = "components"`: nowcast each component of the target, and add them up."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from sglmidas._calendar import Period
from sglmidas._errors import ConfigError
from sglmidas._util._arrays import Floats
from sglmidas.design._accounts import past_contributions
from sglmidas.design._design import Design
from sglmidas.design._formulas import Unavailable
from sglmidas.design._panel import KnownData
from sglmidas.models._regression import Coefficients, LinearFit
from sglmidas.models.families._ridge import Ridge
from sglmidas.settings._matrix import Accounts, MatrixKeys
from sglmidas.settings._section import FILE_NAME, require_known

_ADDITIVE = ("level", "diff", "pch", "pca", "dlog", "yoy")


@dataclass(frozen=True, kw_only=True)
class _SplitDesign(Design):
    contributions: dict[str, Floats]  # by component, (T,) its part of y; empty without accounts


class Components(Ridge):
    """Each component's contribution gets a ridge regression on its own predictors.

    What the listed components leave of the target is the component `rest`, so the parts always
    add up. On a day without accounts, the model is one regression on all those predictors.
    """

    method = "a sum of regressions for the components"

    accounts: Annotated[list[Accounts], Field(min_length=1)]
    whole_rate: bool | None = True  # which is what its components are to explain
    rest: str = "Other"
    predictors: dict[str, list[str]] = {}

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        names = list(self.accounts[0].components)
        if any(set(other.components) != set(names) for other in self.accounts):
            raise ValueError("all 'accounts' must have the same components")
        if self.rest in names:
            raise ValueError(f"'{self.rest}' is the rest, so it has no series in the accounts")
        require_known("predictors", list(self.predictors), [*names, self.rest])
        return self

    @property
    def matrix(self) -> MatrixKeys:
        if len(self.predictors) <= len(self.accounts[0].components):  # some component takes all
            return super().matrix
        listed = dict.fromkeys(name for names in self.predictors.values() for name in names)
        return super().matrix.model_copy(update={"include": list(listed)})

    @property
    def named_predictors(self) -> list[str]:
        own = [name for names in self.predictors.values() for name in names]
        return [*super().named_predictors, *own]

    @property
    def own_series(self) -> dict[str, bool]:
        needed = self.accounts[0].series
        return {s: s in needed for accounts in self.accounts for s in accounts.series}

    def design(self, data: KnownData, period: Period) -> Design:
        design, target = super().design(data, period), data.settings.target
        if target.transform not in _ADDITIVE or target.operands:
            raise ConfigError(f"{FILE_NAME}: components add up only to a level, change or growth")
        found, reasons = [], []
        for accounts in self.accounts:
            try:
                found.append(
                    past_contributions(data.vintage(self.backfill), accounts, target, design)
                )
            except Unavailable as reason:
                reasons.append(str(reason))
        if not found:
            design = replace(design, left_out=design.left_out | {"the components": reasons[0]})
            return _SplitDesign(**design.contents(), contributions={})
        # The freshest accounts come first, and the others fill in the periods that those lack.
        found.sort(key=lambda each: -np.flatnonzero(_covered(each[0]))[-1])
        parts, readings = found[0]
        for others, read in found[1:]:
            if (gaps := _covered(others) & ~_covered(parts)).any():
                parts = {name: np.where(gaps, others[name], part) for name, part in parts.items()}
                readings = [*readings, *read]
        rows = _covered(parts)
        design = design.with_rows(rows).also_reading(readings)
        parts = {name: part[rows] for name, part in parts.items()}
        parts[self.rest] = design.y - sum(parts.values())
        return _SplitDesign(**design.contents(), contributions=parts)

    def fit(self, design: Design, threads: int) -> LinearFit:
        assert isinstance(design, _SplitDesign)
        if not design.contributions:
            return super().fit(design, threads)
        coef, each = np.zeros(design.X.shape[1]), {}
        for name, y in design.contributions.items():
            wanted = self.predictors.get(name)
            blocks = np.array(
                [wanted is None or block.predictor in wanted for block in design.blocks], dtype=bool
            )
            each[name] = fit = super().fit(replace(design.with_blocks(blocks), y=y), threads)
            coef[np.repeat(blocks, np.diff(design.starts))] += fit.found.coef
        found = [fit.found for fit in each.values()]
        total = Coefficients(
            coef,
            sum(part.intercept for part in found),
            np.sum([part.residuals for part in found], axis=0),
            max(part.degrees_of_freedom for part in found),
        )
        return _Sum(design, total, self.sample(design).weight, each, self.discount_shocks)


def _covered(parts: dict[str, Floats]) -> np.ndarray:
    return np.isfinite(next(iter(parts.values())))


class _Sum(LinearFit):
    def __init__(
        self,
        design: Design,
        found: Coefficients,
        weight: Floats,
        each: dict[str, LinearFit],
        calm: bool,
    ) -> None:
        super().__init__(design, found, weight, calm=calm)
        self._parts = {name: fit.linear(fit.design.X[-1]) for name, fit in each.items()}
        self._parts |= {block.predictor: value for block, value in design.known_parts}

    def components(self) -> dict[str, float]:
        total = sum(self._parts.values())
        compounding = self.value / total if total else 1.0  # is shared out in proportion
        return {name: part * compounding for name, part in self._parts.items()}
