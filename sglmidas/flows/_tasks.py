"""The stages as Prefect tasks. Each adds what it found to the flow run's summary."""

from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from prefect import task
from prefect.cache_policies import NO_CACHE

from sglmidas import _calendar, _stages
from sglmidas._context import Context
from sglmidas._desk import said_of
from sglmidas._errors import IngestError
from sglmidas._util._parallel import Mapper
from sglmidas._util._text import text_table
from sglmidas.flows._cluster import cluster
from sglmidas.flows._done_today import report_once, validation_once
from sglmidas.flows._run_log import note
from sglmidas.nowcasting._nowcast import checked_day, design_is_held
from sglmidas.nowcasting._runs import Run, load_panel
from sglmidas.report._index import drop_index, write_index
from sglmidas.report._summaries import nowcast_text
from sglmidas.report._tables import comparison_text
from sglmidas.store._targets import Failure, failures, note_failures
from sglmidas.tracking._logging_process import warm_up
from sglmidas.tracking._outbox import log_pending

# The store remembers what was done, so Prefect need not.
_UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


def load(workspace: str, target: str | None = None) -> Context:
    """What a flow's parameters name."""
    return Context.load(Path(workspace).expanduser().resolve(), target)


@task(**_UNCACHED)
def ingest(workspace: str, paths: list[str] | None = None, must_download: bool = True) -> None:
    """Store `paths`, or else the configured sources."""
    try:
        _note_batches(_stages.ingest(load(workspace), paths or (), must_download=must_download))
    except IngestError as error:
        _note_batches(error.summary)
        raise


def _note_batches(summary: Any) -> None:
    news = summary.filter(pl.col("outcome") != "unchanged").select("outcome", "rows", "origin")
    text = text_table(news.columns, news.iter_rows()) if news.height else "No new data."
    note("Ingest", text)


@task(**_UNCACHED)
def validate(workspace: str) -> None:
    """Check the latest vintage of everything held."""
    note("Validation", _validated(load(workspace)))


@task(name="validate", **_UNCACHED)
def validate_if_new(workspace: str) -> None:
    """The same, unless these data have passed these suites today."""
    context = load(workspace)
    note("Validation", validation_once(context, lambda: _validated(context)))


def _validated(context: Context) -> str:
    checks = _stages.validate(context)
    met = checks["success"].sum() if checks.height else 0
    return f"{met} of {checks.height} expectations met."


@task(**_UNCACHED)
def design(
    workspace: str, as_of: date | None = None, model: str | None = None, target: str | None = None
) -> None:
    """Build a model's matrix, and keep it."""
    matrix = _stages.design(load(workspace, target), as_of, model)
    note("Design", f"{matrix.height} periods by {matrix.width - 2} columns.")


@task(name="design", **_UNCACHED)
def design_if_new(workspace: str, target: str | None) -> date:
    """Keep the published model's matrix, unless this month's is held for the same data."""
    context = load(workspace, target)
    with said_of(context.config.seat):
        panel = load_panel(context)
        day = checked_day(panel, None)
    if not design_is_held(context, panel, day):
        warm_up(context.root)  # a new nowcast is to come
        design.fn(workspace, day, target=target)
    return day


@task(**_UNCACHED)
def nowcast(
    workspace: str,
    as_of: date | None = None,
    models: list[str] | None = None,
    *,
    target: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> str:
    """Nowcast, log to MLflow, and return the run id."""
    context = load(workspace, target)
    run = _stages.nowcast(context, as_of, models, workers=workers, mapper=_mapper(scheduler))
    log_pending(context)
    note(_heading("Nowcast", run), nowcast_text(context, run.run_id))
    return run.run_id


@task(**_UNCACHED)
def backtest(
    workspace: str,
    start: str | None = None,
    end: str | None = None,
    models: list[str] | None = None,
    *,
    target: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> str:
    """Backtest, log to MLflow, and return the run id."""
    context = load(workspace, target)
    run = _stages.backtest(context, start, end, models, workers=workers, mapper=_mapper(scheduler))
    if run.fitted:
        log_pending(context)
    note(_heading("Backtest", run), comparison_text(context, run.run_id))
    return run.run_id


def _mapper(scheduler: str | None) -> Mapper | None:
    return None if scheduler is None else cluster(scheduler)


def _heading(title: str, run: Run) -> str:
    return title if run.fitted else f"{title}, unchanged"


@task(**_UNCACHED)
def report(workspace: str, target: str | None) -> Path:
    """Write the page, unless it was written today from the same data and results."""
    context = load(workspace, target)

    def write() -> Path:
        from sglmidas.report._page import write_report

        return write_report(context)

    drop_index(context)
    path = report_once(context, write)
    note("Report", str(path))
    return path


@task(**_UNCACHED)
def index(workspace: str, ended: dict[str, str | None]) -> Path:
    """Note how some targets have ended, each with its error or None, and write the index."""
    context = load(workspace)
    with context.store.read() as connection:
        before = failures(connection)
    after = {name: before[name] for name in context.desk.names if name in before.keys() - ended}
    after |= {name: Failure(_calendar.today(), error) for name, error in ended.items() if error}
    if after != before:
        with context.store.write() as connection:
            note_failures(connection, after)
    note(
        "Targets",
        text_table(
            ("target", "outcome"), [(n, "failed" if e else "done") for n, e in ended.items()]
        ),
    )
    note("Index", str(path := write_index(context)))
    return path


@task(**_UNCACHED)
def simulate(folder: str, **settings: Any) -> None:
    """Run the Monte Carlo study."""
    from sglmidas.flows._study import study

    note("Monte Carlo study", study(Path(folder).expanduser(), **settings))
