"""Telling each series' frequency from its dates, and moving them to their periods' first days."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import polars as pl

from sglmidas._calendar import MONTHS
from sglmidas._util._text import some
from sglmidas.sources.parsing._fiscal import describe, first_month
from sglmidas.sources.parsing._grid import File, MisfitError, quote

FREQUENCIES = ("daily", "weekly", "monthly", "quarterly", "annual")
#: The frequency of periods of each grain.
FREQUENCY_OF = {"week": "weekly", "month": "monthly", "quarter": "quarterly", "year": "annual"}

#: Grains that settle the frequency. A label such as 2020-04 may stand for a quarter.
_NAMED = ("week", "quarter", "year")
_ENOUGH = 8  # dates from which the spacing outweighs what the user says
_SCHEMA = {
    "series_id": pl.String,
    "frequency": pl.String,
    "weekday": pl.Int8,  # of a weekly series' stamps, Monday being 1
    "back": pl.Int8,  # days from such a stamp to its week's first
    "phase": pl.Int8,  # months by which a fiscal period starts after the calendar's
    "later": pl.Int8,  # months from a rolling quarter's first to its last
    "names_months": pl.Boolean,  # its labels are such as 2024-10
}


class _Dates(NamedTuple):
    name: str
    days: np.ndarray  # sorted and distinct
    grain: str
    wait: int | None  # the fewest days from a stamp to its release
    shown: str | None  # the frequency that the file states, or that the days show


def frequency_named(text: str) -> str | None:
    """The frequency that a word or an SDMX code such as Q stands for."""
    text = text.casefold()
    if text == "b" or text.startswith("daily"):  # business days
        return "daily"
    return next((word for word in FREQUENCIES if text in (word, word[0])), None)


def infer(days: np.ndarray, grain: str = "day") -> str | None:
    """The frequency that sorted, distinct dates show, or None if they leave it open."""
    if grain == "quarter" and (np.diff(days.astype("datetime64[M]")).astype(int) == 1).any():
        return "monthly"  # rolling quarters
    if grain in _NAMED:
        return FREQUENCY_OF[grain]
    if len(days) < 2:
        return None
    months = days.astype("datetime64[M]")
    steps = np.diff(months).astype(int)
    gaps = np.diff(days).astype(int)
    if steps.all() and (np.median(gaps) if len(days) >= _ENOUGH else gaps.min()) > 20:
        return _in_months(days, months, steps, grain)
    typical = np.median(gaps)
    if typical < 5:
        return "daily"
    on_grid = gaps.min() == 7 and not (gaps % 7).any()
    shifted_by_holidays = typical == 7 and gaps.min() > 3
    return "weekly" if len(days) > 2 and (on_grid or shifted_by_holidays) else None


def is_scattered(days: np.ndarray) -> bool:
    """Whether dates fall on any day of the month and skip many months, as a rate's changes do."""
    months = days.astype("datetime64[M]")
    varied = 2 * len(np.unique(days - months)) > min(len(days), 3 * _ENOUGH)
    return len(days) >= _ENOUGH and varied and float(np.mean(np.diff(months).astype(int) > 1)) > 0.2


def _in_months(days: np.ndarray, months: np.ndarray, steps: np.ndarray, grain: str) -> str | None:
    step = int(np.gcd.reduce(steps))
    day_of_month = (days - months).astype(int) + 1
    if len(days) < _ENOUGH and np.ptp(day_of_month) > 6:
        return None  # a few scattered days
    if len(days) == 2 and np.ptp(day_of_month) and day_of_month.min() < 26:
        return None
    if step == 1 and steps.min() == 1:
        # A quarterly series whose stamps move from first to last months is not monthly.
        return "monthly" if np.median(steps) < 3 and not is_scattered(days) else None
    if len(days) < 3 or steps.min() != step:
        return None
    if step == 12 and (months[0].astype(int) % 12 in (0, 11) or first_month(days, grain, 12)):
        return "annual"
    return "quarterly" if step == 3 else None


