"""A transformed series on its calendar, and its lags at the end of any period."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sglmidas._calendar import Period, day_from, month_end
from sglmidas._util._arrays import Floats, Ints
from sglmidas.design._history import Observed
from sglmidas.design._seasons import looks_seasonal


class RaggedEdge(NamedTuple):
    """How far a series ends before a period does: a slow one in months, a fast one in days."""

    months: int = 0
    days: int = 0


@dataclass(frozen=True, kw_only=True)
class Prepared(ABC):
    """A series' transformed values, oldest first, up to the last one that is known."""

    values: Floats  # NaN in a hole that is not filled
    transform: str
    sources: tuple[Observed, ...]
    #: How much of each value is known: 1 if it was observed, 0 if it is missing or a guess, and
    #: 1 / k if it is one of k changes across a hole, of which only the sum is known.
    known: Floats
    caveats: tuple[str, ...] = ()  # each to follow the series' name
    #: What has been derived from it, for all the days and models that share it.
    memo: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def observed(self) -> Floats:
        """The values, with NaN for every guess."""
        return np.where(self.known == 1, self.values, np.nan)

    @cached_property
    def last_released(self) -> int:
        """The `day_number` of the latest release that it rests on."""
        return max(int(source.released.max()) for source in self.sources)

    @property
    @abstractmethod
    def last_day(self) -> date:
        """The end of the last value's period."""

    @abstractmethod
    def edge(self, period: Period) -> RaggedEdge:
        """How much of the time up to the end of `period` the series lacks."""

    @abstractmethod
    def newest(self, last_months: Ints, edge: RaggedEdge) -> Ints:
        """For periods that end in `last_months`: the place of the last value up to `edge` before
        each end. It is negative where the series has not begun."""

    @property
    def is_seasonal(self) -> bool:
        return False

    def lags(self, last_months: Ints, edge: RaggedEdge, count: int) -> Floats:
        """(periods, count) the values from `newest` back, with NaN where there is none."""
        return _back_from(self.values, self.newest(last_months, edge), count, np.nan)

    def known_lags(self, last_months: Ints, edge: RaggedEdge, count: int) -> Floats:
        """(periods, count) how much of each of the `lags` is `known`."""
        return _back_from(self.known, self.newest(last_months, edge), count, 0.0)

    def lags_inside(self, period: Period, edge: RaggedEdge) -> int:
        """How many of a period's lags end within it."""
        end = np.array([period.last_month])
        return max(
            int((self.newest(end, edge) - self.newest(end - period.months, RaggedEdge()))[0]), 0
        )


@dataclass(frozen=True, kw_only=True)
class SlowSeries(Prepared):
    """Months, quarters or years on a regular grid."""

    months: int  # in one of its periods
    last_months: Ints  # of each period
    #: If the last month is incomplete: every month as it stood that far in.
    so_far: Floats | None = None

    @property
    def last_day(self) -> date:
        return month_end(int(self.last_months[-1]))

    @property
    def last_period(self) -> Period:
        return Period.ending(int(self.last_months[-1]), self.months)

    @cached_property
    def is_seasonal(self) -> bool:
        """Whether the time of year explains much of how it moves."""
        changes = np.diff(self.observed) if self.transform in ("level", "log") else self.observed
        return looks_seasonal(changes, 12 // self.months)

    def edge(self, period: Period) -> RaggedEdge:
        return RaggedEdge(months=max(period.last_month - int(self.last_months[-1]), 0))

    def newest(self, last_months: Ints, edge: RaggedEdge) -> Ints:
        return (last_months - edge.months - self.last_months[0]) // self.months

    def lags(self, last_months: Ints, edge: RaggedEdge, count: int) -> Floats:
        lags = super().lags(last_months, edge, count)
        if self.so_far is not None and last_months[-1] - edge.months == self.last_months[-1]:
            lags[:, 0] = _back_from(self.so_far, self.newest(last_months, edge), 1, np.nan)[:, 0]
        return lags

    def at(self, last_months: Ints) -> Floats:
        """The value of the period that ends in each of these months; NaN if none does."""
        ends_there = (last_months - self.last_months[0]) % self.months == 0
        values = _back_from(self.values, self.newest(last_months, RaggedEdge()), 1, np.nan)
        return np.where(ends_there, values[:, 0], np.nan)


@dataclass(frozen=True, kw_only=True)
class FastSeries(Prepared):
    """Days or weeks that are lagged as they are, without being aggregated to months."""

    last_days: Ints  # of each period, as a `day_number`

    @property
    def last_day(self) -> date:
        return day_from(self.last_days[-1])

    def edge(self, period: Period) -> RaggedEdge:
        return RaggedEdge(days=max((period.end - self.last_day).days, 0))

    def newest(self, last_months: Ints, edge: RaggedEdge) -> Ints:
        anchors = first_days(last_months + 1) - 1 - edge.days
        return np.searchsorted(self.last_days, anchors, side="right") - 1


def first_days(months: Ints) -> Ints:
    """The `day_number` on which each month begins."""
    days = (months - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]")
    return days.astype(np.int64)


def _back_from(values: Floats, newest: Ints, count: int, outside: float) -> Floats:
    places = newest[:, None] - np.arange(count)
    inside = (places >= 0) & (places < len(values))
    return np.where(inside, values.take(places, mode="clip"), outside)
