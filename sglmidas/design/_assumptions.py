"""What-if values, laid over the data of a day. They never reach the store."""

import math
import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from sglmidas._calendar import MONTHS, Period, day_number, month_of, parse_date
from sglmidas._errors import ConfigError
from sglmidas.design._formulas import Unavailable
from sglmidas.design._history import Observed
from sglmidas.design._panel import KnownData, Panel, Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import SlowSeries
from sglmidas.design._transforms import OF_RATIOS
from sglmidas.settings._facts import units_of
from sglmidas.settings._section import suggestion
from sglmidas.settings._series import Target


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
    facts = vintage.facts_of(name)
    if not facts.limits[0] <= value <= facts.limits[1]:
        raise ConfigError(f"--assume: {number} is beyond the floor or cap in {facts.place}")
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
        vintage = super()._cut(backfill)
        series = vintage.series
        for each in self._assumptions:
            day, end = day_number(self.day), np.array([day_number(each.last_day)])
            for link in self._panel.histories[each.series_id].links_on(day):  # as if it were stored
                each = each._replace(value=each.value * link.factors(end, end * 0 + day)[0])
            series[each.series_id] = _with(series[each.series_id], each, self.day)
        return vintage


def target_limits(target: Target, vintage: Vintage, period: Period) -> tuple[float, float]:
    """What the transformed target would be in `period` with the stored one at its floor and cap.

    There is no limit where that cannot be told, as for a change from a level that is not known.
    """

    def at(stored: float | None, unlimited: float) -> float:
        if stored is None or target.series not in vintage.series:
            return unlimited
        if (
            stored <= 0
            and target.transform in OF_RATIOS
            and units_of(target.published_as) == "level"
        ):
            return unlimited  # a growth rate is taken of levels above zero
        assumed = Assumption(target.series, period.end, stored)
        series = vintage.series | {
            target.series: _with(vintage.series[target.series], assumed, vintage.day)
        }
        try:
            made = prepare(vintage.with_series(series), Recipe.of(target, target.series))
        except Unavailable:
            return unlimited
        assert isinstance(made, SlowSeries)
        value = float(made.at(np.array([period.last_month]))[0])
        return value if math.isfinite(value) else unlimited

    facts = vintage.facts_of(target.series)
    return at(facts.floor, -math.inf), at(facts.cap, math.inf)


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
