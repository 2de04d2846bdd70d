"""How a nowcast got where it is: its path, and the news of the last days.

What the store lacks is recomputed from the vintages that the run held. Nothing is stored.
"""

import time
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from sglmidas._errors import NotEnoughDataError
from sglmidas.nowcasting._cell import estimate
from sglmidas.nowcasting._fitting import prepare_solver
from sglmidas.nowcasting._news import explain_change
from sglmidas.report._published import PublishedNowcast
from sglmidas.store._database import Connection

_WEEK = timedelta(days=7)
_FEWEST_WEEKS = 8
_MOST_POINTS = 16
#: No further point of the path is begun after so many seconds of the processor.
_CPU_SECONDS = 5.0
_BOUNDS = ("lower_68", "upper_68", "lower_90", "upper_90")


@dataclass(frozen=True)
class News:
    start: date
    steps: pl.DataFrame  # as in the table `news`
    recomputed: bool


def path_start(published: PublishedNowcast) -> date:
    """The period's first day, or earlier while the period is young."""
    return min(published.period.start, published.as_of - _FEWEST_WEEKS * _WEEK)


def obstacle(published: PublishedNowcast, smallest: float) -> str | None:
    """Why no earlier nowcast is recomputed for the page, if there is a reason."""
    if not published.abilities.is_quick:
        return "The model is too slow to recompute for this page."
    cell = published.plan(published.as_of)
    prepare_solver([cell])
    if abs(estimate(cell).value - published.headline["value"]) >= smallest:
        return (
            "This version of sglmidas gives another value than the stored one, so it cannot "
            "recompute the days before it. Make the nowcast again."
        )
    return None


def stored_path(connection: Connection, published: PublishedNowcast) -> pl.DataFrame:
    """The nowcasts of the period so far, by the model as it is set now. One row a day."""
    rows = connection.frame(
        f"SELECT as_of, value, {', '.join(_BOUNDS)}, false AS recomputed, config"
        " FROM nowcasts JOIN runs USING (run_id)"
        " WHERE kind = 'nowcast' AND model = ? AND period = ? AND as_of BETWEEN ? AND ?"
        " ORDER BY as_of, run_id = ?, created_at",
        *(
            published.model,
            published.period.start,
            path_start(published),
            published.as_of,
            published.run_id,
        ),
    )
    alike = list(filter(published.same_model, rows["config"].unique()))
    rows = rows.filter(pl.col("config").is_in(alike)).drop("config")
    return rows.unique("as_of", keep="last", maintain_order=True)


def complete_path(published: PublishedNowcast, stored: pl.DataFrame) -> pl.DataFrame:
    """Add a nowcast for each week without one; for a slow model, for some of them."""
    weeks = (published.as_of - path_start(published)) // _WEEK
    step = -(-weeks // _MOST_POINTS) * _WEEK
    last = weeks * _WEEK // step
    # From coarse to fine, so that a path cut short still spans the period.
    order = sorted(range(1, last + 1), key=lambda k: (k != 1, k != last, -(k & -k)))
    days = [published.as_of - k * step for k in order]
    days = [day for day in days if all(abs(day - held) > step / 2 for held in stored["as_of"])]
    rows, deadline = [], time.process_time() + _CPU_SECONDS
    for day in days:
        if time.process_time() >= deadline:
            break
        try:
            result = estimate(published.plan(day))
        except NotEnoughDataError:
            continue
        bounds = (*result.distribution.interval(0.68), *result.distribution.interval(0.90))
        rows.append((day, result.value, *bounds, True))
    return pl.concat([stored, pl.DataFrame(rows, stored.schema, orient="row")]).sort("as_of")


def outside_paths(connection: Connection, published: PublishedNowcast) -> pl.DataFrame:
    """What the configured outside sources had said of the period by the nowcast's day."""
    return connection.frame(
        "SELECT source, as_of, value, status FROM outside_nowcasts"
        " WHERE period = ? AND as_of <= ? AND list_contains(CAST(? AS VARCHAR[]), source)"
        " ORDER BY source, as_of",
        *(published.period.start, published.as_of, published.config.backtest.outside),
    )


def stored_news(connection: Connection, published: PublishedNowcast) -> News | None:
    """The shortest stored explanation that ends on this very nowcast."""
    rows = connection.frame(
        "FROM news WHERE model = ? AND period = ? AND to_date = ? AND abs(to_value - ?) < 1e-6"
        " QUALIFY dense_rank() OVER (ORDER BY from_date DESC, run_id) = 1 ORDER BY rowid",
        *(published.model, published.period.start, published.as_of, published.headline["value"]),
    )
    return News(rows["from_date"][0], rows, recomputed=False) if rows.height else None


def recomputed_news(
    published: PublishedNowcast, path: pl.DataFrame, smallest: float
) -> News | None:
    """Since a week ago; after a week that moved it by less than `smallest`, since its last move."""
    earlier = path.filter(pl.col("as_of") <= published.as_of - _WEEK)
    moved = earlier.filter((pl.col("value") - published.headline["value"]).abs() >= smallest)
    start = moved["as_of"][-1] if moved.height else published.as_of - _WEEK
    try:
        cells = [published.plan(start), published.plan(published.as_of)]
        return News(start, explain_change(published.panel, *cells), recomputed=True)
    except NotEnoughDataError:
        return None
