"""Someone else's nowcast as it stood on the day, as a member of a combination."""

from dataclasses import dataclass, replace

from sglmidas._calendar import Period, day_number
from sglmidas._util._arrays import Floats
from sglmidas.design._design import Design
from sglmidas.design._formulas import Unavailable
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
        return MatrixKeys(ar_lags=0, include=[])

    @property
    def outside_source(self) -> str:
        return self.source

    def design(self, data: KnownData, period: Period) -> Design:
        if (found := data.outside_nowcast(self.source, period)) is None:
            raise Unavailable(f"it has no nowcast of {period}")
        day, value = found
        if (data.day - day).days > self.stale_days:
            raise Unavailable(f"its last nowcast of {period} is stale, from {day}")
        design = super().design(data, period)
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
