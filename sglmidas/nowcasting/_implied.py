"""What a day's nowcasts imply: the level, growth on the period and on the year, the year's growth.

Each measure is a function of the open periods' nowcasts. Its bounds are that function at the point
where the nowcasts' correlated errors move it most. docs/published-figures.md has more.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from sglmidas._calendar import Period, day_number
from sglmidas._errors import NotEnoughDataError
from sglmidas._util._arrays import Floats
from sglmidas.design._aim import prepare_target
from sglmidas.design._levels import Levels, Measure, continued, levels_around, measures, year_of
from sglmidas.design._robust import centre_and_scale, clipped
from sglmidas.design._units import in_units_of
from sglmidas.nowcasting._calibration import record_of, standard_errors
from sglmidas.nowcasting._cell import Question
from sglmidas.nowcasting._cells import Cells
from sglmidas.nowcasting._estimate import Estimate
from sglmidas.stats._predictive import Predictive

_SCHEMA: dict[str, Any] = {
    **{"model": pl.String, "as_of": pl.Date, "measure": pl.String, "period": pl.Date},
    **dict.fromkeys(("value", "lower_90", "upper_90"), pl.Float64),
    "period_label": pl.String,
    **dict.fromkeys(("carry_over", "carry_over_with_nowcasts", "actual"), pl.Float64),
    "note": pl.String,
}
#: The 90% bound in deviations, and a step that is small enough to give a slope.
_BOUND, _STEP = Predictive(0.0, 1.0).interval(0.90)[1], 1e-4
#: Pairs of errors' worth of belief in the correlation that the target's own persistence suggests.
_PRIOR = 10
_ONLY_YEARLY = "needs the target's levels, or its growth from one period to the next"


def implied_table(
    cells: Cells, results: Mapping[Question, Estimate], *, scored: bool
) -> pl.DataFrame:
    """Rows of `implied_nowcasts`. If `scored`, with each measure as it was first published."""
    days: dict[date, dict[str, dict[Question, Estimate]]] = {}
    for asked, result in results.items():
        if not result.binary:
            days.setdefault(asked.as_of, {}).setdefault(asked.model, {})[asked] = result
    outcomes = _Outcomes(cells)
    rows = [row for day, models in days.items() for row in _rows_of_day(cells, day, models)]
    for row in rows:
        measure, period = row["measure"], row["period"]
        row |= {"period": period.start, "period_label": str(period)}
        row["actual"] = outcomes.of((measure, period), row["as_of"]) if scored else None
    return pl.DataFrame(rows, schema=_SCHEMA).fill_nan(None)


def _rows_of_day(
    cells: Cells, day: date, models: dict[str, dict[Question, Estimate]]
) -> Iterator[dict[str, Any]]:
    target, vintage = cells.config.target, cells.panel.target_as_of(day)
    try:
        known = prepare_target(target, vintage)[1]
    except NotEnoughDataError:  # it was back-filled, so no level was known
        return
    for model, results in models.items():
        is_open = {q: np.isnan(known.at(np.array([q.period.last_month]))[0]) for q in results}
        results = {q: results[q] for q in sorted(results, key=lambda q: q.period) if is_open[q]}
        if not results:
            continue
        if levels := levels_around(target, vintage, [asked.period for asked in results]):
            rows = _implied(levels, results, _covariance(cells, results, known.observed))
        else:
            rows = _as_nowcast(cells, results)
        yield from ({"model": model, "as_of": day} | row for row in rows)


def _as_nowcast(cells: Cells, results: dict[Question, Estimate]) -> Iterator[dict[str, Any]]:
    """Growth on the year implies nothing else, for the weights of the periods are not known."""
    target = cells.config.target
    if target.transform == "yoy":
        for asked, result in results.items():
            bounds = zip(("lower_90", "upper_90"), result.distribution.interval(0.90), strict=True)
            yield {"measure": "yoy", "period": asked.period, "value": result.value, **dict(bounds)}
        for year in dict.fromkeys(year_of(target, asked.period) for asked in results):
            yield {"measure": "year", "period": year, "note": _ONLY_YEARLY}


def _implied(
    levels: Levels, results: dict[Question, Estimate], covariance: Floats
) -> Iterator[dict[str, Any]]:
    periods, width = [asked.period for asked in results], len(levels.values)
    centre = np.array([result.centre for result in results.values()])
    limits = np.array([result.limits for result in results.values()]).T

    def at(nowcasts: Floats) -> dict[Measure, Floats]:
        """Each measure for (k, periods) values of the nowcasts."""
        given = dict(zip(periods, nowcasts.T, strict=True))
        return measures(levels, continued(levels, given, np.zeros((len(nowcasts), width))), periods)

    with np.errstate(all="ignore"):
        steps = _STEP * np.sqrt(np.diag(covariance)).clip(1e-9)
        nearby = at(np.vstack([centre, centre + np.diag(steps)]))
        slopes = np.array([(each[1:] - each[0]) / steps for each in nearby.values()])
        pull = slopes @ covariance
        moves = _BOUND * np.nan_to_num(pull / np.sqrt((pull * slopes).sum(axis=1, keepdims=True)))
        ends = at(np.vstack([centre, centre - moves, centre + moves]).clip(*limits))
        needs = _periods_needed(levels, dict(zip(periods, centre[:, None], strict=True)))
        carried = measures(levels, continued(levels, {}, np.zeros((1, width))), periods)
    for k, (measure, values) in enumerate(ends.items()):
        value, low, high = values[[0, 1 + k, 1 + len(ends) + k]].tolist()
        row: dict[str, Any] = {"measure": measure[0], "period": measure[1]}
        notes = ["is seasonally adjusted by sglmidas"] * levels.target.is_adjusted
        if needs[measure]:
            notes.insert(0, _needs(needs[measure]))
        elif np.isfinite(value):
            row |= {"value": value, "lower_90": low, "upper_90": high}
        else:
            notes.insert(0, "needs earlier periods that are not published")
        if measure[0] == "year" and levels.has_season:
            notes.append("has no carry-over, since the levels have a season")
        elif measure[0] == "year" and not _has_hole(levels, measure[1]):
            row |= {"carry_over": float(carried[measure][0]), "carry_over_with_nowcasts": value}
        yield row | {"note": ", and ".join(notes) or None}


def _periods_needed(levels: Levels, nowcasts: dict[Period, Floats]) -> dict[Measure, list[Period]]:
    """A measure needs a period that is neither published nor nowcast if it moves with its level."""
    free, width = levels._replace(limits=(-np.inf, np.inf)), len(levels.values)
    step = _STEP * (np.nan_to_num(np.abs(levels.values)).max() or 1.0)
    paths = continued(free, nowcasts, step * np.eye(width + 1, width, k=-1))
    return {
        measure: [
            levels.first + int(k)
            for k in np.flatnonzero(np.abs(x[1:] - x[0]) > 1e-9 * max(abs(x[0]), 1))
        ]
        for measure, x in measures(free, paths, list(nowcasts)).items()
    }


def _has_hole(levels: Levels, year: Period) -> bool:
    """Whether a period of the year or the one before is missing, though a later one is out."""
    start = levels.place(levels.target.period_of(year.start)) - levels.per_year
    held = ~np.isnan(levels.values[start:])
    return bool((~held[:-1] & held[1:]).any())


def _needs(periods: list[Period]) -> str:
    if len(periods) == 1:
        return f"needs {periods[0]}, which is neither published nor nowcast"
    run = len(periods) > 2 and periods[0] + (len(periods) - 1) == periods[-1]
    named = f"{periods[0]} to {periods[-1]}" if run else ", ".join(map(str, periods))
    return f"needs {named}, which are neither published nor nowcast"


def _covariance(cells: Cells, results: dict[Question, Estimate], history: Floats) -> Floats:
    """Of the nowcasts' errors. Each is correlated with the next, and through it with the rest.

    A surprise carries over into the next period as far as the target's values do. Where the model
    has a record, how its errors on the same days went together counts too.
    """
    asked, sd = list(results), np.array([result.sd for result in results.values()])
    if len(asked) == 1:
        return np.outer(sd, sd)
    persistence, errors = _persistence(history), []
    for each in asked:
        record = record_of(cells, each)
        found = standard_errors(record, cells.estimates([], record))
        errors.append({trial.as_of: error for trial, error in found.items()})
    correlation = np.eye(len(asked))
    for k in range(1, len(asked)):
        steps = asked[k].period.index - asked[k - 1].period.index
        link = persistence**steps * min(sd[k - 1] / max(sd[k], 1e-100), 1.0)
        # A few shocks would decide a plain correlation, so errors count up to two deviations.
        pairs = np.clip(
            [(e, errors[k][d]) for d, e in errors[k - 1].items() if d in errors[k]], -2, 2
        )
        if len(pairs) and (size := np.sqrt(np.prod(np.square(pairs).sum(axis=0)))):
            seen = pairs[:, 0] @ pairs[:, 1] / size
            link = (len(pairs) * seen + _PRIOR * link) / (len(pairs) + _PRIOR)
        correlation[k, :k] = correlation[:k, k] = link * correlation[k - 1, :k]
    return correlation * np.outer(sd, sd)


def _persistence(history: Floats) -> float:
    """The first autocorrelation of the target, from 0 to 1, with its shocks cut back."""
    centre, scale = centre_and_scale(history[~np.isnan(history)])
    calm = clipped(history - centre, 3 * scale)
    return float(np.clip(calm[1:] @ calm[:-1] / (calm[:-1] @ calm[:-1] or 1.0), 0, 1))


class _Outcomes:
    """Each measure in the vintage that first held all of its periods."""

    def __init__(self, cells: Cells) -> None:
        self._cells, self._target = cells, cells.config.target
        self._found: dict[tuple[Period, date | None], dict[Measure, Floats]] = {}

    def of(self, measure: Measure, asked: date) -> float | None:
        """A level is given in the units of the day on which it was asked for."""
        last = self._target.period_of(measure[1].end)
        if last not in self._cells.first_releases:
            return None
        if (key := (last, asked if measure[0] == "level" else None)) not in self._found:
            self._found[key] = self._measures(*key)
        values = self._found[key].get(measure)
        return None if values is None else float(values[0])

    def _measures(self, last: Period, units_of: date | None) -> dict[Measure, Floats]:
        panel, release = self._cells.panel, self._cells.first_releases[last]
        vintage, day = panel.target_as_of(release.released), day_number(release.released)
        held = {name: panel.histories[name] for name in vintage.series}
        if units_of:
            if any(each.estimates_units(day_number(units_of), day) for each in held.values()):
                return {}
            series = in_units_of(held, [day_number(units_of)], day, vintage.series)
            vintage = vintage.with_series(series)
        if not (levels := levels_around(self._target, vintage, [last])):
            return {("yoy", last): np.array([release.value])}  # all that is known without levels
        found = measures(levels, levels.values[None], [last])
        changes = {"yoy": levels.per_year, "year": 2 * levels.per_year - 1}
        for measure in list(found):
            first = last + (1 - changes.get(measure[0], 1))
            if any(each.estimates_change(first, last, day) for each in held.values()):
                del found[measure]
        return found
