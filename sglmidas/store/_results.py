"""Read the results of stored runs, and what they are compared with."""

from datetime import date

import polars as pl

from sglmidas.settings._data import DataSettings
from sglmidas.store._database import Connection, sql_text
from sglmidas.store._runs import identity

_PREDICTORS = "run_id = $1 AND group_name IS NOT NULL AND kind <> 'target'"
_VIEW_ORDER = {"selected_groups": "as_of, period, group_name", "category_contributions": "category"}


def rows_of(connection: Connection, table: str, run_id: str, **equal: object) -> pl.DataFrame:
    """A run's rows of a result table, in their stored order. `equal` narrows them by column."""
    where = "".join(f" AND {column} = ?" for column in equal)
    order = _VIEW_ORDER.get(table, "rowid")
    query = f"FROM {table} WHERE run_id = ?{where} ORDER BY {order}"
    rows = connection.frame(query, run_id, *equal.values())
    if table == "scores" and rows["n_without"].is_null().all():  # the config has no such sample
        return rows.drop("^.*_without$")
    return rows


def full_scores(connection: Connection, run_id: str, simulated: bool) -> pl.DataFrame:
    """A backtest's scores, with what runs/scores.sql adds."""
    return connection.frame(sql_text("runs/scores"), run_id, simulated)


def predictor_parts(connection: Connection, run_id: str, model: str) -> pl.DataFrame:
    """For each of a model's nowcasts and predictors: its group, selection and lag weights."""
    return connection.frame(
        "SELECT period, horizon, predictor, kind, group_name, selected, lag_weights"
        " FROM contributions c JOIN nowcasts USING (run_id, model, period, as_of)"
        f" WHERE {_PREDICTORS} AND model = $2 ORDER BY c.rowid",
        *(run_id, model),
    )


def predictor_kinds(connection: Connection, run_id: str) -> dict[str, set[str]]:
    """By model, the kinds of series that it read in a run."""
    query = f"SELECT model, list(DISTINCT kind) FROM contributions WHERE {_PREDICTORS} GROUP BY 1"
    return {model: set(kinds) for model, kinds in connection.rows(query, run_id)}


def nowcast_path(
    connection: Connection,
    config: DataSettings,
    model: str,
    period: date,
    days: tuple[date, date],
    series: list[str],
) -> pl.DataFrame:
    """A model's stored nowcasts of a period between two days; see runs/path.sql."""
    return connection.frame(sql_text("runs/path"), model, period, *days, series, *identity(config))


def news_ending(
    connection: Connection, run_id: str, model: str, period: date, day: date, value: float
) -> pl.DataFrame:
    """The rows of the shortest stored news that ends on this very nowcast of a run."""
    return connection.frame(sql_text("runs/news"), model, period, day, value, run_id)


def failed_checks(
    connection: Connection, run_id: str, day: date, series: list[str]
) -> pl.DataFrame:
    """The failed checks that bear on a nowcast of these series; see runs/warnings.sql."""
    return connection.frame(sql_text("runs/warnings"), run_id, day, series)


def outside_path(
    connection: Connection, sources: list[str], period: date, day: date
) -> pl.DataFrame:
    """What outside sources had said of a period by a day."""
    return connection.frame(
        "SELECT source, as_of, value, status FROM outside_nowcasts"
        " WHERE period = ? AND as_of <= ? AND list_contains(CAST(? AS VARCHAR[]), source)"
        " ORDER BY source, as_of",
        *(period, day, sources),
    )


def outside_on_grid(connection: Connection, sources: list[str], grid: pl.DataFrame) -> pl.DataFrame:
    """Each source's last word by each `period`, `horizon` and `as_of` of `grid`."""
    connection.lend("grid", grid)
    return connection.frame(sql_text("store/outside"), sources)


def flagged_periods(connection: Connection, series_id: str | None) -> list[date]:
    """The periods in which an indicator, such as that of recessions, is now above zero."""
    query = "SELECT period FROM as_of(DATE '9999-12-31') WHERE series_id = ? AND value > 0"
    return [period for (period,) in connection.rows(query, series_id)]
