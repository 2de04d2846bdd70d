"""How a nowcast got where it is: its path, and the news of the last days.

What the store lacks is recomputed from the vintages that the run held. Nothing is stored.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from sglmidas._errors import NotEnoughDataError
from sglmidas.nowcasting._answers import answers
from sglmidas.nowcasting._news import explain_change
from sglmidas.report._published import PublishedNowcast
from sglmidas.store._database import Connection
from sglmidas.store._results import news_ending, nowcast_path
from sglmidas.store._runs import ranked_backtests

_WEEK = timedelta(days=7)
_FEWEST_WEEKS = 8
_MOST_POINTS = 16
_FRIDAY = 4
_BOUNDS = ("lower_68", "upper_68", "lower_90", "upper_90")


@dataclass(frozen=True)
class News:
    """What moved the nowcast since the day `start`."""

    start: date
    steps: pl.DataFrame  # as in the table `news`
    recomputed: bool


def path_start(published: PublishedNowcast) -> date:
    """The period's first day, or earlier while the period is young."""
    return min(published.period.start, published.as_of - _FEWEST_WEEKS * _WEEK)


def obstacle(published: PublishedNowcast, smallest: float) -> str | None:
    """Why no earlier nowcast is recomputed for the page, if there is a reason."""
    if published.refitted is None:
        return "The model is too slow to recompute for this page."
    if abs(published.refitted.value - published.headline["value"]) >= smallest:
        return (
            "This version of sglmidas gives another value than the stored one, so it cannot "
            "recompute the days before it. Make the nowcast again."
        )
    return None


def stored_path(connection: Connection, published: PublishedNowcast) -> pl.DataFrame:
    """The nowcasts of the period so far, by the model as it is set now. One row a day.

    Those that rest on a value which has since been corrected are left out.
    """
    panel, days = published.panel, (path_start(published), published.as_of)
    rows = nowcast_path(
        connection,
        panel.config,
        published.model,
        published.period.start,
        days,
        list(panel.histories),
    )
    alike = list(filter(published.same_model, rows["config"].unique()))
    valid = [
        row["config"] in alike
        and not (row["corrected"] and row["fingerprint"] != panel.fingerprint(row["as_of"]))
        for row in rows.iter_rows(named=True)
    ]
    earlier = rows.filter(pl.Series(valid, dtype=pl.Boolean), pl.col("as_of") < published.as_of)
    columns = ["as_of", "value", *_BOUNDS]
    own = pl.DataFrame([published.headline]).select(columns)
    path = pl.concat([earlier.select(columns), own]).with_columns(recomputed=False)
    return path.unique("as_of", keep="last", maintain_order=True)


def complete_path(
    connection: Connection, published: PublishedNowcast, stored: pl.DataFrame
) -> pl.DataFrame:
    """Add a nowcast for each Friday that has none near it; in a long period, for some Fridays.

    The days are the same in tomorrow's page, which so finds their cells in the cache.
    """
    start, end = path_start(published), published.as_of
    weeks = -(-(end - start) // _WEEK // _MOST_POINTS)
    days = (start + timedelta(days) for days in range((end - start).days))
    asked = [
        published.question(day)
        for day in days
        if day.weekday() == _FRIDAY and day.toordinal() // 7 % weeks == 0
        if all(abs(day - held) > weeks * _WEEK / 2 for held in stored["as_of"])
    ]
    horizons = _horizons_with_intervals(connection, published)
    full = [each for each in asked if horizons is None or each.horizon in horizons]
    made = answers(published.cells, [], asked, intervals=False) | answers(published.cells, [], full)
    rows = []
    for each, result in made.items():
        bounds = (*result.distribution.interval(0.68), *result.distribution.interval(0.90))
        rows.append((each.as_of, result.value, *(bounds if each in full else [None] * 4), True))
    return pl.concat([stored, pl.DataFrame(rows, stored.schema, orient="row")]).sort("as_of")


def _horizons_with_intervals(
    connection: Connection, published: PublishedNowcast
) -> set[int] | None:
    """None for all. Real-time intervals need twenty earlier nowcasts for each horizon, so the path
    has them only where the nowcast itself or a backtest has needed those too."""
    config = published.config
    if config.models[published.model].intervals != "real_time":
        return None
    tested = ranked_backtests(connection, config, published.model)
    return {published.headline["horizon"], *(config.horizons if tested else ())}


def stored_news(connection: Connection, published: PublishedNowcast) -> News | None:
    """The shortest stored explanation that ends on this very nowcast."""
    which = (published.headline[key] for key in ("run_id", "model", "period", "as_of", "value"))
    rows = news_ending(connection, *which)
    return News(rows["from_date"][0], rows, recomputed=False) if rows.height else None


def recomputed_news(
    published: PublishedNowcast, path: pl.DataFrame, smallest: float
) -> News | None:
    """Since a week ago; after a week that moved it by less than `smallest`, since its last move."""
    earlier = path.filter(pl.col("as_of") <= published.as_of - _WEEK)
    moved = earlier.filter((pl.col("value") - published.headline["value"]).abs() >= smallest)
    start = moved["as_of"][-1] if moved.height else published.as_of - _WEEK
    try:
        asked = published.question(start), published.question(published.as_of)
        return News(start, explain_change(published.cells, *asked), recomputed=True)
    except NotEnoughDataError:
        return None
