"""What nowcasts, backtests and news share: load the data, pass the gate, and store."""

import hashlib
import uuid
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl

from sglmidas import __version__
from sglmidas._context import Context
from sglmidas._errors import QualityError
from sglmidas.design._panel import Panel
from sglmidas.ingestion._ingest import follow_publication_lags, record_checks
from sglmidas.nowcasting._cell import Cell
from sglmidas.quality._designs import check_designs
from sglmidas.quality._gate import Check, enforce
from sglmidas.store._merge import last_ingestion, now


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
        for path in sorted((package / name).rglob("*.py")):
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
