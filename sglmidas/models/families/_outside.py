"""Someone else's nowcast as it stood on the day, as a member of a combination."""

from dataclasses import dataclass, replace
from datetime import date
from typing import cast

from sglmidas._calendar import Period, day_number
from sglmidas._errors import ConfigError
from sglmidas._util._arrays import Floats
from sglmidas.design._design import Design
from sglmidas.design._matrix import build_design
from sglmidas.design._panel import KnownData
from sglmidas.design._readings import Reading
from sglmidas.models._protocol import OUTSIDE, Abilities, Contribution, Fit, SingleModel
from sglmidas.settings._matrix import MatrixKeys


@dataclass(frozen=True, kw_only=True)
class _OutsideDesign(Design):
    value: float


class Outside(SingleModel):
    """It has no table in the config: a combination makes one for each name that is no model's."""

    method = "an outside nowcast"
    abilities = Abilities(has_coefficients=True, explains_news=True)

    source: str
    stale_days: int

    @property
    def matrix(self) -> MatrixKeys:
        return MatrixKeys(ar_lags=0, include=[], whole_rate=True)

    @property
    def outside_source(self) -> str:
        return self.source

    def why_absent(self, data: KnownData, period: Period) -> str | None:
        if (found := data.outside_nowcast(self.source, period)) is None:
            return f"it has no nowcast of {period}"
        stale = (data.day - found[0]).days > self.stale_days
        return f"its last nowcast of {period} is stale, from {found[0]}" if stale else None

    def design(self, data: KnownData, period: Period) -> Design:
        day, value = cast(tuple[date, float], data.outside_nowcast(self.source, period))
        vintage = data.vintage(data.settings.backfills)  # so that it fails only where ours do
        design = build_design(data.settings, self.matrix, vintage, period)
        if design.binary and not 0 <= value <= 1:
            raise ConfigError(
                f"{self.source} gave {value:g} on {day}, but a pool needs a probability from 0 to 1"
            )
        design = replace(design, readings=(Reading(self.source, (), day_number(day), (), ()),))
        return _OutsideDesign(**design.contents(), value=value)

    def fit(self, design: Design, threads: int) -> Fit:
        assert isinstance(design, _OutsideDesign)
        return _Given(design, self.source, design.value)


class _Given(Fit):
    def __init__(self, design: Design, source: str, value: float) -> None:
        self.design, self._source, self._value = design, source, value

    def predict(self, row: Floats) -> float:
        return self._value

    def contributions(self, name: str) -> list[Contribution]:
        return [Contribution(self._source, "Outside nowcasts", OUTSIDE, None, True, self._value)]
