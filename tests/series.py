"""Simulated series, and pieces of config to nowcast them with."""

import holidays
import numpy as np
import pandas as pd

TARGET = '[target]\nseries = "y"\ntransform = "pch"\n'
BRIDGE = '[models.m]\ntype = "ridge"\ndictionary = "accounts"\nar_lags = 0\noutliers = 5\n'


def predictor(series="x", transform="pch", more=""):
    return f'[[predictors]]\nseries = "{series}"\ntransform = "{transform}"\n{more}\n'


def index(seed=0):
    """Monthly, from 2000 to 2024: a random walk in logs, with a drift."""
    months = pd.period_range("2000-01", "2024-12", freq="M")
    return pd.Series(np.exp(np.random.default_rng(seed).normal(0.002, 0.01, 300).cumsum()), months)


def quarters(monthly, frequency="Q", noise=0.0005):
    means = monthly.groupby(monthly.index.asfreq(frequency)).mean()
    return means * np.exp(np.random.default_rng(99).normal(0, noise, len(means)))


def growth(series):
    return 100 * series.pct_change()


def long(name, series, lag):
    """Rows to ingest, each released `lag` days after its period."""
    return pd.DataFrame(
        {
            "series_id": name,
            "period": series.index.start_time.date,
            "value": series.to_numpy(),
            "released": (series.index.end_time + pd.Timedelta(days=lag)).date,
        }
    )


def with_feast(country, name, days, effect, series):
    """The series, with so much more on each of `days` around the feast's first day."""
    every = pd.date_range(series.index[0].start_time, series.index[-1].end_time)
    calendar = holidays.country_holidays(country, years=range(2004, 2026), language="en_US")
    own = pd.Series(pd.to_datetime(sorted(calendar.get_named(name, lookup="startswith"))))
    firsts = own[~(own.diff() < pd.Timedelta(days=60))]
    marked = every.isin([first + pd.Timedelta(days=k) for first in firsts for k in days])
    share = pd.Series(marked, every).groupby(every.to_period(series.index.freq)).mean()
    return series * (1 + effect * share)
