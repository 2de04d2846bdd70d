"""Why a nowcast moved between two days.

The later day's model is held fixed, and the data are walked from the earlier day to the later one,
release day by release day: on each, a series' revisions and then its new periods, at the values
that they had that day. What a series lacks on the way is filled by its own forecast, so a release
counts by its surprise. What the later model makes of the earlier data, less the earlier nowcast, is
re-estimation. The steps join end to end, so they add up exactly.
"""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from sglmidas._calendar import MONTHS, Period, day_from, day_number, month_start
from sglmidas._context import Context
from sglmidas._errors import ConfigError
from sglmidas._util._arrays import Floats
from sglmidas.design._blocks import Block, own_forecast
from sglmidas.design._bridge import OwnForecast
from sglmidas.design._formulas import Unavailable
from sglmidas.design._history import History, Observed
from sglmidas.design._panel import Panel, Vintage
from sglmidas.design._prepared import prepare
from sglmidas.models._protocol import OUTSIDE, Fit
from sglmidas.nowcasting import _runs
from sglmidas.nowcasting._answers import CONSTRAINT, answers
from sglmidas.nowcasting._caveats import caveats
from sglmidas.nowcasting._cell import Cell, Question, fit_parts
from sglmidas.nowcasting._cells import Cells, prepare_solver
from sglmidas.nowcasting._estimate import Estimate
from sglmidas.nowcasting._nowcast import checked_day
from sglmidas.nowcasting._runs import Request, Run


def run_news(context: Context, start: date, end: date, model: str, period: Period | None) -> Run:
    """Explain the change from the day `start` to the day `end`, and store that as a run."""
    config = context.config
    if start >= end:
        raise ConfigError(f"news runs from an earlier day to a later one, not {start} to {end}")
    if any(part.matrix.backfill for part in config.parts(model).values()):
        raise ConfigError(f"news needs real releases, and '{model}' back-fills its data")
    if not config.abilities(model).explains_news:
        method = config.models[model].describe(model, config.models)[0]
        raise ConfigError(f"news needs a regression model, and '{model}' is {method}")
    panel = _runs.load_panel(context)
    period = period or config.target.period_of(checked_day(panel, end))
    details = (model, config.outside_code([model]), str(period), start, end)
    request = Request("news", panel, panel.fingerprint(end), details)
    if stored := _runs.stored_run(context, request):
        return stored
    cells, asked = Cells(panel, context.cache), [Question(model, period, d) for d in (start, end)]
    checks = _runs.pass_gate(context, f"designs as of {start} and {end}", cells.evidence(asked))
    steps = explain_change(cells, *asked)
    ends = list(answers(cells, asked, intervals=False).values())
    table = steps.with_columns(
        model=pl.lit(model),
        period=period.start,
        period_label=pl.lit(str(period)),
        from_date=start,
        to_date=end,
        caveats=pl.lit(caveats(config, model, ends, ends[1].caveats), dtype=pl.String),
    )
    return _runs.save_run(context, request, {"news": table}, checks)


@dataclass(frozen=True)
class _Use:
    """One block of one member that reads a series."""

    member: int
    columns: slice  # of its row, which ends with the design's known parts
    block: Block
    expected: OwnForecast


class _Walk:
    """The later model's nowcast while its data change one series at a time."""

    def __init__(self, cell: Cell, later: Vintage) -> None:
        members = list(fit_parts(cell).values())
        self._members, self._shares = members, cell.shares
        self._period, self._later = cell.period, later
        self._series = dict(later.series)
        self._rows = [
            np.append(m.design.X[-1], [x for _, x in m.design.known_parts]) for m in members
        ]
        self.uses: dict[str, list[_Use]] = {}
        for place, member in enumerate(members):
            design = member.design
            blocks = list(zip(design.blocks, design.slices, strict=True))
            for k, (block, _) in enumerate(design.known_parts, start=design.X.shape[1]):
                blocks.append((block, slice(k, k + 1)))
            for block, columns in blocks:
                made = prepare(later, block.recipe)
                use = _Use(place, columns, block, own_forecast(later, block.recipe))
                for source in made.sources:
                    self.uses.setdefault(source.series_id, []).append(use)

    @property
    def value(self) -> float:
        each = zip(self._members, self._rows, self._shares, strict=True)
        return sum(share * _predicted(member, row) for member, row, share in each)

    def step(self, series_id: str, state: Observed | None) -> float:
        """Put a series in a new state, and return how far that moves the nowcast."""
        before = self.value
        self._series.pop(series_id, None)
        if state is not None:
            self._series[series_id] = state
        vintage = self._later.with_series(self._series)
        for use in self.uses[series_id]:
            try:
                row = use.block.row(prepare(vintage, use.block.recipe), self._period, use.expected)
            except Unavailable:
                row = use.block.combine(np.full(len(use.block.weights), np.nan))
            self._rows[use.member][use.columns] = row
        return self.value - before


