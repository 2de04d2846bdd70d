"""How a nowcast got where it is: its path, and the news of the last days.

What the store lacks is recomputed from the vintages that the run held. Nothing is stored.
"""

import time
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from sglmidas._errors import NotEnoughDataError
from sglmidas.nowcasting._calibration import Calibration
from sglmidas.nowcasting._cell import estimate
from sglmidas.nowcasting._news import explain_change
from sglmidas.report._published import PublishedNowcast
from sglmidas.store._database import Connection
from sglmidas.store._results import news_ending, nowcast_path, outside_path

_WEEK = timedelta(days=7)
_FEWEST_WEEKS = 8
_MOST_POINTS = 16
#: No further point of the path is begun after so many seconds of the processor.
_CPU_SECONDS = 5.0
#: Real-time intervals get this many times as long: each horizon needs its record of past nowcasts.
_RECORD_ALLOWANCE = 3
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
        connection, published.model, published.period.start, days, list(panel.histories)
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


def complete_path(published: PublishedNowcast, stored: pl.DataFrame) -> pl.DataFrame:
    """Add a nowcast for each week without one; for a slow model, for some of them."""
    weeks = (published.as_of - path_start(published)) // _WEEK
    step = -(-weeks // _MOST_POINTS) * _WEEK
    last = weeks * _WEEK // step
    # From coarse to fine, so that a path cut short still spans the period.
    order = sorted(range(1, last + 1), key=lambda k: (k != 1, k != last, -(k & -k)))
    days = [published.as_of - k * step for k in order]
    days = [day for day in days if all(abs(day - held) > step / 2 for held in stored["as_of"])]
    real_time = published.config.models[published.model].intervals == "real_time"
    seconds = _CPU_SECONDS * (_RECORD_ALLOWANCE if real_time else 1)
    rows, deadline = [], time.process_time() + seconds
    calibration = Calibration(published.panel)
    for day in days:
        if time.process_time() >= deadline:
            break
        try:
            (result,) = calibration.estimates(
                [published.plan(day)], lambda cells: list(map(estimate, cells))
            )
        except NotEnoughDataError:
            continue
        bounds = (*result.distribution.interval(0.68), *result.distribution.interval(0.90))
        rows.append((day, result.value, *bounds, True))
    return pl.concat([stored, pl.DataFrame(rows, stored.schema, orient="row")]).sort("as_of")


def outside_paths(connection: Connection, published: PublishedNowcast) -> pl.DataFrame:
    """What the configured outside sources had said of the period by the nowcast's day."""
    sources = published.config.backtest.outside
    return outside_path(connection, sources, published.period.start, published.as_of)


def stored_news(connection: Connection, published: PublishedNowcast) -> News | None:
    """The shortest stored explanation that ends on this very nowcast."""
    day, value = published.as_of, published.headline["value"]
    seen = published.run.fingerprint
    rows = news_ending(connection, published.model, published.period.start, day, value, seen)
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
