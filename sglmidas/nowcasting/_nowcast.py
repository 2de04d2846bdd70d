"""One day's nowcasts, their design matrices, and recomputing a stored run."""

import logging
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from sglmidas import _calendar
from sglmidas._calendar import Period, day_from, day_number, month_end
from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas._errors import ConfigError
from sglmidas.design._matrix import prepare_target
from sglmidas.design._panel import KnownData, Panel
from sglmidas.nowcasting import _runs
from sglmidas.nowcasting._cell import Cell, plan
from sglmidas.nowcasting._fitting import estimate_all
from sglmidas.nowcasting._rows import result_tables
from sglmidas.nowcasting._runs import Request, Run
from sglmidas.store._results import rows_of
from sglmidas.store._runs import find_run, record_checks, replace_design

_log = logging.getLogger(__name__)

#: A target that is known later than this, as recessions are, takes longer to look stopped.
_USUAL_LAG_DAYS = 90


def run_nowcast(
    context: Context,
    as_of: date | None,
    models: list[str],
    period: Period | None = None,
    *,
    workers: int | None = None,
) -> Run:
    """Nowcast `period`, or else the open periods, and store the run unless it is held already."""
    panel = _runs.load_panel(context)
    day = checked_day(panel, as_of)
    data = KnownData(panel, day)
    periods = [period] if period else open_periods(context.config, data, day)
    what = (models, [(str(p), p.horizon(day)) for p in periods])
    request = Request("nowcast", panel, panel.fingerprint(day), (what, day))
    # Without a date, the same data at the same horizons is no news, whatever the day.
    days = [day] if as_of else [day.replace(day=number) for number in range(day.day, 0, -1)]
    if stored := _runs.stored_run(context, *(replace(request, details=(what, d)) for d in days)):
        _log.info("Nothing has changed since run %s, so nothing was fitted", stored.run_id)
        return stored
    cells = [plan(context.config, data, model, p) for model in models for p in periods]
    checks = _runs.pass_gate(context, f"designs as of {day}", cells)
    estimates = estimate_all(panel, cells, workers=workers)
    return _runs.save_run(context, request, result_tables(context, cells, estimates), checks)


def checked_day(panel: Panel, as_of: date | None) -> date:
    """The day asked for; else today, or the last day on which a store that has stopped was fed."""
    today = _calendar.today()
    if as_of is not None:
        if as_of > today:
            raise ConfigError(f"{as_of} is in the future, so what it will know is not known")
        return as_of
    target = panel.config.target
    known = prepare_target(target, panel.as_of(today))[1]
    limit = month_end(int(known.last_months[-1]) + max(2 * target.months, 6))
    limit += timedelta(days=max((target.publication_lag or 0) - _USUAL_LAG_DAYS, 0))
    if today <= limit:
        return today
    ends = [int(history.rows.released.max()) for history in panel.histories.values()]
    day = day_from(max([known.last_released, *(end for end in ends if end <= day_number(limit))]))
    _log.warning(
        "%s ends in %s, too long ago for a nowcast of today, so this one is as of %s. Ingest newer "
        "data, or choose a day with --as-of.",
        target.series,
        known.last_period,
        day,
    )
    return min(day, today)


def open_periods(config: Config, data: KnownData, day: date) -> list[Period]:
    """The configured periods around a day, without those that are already published."""
    current = config.target.period_of(day)
    last = prepare_target(config.target, data.vintage())[1].last_period
    around = {
        "previous": [current + back for back in range(-3, 0)],
        "current": [current],
        "next": [current + 1],
    }
    wanted = sorted({p for word in config.nowcast.periods for p in around[word] if p > last})
    return wanted or [max(current, last + 1)]


def design_frame(
    context: Context, as_of: date | None, model: str, period: Period | None
) -> pl.DataFrame:
    """A cell's matrix, one row a period. It is also kept, in long form, in the table `designs`."""
    panel = _runs.load_panel(context)
    day = checked_day(panel, as_of)
    period = period or context.config.target.period_of(day)
    cell = plan(context.config, KnownData(panel, day), model, period)
    checks = _runs.pass_gate(context, f"designs as of {day}", [cell])
    wide, long = _tabulate(cell)
    with context.store.write() as connection:
        replace_design(connection, model, day, cell.period.start, long)
        record_checks(connection, checks)
    return wide


def _tabulate(cell: Cell) -> tuple[pl.DataFrame, pl.DataFrame]:
    wides: list[pl.DataFrame] = []
    longs = []
    for member, (_, design) in cell.parts.items():
        names = cell.column_names(member)
        wide = design.frame().rename(dict(zip(design.names, names, strict=True)))
        owners = [block for block in design.blocks for _ in block.names]
        about = pl.DataFrame(
            [(name, b.predictor, b.group) for name, b in zip(names, owners, strict=True)],
            schema=dict.fromkeys(("column_name", "predictor", "group_name"), pl.String),
            orient="row",
        )
        long = wide.unpivot(index=["period", "y"], variable_name="column_name")
        longs.append(long.join(about, on="column_name").rename({"period": "row_period"}))
        wides.append(wide.rename({"y": f"{member}/y"}) if wides else wide)
    return pl.concat(wides, how="align_full"), pl.concat(longs)


def reproduce(context: Context, run_id: str) -> pl.DataFrame:
    """Fit a stored run again, with its own config and the data that was held then."""
    with context.store.read() as connection:
        run = find_run(connection, run_id)
        if run is None or run.kind == "news":
            raise ConfigError(f"no nowcast or backtest has the run id '{run_id}'; see table runs")
        panel = Panel(connection, Config.model_validate_json(run.config), run.ingest_id)
        rows = rows_of(connection, "nowcasts", run.run_id).sort("as_of", "period", "model")
    about = ("run_id", "model", "period_label", "period", "as_of", "horizon")
    stored = rows.select(*about, stored="value")
    cells = []
    for (day,), rows in stored.group_by("as_of", maintain_order=True):
        data = KnownData(panel, day)
        for model, start in rows.select("model", "period").iter_rows():
            cells.append(plan(panel.config, data, model, panel.config.target.period_of(start)))
    value = pl.Series([result.value for result in estimate_all(panel, cells)])
    return stored.with_columns(value=value, difference=value - stored["stored"])
