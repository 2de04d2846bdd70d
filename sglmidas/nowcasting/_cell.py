"""A cell is one model's nowcast of one period on one day: plan it, then estimate it.

Planning reads the data. Estimating needs nothing but the plan, so it can run on any worker.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from sglmidas._calendar import Period
from sglmidas._config import Config
from sglmidas._errors import ConfigError, NotEnoughDataError
from sglmidas.design._design import Design
from sglmidas.design._panel import KnownData
from sglmidas.models._protocol import Contribution, Diagnostics, Fit, SingleModel
from sglmidas.nowcasting._guard import guard, guess_errors, guess_variance
from sglmidas.stats._predictive import Chance, Predictive

#: Error variance moves with the times, so intervals lean on the last few years.
_ERROR_HALF_LIFE_YEARS = 5.0
_FARTHEST_MONTHS = 24

_CAVEATS = {
    "backfilled": "pseudo-real-time: {} series back-filled from a later vintage",
    "hindsight": "{} series estimated with hindsight",
    "assumed": "{} series with assumed release dates",
}


class Part(NamedTuple):
    """One of the models that a cell averages, and its design."""

    model: SingleModel
    design: Design


@dataclass(frozen=True)
class Cell:
    """The plan of one nowcast: a model's name, the period, the day, and the finished designs."""

    model: str
    period: Period
    as_of: date
    parts: dict[str, Part]

    @property
    def key(self) -> str:
        return cell_key(self.model, self.period, self.as_of)

    @property
    def designs(self) -> list[Design]:
        return [part.design for part in self.parts.values()]

    def column_names(self, part: str) -> list[str]:
        prefix = "" if part == self.model else f"{part}/"
        return [prefix + name for name in self.parts[part].design.names]


@dataclass(frozen=True)
class Estimate:
    """What is kept of a cell, in types that JSON carries exactly."""

    key: str
    value: float
    sd: float
    binary: bool  # the value is a probability
    caveats: list[str]  # of the guard
    diagnostics: Diagnostics
    contributions: list[Contribution]
    components: dict[str, dict[str, float]]  # each part's `Fit.components`, where it has any
    saved: list[dict[str, Any]]  # each part's `Fit.saved`; empty if the model cannot be saved

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Estimate":
        rows = [Contribution(*row) for row in fields["contributions"]]
        named: Any = {"diagnostics": Diagnostics(*fields["diagnostics"]), "contributions": rows}
        return cls(**fields | named)

    @property
    def distribution(self) -> Predictive | Chance:
        return Chance(self.value) if self.binary else Predictive(self.value, self.sd)


def cell_key(model: str, period: Period, as_of: date) -> str:
    """What tells one cell of a run from the others."""
    return f"{model} {period} {as_of}"


def plan(config: Config, data: KnownData, name: str, period: Period) -> Cell:
    """Build the designs with which the model `name` nowcasts `period` from `data`."""
    if period.horizon(data.day) > _FARTHEST_MONTHS:
        raise ConfigError(f"{period} ends over two years after {data.day}: too far to nowcast")
    parts = {key: Part(m, m.design(data, period)) for key, m in config.parts(name).items()}
    return Cell(name, period, data.day, parts)


def fit_parts(cell: Cell, threads: int = 1) -> dict[str, Fit]:
    """The fitted models whose mean is the cell's nowcast, by name."""
    fits = {}
    for name, part in cell.parts.items():
        try:
            fits[name] = part.model.fit(part.design, threads)
        except NotEnoughDataError as error:
            raise NotEnoughDataError(f"{name}, as of {cell.as_of}: {error}") from None
    return fits


def point_nowcast(cell: Cell) -> float:
    """The cell's nowcast alone, without the rest of an `Estimate`."""
    return float(np.mean([fit.value for fit in fit_parts(cell).values()]))


