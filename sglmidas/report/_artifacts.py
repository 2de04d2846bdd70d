"""A backtest's tables and figures as files."""

import re
from pathlib import Path

from sglmidas._context import Context
from sglmidas._util._files import replacing
from sglmidas.report._record import Record, find_backtest, load_record
from sglmidas.report._tables import write_tables
from sglmidas.store._database import Connection


def write_artifacts(context: Context, run_id: str, model: str, folder: Path) -> None:
    """Write what belongs in one model's MLflow run. Only a backtest has anything."""
    with context.store.read() as connection:
        if connection.scalar("SELECT max(kind) FROM runs WHERE run_id = ?", run_id) != "backtest":
            return
        record = load_record(connection, run_id)
        write_tables(record, folder)
        _write_figures(connection, record, model, folder)


def write_backtest(context: Context, run_id: str | None = None, folder: Path | None = None) -> Path:
    """Write a backtest's tables, and each model's figures in a folder of its own."""
    with context.store.read() as connection:
        record = load_record(connection, find_backtest(connection, run_id))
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


def _write_figures(connection: Connection, record: Record, model: str, folder: Path) -> None:
    from sglmidas.report._canvas import styled
    from sglmidas.report._figures import model_figures

    predictors = "run_id = $1 AND group_name IS NOT NULL AND kind <> 'target'"
    parts = connection.frame(
        "SELECT period, horizon, predictor, kind, group_name, selected, lag_weights"
        " FROM contributions c JOIN nowcasts USING (run_id, model, period, as_of)"
        f" WHERE {predictors} AND model = $2 ORDER BY c.rowid",
        *(record.run_id, model),
    )
    used = connection.frame(
        f"SELECT model, list(DISTINCT kind) FROM contributions WHERE {predictors} GROUP BY model",
        record.run_id,
    )
    kinds = {name: set(found) for name, found in used.iter_rows()}
    with styled():
        for name, figure in model_figures(record, model, parts, kinds):
            with replacing(folder / f"{name}.png") as scratch:
                figure.savefig(scratch, dpi=120)
