"""What-if values, laid over the data of a day. They never reach the store."""

import math
import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from sglmidas._calendar import MONTHS, Period, day_number, month_of, parse_date
from sglmidas._errors import ConfigError
from sglmidas.design._history import Observed
from sglmidas.design._panel import KnownData, Panel, Vintage
from sglmidas.settings._section import suggestion


class Assumption(NamedTuple):
    """A value, in the units in which the series is stored, for the period that ends on a day."""

    series_id: str
    last_day: date
    value: float


def parse_assumption(text: str, vintage: Vintage) -> Assumption:
    """Read ``ID:PERIOD=VALUE``, for a series that the config reads and the vintage has."""
    if not (found := re.fullmatch(r"(.+):([^:=]+)=([^=]+)", text)):
        raise ConfigError(
            f"--assume: '{text}' is not ID:PERIOD=VALUE, such as INDPRO:2024-10=102.5"
        )
    name, when, number = (part.strip() for part in found.groups())
    if name not in vintage.series:
        raise ConfigError(
            f"--assume: no series '{name}' of the config is known on {vintage.day}"
            + suggestion(name, list(vintage.series))
        )
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ConfigError(f"--assume: '{number}' is not a number such as -0.4")
    return Assumption(name, _last_day(vintage.series[name], when), value)


def _last_day(series: Observed, when: str) -> date:
    if months := MONTHS.get(series.frequency):
        shift = Period.ending(int(series.months[-1]), months).shift
        first, last = (
            Period.parse(when, months, "--assume", last=end, shift=shift) for end in (False, True)
        )
        if first != last:
            raise ConfigError(f"--assume: {series.series_id} is {series.frequency}, unlike {when}")
        return first.end
    day = parse_date(when, "--assume")
    to_weeks_end = (int(series.ends[-1]) - day_number(day)) % 7 * (series.frequency == "weekly")
    return date.fromordinal(day.toordinal() + to_weeks_end)


class AssumedData(KnownData):
    """The data of a day, as if the assumed values had been released on it."""

    def __init__(self, panel: Panel, day: date, assumptions: Sequence[Assumption]) -> None:
        super().__init__(panel, day)
        self._assumptions = assumptions

    def _cut(self, backfill: bool) -> Vintage:
        series = super()._cut(backfill).series
        for each in self._assumptions:
            series[each.series_id] = _with(series[each.series_id], each, self.day)
        return Vintage(self.day, series)


def _with(series: Observed, assumption: Assumption, day: date) -> Observed:
    end = day_number(assumption.last_day)
    rest = series.take(series.ends != end)
    place = int(np.searchsorted(rest.ends, end))
    return rest._replace(
        ends=np.insert(rest.ends, place, end),
        months=np.insert(rest.months, place, month_of(assumption.last_day)),
        values=np.insert(rest.values, place, assumption.value),
        released=np.insert(rest.released, place, day_number(day)),
    )
