"""A backtest's tables and figures as files.

Importing this loads matplotlib, which the logging process so does while the models are fitted.
"""

import re
from pathlib import Path

from sglmidas._context import Context
from sglmidas._util._files import replacing
from sglmidas.report._backtest import find_backtest, forecast_steps, load_backtest
from sglmidas.report._canvas import styled
from sglmidas.report._figures import model_figures
from sglmidas.report._saving import save_png
from sglmidas.report._tables import table_files
from sglmidas.store._database import Connection
from sglmidas.store._results import predictor_kinds, predictor_parts
from sglmidas.store._runs import get_run


class _Files:
    """What the models of one backtest share, worked out once."""

    def __init__(self, connection: Connection, run_id: str) -> None:
        self.record = load_backtest(connection, run_id)
        self._tables = table_files(self.record)
        self._kinds = predictor_kinds(connection, run_id)
        self._steps = forecast_steps(connection, self.record)

    def write_tables(self, folder: Path) -> None:
        for name, text in self._tables.items():
            with replacing(folder / name) as scratch:
                scratch.write_text(text, encoding="utf-8", newline="")

    def write_figures(self, connection: Connection, model: str, folder: Path) -> None:
        parts = predictor_parts(connection, self.record.run_id, model)
        with styled():
            for name, figure in model_figures(self.record, model, parts, self._kinds, self._steps):
                with replacing(folder / f"{name}.png") as scratch:
                    save_png(figure, scratch)


#: MLflow asks for one model after the other, so the files of the last run are kept.
_last: dict[tuple[Path, str], _Files] = {}


def write_artifacts(context: Context, run_id: str, model: str, folder: Path) -> None:
    """Write what belongs in one model's MLflow run. Only a backtest has anything."""
    with context.store.read() as connection:
        if get_run(connection, run_id).kind != "backtest":
            return
        if (files := _last.get(key := (context.root, run_id))) is None:
            _last.clear()
            files = _last[key] = _Files(connection, run_id)
        files.write_tables(folder)
        files.write_figures(connection, model, folder)


def write_backtest(context: Context, run_id: str | None = None, folder: Path | None = None) -> Path:
    """Write a backtest's tables, and each model's figures in a folder of its own."""
    with context.store.read() as connection:
        files = _Files(connection, find_backtest(connection, context.config, run_id))
        record = files.record
        folder = folder or context.root / "reports" / f"backtest-{record.run_id}"
        files.write_tables(folder)
        taken: set[str] = set()
        for model in filter(record.config.models.__contains__, record.names):
            name = re.sub(r"[^\w-]", "_", model)[:80] or "_"
            while name.casefold() in taken:
                name += "_"
            taken.add(name.casefold())
            files.write_figures(connection, model, folder / name)
    return folder