def calendar_of(
    rows: pl.DataFrame, file: File, known: dict[str, str]
) -> tuple[pl.DataFrame, list[str]]:
    """A row a series with its `frequency` and what `first_day` needs, and notes for the user.

    `rows` has `series_id`, the stamps as `period`, their `grain` and maybe `released`. `known`
    holds the frequencies that the file states.
    """
    released = pl.col("released") if "released" in rows.columns else pl.lit(None, pl.Date)
    stamps = (
        rows.lazy()
        .drop_nulls("series_id")
        .with_columns(wait=(released - pl.col("period")).dt.total_days())
        .group_by("series_id")
        .agg(
            pl.col("period").drop_nulls().unique().sort(),
            pl.col("grain").drop_nulls().unique(),
            pl.min("wait"),
        )
        .sort("series_id")
        .collect()
    )
    series = []
    for name, periods, grains, wait in zip(*stamps.get_columns(), strict=True):
        if len(grains) > 1 and not set(grains) <= {"day", "start", "inside", "month"}:
            kinds = " and ".join(sorted({g if g in FREQUENCY_OF else "day" for g in grains}))
            raise file.error(
                f"the periods of {quote(name)} mix labels of a {kinds}. Leave out the rows of one "
                "kind with --skip or --cells."
            )
        days, grain = periods.to_numpy(), grains[0] if len(grains) == 1 else "day"
        series.append(_Dates(name, days, grain, wait, known.get(name) or infer(days, grain)))
    given = file.options.frequency
    # In a file of mixed frequencies the option speaks only for the series that need it.
    overrule = given is not None and all(s.shown not in (None, given) for s in series)
    among_daily = any(dates.shown == "daily" for dates in series)
    found = []
    notes: dict[str, list[str]] = defaultdict(list)  # by note, the series that it is about
    for dates in series:
        name = quote(dates.name)
        uneven = _is_frequent(dates.days) or is_scattered(dates.days)
        if dates.shown is None and among_daily and not given and uneven:
            dates = dates._replace(shown="daily")
            note = "The dates of {} are uneven. Like others in the file, it was read as daily."
            notes[note].append(name)
        frequency = _frequency(dates, file, overrule, dates.name in known)
        weekday, phase, later = None, 0, 0
        if frequency == "weekly" and len(dates.days):
            weekdays = np.bincount((dates.days.astype(int) + 3) % 7)
            weekday = int(weekdays.argmax()) + 1
            if weekdays.max() < len(dates.days):
                notes["Dates of {} off the usual weekday were moved to it."].append(name)
            if dates.grain == "day":
                notes["Each weekly date was read as the last day of its week."].append(name)
        elif frequency == "monthly" and dates.grain == "quarter":
            later = 2
            notes["The rolling quarters of {} were dated by their last month."].append(name)
        elif frequency in ("quarterly", "annual") and len(dates.days):
            length = MONTHS[frequency]
            phase = first_month(dates.days, dates.grain, length, dates.wait)
            if file.options.year_start and dates.grain not in _NAMED:
                phase = (file.options.year_start - 1) % length
            if phase:
                notes[describe(phase, length, dates.grain)].append(name)
        back = 6 * (dates.grain != "start")
        found.append((dates.name, frequency, weekday, back, phase, later, dates.grain == "month"))
    remarks = [note.format(some(names)) for note, names in notes.items()]
    return pl.DataFrame(found, schema=_SCHEMA, orient="row"), remarks


def _is_frequent(days: np.ndarray) -> bool:
    """Whether there are too many dates for a short update, and too close for months."""
    return len(days) >= 3 * _ENOUGH and np.median(np.diff(days).astype(int)) <= 20


def _frequency(dates: _Dates, file: File, overrule: bool, stated: bool) -> str | None:
    """What the dates show, unless they are too few to contradict the option."""
    given, name = file.options.frequency, quote(dates.name)
    if given and dates.shown and overrule:
        finer = FREQUENCIES.index(given) < FREQUENCIES.index(dates.shown)
        if not finer or len(dates.days) >= _ENOUGH or dates.grain in _NAMED or stated:
            cause = f"{name} is {dates.shown}, but --frequency says {given}."
            raise MisfitError(f"{file.origin}: {cause}", "frequency")
        return given
    if not (dates.shown or given) and len(dates.days) > 2:
        if not (np.diff(dates.days.astype("datetime64[M]")).astype(int) % 12).any():
            if file.options.year_start:
                return "annual"
            raise file.error(
                f"{name} has one date a year, such as {dates.days[0]}, which may begin or end a "
                "fiscal year. Give the year's first month with --year-start, 1 for the calendar's."
            )
        if len(dates.days) >= 3 * _ENOUGH and not is_scattered(dates.days):  # the sheet may say
            raise file.error(
                f"the dates of {name} are not evenly daily, weekly, monthly, quarterly or "
                "annual. Give its --frequency, or leave it out with --skip."
            )
    return dates.shown or given


def first_day(column: str) -> pl.Expr:
    """The first day of the stamp's period, in a frame joined with `calendar_of`."""
    stamp, frequency = pl.col(column), pl.col("frequency")
    to_weekday = (pl.col("weekday") - stamp.dt.weekday() + 10) % 7 - 3
    length = frequency.replace_strict(MONTHS, default=1, return_dtype=pl.Int32)
    month = 12 * stamp.dt.year() + stamp.dt.month() - 1 + pl.col("later")
    first = month - (month - pl.col("phase")) % length
    return (
        pl.when(frequency == "weekly")
        .then((stamp.cast(pl.Int32) + to_weekday - pl.col("back")).cast(pl.Date))
        .when(frequency.is_in(list(MONTHS)))
        .then(pl.date(first // 12, first % 12 + 1, 1))
        .otherwise(stamp)
        .alias(column)
    )
