"""One day's nowcasts, and their design matrices."""

import logging
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from sglmidas import _calendar
from sglmidas._calendar import Period, day_from, day_number, month_end
from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas._errors import ConfigError
from sglmidas._util._parallel import Mapper
from sglmidas.design._aim import prepare_target
from sglmidas.design._panel import KnownData, Panel
from sglmidas.nowcasting import _runs
from sglmidas.nowcasting._answers import answers
from sglmidas.nowcasting._caveats import warn_of
from sglmidas.nowcasting._cell import Cell, Question, plan
from sglmidas.nowcasting._cells import Cells
from sglmidas.nowcasting._implied import implied_table
from sglmidas.nowcasting._rows import result_tables
from sglmidas.nowcasting._runs import Request, Run
from sglmidas.quality._designs import evidence_on
from sglmidas.store._runs import holds_design, record_checks, replace_design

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
    mapper: Mapper | None = None,
) -> Run:
    """Nowcast `period`, or else the open periods, and store the run unless it is held already."""
    panel = _runs.load_panel(context)
    day = checked_day(panel, as_of)
    data = KnownData(panel, day)
    periods = [period] if period else open_periods(context.config, data, day)
    what = (
        models,
        context.config.outside_code(models),
        [(str(p), p.horizon(day)) for p in periods],
    )
    request = Request("nowcast", panel, panel.fingerprint(day), (what, day))
    # Without a date, the same data at the same horizons is no news, whatever the day.
    days = [day] if as_of else [day.replace(day=number) for number in range(day.day, 0, -1)]
    if stored := _runs.stored_run(context, *(replace(request, details=(what, d)) for d in days)):
        _log.info("Nothing has changed since run %s, so nothing was fitted", stored.run_id)
        return stored
    cells = Cells(panel, context.cache, workers=workers, mapper=mapper)
    asked = [Question(model, each, day) for model in models for each in periods]
    checks = _runs.pass_gate(context, f"designs as of {day}", cells.evidence(asked))
    results = answers(cells, asked)
    warn_of(results)
    tables = result_tables(context.config, results)
    tables["implied_nowcasts"] = implied_table(cells, results, scored=False)
    return _runs.save_run(context, request, tables, checks)


def checked_day(panel: Panel[Config], as_of: date | None) -> date:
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
    checks = _runs.pass_gate(context, f"designs as of {day}", evidence_on(cell.designs))
    wide, long = _tabulate(cell)
    with context.store.write() as connection:
        key = _design_key(panel, model, period, day)
        replace_design(connection, context.name, model, day, period.start, long, key)
        record_checks(connection, checks, context.name)
    return wide


def design_is_held(context: Context, panel: Panel[Config], day: date) -> bool:
    """Whether `designs` has this month's matrix of the published model, from the same data."""
    config = context.config
    key = _design_key(panel, config.published_model, config.target.period_of(day), day)
    with context.store.read() as connection:
        return holds_design(connection, key, day)


def _design_key(panel: Panel[Config], model: str, period: Period, day: date) -> str:
    what = model, str(period), period.horizon(day)
    return Request("design", panel, panel.fingerprint(day), what).key


def _tabulate(cell: Cell) -> tuple[pl.DataFrame, pl.DataFrame]:
    wides: list[pl.DataFrame] = []
    longs = []
    for member, (_, design, _) in cell.parts.items():
        if wides and not design.blocks:
            continue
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
