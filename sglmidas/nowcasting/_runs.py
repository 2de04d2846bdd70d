"""What nowcasts, backtests and news share: load the data, pass the gate, fit, and store."""

import hashlib
import json
import logging
import time
import uuid
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import polars as pl

from sglmidas import __version__
from sglmidas._calendar import Period
from sglmidas._errors import ConvergenceWarning, QualityError, TuningWarning
from sglmidas._parallel import Mapper, on_threads, thread_count
from sglmidas._progress import progress
from sglmidas.design._panel import Panel
from sglmidas.nowcasting._cell import Cell, Estimate, caveats, estimate, left_out
from sglmidas.nowcasting._checkpoint import Checkpoint
from sglmidas.nowcasting._context import Context
from sglmidas.nowcasting._ingest import follow_publication_lags, record_checks
from sglmidas.quality._designs import check_designs
from sglmidas.quality._gate import Check, enforce
from sglmidas.solver._path import ensure_compiled
from sglmidas.store._merge import last_ingestion, now

_log = logging.getLogger(__name__)

_CONTRIBUTIONS: dict[str, Any] = {
    "predictor": pl.String,
    "category": pl.String,
    "kind": pl.String,
    "group_name": pl.String,
    "selected": pl.Boolean,
    "contribution": pl.Float64,
    "lag_weights": pl.List(pl.Float64),
}


@dataclass(frozen=True)
class Run:
    run_id: str
    fitted: bool  # False if an equal run was already stored


@dataclass(frozen=True)
class Request:
    """A piece of work, described so fully that equal requests must give equal results."""

    kind: str
    panel: Panel
    fingerprint: str
    details: object

    @property
    def key(self) -> str:
        parts = (self.kind, self.fingerprint, self.panel.config.specification(), self.details)
        return hashlib.sha256((repr(parts) + _code_checksum()).encode()).hexdigest()[:32]


