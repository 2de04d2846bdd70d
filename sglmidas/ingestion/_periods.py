"""Give series that are too short to show their frequency the one that is known of them."""

from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from sglmidas._calendar import MONTHS, Period, month_of
from sglmidas._desk import Desk
from sglmidas._errors import SourceError
from sglmidas.settings._facts import SHEET_NAME
from sglmidas.settings._seat import MAIN
from sglmidas.sources._batch import Batch
from sglmidas.sources.parsing._frequency import is_scattered
from sglmidas.store._database import Connection

#: A value that is released so soon after the first of its month looks like that day's.
_DAILY_LAG_DAYS = 7


class _Calendar(NamedTuple):
    frequency: str
    anchor: date | None  # the first day of any one period
    comes_early: bool  # its values may be released before their periods end


def settle_periods(connection: Connection, desk: Desk, batch: Batch, today: date) -> Batch:
    """The batch with those series' dates moved to the first days of their periods.

    A date that could as well name a shorter period, such as a month of a quarter, is refused.
    """
    unsure = batch.series.filter(pl.col("frequency").is_null())["series_id"].drop_nulls().to_list()
    if not unsure:
        return batch
    calendars = _calendars(connection, desk, unsure)
    rows = batch.observations.with_row_index("place").filter(pl.col("series_id").is_in(unsure))
    starts, sheet = [], desk.configs[MAIN]
    rows = rows.drop_nulls("period")
    for name, days in rows.group_by("series_id").agg(pl.col("period").unique().sort()).rows():
        if name in calendars:
            continue
        if sheet.facts_of(name).carry_forward and name not in batch.named_by_month:
            calendars[name] = _Calendar("daily", None, False)
        elif is_scattered(np.array(days, "datetime64[D]")):
            raise SourceError(
                f"{batch.origin}: the dates of {name} are not evenly spaced. If each value stands "
                f"until the next, set its carry_forward in {SHEET_NAME}, or give --frequency "
                "daily. If not, give its --frequency, or leave it out with --skip."
            )
    for name, stamp, released, line in rows.select(
        "series_id", "period", "released", "line"
    ).rows():
        where = f"{batch.origin}: {f'line {line}: ' if line else ''}{name}"
        if name in calendars:
            is_month = name in batch.named_by_month
            starts.append(_first_day(where, calendars[name], stamp, released or today, is_month))
        elif stamp.day == 1 and released:  # the same period at any frequency but weekly
            starts.append(stamp)
        else:
            raise SourceError(
                f"{where} has too few periods to show its frequency. Give it with --frequency."
            )
    period = batch.observations["period"].clone().scatter(rows["place"], starts)
    known = {name: calendar.frequency for name, calendar in calendars.items()}
    frequency = pl.col("series_id").replace_strict(known, default=None, return_dtype=pl.String)
    return replace(
        batch,
        observations=batch.observations.with_columns(period),
        series=batch.series.with_columns(frequency=pl.coalesce("frequency", frequency)),
    )


def _calendars(connection: Connection, desk: Desk, names: list[str]) -> dict[str, _Calendar]:
    found = {target.series: _Calendar(target.frequency, None, False) for target in desk.targets}
    for name, frequency, anchor, early in connection.rows(
        "SELECT series_id, frequency, min(period),"
        " bool_or(released < period_end(period, frequency) AND dating <> 'assumed')"
        " FROM vintages JOIN series USING (series_id)"
        " WHERE frequency IS NOT NULL AND series_id IN ? GROUP BY ALL",
        names,
    ):
        found[name] = _Calendar(frequency, anchor, early or desk.known_ahead(name))
    return found


def _first_day(
    where: str, calendar: _Calendar, stamp: date, released: date, is_month: bool
) -> date:
    frequency, anchor, comes_early = calendar
    if is_month and frequency != "monthly":
        length = "shorter" if frequency in MONTHS else "longer"
        raise _refusal(where, frequency, f"{stamp:%Y-%m} names a month", length)
    if frequency == "weekly" and anchor:  # its first day or its last falls in a held week
        return stamp - timedelta((stamp - anchor).days % 7)
    if frequency not in MONTHS:
        return stamp
    months = MONTHS[frequency]
    period = Period.of(stamp, months, month_of(anchor) % months if anchor else 0)
    start, end = period.start, period.end
    if stamp != start and (end - stamp).days > 3:  # the last working day counts as the last
        doubt = f"{stamp} is neither the first nor the last day of one of its periods"
    elif months > 1 and released < end and not comes_early:
        doubt = f"the period of {stamp} had not ended when the value was released, on {released}"
    elif not (is_month or comes_early) and 0 <= (released - start).days < _DAILY_LAG_DAYS:
        doubt = f"its month had only begun when the value of {stamp} was released, on {released}"
    else:
        return start
    raise _refusal(where, frequency, doubt, "shorter")


def _refusal(where: str, frequency: str, doubt: str, length: str) -> SourceError:
    return SourceError(
        f"{where} is {frequency}, but {doubt}, so the value may be that of a {length} period. "
        f"If it is, keep it apart with --prefix; if not, say so with --frequency {frequency}."
    )
