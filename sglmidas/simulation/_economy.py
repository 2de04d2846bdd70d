"""A simulated economy with publication lags, revisions and a recession.

One monthly business cycle drives spending, output, surveys, markets and the news. GDP is the sum
of the spending components, one of which (government) nobody publishes monthly.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from sglmidas._calendar import Period, month_end, month_start
from sglmidas._util._arrays import Floats
from sglmidas._util._files import replacing

_MONTHS = 12 * 36
_ARCHIVED = 12 * 13  # the months for which vintages were kept
_RECESSIONS = (slice(100, 110), slice(225, 233), slice(_MONTHS - 90, _MONTHS - 78))
#: A pandemic's months: a collapse, and then most of the way back.
PANDEMIC = {_MONTHS - 37: -14.0, _MONTHS - 36: -30.0, _MONTHS - 35: 14.0, _MONTHS - 34: 14.0}


@dataclass(frozen=True)
class Economy:
    """Tables in the formats that `ingest` reads, holding what was published by one day."""

    vintages: pl.DataFrame
    markets: pl.DataFrame
    topics: pl.DataFrame
    recessions: pl.DataFrame
    survey: pl.DataFrame
    fuel: pl.DataFrame

    def write(self, folder: Path, *, fuel: bool = False) -> None:
        """One file a table. The price of `fuel` matters only to a nowcast of prices."""
        for name, table in vars(self).items():
            if fuel or name != "fuel":
                with replacing(folder / f"simulated_{name}.csv") as scratch:
                    table.write_csv(scratch)


def simulate_economy(day: date, seed: int = 0, *, pandemic: bool = False) -> Economy:
    """The economy as published by `day`. Its history ends with that day's quarter."""
    rng = np.random.default_rng(seed)
    first = Period.of(day, 3).last_month - _MONTHS + 1
    slump = np.zeros(_MONTHS)
    for months in _RECESSIONS:
        slump[months] = 1
    cycle = _persistent(0.45 * rng.normal(size=_MONTHS) - 0.9 * slump, 0.7)
    shock = np.zeros(_MONTHS)
    if pandemic:
        shock[list(PANDEMIC)] = list(PANDEMIC.values())
    activity = cycle + shock

    def level(trend: float, loading: float, noise: float, driver: Floats = activity) -> Floats:
        growth = trend + loading * driver + noise * rng.normal(size=_MONTHS)
        return 100 * np.exp(np.cumsum(growth) / 100)

    spending = {
        "consumption": (0.66, level(0.23, 0.18, 0.25)),
        "investment": (0.18, level(0.27, 0.60, 0.70)),
        "exports": (0.12, level(0.30, 0.45, 1.00)),
        "imports": (-0.14, level(0.30, 0.50, 1.00)),
        "government": (0.18, level(0.15, 0.00, 0.60)),
    }
    inventories = level(0.2, 0.10, 0.10, cycle)
    output = sum(share * path for share, path in spending.values())
    output = output * (1 + 1.2 * np.diff(np.log(inventories), prepend=np.log(100)))
    # name: the true path, days to its first release, and that release's error as a share
    monthly = {
        "consumption": (spending["consumption"][1], 28, 0.001),
        "investment": (spending["investment"][1], 26, 0.004),
        "exports": (spending["exports"][1], 36, 0.003),
        "imports": (spending["imports"][1], 36, 0.003),
        "inventories": (inventories, 44, 0.0004),
        "production": (level(0.15, 0.40, 0.35), 16, 0.002),
        "payrolls": (level(0.10, 0.12, 0.06), 6, 0.0004),
        "retail_sales": (level(0.35, 0.30, 0.70), 14, 0.003),
        "housing_starts": (level(0.05, 0.80, 4.00), 18, 0.015),
        "prices": (level(0.20, 0.03, 0.15), 12, 0.0),
        "business_survey": (
            52 + 4 * np.clip(activity, -8, 8) + 2 * rng.normal(size=_MONTHS),
            -8,
            0.0,
        ),
    }
    gdp = np.reshape(output, (-1, 3)).mean(axis=1)
    rows = _publish(rng, "SIM_GDP", gdp, first, 3, 29, 0.0007)
    for name, (path, lag, error) in monthly.items():
        rows += _publish(rng, f"SIM_{name.upper()}", path, first, 1, lag, error)
    vintages = pl.DataFrame(rows, ["series_id", "period", "value", "released"], orient="row")

    periods = [month_start(first + k) for k in range(_MONTHS)]
    past = pl.col("date").dt.month_end() < day
    moods = {"RECESSION": -0.25, "LAYOFFS": -0.15, "OPTIMISM": 0.15, "ENERGY": 0, "ELECTIONS": 0}
    topics = {
        f"SIM_NEWS_{name}": np.exp(loading * cycle + 0.2 * rng.normal(size=_MONTHS)).round(4)
        for name, loading in moods.items()
    }
    return Economy(
        vintages=vintages.filter(pl.col("released") <= day),
        survey=_survey(rng, gdp, first).filter(pl.col("as_of") <= day),
        markets=_markets(rng, cycle, first).filter(pl.col("date") < day),
        topics=pl.DataFrame({"date": periods, **topics}).filter(past),
        recessions=pl.DataFrame({"date": periods, "SIM_RECESSION": slump}).filter(past),
        fuel=_fuel(rng, monthly["prices"][0], first).filter(pl.col("date") < day),
    )


