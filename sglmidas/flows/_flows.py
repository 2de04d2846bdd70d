"""A flow for each stage, and `run`, which chains them. `workspace` is the folder's path."""

import logging
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from prefect import flow

from sglmidas import _calendar
from sglmidas._errors import NotEnoughDataError
from sglmidas.flows import _tasks
from sglmidas.flows._run_log import logged_to_prefect

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """The run ids of the current nowcast and backtest, and the report's path."""

    nowcast: str
    backtest: str | None
    report: Path


@flow(name="sglmidas-run", persist_result=False)
def run(workspace: str, workers: int | None = None, scheduler: str | None = None) -> Outcome:
    """Ingest the configured sources, validate, nowcast, backtest and write the report.

    Whatever has not changed is not done again: the backtest waits for a release of the target.
    """
    with logged_to_prefect(workspace):
        _tasks.ingest(workspace, must_download=False)
        _tasks.validate_if_new(workspace)
        day = _tasks.design_if_new(workspace)
        as_of = None if day == _calendar.today() else day
        nowcast_id, backtest_id = _tasks.nowcast(workspace, as_of, workers=workers), None
        try:
            backtest_id = _tasks.backtest(workspace, workers=workers, scheduler=scheduler)
        except NotEnoughDataError as error:
            _log.warning("There is no backtest: %s", error)
        finally:  # the morning's page shows the new nowcast, whatever became of the backtest
            report = _tasks.report(workspace)
        return Outcome(nowcast_id, backtest_id, report)


@flow(name="sglmidas-ingest", persist_result=False)
def ingest(workspace: str, paths: list[str] | None = None) -> None:
    """Store files and folders, or else the configured sources."""
    with logged_to_prefect(workspace):
        _tasks.ingest(workspace, paths)


@flow(name="sglmidas-validate", persist_result=False)
def validate(workspace: str) -> None:
    """Check the latest vintage of everything held."""
    with logged_to_prefect(workspace):
        _tasks.validate(workspace)


@flow(name="sglmidas-design", persist_result=False)
def design(workspace: str, as_of: date | None = None, model: str | None = None) -> None:
    """Build a model's matrix, and keep it in the table designs."""
    with logged_to_prefect(workspace):
        _tasks.design(workspace, as_of, model)


@flow(name="sglmidas-nowcast", persist_result=False)
def nowcast(
    workspace: str,
    as_of: date | None = None,
    models: list[str] | None = None,
    workers: int | None = None,
) -> str:
    """Nowcast from the data known on a day. Returns the run id."""
    with logged_to_prefect(workspace):
        return _tasks.nowcast(workspace, as_of, models, workers=workers)


@flow(name="sglmidas-backtest", persist_result=False)
def backtest(
    workspace: str,
    start: str | None = None,
    end: str | None = None,
    models: list[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> str:
    """Nowcast past periods from the data of the time, and score. Returns the run id."""
    with logged_to_prefect(workspace):
        return _tasks.backtest(workspace, start, end, models, workers=workers, scheduler=scheduler)


@flow(name="sglmidas-simulate", persist_result=False)
def simulate(
    folder: str,
    scenarios: list[str] | None = None,
    sizes: list[int] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """The paper's Monte Carlo study on simulated data, with its tables and figures in `folder`."""
    with logged_to_prefect(folder):
        settings = {"scenarios": scenarios, "sizes": sizes, "replications": replications}
        _tasks.simulate(folder, workers=workers, scheduler=scheduler, seed=seed, **settings)
