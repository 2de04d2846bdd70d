"""Telling each series' frequency from its dates, and moving them to their periods' first days."""

import numpy as np
import polars as pl

from sglmidas.sources.parsing._grid import File, quote

FREQUENCIES = ("daily", "weekly", "monthly", "quarterly", "annual")

_NAMED = {"week": "weekly", "quarter": "quarterly", "year": "annual"}
_ENOUGH = 8  # dates from which the spacing outweighs what the user says
_SCHEMA = {"series_id": pl.String, "frequency": pl.String, "weekday": pl.Int8, "back": pl.Int8}


def frequency_named(text: str) -> str | None:
    """The frequency that a word or an SDMX code such as Q stands for."""
    text = text.casefold()
    if text == "b" or text.startswith("daily"):  # business days
        return "daily"
    return next((word for word in FREQUENCIES if text in (word, word[0])), None)


def infer(days: np.ndarray, grain: str = "day") -> str | None:
    """The frequency that sorted, distinct dates show, or None if they leave it open."""
    if grain in _NAMED:
        return _NAMED[grain]
    if len(days) < 2:
        return None
    months = days.astype("datetime64[M]")
    steps = np.diff(months).astype(int)
    gaps = np.diff(days).astype(int)
    if steps.all() and gaps.min() > 20:
        return _in_months(days, months, steps)
    typical = np.median(gaps)
    if typical < 5:
        return "daily"
    on_grid = gaps.min() == 7 and not (gaps % 7).any()
    shifted_by_holidays = typical == 7 and gaps.min() > 3
    return "weekly" if len(days) > 2 and (on_grid or shifted_by_holidays) else None


def _in_months(days: np.ndarray, months: np.ndarray, steps: np.ndarray) -> str | None:
    step = int(np.gcd.reduce(steps))
    day_of_month = (days - months).astype(int) + 1
    if len(days) < _ENOUGH and np.ptp(day_of_month) > 6:
        return None  # a few scattered days
    if len(days) == 2 and np.ptp(day_of_month) and day_of_month.min() < 26:
        return None
    if step == 1 and steps.min() == 1:
        # A quarterly series whose stamps move from first to last months is not monthly.
        return "monthly" if np.median(steps) < 3 else None
    if len(days) < 3 or steps.min() != step:
        return None
    if step == 12 and months[0].astype(int) % 12 in (0, 11):
        return "annual"
    return "quarterly" if step == 3 else None


def calendar_of(
    rows: pl.DataFrame, file: File, known: dict[str, str]
) -> tuple[pl.DataFrame, list[str]]:
    """A row a series with its `frequency` and what `first_day` needs, and notes for the user.

    `rows` has `series_id`, the stamps as `period` and their `grain`. `known` holds the
    frequencies that the file states.
    """
    stamps = (
        rows.lazy()
        .drop_nulls("series_id")
        .group_by("series_id")
        .agg(pl.col("period").drop_nulls().unique().sort(), pl.col("grain").drop_nulls().unique())
        .sort("series_id")
        .collect()
    )
    given = file.options.frequency
    series = []
    for name, periods, grains in zip(*stamps.get_columns(), strict=True):
        if len(grains) > 1 and not set(grains) <= {"day", "start", "month"}:
            kinds = " and ".join(sorted(grains))
            raise file.error(f"the periods of {quote(name)} mix labels of a {kinds}.")
        days, grain = periods.to_numpy(), grains[0] if len(grains) == 1 else "day"
        series.append((name, days, grain, known.get(name) or infer(days, grain)))
    # In a file of mixed frequencies the option speaks only for the series that need it.
    overrule = given is not None and all(s[3] not in (None, given) for s in series)
    found, notes = [], []
    for name, days, grain, shown in series:
        frequency = shown or given
        if given and shown and overrule:
            finer = FREQUENCIES.index(given) < FREQUENCIES.index(shown)
            if not finer or len(days) >= _ENOUGH or grain in _NAMED or name in known:
                raise file.error(f"{quote(name)} is {shown}, but --frequency says {given}.")
            frequency = given
        if frequency is None and len(days) >= 3 * _ENOUGH:
            raise file.error(
                f"the dates of {quote(name)} are not evenly daily, weekly, monthly, quarterly or "
                "annual. Correct them, or give --frequency."
            )
        weekday = None
        if frequency == "weekly" and len(days):
            weekdays = np.bincount((days.astype(int) + 3) % 7)
            weekday = int(weekdays.argmax()) + 1
            if weekdays.max() < len(days):
                notes.append(f"Dates of {quote(name)} off its usual weekday were moved to it.")
        found.append((name, frequency, weekday, 0 if grain == "start" else 6))
    if any(weekday and back for _, _, weekday, back in found):
        notes.append("Each weekly date was read as the last day of its week.")
    return pl.DataFrame(found, schema=_SCHEMA, orient="row"), notes


def first_day(column: str) -> pl.Expr:
    """The first day of the stamp's period, in a frame joined with `calendar_of`."""
    stamp, frequency = pl.col(column), pl.col("frequency")
    to_weekday = (pl.col("weekday") - stamp.dt.weekday() + 10) % 7 - 3
    return (
        pl.when(frequency == "weekly")
        .then((stamp.cast(pl.Int32) + to_weekday - pl.col("back")).cast(pl.Date))
        .when(frequency == "monthly")
        .then(stamp.dt.truncate("1mo"))
        .when(frequency == "quarterly")
        .then(stamp.dt.truncate("1q"))
        .when(frequency == "annual")
        .then(stamp.dt.truncate("1y"))
        .otherwise(stamp)
        .alias(column)
    )
