"""Simulated series, and ways to give them to a workspace and read them back."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl

from sglmidas.design._panel import Panel
from sglmidas.store._vintages import last_ingestion
from tests.workspaces import feed

MONTHS = pd.period_range("2015-01", "2024-12", freq="M")


def index(seed=0):
    """A monthly index that grows by 0.2% a month, give or take 1%."""
    steps = np.random.default_rng(seed).normal(0.002, 0.01, len(MONTHS))
    return pd.Series(100 * np.exp(steps.cumsum()), MONTHS)


def table(name, series, lag=None):
    """A long table; with `lag`, each value is released so many days after its period."""
    rows = {"series_id": name, "period": list(series.index.astype(str)), "value": series.to_numpy()}
    if lag is not None:
        rows["released"] = [day + timedelta(lag) for day in series.index.end_time.date]
    return pl.DataFrame(rows)


def give(workspace, name, series, lag=None, file=None, **options):
    return feed(workspace, table(name, series, lag), file, **options)


def held(workspace, day="2999-01-01", name="X"):
    query = "SELECT value FROM as_of(?) WHERE series_id = ? ORDER BY period"
    return workspace.sql(query, [day, name])["value"].to_numpy()


def seen(workspace, day, name="X"):
    """A series as the models see it on a day."""
    context = workspace._context
    with context.store.read() as connection:
        panel = Panel(connection, context.config, last_ingestion(connection))
    return panel.as_of(date.fromisoformat(day)).series[name]
