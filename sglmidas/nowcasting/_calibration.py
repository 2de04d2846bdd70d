"""Size a model's intervals by its own real-time errors, for `intervals = "real_time"`.

Out-of-fold errors are measured on revised data, by a model that has seen later periods. So the
model also nowcasts earlier periods from the data of their own time, at the same horizon. How far
those nowcasts missed the first releases, in units of their own deviations, rescales today's.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sglmidas._calendar import month_end
from sglmidas.design._panel import KnownData
from sglmidas.nowcasting._cell import Question, absent_parts
from sglmidas.nowcasting._cells import Cells
from sglmidas.nowcasting._estimate import Estimate
from sglmidas.stats._predictive import fitted_deviation

#: The record is that of so many periods, and with fewer than the second number there is none.
_MOST_ERRORS, _FEWEST_ERRORS = 20, 6
#: Errors' worth of belief that the folds are right.
_PRIOR = 3

#: Earlier nowcasts, each with the first release of its period.
Record = dict[Question, float]


def record_of(cells: Cells, asked: Question) -> Record:
    """The periods that were published by the day, each at the month end that has the same horizon,
    or else at the last one before its release. Empty for a model that needs no record."""
    if cells.config.models[asked.model].intervals != "real_time":
        return {}
    # A pool that lacks a member today is judged by how it did without that member.
    data = KnownData(cells.panel, asked.as_of)
    without = tuple(absent_parts(cells.config, data, asked.model, asked.period))
    trials = []
    for period, release in cells.first_releases.items():
        if release.released <= asked.as_of and period < asked.period:
            month = period.last_month - asked.horizon
            while month_end(month) >= release.released:
                month -= 1
            trials.append(
                (Question(asked.model, period, month_end(month), (), without), release.value)
            )
    return dict(trials[-_MOST_ERRORS:]) if len(trials) >= _FEWEST_ERRORS else {}


def standard_errors(record: Record, made: Mapping[Question, Estimate]) -> dict[Question, float]:
    """Each trial's miss, in its own deviations. Trials that are not in `made` do not count."""
    return {
        trial: (actual - then.value) / then.sd
        for trial, actual in record.items()
        if (then := made.get(trial)) and then.sd
    }


def rescaled(result: Estimate, record: Record, made: Mapping[Question, Estimate]) -> Estimate:
    """With the deviation that the record suggests."""
    errors = list(standard_errors(record, made).values())
    if len(errors) < _FEWEST_ERRORS:
        return result
    factor = fitted_deviation(np.array(errors))
    variance = (len(errors) * factor**2 + _PRIOR) / (len(errors) + _PRIOR)
    return replace(result, sd=result.sd * float(np.sqrt(variance)))
