"""Store runs, and say which of them stand. sql/views.sql has the rule."""

import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import date, datetime
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from sglmidas.store._database import Connection
from sglmidas.store._merge import now

if TYPE_CHECKING:
    from sglmidas.quality._gate import Check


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


class Scope(NamedTuple):
    """How a run was asked for, which with the time of asking decides whether it stands."""

    target: str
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
    connection.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", *run)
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
            "SELECT count(*) FROM nowcasts n JOIN internal.standing_nowcasts s"
            " USING (target, model) WHERE n.run_id = ? AND s.as_of > n.as_of",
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


def standing_nowcasts(connection: Connection, target: str, model: str) -> pl.DataFrame:
    """A model's rows of `nowcasts` that now stand, by period. They share one day."""
    query = "FROM internal.standing_nowcasts WHERE target = ? AND model = ? ORDER BY period"
    return connection.frame(query, target, model)


def standing_nowcast(
    connection: Connection, target: str, model: str, months: int
) -> StandingNowcast | None:
    """Of those, the one for the main period."""
    rows = standing_nowcasts(connection, target, model)
    if not rows.height:
        return None
    main = rows.filter(horizon=main_horizon(rows["horizon"], months))
    return StandingNowcast._make(main.select(StandingNowcast._fields).row(0))


def ranked_backtests(
    connection: Connection, target: str, model: str | None = None
) -> list[StoredRun]:
    """A target's backtests, or those that scored one model. The first is the track record."""
    rows = connection.rows(
        "SELECT runs.* FROM runs JOIN internal.backtest_ranks USING (run_id) WHERE target = $1"
        " AND ($2 IS NULL OR run_id IN (SELECT run_id FROM scores WHERE model = $2))"
        " ORDER BY place",
        *(target, model),
    )
    return [StoredRun._make(row) for row in rows]


def record_checks(connection: Connection, checks: Sequence["Check"]) -> None:
    """Add the outcomes of expectations to the table `validations`."""
    if checks:
        frame = pl.DataFrame([asdict(c) for c in checks], schema_overrides={"examples": pl.String})
        connection.append("validations", frame.with_columns(checked_at=now()))


def replace_design(
    connection: Connection, model: str, as_of: date, period: date, rows: pl.DataFrame, key: str
) -> None:
    """Keep a matrix, in long form, in the table `designs`. `key` says what it was made from."""
    which = (model, as_of, period)
    for table in ("designs", "internal.design_keys"):
        connection.execute(f"DELETE FROM {table} WHERE (model, as_of, period) = (?, ?, ?)", *which)
    connection.append("designs", rows.with_columns(model=pl.lit(model), as_of=as_of, period=period))
    connection.execute("INSERT INTO internal.design_keys VALUES (?, ?, ?, ?)", *which, key)


def holds_design(connection: Connection, key: str, day: date) -> bool:
    """Whether `designs` has a matrix with this key, as of `day` or earlier."""
    return bool(connection.rows("FROM internal.design_keys WHERE key = ? AND as_of <= ?", key, day))


def data_checksum(connection: Connection) -> str:
    """Text that changes with the data held, and not with the results stored."""
    tables = ("vintages", "series", "ingestions")
    return repr([connection.rows(f"SELECT count(*), sum(hash(t)) FROM {t} t") for t in tables])


def unlogged_runs(connection: Connection) -> list[str]:
    """The ids of the nowcasts and backtests that have no row in `mlflow_runs`, oldest first."""
    rows = connection.rows(
        "SELECT run_id FROM runs ANTI JOIN mlflow_runs USING (run_id)"
        " WHERE kind IN ('nowcast', 'backtest') ORDER BY created_at"
    )
    return [run_id for (run_id,) in rows]


def mlflow_run_id(connection: Connection, run_id: str, model: str) -> str | None:
    """Where one model of a run is in MLflow."""
    query = "SELECT max(mlflow_run_id) FROM mlflow_runs WHERE run_id = ? AND model = ?"
    found: str | None = connection.scalar(query, run_id, model)
    return found


def alias_pointer(connection: Connection) -> str | None:
    """What was last passed to `note_logged` as the state of MLflow's alias."""
    pointer: str | None = connection.scalar("SELECT max(pointer) FROM internal.mlflow_alias")
    return pointer


def note_logged(
    connection: Connection, logged: Mapping[tuple[str, str], str], pointer: str | None
) -> None:
    """Keep MLflow's run id for each run and model, and the state of its alias if that has moved."""
    rows = [(*key, theirs) for key, theirs in logged.items()]
    schema = dict.fromkeys(("run_id", "model", "mlflow_run_id"), pl.String)
    connection.append("mlflow_runs", pl.DataFrame(rows, schema, orient="row"))
    if pointer is not None:
        connection.execute("DELETE FROM internal.mlflow_alias")
        connection.execute("INSERT INTO internal.mlflow_alias VALUES (?)", pointer)
