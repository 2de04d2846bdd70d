"""What moved the nowcast, and what it is made of: the page's bars, and the terminal's rows."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from sglmidas._config import Config
from sglmidas.nowcasting._answers import CONSTRAINT
from sglmidas.report._history import News
from sglmidas.report._published import PublishedNowcast
from sglmidas.report._words import count, label, period_name
from sglmidas.store._database import Connection
from sglmidas.store._results import rows_of

#: What each kind of row in `news` is called.
CAUSES = {
    "release": "New releases",
    "revision": "Revisions",
    "reestimation": "Re-estimation",
    CONSTRAINT: "Constraints",
}
_MOST_BARS = 8
#: A chart is at least this many of the smallest visible amount wide, so that little looks little.
_LEAST_SPAN = 100


class Amount(NamedTuple):
    """What one cause adds, in the target's units."""

    name: str
    value: float
    detail: str = ""
    is_rest: bool = False  # the sum of those too small for a row of their own


class Bar(NamedTuple):
    """One row of a bar chart."""

    amount: Amount
    left: float  # these three are shares of the chart's width
    width: float
    zero: float


def bars(rows: list[Amount], smallest: float) -> list[Bar]:
    """The amounts on one scale. Anything less than `smallest` shows as zero."""
    values = [0.0, *(row.value for row in rows)]
    span = max(needed := max(values) - min(values), _LEAST_SPAN * smallest)
    low = min(values) - (span - needed) / 2
    return [
        Bar(row, (min(row.value, 0) - low) / span, abs(row.value) / span, -low / span)
        for row in rows
    ]


def _largest(rows: list[Amount], noun: str, smallest: float) -> list[Amount]:
    """The largest rows, and one that sums the rest, so that the total is kept."""
    rows = sorted((row for row in rows if row.value), key=lambda row: (-abs(row.value), row.name))
    shown = min(sum(abs(row.value) >= smallest for row in rows), _MOST_BARS)
    if len(rest := rows[shown:]) > 1:
        name = count(len(rest), f"other {noun}" if shown else noun)
        rows[shown:] = [Amount(name, sum(row.value for row in rest), is_rest=True)]
    return [row for row in rows if abs(row.value) >= smallest]


def causes(published: PublishedNowcast, news: News, smallest: float) -> list[Amount]:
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
        frequency = history.rows.frequency if history else config.target.frequency  # an outside one
        period = period_name(observed, frequency)
        detail = f"{period}, released {released.day} {released:%b}"
        if number > 1:
            detail = f"{number} releases, up to {period}"
        rows.append(Amount(label(config, series_id), impact, detail))
    rows = _largest(rows, "series", smallest)
    revised = news.steps.filter(pl.col("impact") != 0, kind="revision").height
    for kind, detail in (
        ("revision", f"to {count(revised, 'series')}"),
        ("reestimation", "the model, fitted anew"),
        (CONSTRAINT, "published levels, a floor or a cap"),
    ):
        if abs(impact := float(news.steps.filter(kind=kind)["impact"].sum())) >= smallest:
            rows.append(Amount(CAUSES[kind], impact, detail))
    return rows


@dataclass(frozen=True)
class Makeup:
    """A nowcast as its baseline plus contributions."""

    baseline: float
    categories: list[Amount]  # none if all predictors are of one category
    series: list[Amount]
    selected: list[str]  # groups, by the size of their contribution
    n_groups: int


def makeup(
    connection: Connection, config: Config, nowcast: dict[str, Any], smallest: float
) -> Makeup | None:
    """What a row of `nowcasts` is made of; nothing for a model that cannot be taken apart."""
    rows = _rows_on(connection, "contributions", nowcast)
    baseline, parts = rows.filter(kind="baseline"), rows.filter(pl.col("kind") != "baseline")
    if not baseline.height:
        return None
    total = pl.col("contribution").sum()
    categories = [Amount(*row) for row in parts.group_by("category").agg(total).iter_rows()]
    series = [
        Amount(label(config, name), value)
        for name, value in parts.select("predictor", "contribution").iter_rows()
    ]
    grouped = parts.drop_nulls("group_name")
    several = grouped.filter(pl.col("kind") != "target")["category"].n_unique() > 1
    groups = grouped.filter("selected").group_by("group_name", maintain_order=True).agg(total.abs())
    groups = groups.sort("contribution", descending=True, maintain_order=True)
    return Makeup(
        baseline=baseline["contribution"][0],
        categories=_largest(categories, "category", smallest) if several else [],
        series=_largest(series, "series", smallest),
        selected=[label(config, name) for name in groups["group_name"]],
        n_groups=grouped["group_name"].n_unique(),
    )


def components(connection: Connection, nowcast: dict[str, Any]) -> dict[str, list[Amount]]:
    """By member, the nowcasts of the target's components that add up to that member's own."""
    found: dict[str, list[Amount]] = {}
    for row in _rows_on(connection, "components", nowcast).iter_rows(named=True):
        found.setdefault(row["member"], []).append(Amount(row["component"], row["contribution"]))
    return found


def _rows_on(connection: Connection, table: str, nowcast: dict[str, Any]) -> pl.DataFrame:
    which = {key: nowcast[key] for key in ("model", "period")}
    return rows_of(connection, table, nowcast["run_id"], **which)
