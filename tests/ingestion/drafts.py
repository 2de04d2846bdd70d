"""Simulated series to draft from, and short ways to look at a draft."""

import csv
import re
import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

from sglmidas import _calendar
from tests.series import index, long

MONTHS = index().index
SEASON = np.tile([0.9, 0.95, 1.05, 1, 1, 1.05, 0.95, 0.85, 1.05, 1.05, 1.05, 1.1], 25)


@pytest.fixture(scope="module", autouse=True)
def early_2025():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_calendar, "today", lambda: date(2025, 4, 15))
        yield


def noise(seed, size=300):
    return np.random.default_rng(seed).normal(size=size)


def waves(seed, memory=0.85):
    return pd.Series(noise(seed), MONTHS).ewm(alpha=1 - memory, adjust=False).mean()


def undated(**series):
    rows = pd.concat(long(name, values.dropna(), 0) for name, values in series.items())
    return rows.drop(columns="released").reset_index(drop=True)


def dated(lag, **series):
    rows = [long(name, values.dropna(), lag) for name, values in series.items()]
    return pd.concat(rows, ignore_index=True)


def text(workspace):
    return (workspace.path / "sglmidas.toml").read_text(encoding="utf-8")


def config(workspace):
    return tomllib.loads(text(workspace))


def sheet(workspace):
    with (workspace.path / "series.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [{k: v for k, v in row.items() if v} for row in csv.DictReader(file)]
    return {row.pop("series_id").removeprefix("'"): row for row in rows}


def facts(row):
    return {k: v for k, v in row.items() if k not in ("why", "category", "label")}


def predictors(workspace):
    rows = sheet(workspace)
    return {
        n: rows[n] for block in config(workspace).get("predictors", []) for n in block["series"]
    }


def left_out(workspace):
    reasons = {name: row.get("why", "") for name, row in sheet(workspace).items()}
    found = {name: re.search(r"Not a predictor of \w+: (.*)", why) for name, why in reasons.items()}
    return {name: match[1] for name, match in found.items() if match}


def year_to_date(series):
    return series.groupby(series.index.year).cumsum()
