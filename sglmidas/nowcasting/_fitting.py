"""Estimate many cells, on threads or on a cluster."""

import logging
import time
import warnings
from functools import partial

from sglmidas._errors import ConvergenceWarning, DataWarning, TuningWarning
from sglmidas._util._parallel import Mapper, on_threads, thread_count
from sglmidas._util._progress import progress
from sglmidas.design._panel import Panel
from sglmidas.nowcasting._calibration import Calibration
from sglmidas.nowcasting._cell import Cell, Estimate, estimate, seasonal_caveat
from sglmidas.nowcasting._checkpoint import Checkpoint
from sglmidas.solver._path import ensure_compiled

_log = logging.getLogger(__name__)


def prepare_solver(cells: list[Cell]) -> None:
    """Load or compile the solver now, with a word to the user, if any cell needs it."""
    parts = (part for cell in cells for part in cell.parts.values())
    for binary in {part.design.binary for part in parts if part.model.needs_solver}:
        ensure_compiled(_log.info, logistic=binary)


def estimate_all(
    panel: Panel,
    cells: list[Cell],
    *,
    workers: int | None = None,
    mapper: Mapper | None = None,
    saved: Checkpoint | None = None,
) -> list[Estimate]:
    """Estimates in the order of `cells`. They do not depend on who computed them."""
    fit = partial(_estimate_each, workers=workers, mapper=mapper, saved=saved)
    estimates = Calibration(panel).estimates(cells, fit)
    _warn_of_seasons(cells)
    _warn_of_fits(cells, estimates)
    return estimates


def _estimate_each(
    cells: list[Cell], workers: int | None, mapper: Mapper | None, saved: Checkpoint | None
) -> list[Estimate]:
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
    return [done[cell.key] for cell in cells]


def _warn_of_seasons(cells: list[Cell]) -> None:
    if caveat := seasonal_caveat(design for cell in cells for design in cell.designs):
        message = (
            f"{caveat}. The model takes the season for news. Give a predictor seasonal = true, "
            'and a target transform = "yoy".'
        )
        warnings.warn(message, DataWarning, stacklevel=2)


def _warn_of_fits(cells: list[Cell], estimates: list[Estimate]) -> None:
    if failed := [e.key for e in estimates if not e.diagnostics.certified]:
        message = f"{len(failed)} cell(s) did not converge, such as {failed[0]}"
        warnings.warn(f"{message}; see nowcasts.certified", ConvergenceWarning, stacklevel=2)
    notes: dict[tuple[str, str], list[Cell]] = {}
    for cell, result in zip(cells, estimates, strict=True):
        for note in filter(None, (result.diagnostics.tuning_note or "").split("; ")):
            notes.setdefault((cell.model, note), []).append(cell)
    for (model, note), where in notes.items():
        place = f"for {where[0].period}" if len(where) == 1 else f"in {len(where)} cells"
        warnings.warn(f"{model}: {note} {place}", TuningWarning, stacklevel=2)
