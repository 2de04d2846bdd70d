"""Periods of the target that were never published, although a later level was."""

from typing import NamedTuple

import numpy as np

from sglmidas._calendar import Period
from sglmidas.design._formulas import Unavailable
from sglmidas.design._panel import Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import SlowSeries
from sglmidas.settings._series import Target


class Gap(NamedTuple):
    """A run of periods whose changes are not known, though their sum is."""

    before: int  # how many of them come before the one that is nowcast
    after: int
    total: float  # on the `additive` scale
    transform: str
    per_year: int

    def additive(self, value: float) -> float:
        """A value of the target as a change in its level, or in the log of that."""
        if self.transform in ("pch", "pca"):
            return float(np.log1p(max(value / 100, -0.999))) / self._compounding
        return value if self.transform == "diff" else value / 100

    def transformed(self, change: float) -> float:
        """The inverse of `additive`."""
        if self.transform in ("pch", "pca"):
            return 100 * float(np.expm1(change * self._compounding))
        return change if self.transform == "diff" else 100 * change

    @property
    def _compounding(self) -> int:
        return self.per_year if self.transform == "pca" else 1


def gap_around(target: Target, vintage: Vintage, period: Period) -> Gap | None:
    """The gap in which `period` lies, for a target that is a change from the period before."""
    if target.transform not in ("diff", "pch", "pca", "dlog"):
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
    return Gap(before, after, total, target.transform, 12 // period.months)
