"""A backtest's tables and figures as files."""

import re
from pathlib import Path

from sglmidas._context import Context
from sglmidas._util._files import replacing
from sglmidas.report._backtest import Backtest, find_backtest, forecast_steps, load_backtest
from sglmidas.report._tables import write_tables
from sglmidas.store._database import Connection
from sglmidas.store._results import predictor_kinds, predictor_parts
from sglmidas.store._runs import get_run


def write_artifacts(context: Context, run_id: str, model: str, folder: Path) -> None:
    """Write what belongs in one model's MLflow run. Only a backtest has anything."""
    with context.store.read() as connection:
        if get_run(connection, run_id).kind != "backtest":
            return
        record = load_backtest(connection, run_id)
        write_tables(record, folder)
        _write_figures(connection, record, model, folder)


def write_backtest(context: Context, run_id: str | None = None, folder: Path | None = None) -> Path:
    """Write a backtest's tables, and each model's figures in a folder of its own."""
    with context.store.read() as connection:
        record = load_backtest(connection, find_backtest(connection, context.config, run_id))
        folder = folder or context.root / "reports" / f"backtest-{record.run_id}"
        write_tables(record, folder)
        taken: set[str] = set()
        for model in filter(record.config.models.__contains__, record.names):
            name = re.sub(r"[^\w-]", "_", model)[:80] or "_"
            while name.casefold() in taken:
                name += "_"
            taken.add(name.casefold())
            _write_figures(connection, record, model, folder / name)
    return folder


def _write_figures(connection: Connection, record: Backtest, model: str, folder: Path) -> None:
    from sglmidas.report._canvas import styled
    from sglmidas.report._figures import model_figures

    parts = predictor_parts(connection, record.run_id, model)
    kinds = predictor_kinds(connection, record.run_id)
    steps = forecast_steps(connection, record)
    with styled():
        for name, figure in model_figures(record, model, parts, kinds, steps):
            with replacing(folder / f"{name}.png") as scratch:
                figure.savefig(scratch, dpi=120)
