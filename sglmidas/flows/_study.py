"""The Monte Carlo study from its settings to its files, for the command and for the flow."""

import logging
from pathlib import Path
from typing import Any

from sglmidas._util._parallel import on_threads
from sglmidas._util._progress import progress
from sglmidas._util._text import printable, text_table
from sglmidas.flows._cluster import cluster
from sglmidas.report._study_figures import save_study_figures
from sglmidas.simulation._study import run_study
from sglmidas.solver._path import ensure_compiled

_log = logging.getLogger(__name__)


def study(folder: Path, *, workers: int | None, scheduler: str | None, **settings: Any) -> str:
    """Run the study and return its main table as text. A setting of None takes its default."""
    threads = on_threads(workers)

    def here(function: Any, jobs: Any) -> Any:
        ensure_compiled(_log.info)
        return threads(function, jobs)

    mapper = here if scheduler is None else cluster(scheduler)
    given = {key: value for key, value in settings.items() if value is not None}
    with progress("Simulating") as report:
        result = run_study(folder, mapper=mapper, progress=report, **given)
    figures = save_study_figures(result, folder)
    table = result.accuracy.pivot("method", index=["scenario", "size", "exercise"], values="msfe")
    replications = result.accuracy["replications"][0]
    return "\n\n".join(
        [
            f"Mean squared errors on simulated data, {replications} replications",
            text_table(table.columns, table.iter_rows(), 3),
            printable(f"The tables, with their errors, and {len(figures)} figures are in {folder}"),
        ]
    )
