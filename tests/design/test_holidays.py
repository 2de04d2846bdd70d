"""Moving holidays and working days are taken out of simulated series, inside each vintage."""

from datetime import date

import holidays
import numpy as np
import pandas as pd
import pytest

from sglmidas._calendar import day_number
from sglmidas.design._history import Observed
from sglmidas.design._panel import Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.settings._data import DataSettings
from tests.series import index, with_feast

X = 100 * index(0)["2005":]
DAYS = pd.date_range("2005-01-01", "2024-12-31")


def adjusted(series, country, transform="pch", published_as=None):
    ends = np.array([day_number(day) for day in series.index.end_time.date])
    months = 12 * series.index.end_time.year.to_numpy() + series.index.end_time.month.to_numpy() - 1
    frequency = "monthly" if series.index.freqstr == "M" else "quarterly"
    observed = Observed(
        "x", frequency, None, ends, months.astype(np.int64), series.to_numpy(), ends
    )
    settings = DataSettings(target={"series": "y"}, facts={"x": {"holidays": country}})
    vintage = Vintage(date(2025, 1, 31), {"x": observed}, settings)
    return prepare(vintage, Recipe("x", transform, published_as, seasonal=True)).values


def gap(one, other):
    return np.sqrt(np.mean(np.square(one - other)[-120:]))


@pytest.mark.parametrize(
    ("country", "feast", "days", "effect"),
    [
        ("CN", "Chinese New Year (Spring", range(7), -0.7),
        ("CN", "Chinese New Year (Spring", range(-7, 14), -0.3),
        ("DE", "Good Friday", range(-7, 0), 0.5),
        ("GB", "Good Friday", range(4), -0.9),
        ("SA", "Eid al-Fitr", range(-30, 0), 0.2),
        ("TR", "Eid al-Adha", range(4), -0.9),
        ("ID", "Eid al-Fitr", range(7), -0.6),
    ],
)
def test_a_moving_feast_is_not_news(country, feast, days, effect):
    moved, right = with_feast(country, feast, days, effect, X), adjusted(X, None)
    assert gap(adjusted(moved, country), right) < 0.2 * gap(adjusted(moved, None), right)


@pytest.mark.parametrize(("form", "months"), [("pch", 1), ("yoy", 12)])
def test_it_is_also_taken_out_of_a_published_growth_rate(form, months):
    moved = with_feast("CN", "Chinese New Year (Spring", range(7), -0.3, X)
    rates, plain = (100 * series.pct_change(months).dropna() for series in (moved, X))
    right = adjusted(plain, None, form, form)
    assert gap(adjusted(rates, "CN", form, form), right) < 0.3 * gap(
        adjusted(rates, None, form, form), right
    )


@pytest.mark.parametrize("frequency", ["M", "Q"])
def test_working_days_are_taken_out(frequency):
    series = X.groupby(X.index.asfreq(frequency)).mean()
    off = holidays.country_holidays("DE", subdiv="BY", years=range(2005, 2025))
    worked = pd.Series([day.weekday() < 5 and day not in off for day in DAYS], DAYS)
    moved = series * worked.groupby(DAYS.to_period(frequency)).mean()
    right = adjusted(series, None)
    assert gap(adjusted(moved, "DE-BY"), right) < 0.35 * gap(adjusted(moved, None), right)


@pytest.mark.parametrize("country", ["CN", "IN", "US"])
def test_a_series_that_ignores_the_calendar_is_left_alone(country):
    same = [
        np.array_equal(adjusted(index(k), country), adjusted(index(k), None)) for k in range(10)
    ]
    assert sum(same) >= 8
