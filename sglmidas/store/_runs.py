"""Store runs, and say which of them stand. sql/views.sql has the rule."""

import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import date, datetime
from typing import Any, NamedTuple

import polars as pl

from sglmidas.settings._data import DataSettings
from sglmidas.store._database import Connection
from sglmidas.store._merge import now


class StoredRun(NamedTuple):
    """A row of the table `runs`."""

    run_id: str
    kind: str  # nowcast, backtest or news
    created_at: datetime  # UTC
    ingest_id: int  # the state of the data
    fingerprint: str
    config: str  # JSON
    version: str
    request_key: str
    code: str | None  # a checksum, which the first two releases did not keep
    target_name: str


class Scope(NamedTuple):
    """How a run was asked for, which with the time of asking decides whether it stands."""

    target: str  # its series
    config_models: list[str]
    whole_span: bool = False  # a backtest that covers the span in its config
    all_models: bool = False  # a backtest that has the models in its config


class StandingNowcast(NamedTuple):
    """The nowcast that a model publishes."""

    run_id: str
    model: str
    as_of: date
    horizon: int


def main_horizon(horizons: Iterable[int], months: int) -> int:
    """Of one day's periods, the main one: the day's own, else the nearest, else the earlier.

    The periods are given by their horizons, and are `months` months long.
    """
    return min(horizons, key=lambda horizon: (abs(horizon // months), horizon))


def new_run_id() -> str:
    """A random id for a run."""
    return uuid.uuid4().hex[:12]


def add_run(
    connection: Connection, run: StoredRun, scope: Scope, tables: Mapping[str, pl.DataFrame]
) -> None:
    """Store a run, with its rows by table name."""
    connection.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", *run)
    for table, frame in tables.items():
        connection.append(table, frame.with_columns(run_id=pl.lit(run.run_id)))
    renew_request(connection, run.run_id, scope)


def renew_request(connection: Connection, run_id: str, scope: Scope) -> None:
    """Make this run the last one requested, even if the clock has been set back."""
    connection.execute("DELETE FROM internal.requests WHERE run_id = ?", run_id)
    connection.execute(
        "INSERT INTO internal.requests SELECT $1,"
        " greatest($2, max(requested_at) + INTERVAL 1 MICROSECOND), $3, $4, $5, $6"
        " FROM internal.requests",
        *(run_id, now(), *scope),
    )


def is_last_request(connection: Connection, run_id: str, scope: Scope) -> bool:
    """Whether `renew_request` would change nothing that stands."""
    query = f"SELECT {', '.join(Scope._fields)} FROM internal.last_requests WHERE run_id = ?"
    return connection.rows(query, run_id) == [scope]


def run_with_key(connection: Connection, keys: Sequence[str]) -> StoredRun | None:
    """The run of the first of these request keys that has one."""
    rows = connection.rows(
        "FROM runs WHERE request_key IN $1 ORDER BY list_position($1, request_key)", list(keys)
    )
    return StoredRun._make(rows[0]) if rows else None


def is_overtaken(connection: Connection, run_id: str) -> bool:
    """Whether one of a nowcast's models has a stored nowcast of a later day."""
    return bool(
        connection.scalar(
            "SELECT count(*) FROM nowcasts n JOIN runs USING (run_id)"
            " JOIN internal.standing_nowcasts s USING (target_name, target, model)"
            " WHERE n.run_id = ? AND s.as_of > n.as_of",
            run_id,
        )
    )


def find_run(connection: Connection, run_id: str) -> StoredRun | None:
    """The run with this id, which may be MLflow's."""
    rows = connection.rows(
        "FROM runs WHERE run_id = $1"
        " OR run_id IN (SELECT run_id FROM mlflow_runs WHERE mlflow_run_id = $1)",
        run_id,
    )
    return StoredRun._make(rows[0]) if rows else None


def get_run(connection: Connection, run_id: str) -> StoredRun:
    """A run that is known to be stored."""
    return StoredRun._make(connection.rows("FROM runs WHERE run_id = ?", run_id)[0])


def identity(config: DataSettings) -> tuple[str, str]:
    """Whose runs are a config's own: those under its name, while that was of the same series."""
    return config.seat.name, config.target.series


def standing_nowcasts(connection: Connection, config: DataSettings, model: str) -> pl.DataFrame:
    """A model's rows of `nowcasts` that now stand, by period. They share one day."""
    return connection.frame(
        "SELECT * EXCLUDE (target_name) FROM internal.standing_nowcasts"
        " WHERE target_name = ? AND target = ? AND model = ? ORDER BY period",
        *(*identity(config), model),
    )


def standing_nowcast(
    connection: Connection, config: DataSettings, model: str
) -> StandingNowcast | None:
    """Of those, the one for the main period."""
    rows = standing_nowcasts(connection, config, model)
    if not rows.height:
        return None
    main = rows.filter(horizon=main_horizon(rows["horizon"], config.target.months))
    return StandingNowcast._make(main.select(StandingNowcast._fields).row(0))


def ranked_backtests(
    connection: Connection, config: DataSettings, model: str | None = None
) -> list[StoredRun]:
    """A target's backtests, or those that scored one model. The first is the track record."""
    rows = connection.rows(
        "SELECT runs.* FROM runs JOIN internal.backtest_ranks USING (run_id, target_name)"
        " WHERE target_name = $1 AND target = $2"
        " AND ($3 IS NULL OR run_id IN (SELECT run_id FROM scores WHERE model = $3))"
        " ORDER BY place",
        *(*identity(config), model),
    )
    return [StoredRun._make(row) for row in rows]


def record_checks(
    connection: Connection, checks: Sequence[Any], target_name: str | None = None
) -> None:
    """Add outcomes of expectations to `validations`: on one target's designs, or on the data."""
    if checks:
        frame = pl.DataFrame([asdict(c) for c in checks], schema_overrides={"examples": pl.String})
        whose = pl.lit(target_name, pl.String)
        connection.append("validations", frame.with_columns(checked_at=now(), target_name=whose))


def replace_design(
    connection: Connection,
    target_name: str,
    model: str,
    as_of: date,
    period: date,
    rows: pl.DataFrame,
    key: str,
) -> None:
    """Keep a matrix, in long form, in the table `designs`. `key` says what it was made from."""
    which = {"target_name": target_name, "model": model, "as_of": as_of, "period": period}
    columns = {column: pl.lit(value) for column, value in which.items()}
    for table, frame in ("designs", rows), ("internal.design_keys", pl.DataFrame({"key": [key]})):
        query = f"DELETE FROM {table} WHERE ({', '.join(which)}) = (?, ?, ?, ?)"
        connection.execute(query, *which.values())
        connection.append(table, frame.with_columns(**columns))


def holds_design(connection: Connection, key: str, day: date) -> bool:
    """Whether `designs` has a matrix with this key, as of `day` or earlier."""
    return bool(connection.rows("FROM internal.design_keys WHERE key = ? AND as_of <= ?", key, day))


def data_checksum(connection: Connection) -> str:
    """Text that changes with the data held, and not with the results stored."""
    tables = ("vintages", "series", "ingestions")
    return repr([connection.rows(f"SELECT count(*), sum(hash(t)) FROM {t} t") for t in tables])


def results_checksum(connection: Connection, target_name: str) -> str:
    """Text that changes with a target's requests and checks, and not with another target's."""
    tables = ("internal.requests JOIN runs USING (run_id)", "validations")
    query = "SELECT count(*), sum(hash(t)) FROM (FROM {} WHERE coalesce(target_name = ?, true)) t"
    return repr([connection.rows(query.format(table), target_name) for table in tables])


def unlogged_runs(connection: Connection, target_name: str) -> list[str]:
    """The ids of a target's nowcasts and backtests that MLflow lacks, oldest first."""
    rows = connection.rows(
        "SELECT run_id FROM runs ANTI JOIN mlflow_runs USING (run_id)"
        " WHERE kind IN ('nowcast', 'backtest') AND target_name = ? ORDER BY created_at",
        target_name,
    )
    return [run_id for (run_id,) in rows]


def mlflow_run_id(connection: Connection, run_id: str, model: str) -> str | None:
    """Where one model of a run is in MLflow."""
    query = "SELECT max(mlflow_run_id) FROM mlflow_runs WHERE run_id = ? AND model = ?"
    found: str | None = connection.scalar(query, run_id, model)
    return found


def alias_pointer(connection: Connection, target_name: str) -> str | None:
    """What was last passed to `note_logged` as the state of MLflow's alias."""
    query = "SELECT max(pointer) FROM internal.mlflow_alias WHERE target_name = ?"
    pointer: str | None = connection.scalar(query, target_name)
    return pointer


def note_logged(
    connection: Connection,
    target_name: str,
    logged: Mapping[tuple[str, str], str],
    pointer: str | None,
) -> None:
    """Keep MLflow's run id for each run and model, and the state of its alias if that has moved."""
    rows = [(*key, theirs) for key, theirs in logged.items()]
    schema = dict.fromkeys(("run_id", "model", "mlflow_run_id"), pl.String)
    connection.append("mlflow_runs", pl.DataFrame(rows, schema, orient="row"))
    if pointer is not None:
        connection.execute("DELETE FROM internal.mlflow_alias WHERE target_name = ?", target_name)
        connection.execute("INSERT INTO internal.mlflow_alias VALUES (?, ?)", pointer, target_name)