def estimate(cell: Cell, threads: int = 1) -> Estimate:
    """Fit a cell, and keep its nowcast, the spread of its error and what it is made of."""
    fits = fit_parts(cell, threads)
    can_be_saved = all(part.model.abilities.can_be_saved for part in cell.parts.values())
    each = list(fits.values())
    value, guesses = float(np.mean([fit.value for fit in each])), guess_errors(each)
    sd = float(np.sqrt(_error_deviation(each) ** 2 + guess_variance(guesses)))
    return Estimate(
        cell.key,
        value=value,
        sd=sd,
        binary=each[0].design.binary,
        caveats=guard(each, value, sd, guesses),
        diagnostics=_diagnostics(fits),
        contributions=_contributions(fits),
        components={name: found for name, fit in fits.items() if (found := fit.components())},
        saved=[fit.saved() for fit in fits.values()] if can_be_saved else [],
    )


def _diagnostics(fits: dict[str, Fit]) -> Diagnostics:
    each = {name: fit.diagnostics for name, fit in fits.items()}
    if len(each) == 1:
        return next(iter(each.values()))
    notes = [f"{name}: {d.tuning_note}" for name, d in each.items() if d.tuning_note]
    return Diagnostics(
        max_gap=max((d.max_gap for d in each.values() if d.max_gap is not None), default=None),
        certified=all(d.certified for d in each.values()),
        tuning_note="; ".join(notes) or None,
    )


def _error_deviation(fits: list[Fit]) -> float:
    """The spread of the mean's out-of-fold errors at this horizon, recent ones first."""
    if (own := fits[0].own_deviation()) is not None:
        return own
    shared = reduce(np.intersect1d, (fit.design.rows for fit in fits))
    errors = np.mean([fit.errors()[np.isin(fit.design.rows, shared)] for fit in fits], axis=0)
    first = fits[0].design
    weight = first.discount(_ERROR_HALF_LIFE_YEARS) * fits[0].error_weights()
    weight = weight[np.isin(first.rows, shared)]
    known = ~np.isnan(errors)
    variance = np.average(errors[known] ** 2, weights=weight[known])
    return float(np.sqrt(variance * np.mean([fit.variance_inflation() for fit in fits])))


def _contributions(fits: dict[str, Fit]) -> list[Contribution]:
    """The mean over the parts, predictor by predictor."""
    rows: dict[tuple[str, bool], Contribution] = {}
    for name, fit in fits.items():
        for row in fit.contributions(name):
            key = row.predictor, row.group_name is None  # a series may share a part's name
            held = rows.get(key, row._replace(selected=False, contribution=0.0))
            rows[key] = held._replace(
                selected=held.selected or row.selected,
                contribution=held.contribution + row.contribution / len(fits),
                # Parts may lag a series in different ways.
                lag_weights=row.lag_weights if len(fits) == 1 else None,
            )
    return list(rows.values())


def caveats(designs: Iterable[Design], simulated: bool, more: Iterable[str] = ()) -> str | None:
    """What a reader must know of results that rest on these designs, and `more`."""
    designs = list(designs)
    counts = {flag: len(_flagged(designs, flag)) for flag in _CAVEATS}
    found = [text.format(counts[flag]) for flag, text in _CAVEATS.items() if counts[flag]]
    found += dict.fromkeys(text for d in designs for read in d.readings for text in read.caveats)
    if seasonal := seasonal_caveat(designs):
        found.append(seasonal)
    return "; ".join([*["simulated data"] * simulated, *more, *found]) or None


def seasonal_caveat(designs: Iterable[Design]) -> str | None:
    """The phrase that names the series whose season the designs leave in, if there are any."""
    names = _flagged(designs, "unadjusted")
    return f"not seasonally adjusted, it seems: {', '.join(names)}" if names else None


def _flagged(designs: Iterable[Design], flag: str) -> list[str]:
    return list({read.name: 0 for d in designs for read in d.readings if flag in read.flags})


def left_out(cell: Cell) -> str | None:
    """The predictors that the cell could not use, each with the reason."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in {n: r for d in cell.designs for n, r in d.left_out.items()}.items():
        by_reason.setdefault(reason, []).append(name)
    return "; ".join(f"{', '.join(names)} ({why})" for why, names in by_reason.items()) or None
