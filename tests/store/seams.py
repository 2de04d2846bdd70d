"""Simulated releases of one series as rows in memory, and their seams."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl

from sglmidas._calendar import day_from, day_number
from sglmidas.design._history import history_of
from sglmidas.store._bases import FOREVER, Rows, find_base_changes
from sglmidas.store._vintages import Description
from tests.store.series import MONTHS

NAMES = {"M": "monthly", "Q": "quarterly", "W": "weekly", "D": "daily", "Y": "annual"}
JUNE = date(2024, 6, 1)
ALONE = {"new_base": (JUNE,)}
FROM_THE_START = ALONE | {"new_base_released": (date(2024, 7, 10),)}
RESTATED = ALONE | {"new_base_released": (date(2024, 10, 10),)}


def number(day):
    return day_number(date.fromisoformat(day))


def rows_of(*files):
    """Each file is a series and its release day. With None, each value is ten days late."""
    said = {}
    for series, day in files:
        starts, ends = (
            list(map(day_number, t.date)) for t in (series.index.start_time, series.index.end_time)
        )
        for start, end, value in zip(starts, ends, series, strict=True):
            said[start, end + 10 if day is None else number(day)] = value
    rows = []
    for (start, released), value in sorted(said.items()):
        if rows and rows[-1][0] == start:
            if rows[-1][1] == value:
                continue
            rows[-1][3] = rows[-1][2] if np.isnan(rows[-1][1]) else released
        rows.append([start, float(value), released, released if np.isnan(value) else FOREVER])
    return Rows._make(map(np.array, zip(*rows, strict=True)))


def history(*files, **stated):
    rows, frequency = rows_of(*files), files[0][0].index.freqstr[0]
    periods = pd.to_datetime(rows.periods, unit="D").to_period(frequency)
    columns = dict(zip(("starts", "value", "released", "valid_until"), rows, strict=True))
    columns |= {"ends": list(map(day_number, periods.end_time.date)), "month": rows.periods * 0}
    part = pl.DataFrame(columns).with_columns(assumed=False, first_release=False)
    about = Description("X", NAMES[frequency], None)
    return history_of(part, about, find_base_changes(rows), **stated)


def standing(*files):
    """The outcome and the period of each seam that still stands."""
    found = find_base_changes(rows_of(*files))
    return [(c.outcome, str(day_from(c.period))[:7]) for c in found if c.ended == FOREVER]


def judge(old, new, start):
    """What is found when a second file gives the values `new` from the place `start` on."""
    first, second = pd.Series(old, MONTHS[: len(old)]), pd.Series(new, MONTHS[start:][: len(new)])
    found = find_base_changes(rows_of((first, "2025-01-10"), (second, "2025-02-10")))
    return [(change.outcome, change.factor) for change in found]


def walk(frequency, periods, seed=0, deviation=0.01):
    steps = np.random.default_rng(seed).normal(0, deviation, periods)
    return pd.Series(
        150 * np.exp(steps.cumsum()),
        pd.period_range(end="2024-12-31", periods=periods, freq=frequency),
    )


def balance(seed=0):
    return pd.Series(np.random.default_rng(seed).normal(0, 5e4, len(MONTHS)).round(), MONTHS)


def scaled(series, start, factor):
    return series * np.where(series.index >= start, factor, 1)


SEASON = np.tile([0.6, 0.8, 1, 1, 1.1, 1, 0.9, 0.5, 1, 1.1, 1.2, 1.9], 10)


def to_date(x):
    return x.groupby(x.index.year).cumsum()
