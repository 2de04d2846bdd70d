"""Nowcast past periods from the data of the time, and score the results."""

import logging
import warnings
from datetime import date
from importlib import import_module
from itertools import chain

import polars as pl

from sglmidas._calendar import Period, month_end
from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas._errors import ConfigError, DataWarning, NotEnoughDataError
from sglmidas._util._parallel import Mapper
from sglmidas.design._levels import year_of
from sglmidas.design._panel import Panel
from sglmidas.design._target import FirstRelease
from sglmidas.nowcasting import _runs
from sglmidas.nowcasting._ahead import estimate_ahead
from sglmidas.nowcasting._answers import answers
from sglmidas.nowcasting._caveats import caveats, warn_of
from sglmidas.nowcasting._cell import Question
from sglmidas.nowcasting._cells import Cells
from sglmidas.nowcasting._evaluation import evaluate
from sglmidas.nowcasting._implied import implied_table
from sglmidas.nowcasting._rows import result_tables
from sglmidas.nowcasting._runs import Request, Run
from sglmidas.store._results import flagged_periods, outside_on_grid

_log = logging.getLogger(__name__)


def run_backtest(
    context: Context,
    start: Period | None,
    end: Period | None,
    models: list[str],
    *,
    workers: int | None = None,
    mapper: Mapper | None = None,
) -> Run:
    """Score the periods from `start` to `end`, and store the run unless it is held already."""
    config = context.config
    panel = _runs.load_panel(context)
    cells = Cells(panel, context.cache, workers=workers, mapper=mapper)
    releases = cells.first_releases
    grid = _grid(panel, releases, start, end)
    outside, recessions = _yardsticks(context, grid)
    # What the nowcasts imply is scored against releases up to the end of their last year.
    year = year_of(config.target, config.target.period_of(max(grid["period"])))
    scored = panel.fingerprint(max(r.released for p, r in releases.items() if p.end <= year.end))
    details = (models, config.outside_code(models), grid.rows(), outside.rows(), recessions, scored)
    request = Request(
        "backtest",
        panel,
        panel.fingerprint(max(grid["as_of"])),
        details,
        whole_span=_covers_configured_span(config, sorted(releases), start, end),
        all_models=set(models) >= set(config.choose_models(None, config.backtest.models)),
    )
    if stored := _runs.stored_run(context, request):
        _log.info("Nothing has changed since backtest %s, so nothing was fitted", stored.run_id)
        return stored

    # An autoregression costs nothing, so as a benchmark it is fitted even when it is not asked for.
    cheap = [name for name in config.models if not config.uses_predictors(name)]
    extra = [name for name in config.backtest.benchmarks if name in cheap and name not in models]
    days = [
        [Question(model, config.target.period_of(first), day) for model in models + extra]
        for first, day in grid.select("period", "as_of").iter_rows()
    ]
    estimate_ahead(cells, list(chain(*days)), lambda: _load_libraries(context))
    asked = _answerable(cells, days, from_earliest=start is None)
    span = f"{asked[0].period} to {asked[-1].period}"
    checks = _runs.pass_gate(context, f"designs of the backtest from {span}", cells.evidence(asked))
    _log.info("Backtest from %s: %d cells", span, len(asked))
    made = answers(cells, asked)
    warn_of(made)
    results = result_tables(config, made, {p: release.value for p, release in releases.items()})
    results["implied_nowcasts"] = implied_table(cells, made, scored=True)
    of_actuals = [text for q in made for text in releases[q.period].caveats]
    notes = {
        name: caveats(
            config, name, [result for q, result in made.items() if q.model == name], of_actuals
        )
        for name in models
    }
    tables = results | evaluate(config, results["nowcasts"], outside, recessions, notes, releases)
    # Of such a benchmark, only the errors and the comparisons are kept.
    for name in [*results, "scores"]:
        tables[name] = tables[name].filter(~pl.col("model").is_in(extra))
    return _runs.save_run(context, request, tables, checks)


def _load_libraries(context: Context) -> None:
    """Those of the gate and of the tests, which take seconds that no other core could share."""
    context.gate.load()
    import_module("arch.bootstrap")


def _covers_configured_span(
    config: Config, released: list[Period], start: Period | None, end: Period | None
) -> bool:
    """Whether the span has every released period that a backtest without flags would have."""
    settings, parse = config.backtest, config.target.parse_period
    first = parse(settings.start, "start") if settings.start else released[0]
    last = parse(settings.end, "end", last=True) if settings.end else released[-1]
    return all((start or p) <= p <= (end or p) for p in released if first <= p <= last)


def _grid(
    panel: Panel[Config],
    releases: dict[Period, FirstRelease],
    start: Period | None,
    end: Period | None,
) -> pl.DataFrame:
    """Each period and horizon to be scored, with its day and the target's first release."""
    if start and end and start > end:
        raise ConfigError(f"the backtest would start in {start}, after its end in {end}")
    target = panel.config.target.series
    if not releases:
        raise NotEnoughDataError(
            f"the store holds no first release of {target} to score against. A backtest needs its "
            "vintages, or a publication lag. See 'sglmidas status'."
        )
    start, end = start or min(releases), end or max(releases)
    rows = [
        (period.start, horizon, day, release.value)
        for period, release in releases.items()
        for horizon in panel.config.horizons
        if start <= period <= end
        and (day := month_end(period.last_month - horizon)) < release.released
    ]
    if not rows:
        raise NotEnoughDataError(
            f"no period from {start} to {end} can be scored: the first releases of {target} run "
            f"from {min(releases)} to {max(releases)}"
        )
    if lacking := [
        start + k for k in range(end.index - start.index + 1) if start + k not in releases
    ]:
        message = f"{len(lacking)} period(s) from {lacking[0]} have no first release of {target}"
        warnings.warn(f"{message}, and are left out", DataWarning, stacklevel=2)
    return pl.DataFrame(rows, schema=["period", "horizon", "as_of", "actual"], orient="row")


def _yardsticks(context: Context, grid: pl.DataFrame) -> tuple[pl.DataFrame, list[date]]:
    """The outside nowcasts on the grid, and the periods with a month of recession."""
    settings, target = context.config.backtest, context.config.target
    with context.store.read() as connection:
        outside = outside_on_grid(connection, settings.outside, grid)
        flagged = flagged_periods(connection, settings.recessions)
    starts = {target.period_of(day).start for day in flagged}
    return outside, sorted(starts.intersection(grid["period"]))


def _answerable(cells: Cells, days: list[list[Question]], *, from_earliest: bool) -> list[Question]:
    """The cells of the days on which every model can be planned, so that all share one sample."""
    shortfalls = cells.shortfalls(list(chain(*days)))
    kept: list[Question] = []
    skipped = 0
    for day in days:
        if errors := [shortfalls[asked] for asked in day if asked in shortfalls]:
            reason = errors[0]
            # A span without a start begins on the first day that can be fitted.
            skipped += bool(kept) or not from_earliest
        else:
            kept += day
    if not kept:
        raise reason
    if skipped:
        message = f"{skipped} of {len(days)} days are left out, the last since {reason}"
        warnings.warn(message, DataWarning, stacklevel=2)
    return kept