def _predicted(fit: Fit, row: Floats) -> float:
    width = fit.design.X.shape[1]
    value, moved = fit.predict(row[:width]), sum(row[width:].tolist()) - fit.design.offset
    return value + ((100 + value) * float(np.expm1(moved / 100)) if fit.design.logs else moved)


def explain_change(cells: Cells, earlier: Question, later: Question) -> pl.DataFrame:
    """Rows of the table `news`, whose impacts add up to the change between the two nowcasts."""
    made = cells.estimates([earlier, later])
    finished = answers(cells, [earlier, later], intervals=False)
    cell = cells.cell(later)
    prepare_solver([cell])
    with threadpool_limits(1, "blas"):  # as in a nowcast, so that the two ends are its numbers
        rows = _walked(cells.panel, cell, earlier.as_of, made[earlier].centre)
    rows += (outside := _outside_changes(made[earlier], made[later], later.period))
    rows[0]["impact"] -= sum(row["impact"] for row in outside)
    before, after = (finished[q].value - made[q].centre for q in (earlier, later))
    if before != after:
        rows.append({"kind": CONSTRAINT, "impact": after - before})
    schema: dict[str, Any] = dict.fromkeys(("kind", "series_id", "category"), pl.String)
    schema |= {"observed": pl.Date, "released": pl.Date, "impact": pl.Float64}
    ends = {"from_value": finished[earlier].value, "to_value": finished[later].value}
    return pl.DataFrame(rows, schema=schema).with_columns(**ends)


def _outside_changes(earlier: Estimate, later: Estimate, period: Period) -> list[dict[str, Any]]:
    """A release for each outside nowcast that has moved. One that joins or leaves a pool changes
    all the weights, which is re-estimation."""
    was, now = (
        {c.predictor: c for c in e.contributions if c.kind == OUTSIDE} for e in (earlier, later)
    )
    days = {read.name: day_from(read.last_released) for read in later.readings}
    return [
        {"kind": "release", "series_id": name, "category": row.category, "impact": change}
        | {"observed": period.start, "released": days[name]}
        for name, row in now.items()
        if was.keys() == now.keys() and (change := row.contribution - was[name].contribution)
    ]


def _walked(panel: Panel, later: Cell, start: date, from_value: float) -> list[dict[str, Any]]:
    """The steps from the nowcast `from_value` of the day `start` to that of the later cell."""
    old, new = panel.as_of(start), panel.as_of(later.as_of)
    walk = _Walk(later, new)
    # A series that had no vintage on the earlier day came with the model: that is re-estimation.
    moved = {
        name: (old.series[name], new.series[name])
        for name in sorted(walk.uses)
        if name in old.series and not _same(old.series[name], new.series[name])
    }
    for name, (was, _) in moved.items():
        walk.step(name, was)
    refit = {"kind": "reestimation", "impact": walk.value - from_value}
    revisions: dict[str, float] = {}
    releases = []
    states: dict[str, Observed | None] = {name: was for name, (was, _) in moved.items()}
    for day, name in _release_days(panel, list(moved), start, later.as_of):
        history, before = panel.histories[name], states[name]
        states[name] = is_now = history.on(day)
        added = _added(history, is_now, moved[name][0], day)
        revised = None if is_now is None or added.all() else is_now.take(~added)
        if not _same(before, revised):
            revisions[name] = revisions.get(name, 0.0) + walk.step(name, revised)
        if is_now is not None and added.any():
            observed = _first_day(is_now, int(np.flatnonzero(added)[-1]))
            about = {"series_id": name, "observed": observed, "released": day_from(day)}
            releases.append({"kind": "release", "impact": walk.step(name, is_now)} | about)
    rows: list[dict[str, Any]] = [
        *({"kind": "revision", "series_id": n, "impact": x} for n, x in sorted(revisions.items())),
        *releases,
    ]
    return [refit, *(r | {"category": walk.uses[r["series_id"]][0].block.category} for r in rows)]


def _same(a: Observed | None, b: Observed | None) -> bool:
    if a is None or b is None:
        return a is b
    return np.array_equal(a.ends, b.ends) and np.array_equal(a.values, b.values)


def _release_days(panel: Panel, names: list[str], start: date, end: date) -> list[tuple[int, str]]:
    """In order, each day after `start` and up to `end` on which one of the series changed."""
    return sorted(
        (day, name)
        for name in names
        for day in np.unique(panel.histories[name].rows.released).tolist()
        if day_number(start) < day <= day_number(end)
    )


def _added(history: History, is_now: Observed | None, at_start: Observed, day: int) -> np.ndarray:
    """For each period known on `day`, whether it first came out then.

    History added in front of a series, or restored after a withdrawal, is a revision.
    """
    if is_now is None:
        return np.zeros(0, dtype=bool)
    appeared = history.rows.released[np.searchsorted(history.rows.ends, is_now.ends)]
    return (appeared == day) & (is_now.ends > at_start.ends[0])


def _first_day(series: Observed, place: int) -> date:
    if series.frequency in MONTHS:
        return month_start(int(series.months[place]) - MONTHS[series.frequency] + 1)
    return day_from(series.ends[place] - (6 if series.frequency == "weekly" else 0))
