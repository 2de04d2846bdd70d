"""A flow for each stage, and `run`, which chains them.

`workspace` is the folder's path, and `target` the name of one of its targets.
"""

import logging
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow

from sglmidas import _calendar
from sglmidas._errors import NotEnoughDataError, SglmidasError
from sglmidas.flows import _tasks
from sglmidas.flows._run_log import logged_to_prefect

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """The run ids of the current nowcast and backtest, and the report's path."""

    nowcast: str
    backtest: str | None
    report: Path


@dataclass(frozen=True)
class DeskOutcome:
    """Of a workspace with several targets: each that succeeded by name, and the index's path."""

    targets: dict[str, Outcome]
    report: Path


class TargetsFailedError(SglmidasError):
    """Some targets failed. `outcome` has the others."""

    def __init__(self, message: str, outcome: DeskOutcome | None = None) -> None:
        super().__init__(message)
        self.outcome = outcome


@flow(name="sglmidas-run", persist_result=False)
def run(
    workspace: str,
    workers: int | None = None,
    scheduler: str | None = None,
    target: str | None = None,
) -> Outcome | DeskOutcome:
    """Ingest the configured sources, validate, nowcast, backtest and write the report.

    Whatever has not changed is not done again: the backtest waits for a release of the target.
    Several targets share the first two stages, and then each is a subflow.
    """
    with logged_to_prefect(workspace):
        desk = _tasks.load(workspace, target).desk
        if desk.has_several:
            return _run_desk(workspace, [target] if target else desk.names, workers, scheduler)
        _take_in_data(workspace)
        return _publish(workspace, None, workers, scheduler)


def _take_in_data(workspace: str) -> None:
    _tasks.ingest(workspace, must_download=False)
    _tasks.validate_if_new(workspace)


def _publish(
    workspace: str, target: str | None, workers: int | None, scheduler: str | None
) -> Outcome:
    day = _tasks.design_if_new(workspace, target)
    as_of = None if day == _calendar.today() else day
    how: dict[str, Any] = {"target": target, "workers": workers, "scheduler": scheduler}
    nowcast_id, backtest_id = _tasks.nowcast(workspace, as_of, **how), None
    try:
        backtest_id = _tasks.backtest(workspace, **how)
    except NotEnoughDataError as error:
        _log.warning("There is no backtest: %s", error)
    finally:  # the morning's page shows the new nowcast, whatever became of the backtest
        report = _tasks.report(workspace, target)
    return Outcome(nowcast_id, backtest_id, report)


@flow(name="sglmidas-target", flow_run_name="{target}", persist_result=False)
def _run_target(workspace: str, target: str, workers: int | None, scheduler: str | None) -> Outcome:
    """Nowcast, backtest and report one target."""
    with logged_to_prefect(workspace, target):
        return _publish(workspace, target, workers, scheduler)


def _run_desk(
    workspace: str, names: list[str], workers: int | None, scheduler: str | None
) -> DeskOutcome:
    try:
        _take_in_data(workspace)
    except Exception as error:
        with suppress(SglmidasError):  # the first error says more
            _tasks.index(workspace, dict.fromkeys(names, _cause(error)))
        raise
    done, failed = {}, {}
    for number, name in enumerate(names, start=1):
        _log.info("Target %d of %d: %s", number, len(names), name)
        try:
            done[name] = _run_target(workspace, name, workers, scheduler)
        except Exception as error:  # even a fault of ours, or of a user's own estimator
            failed[name] = _cause(error)
    outcome = DeskOutcome(done, _tasks.index(workspace, dict.fromkeys(done) | failed))
    if failed:
        causes = "".join(f"\n{name}: {cause}" for name, cause in failed.items())
        message = f"{len(failed)} of {len(names)} targets failed: {', '.join(failed)}{causes}"
        raise TargetsFailedError(message, outcome)
    return outcome


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, SglmidasError) else f"{type(error).__name__}: {error}"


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
def design(
    workspace: str, as_of: date | None = None, model: str | None = None, target: str | None = None
) -> None:
    """Build a model's matrix, and keep it in the table designs."""
    with logged_to_prefect(workspace):
        _tasks.design(workspace, as_of, model, target)


@flow(name="sglmidas-nowcast", persist_result=False)
def nowcast(
    workspace: str,
    as_of: date | None = None,
    models: list[str] | None = None,
    workers: int | None = None,
    target: str | None = None,
) -> str:
    """Nowcast from the data known on a day. Returns the run id."""
    with logged_to_prefect(workspace):
        return _tasks.nowcast(workspace, as_of, models, target=target, workers=workers)


@flow(name="sglmidas-backtest", persist_result=False)
def backtest(
    workspace: str,
    start: str | None = None,
    end: str | None = None,
    models: list[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    target: str | None = None,
) -> str:
    """Nowcast past periods from the data of the time, and score. Returns the run id."""
    with logged_to_prefect(workspace):
        return _tasks.backtest(
            workspace, start, end, models, target=target, workers=workers, scheduler=scheduler
        )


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
