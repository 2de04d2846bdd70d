"""The page's bar charts: what moved the nowcast, and what it is made of."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from sglmidas.models._protocol import BASELINE
from sglmidas.nowcasting._answers import CONSTRAINT
from sglmidas.report._history import News
from sglmidas.report._published import PublishedNowcast
from sglmidas.report._words import count, label, period_name
from sglmidas.store._database import Connection
from sglmidas.store._results import rows_of

_MOST_BARS = 8


class _Amount(NamedTuple):
    name: str
    detail: str
    value: float


@dataclass(frozen=True)
class Bar:
    """One row of a bar chart. `value` is in the target's units."""

    name: str
    detail: str
    value: float
    left: float  # these three are shares of the chart's width
    width: float
    zero: float


def _bars(rows: list[_Amount]) -> list[Bar]:
    values = [0.0, *(row.value for row in rows)]
    low, span = min(values), (max(values) - min(values)) or 1.0
    return [
        Bar(name, detail, value, (min(value, 0) - low) / span, abs(value) / span, -low / span)
        for name, detail, value in rows
    ]


def _largest(rows: list[_Amount], noun: str, smallest: float) -> list[_Amount]:
    """The largest rows, and one that sums the rest, so that the total is kept."""
    rows = sorted((row for row in rows if row.value), key=lambda row: (-abs(row.value), row.name))
    shown = min(sum(abs(row.value) >= smallest for row in rows), _MOST_BARS)
    if len(rest := rows[shown:]) < 2:
        return rows
    total = sum(row.value for row in rest)
    return [*rows[:shown], _Amount(count(len(rest), f"other {noun}"), "", total)]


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
        rows.append(_Amount(label(config, series_id), detail, impact))
    rows = _largest(rows, "series", smallest)
    revised = news.steps.filter(pl.col("impact") != 0, kind="revision")
    if revised.height:
        impact = float(revised["impact"].sum())
        rows.append(_Amount("Revisions", f"to {count(revised.height, 'series')}", impact))
    refit = float(news.steps.filter(kind="reestimation")["impact"].sum())
    if abs(refit) >= smallest:
        rows.append(_Amount("Re-estimation", "the model, fitted anew", refit))
    for impact in news.steps.filter(kind=CONSTRAINT)["impact"]:
        rows.append(_Amount("Constraints", "published levels, a floor or a cap", impact))
    return _bars(rows)


@dataclass(frozen=True)
class Makeup:
    """A nowcast as its baseline plus contributions, in the target's units."""

    baseline: float
    categories: list[Bar]
    series: list[Bar]
    selected: list[str]  # groups, by the size of their contribution
    n_groups: int
    n_series: int


def makeup(connection: Connection, published: PublishedNowcast, smallest: float) -> Makeup | None:
    """What the nowcast is made of; nothing for a model that cannot be taken apart."""
    which = {"model": published.model, "period": published.period.start}
    rows = rows_of(connection, "contributions", published.run_id, **which)
    baseline = rows.filter(pl.col("group_name").is_null(), predictor=BASELINE)
    if not baseline.height:
        return None
    config, parts = published.config, rows.filter(pl.col("kind") != "baseline")
    total = pl.col("contribution").sum()
    categories = [
        _Amount(name, "", value)
        for name, value in parts.group_by("category").agg(total).iter_rows()
    ]
    series = [
        _Amount(label(config, name), "", value)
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


@dataclass(frozen=True)
class Components:
    """One member's nowcasts of the target's components, in the config's order."""

    member: str
    bars: list[Bar]
    total: float


def components(connection: Connection, published: PublishedNowcast) -> list[Components]:
    """For each of the model's members that nowcasts the target by its components."""
    which = {"model": published.model, "period": published.period.start}
    found = []
    for rows in rows_of(connection, "components", published.run_id, **which).partition_by("member"):
        parts = [_Amount(row["component"], "", row["contribution"]) for row in rows.to_dicts()]
        found.append(Components(rows["member"][0], _bars(parts), sum(p.value for p in parts)))
    return found
