"""What nowcasts, backtests and news share: load the data, pass the gate, and store."""

import hashlib
from dataclasses import dataclass

import polars as pl

from sglmidas import __version__
from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas._errors import QualityError
from sglmidas._util._code import code_checksum
from sglmidas.design._panel import Panel, panel_of
from sglmidas.ingestion._follow import follow_desk, follows_desk
from sglmidas.quality._designs import Evidence, check_designs
from sglmidas.quality._gate import Check, enforce
from sglmidas.store import _runs as stored
from sglmidas.store._merge import now
from sglmidas.store._runs import Scope, StoredRun, record_checks


@dataclass(frozen=True)
class Run:
    """The stored run that answers a request."""

    run_id: str
    fitted: bool  # False if an equal run was already stored


@dataclass(frozen=True)
class Request:
    """A piece of work, described so fully that equal requests must give equal results."""

    kind: str
    panel: Panel[Config]
    fingerprint: str
    details: object
    whole_span: bool = False  # these two tell a backtest from a trial
    all_models: bool = False

    @property
    def scope(self) -> Scope:
        config = self.panel.config
        return Scope(config.target.series, list(config.models), self.whole_span, self.all_models)

    @property
    def key(self) -> str:
        parts = (self.kind, self.fingerprint, self.panel.specification, self.details)
        return hashlib.sha256((repr(parts) + code_checksum()).encode()).hexdigest()[:32]


def load_panel(context: Context) -> Panel[Config]:
    """The data that the config reads, as the store now holds them."""
    config = context.dated().config
    with context.store.read() as connection:
        panel = panel_of(connection, config) if follows_desk(connection, context.desk) else None
    if panel is None:
        follow_desk(context)
        with context.store.read() as connection:
            panel = panel_of(connection, config)
    config.require_held([*panel.held, *context.desk.named_series])
    return panel


def stored_run(context: Context, request: Request, *earlier: Request) -> Run | None:
    """The run that already answers a request, which then counts as requested again.

    `earlier` are the same nowcast on earlier days, newest first. One of them will do as well,
    unless a nowcast of a later day would stand in its place.
    """
    with context.store.read() as connection:
        run = stored.run_with_key(connection, [each.key for each in (request, *earlier)])
        if run is None or (
            run.request_key != request.key and stored.is_overtaken(connection, run.run_id)
        ):
            return None
        stands = stored.is_last_request(connection, run.run_id, request.scope)
    if not stands:
        with context.store.write() as connection:
            stored.renew_request(connection, run.run_id, request.scope)
    return Run(run.run_id, fitted=False)


def pass_gate(context: Context, subject: str, evidence: list[Evidence]) -> list[Check]:
    """Check the evidence on some designs. A blocking failure is recorded, and raises."""
    checks = check_designs(context.gate, subject, evidence)
    try:
        enforce(checks, "blocked, and no result was stored")
    except QualityError:
        with context.store.write() as connection:
            record_checks(connection, checks, context.name)
        raise
    return checks


def save_run(
    context: Context, request: Request, tables: dict[str, pl.DataFrame], checks: list[Check]
) -> Run:
    """Store a run whole, unless another process has just stored the same one."""
    with context.store.write() as connection:
        if twin := stored.run_with_key(connection, [request.key]):
            stored.renew_request(connection, twin.run_id, request.scope)
            return Run(twin.run_id, fitted=False)
        run = StoredRun(
            run_id=stored.new_run_id(),
            kind=request.kind,
            created_at=now(),
            ingest_id=request.panel.ingest_id,
            fingerprint=request.fingerprint,
            config=request.panel.specification,
            version=__version__,
            request_key=request.key,
            code=code_checksum(),
            target_name=context.name,
        )
        stored.add_run(connection, run, request.scope, tables)
        record_checks(connection, checks, context.name)
    return Run(run.run_id, fitted=True)
