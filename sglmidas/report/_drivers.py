"""The page's bar charts: what moved the nowcast, and what it is made of."""

from dataclasses import dataclass

import polars as pl

from sglmidas.models._protocol import BASELINE
from sglmidas.report._history import News
from sglmidas.report._published import PublishedNowcast
from sglmidas.report._words import count, label, period_name
from sglmidas.store._database import Connection

_MOST_BARS = 8


@dataclass(frozen=True)
class Bar:
    name: str
    detail: str
    value: float
    left: float  # these three are shares of the chart's width
    width: float
    zero: float


def _bars(rows: list[tuple[str, str, float]]) -> list[Bar]:
    values = [0.0, *(value for *_, value in rows)]
    low, span = min(values), (max(values) - min(values)) or 1.0
    return [
        Bar(name, detail, value, (min(value, 0) - low) / span, abs(value) / span, -low / span)
        for name, detail, value in rows
    ]


def _largest(
    rows: list[tuple[str, str, float]], noun: str, smallest: float
) -> list[tuple[str, str, float]]:
    """The largest rows, and one that sums the rest, so that the total is kept."""
    rows = sorted((row for row in rows if row[2]), key=lambda row: (-abs(row[2]), row[0]))
    shown = min(sum(abs(row[2]) >= smallest for row in rows), _MOST_BARS)
    if len(rest := rows[shown:]) < 2:
        return rows
    return [*rows[:shown], (count(len(rest), f"other {noun}"), "", sum(row[2] for row in rest))]


def news_bars(published: PublishedNowcast, news: News, smallest: float) -> list[Bar]:
    """Each series' releases, then revisions and re-estimation. They add up to the change."""
    config = published.config
    releases = (
        news.steps.filter(kind="release")
        .group_by("series_id")
        .agg(pl.col("observed").max(), pl.col("released").max(), pl.col("impact").sum(), pl.len())
    )
    rows = []
    for series_id, observed, released, impact, number in releases.iter_rows():
        history = published.panel.histories.get(series_id)
        period = period_name(observed, history.rows.frequency if history else None)
        detail = f"{period}, released {released.day} {released:%b}"
        if number > 1:
            detail = f"{number} releases, up to {period}"
        rows.append((label(config, series_id), detail, impact))
    rows = _largest(rows, "series", smallest)
    revised = news.steps.filter(pl.col("impact") != 0, kind="revision")
    if revised.height:
        impact = float(revised["impact"].sum())
        rows.append(("Revisions", f"to {count(revised.height, 'series')}", impact))
    refit = float(news.steps.filter(kind="reestimation")["impact"].sum())
    if abs(refit) >= smallest:
        rows.append(("Re-estimation", "the model, fitted anew", refit))
    return _bars(rows)


@dataclass(frozen=True)
class Makeup:
    baseline: float
    categories: list[Bar]
    series: list[Bar]
    selected: list[str]  # groups, by the size of their contribution
    n_groups: int
    n_series: int


def makeup(connection: Connection, published: PublishedNowcast, smallest: float) -> Makeup | None:
    """What the nowcast is made of; nothing for a model that cannot be taken apart."""
    rows = connection.frame(
        "FROM contributions WHERE run_id = ? AND model = ? AND period = ? ORDER BY rowid",
        *(published.run_id, published.model, published.period.start),
    )
    baseline = rows.filter(pl.col("group_name").is_null(), predictor=BASELINE)
    if not baseline.height:
        return None
    config, parts = published.config, rows.filter(pl.col("kind") != "baseline")
    total = pl.col("contribution").sum()
    categories = [
        (name, "", value) for name, value in parts.group_by("category").agg(total).iter_rows()
    ]
    series = [
        (label(config, name), "", value)
        for name, value in parts.select("predictor", "contribution").iter_rows()
    ]
    grouped = parts.drop_nulls("group_name")
    groups = grouped.filter("selected").group_by("group_name", maintain_order=True).agg(total.abs())
    groups = groups.sort("contribution", descending=True, maintain_order=True)
    return Makeup(
        baseline=baseline["contribution"][0],
        categories=_bars(_largest(categories, "category", smallest)),
        series=_bars(_largest(series, "series", smallest)),
        selected=[label(config, name) for name in groups["group_name"]],
        n_groups=grouped["group_name"].n_unique(),
        n_series=grouped.filter(pl.col("kind") != "target").height,
    )
