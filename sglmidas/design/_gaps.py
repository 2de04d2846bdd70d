"""Periods of the target that were never published, although a later level was."""

from typing import NamedTuple

import numpy as np

from sglmidas._calendar import Period
from sglmidas.design._formulas import Unavailable
from sglmidas.design._panel import Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import SlowSeries
from sglmidas.settings._series import Target

_RATES = ("pch", "pca", "yoy")


class Gap(NamedTuple):
    """A run of periods whose changes are not known, though their sum is."""

    before: int  # how many of them come before the one that is nowcast
    after: int
    total: float  # on the `additive` scale
    transform: str
    per_year: int
    #: For growth on the year: the log of the level a year ago over the last one before the gap.
    #: One nowcast then spans all periods up to its own, and `total` is what is left for those.
    base: float | None = None

    def additive(self, value: float) -> float:
        """A value of the target as a change in its level, or in the log of that."""
        if self.transform in _RATES:
            return float(np.log1p(max(value / 100, -0.999))) / self._compounding + (self.base or 0)
        return value if self.transform == "diff" else value / 100

    def transformed(self, change: float) -> float:
        """The inverse of `additive`."""
        if self.transform in _RATES:
            return 100 * float(np.expm1((change - (self.base or 0)) * self._compounding))
        return change if self.transform == "diff" else 100 * change

    @property
    def _compounding(self) -> int:
        return self.per_year if self.transform == "pca" else 1


def gap_around(target: Target, vintage: Vintage, period: Period) -> Gap | None:
    """The gap in which `period` lies, for a target that is a change."""
    if target.transform not in ("diff", "dlog", *_RATES):
        return None
    if (stored := vintage.series.get(target.series)) is None or stored.months[
        -1
    ] < period.last_month:
        return None
    scale = "level" if target.transform == "diff" else "log"
    try:
        levels = prepare(vintage, Recipe.of(target, target.series, transform=scale))
    except Unavailable:
        return None
    assert isinstance(levels, SlowSeries)
    held = ~np.isnan(levels.values)
    steps, values = (
        (levels.last_months[held] - period.last_month) // period.months,
        levels.values[held],
    )
    place = int(np.searchsorted(steps, 0))
    if not 0 < place < len(steps) or steps[place] - steps[place - 1] == 1:
        return None
    total = float(values[place] - values[place - 1])
    before, after = -int(steps[place - 1]) - 1, int(steps[place])
    gap = Gap(before, after, total, target.transform, 12 // period.months)
    if target.transform != "yoy":
        return gap
    year_ago, later = levels.at(period.last_month - 12 + period.months * np.array([0, after]))
    if not after or np.isnan(year_ago + later):
        return None
    to_come = (
        later - year_ago if levels.is_seasonal else after * np.nanmedian(np.diff(levels.values))
    )
    return gap._replace(total=total - float(to_come), base=float(year_ago - values[place - 1]))
