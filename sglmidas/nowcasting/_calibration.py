"""Size a model's intervals by its own real-time errors, for `intervals = "real_time"`.

Out-of-fold errors are measured on revised data, by a model that has seen later periods. So the
model also nowcasts earlier periods from the data of their own time, at the same horizon. How far
those nowcasts missed the first releases, in units of their own deviations, rescales today's.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from sglmidas._calendar import Period, month_end
from sglmidas._errors import NotEnoughDataError
from sglmidas.design._panel import KnownData, Panel
from sglmidas.design._target import FirstRelease, first_releases
from sglmidas.nowcasting._cell import Cell, Estimate, cell_key, plan
from sglmidas.stats._predictive import fitted_deviation

#: The record is that of so many periods, and with fewer than the second number there is none.
_MOST_ERRORS, _FEWEST_ERRORS = 20, 6
#: Errors' worth of belief that the folds are right.
_PRIOR = 3


class _Trial(NamedTuple):
    """An earlier nowcast whose outcome is known."""

    period: Period
    day: date
    actual: float


class Calibration:
    """Estimates cells together with their records, and remembers the records for later cells."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._releases: dict[Period, FirstRelease] | None = None
        self._done: dict[str, Estimate | None] = {}  # None where too little was known to fit

    def estimates(
        self, cells: list[Cell], estimate: Callable[[list[Cell]], list[Estimate]]
    ) -> list[Estimate]:
        """What `estimate` gives for `cells`, in their order, with the deviations rescaled."""
        config, known = self._panel.config, {cell.key for cell in cells} | set(self._done)
        records = [self._record(cell) for cell in cells]
        earlier = []
        known_on = cache(partial(KnownData, self._panel))  # trials share days, and their work
        for cell, record in zip(cells, records, strict=True):
            for period, day, _ in record:
                if (key := cell_key(cell.model, period, day)) not in known:
                    known.add(key)
                    self._done[key] = None
                    with suppress(NotEnoughDataError):
                        earlier.append(plan(config, known_on(day), cell.model, period))
        results = estimate(cells + earlier)
        self._done |= {result.key: result for result in results[len(cells) :]}
        found = self._done | {result.key: result for result in results[: len(cells)]}
        return [
            _rescaled(
                result, record, [found[cell_key(cell.model, t.period, t.day)] for t in record]
            )
            for cell, record, result in zip(cells, records, results, strict=False)
        ]

    def _record(self, cell: Cell) -> list[_Trial]:
        """The periods that were published by the cell's day, each at the month end that has the
        cell's horizon, or else at the last one before its release."""
        if self._panel.config.models[cell.model].intervals != "real_time":
            return []
        if self._releases is None:
            self._releases = first_releases(self._panel)
        trials = []
        for period, release in self._releases.items():
            if release.released <= cell.as_of and period < cell.period:
                month = period.last_month - cell.period.horizon(cell.as_of)
                while month_end(month) >= release.released:
                    month -= 1
                trials.append(_Trial(period, month_end(month), release.value))
        return trials[-_MOST_ERRORS:] if len(trials) >= _FEWEST_ERRORS else []


def _rescaled(result: Estimate, record: list[_Trial], made: list[Estimate | None]) -> Estimate:
    pairs = [(trial, then) for trial, then in zip(record, made, strict=True) if then and then.sd]
    if len(pairs) < _FEWEST_ERRORS:
        return result
    factor = fitted_deviation(np.array([(t.actual - then.value) / then.sd for t, then in pairs]))
    variance = (len(pairs) * factor**2 + _PRIOR) / (len(pairs) + _PRIOR)
    return replace(result, sd=result.sd * float(np.sqrt(variance)))