def _persistent(shocks: Floats, persistence: float) -> Floats:
    path = shocks.copy()
    for k in range(1, len(path)):
        path[k] += persistence * path[k - 1]
    return path


def _publish(
    rng: np.random.Generator,
    name: str,
    path: Floats,
    first: int,
    months: int,
    lag: int,
    error: float,
) -> list[tuple[str, date, float, date]]:
    """A first estimate, and two revisions a month apart that end on the truth."""
    opened = month_start(first + _MONTHS - _ARCHIVED)
    rows = []
    for k, (truth, miss) in enumerate(zip(path, rng.normal(0, error, len(path)), strict=True)):
        start, last = month_start(first + k * months), first + (k + 1) * months - 1
        estimates = {
            max(month_end(last + later) + timedelta(lag), opened): truth * (1 + share * miss)
            for later, share in enumerate((1.0, 0.4, 0.0) if error else (0.0,))
        }
        rows += [(name, start, round(float(v), 4), day) for day, v in estimates.items()]
    return rows


def _weekdays(first: int) -> tuple[pl.Series, np.ndarray]:
    """Those of the whole history, and the number of each one's month."""
    days = pl.date_range(month_start(first), month_end(first + _MONTHS - 1), eager=True)
    days = days.filter(days.dt.weekday() <= 5)
    return days, (12 * days.dt.year() + days.dt.month() - 1 - first).to_numpy()


def _markets(rng: np.random.Generator, cycle: Floats, first: int) -> pl.DataFrame:
    days, month = _weekdays(first)
    ahead = np.append(cycle[1:], 0)[month]  # markets look a month ahead
    returns, wobble = rng.normal(size=(2, 23 * _MONTHS))[:, : len(days)]
    return pl.DataFrame(
        {
            "date": days,
            "SIM_STOCKS": (
                100 * np.exp(np.cumsum(0.04 + 0.06 * ahead + 0.8 * returns) / 100)
            ).round(2),
            "SIM_CORPORATE_YIELD": (5 + _persistent(0.03 * wobble - 0.012 * ahead, 0.96)).round(2),
        }
    )


def _fuel(rng: np.random.Generator, prices: Floats, first: int) -> pl.DataFrame:
    """A daily price, whose moves are about two thirds of the variance of inflation."""
    inflation = 100 * np.diff(np.log(prices), prepend=np.log(100))
    monthly = np.cumsum(15 * (inflation - 0.2) + 1.6 * rng.normal(size=_MONTHS))
    days, month = _weekdays(first)
    price = 2 * np.exp((monthly[month] + rng.normal(size=23 * _MONTHS)[: len(days)]) / 100)
    return pl.DataFrame({"date": days, "SIM_FUEL": price.round(3)})


def _survey(rng: np.random.Generator, gdp: Floats, first: int) -> pl.DataFrame:
    """Forecasters who see growth through noise that clears as the quarter goes on."""
    growth = 100 * ((gdp[1:] / gdp[:-1]) ** 4 - 1)
    rows = []
    for k in range((_MONTHS - _ARCHIVED) // 3, len(gdp)):
        period = Period(first // 3 + k, 3)
        for month, noise in enumerate((2.6, 2.0, 1.5)):
            trust = 6 / (6 + noise**2)
            view = 2.3 + trust * (growth[k - 1] + noise * rng.normal() - 2.3)
            asked = month_start(first + 3 * k + month).replace(day=20)
            rows.append(
                ("simulated_survey", str(period), asked, round(float(view), 2), "simulated")
            )
    return pl.DataFrame(
        rows, ["source", "target_quarter", "as_of", "value", "status"], orient="row"
    )