@cache
def _code_checksum() -> str:
    digest = hashlib.sha256()
    package = Path(__file__).resolve().parents[1]
    for name in ("design", "models", "nowcasting", "solver", "stats"):
        for path in sorted((package / name).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest() + __version__


def load_panel(context: Context) -> Panel:
    follow_publication_lags(context.store, context.config)
    with context.store.read() as connection:
        return Panel(connection, context.config, last_ingestion(connection))


def stored_run(context: Context, *requests: Request) -> Run | None:
    found = context.store.frame(
        "SELECT run_id FROM runs WHERE request_key IN ? ORDER BY created_at DESC",
        [request.key for request in requests],
    )
    return Run(found["run_id"][0], fitted=False) if found.height else None


def pass_gate(context: Context, subject: str, cells: list[Cell]) -> list[Check]:
    checks = check_designs(context.gate, subject, [d for cell in cells for d in cell.designs])
    try:
        enforce(checks, "blocked, and nothing was fitted")
    except QualityError:
        with context.store.write() as connection:
            record_checks(connection, checks)
        raise
    return checks


def prepare_solver(cells: list[Cell]) -> None:
    if any(model.type == "sglasso" for cell in cells for model, _ in cell.members.values()):
        ensure_compiled(_log.info)


def estimate_all(
    cells: list[Cell],
    *,
    workers: int | None = None,
    mapper: Mapper | None = None,
    saved: Checkpoint | None = None,
) -> list[Estimate]:
    """Estimates in the order of `cells`. They do not depend on who computed them."""
    done = dict(saved.finished) if saved else {}
    waiting = [cell for cell in cells if cell.key not in done]
    if done:
        _log.info("Resuming: %d of %d cells were finished", len(cells) - len(waiting), len(cells))
    threads = 1
    if mapper is None:
        prepare_solver(waiting)
        mapper = on_threads(workers)
        threads = max(thread_count(workers) // max(len(waiting), 1), 1)
    start = time.perf_counter()
    with progress("Fitting") as report:
        for result in mapper(partial(estimate, threads=threads), waiting):
            done[result.key] = result
            if saved:
                saved.add(result)
            report(len(done), len(cells))
    _log.info("Fitted %d cells in %.1f s", len(waiting), time.perf_counter() - start)
    estimates = [done[cell.key] for cell in cells]
    _warn_of_fits(cells, estimates)
    return estimates


def _warn_of_fits(cells: list[Cell], estimates: list[Estimate]) -> None:
    if failed := [e.key for e in estimates if not e.diagnostics["certified"]]:
        message = f"{len(failed)} cell(s) did not converge, such as {failed[0]}"
        warnings.warn(f"{message}; see nowcasts.certified", ConvergenceWarning, stacklevel=2)
    notes: dict[tuple[str, str], list[Cell]] = {}
    for cell, result in zip(cells, estimates, strict=True):
        for note in filter(None, (result.diagnostics.get("tuning_note") or "").split("; ")):
            notes.setdefault((cell.model, note), []).append(cell)
    for (model, note), where in notes.items():
        place = f"for {where[0].period}" if len(where) == 1 else f"in {len(where)} cells"
        warnings.warn(f"{model}: {note} {place}", TuningWarning, stacklevel=2)


def result_tables(
    context: Context,
    cells: list[Cell],
    estimates: list[Estimate],
    actuals: Mapping[Period, float] | None = None,
) -> dict[str, pl.DataFrame]:
    config = context.config
    rows = []
    latest: dict[str, tuple[Cell, Estimate]] = {}
    for cell, result in zip(cells, estimates, strict=True):
        outcome, actual = result.distribution, (actuals or {}).get(cell.period)
        rows.append(
            {
                "model": cell.model,
                "target": config.target.series,
                "period": cell.period.start,
                "as_of": cell.as_of,
                "horizon": cell.period.horizon(cell.as_of),
                "value": result.value,
                **dict(zip(("lower_68", "upper_68"), outcome.interval(0.68), strict=True)),
                **dict(zip(("lower_90", "upper_90"), outcome.interval(0.90), strict=True)),
                "prob_negative": outcome.probability_below(0),
                "period_label": str(cell.period),
                "actual": actual,
                "crps": None if actual is None else outcome.crps(actual),
                **result.diagnostics,
                "left_out": left_out(cell),
                "caveats": caveats(cell.designs, config.simulated),
            }
        )
        # A day's model is the one for its own period, where there is a choice.
        if result.fitted and (
            cell.model not in latest or _rank(cell) > _rank(latest[cell.model][0])
        ):
            latest[cell.model] = cell, result
    nowcasts = pl.DataFrame(rows, infer_schema_length=None)
    owner = [place for place, result in enumerate(estimates) for _ in result.contributions]
    parts = pl.DataFrame(
        [row for result in estimates for row in result.contributions],
        schema=_CONTRIBUTIONS,
        orient="row",
    )
    models = [(name, _fitted_model(*pair)) for name, pair in latest.items()]
    return {
        "nowcasts": nowcasts,
        "contributions": nowcasts.select("model", "period", "as_of")[owner].hstack(parts),
        "internal.fitted_models": pl.DataFrame(models, schema=["model", "content"], orient="row"),
    }


def _rank(cell: Cell) -> tuple[object, ...]:
    return cell.as_of, cell.period.start <= cell.as_of, cell.period


def _fitted_model(cell: Cell, result: Estimate) -> str:
    """JSON from which the nowcast follows: the mean over members of intercept + coef · row.

    A member with `logs` gives 100 (exp(that / 100) - 1).
    """
    members = [
        {**fit, "columns": cell.column_names(name), "row": design.X[-1].tolist()}
        for (name, (_, design)), fit in zip(cell.members.items(), result.fitted, strict=True)
    ]
    about = {"period": str(cell.period), "as_of": str(cell.as_of), "value": result.value}
    return json.dumps({**about, "members": members})


def save_run(
    context: Context, request: Request, tables: dict[str, pl.DataFrame], checks: list[Check]
) -> Run:
    """Store a run whole, unless another process has just stored the same one."""
    run_id = uuid.uuid4().hex[:12]
    with context.store.write() as connection:
        twin = connection.scalar("SELECT max(run_id) FROM runs WHERE request_key = ?", request.key)
        if twin is not None:
            return Run(twin, fitted=False)
        connection.execute(
            "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            run_id,
            request.kind,
            now(),
            request.panel.ingest_id,
            request.fingerprint,
            request.panel.config.specification(),
            __version__,
            request.key,
        )
        for table, frame in tables.items():
            connection.append(table, frame.with_columns(run_id=pl.lit(run_id)))
        record_checks(connection, checks)
    return Run(run_id, fitted=True)
