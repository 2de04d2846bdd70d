"""What is kept of a fitted cell. It says all that any result needs, so no design has to be kept."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter

from sglmidas.design._gaps import Gap
from sglmidas.design._readings import Reading
from sglmidas.models._protocol import Contribution, Diagnostics, Fit
from sglmidas.nowcasting._cell import Cell, fit_parts
from sglmidas.nowcasting._guard import guard, guess_errors, guess_variance
from sglmidas.quality._designs import Evidence, evidence_on
from sglmidas.stats._predictive import Chance, Predictive

#: Error variance moves with the times, so intervals lean on the last few years.
_ERROR_HALF_LIFE_YEARS = 5.0


@dataclass(frozen=True)
class Estimate:
    """A nowcast, the spread of its error, what it is made of and what it rests on."""

    centre: float  # the nowcast, before `limits`
    sd: float
    limits: tuple[float, float]  # what the target cannot pass
    binary: bool  # the value is a probability
    gap: Gap | None  # if the period lies between two known levels
    caveats: list[str]  # of the guard
    diagnostics: Diagnostics
    contributions: list[Contribution]  # they add up to `centre`
    components: dict[str, dict[str, float]]  # each part's `Fit.components`, where it has any
    #: Each part's `Fit.saved`, with its columns and its last row; empty if it cannot be saved.
    saved: list[dict[str, Any]]
    readings: list[Reading]
    left_out: dict[str, str]  # predictor to reason
    evidence: list[Evidence]  # for the gate

    __pydantic_config__ = ConfigDict(ser_json_inf_nan="constants")

    @property
    def value(self) -> float:
        """The nowcast."""
        return min(max(self.centre, self.limits[0]), self.limits[1])

    @property
    def distribution(self) -> Predictive | Chance:
        return Chance(self.value) if self.binary else Predictive(self.centre, self.sd, *self.limits)


#: Writes an estimate as JSON, and reads it back bit for bit.
AS_JSON = TypeAdapter(Estimate)


def estimate(cell: Cell, threads: int = 1) -> Estimate:
    """Fit a cell."""
    fits, designs = fit_parts(cell, threads), cell.designs
    each, limits = list(fits.values()), designs[0].limits
    centre, guesses = float(np.mean([fit.value for fit in each])), guess_errors(each)
    sd = float(np.sqrt(_error_deviation(each) ** 2 + guess_variance(guesses)))
    can_be_saved = all(part.model.abilities.can_be_saved for part in cell.parts.values())
    return Estimate(
        centre=centre,
        sd=sd,
        limits=limits,
        binary=designs[0].binary,
        gap=designs[0].gap,
        caveats=guard(each, float(np.clip(centre, *limits)), sd, guesses),
        diagnostics=_diagnostics(fits),
        contributions=_contributions(fits),
        components={name: found for name, fit in fits.items() if (found := fit.components())},
        saved=[_saved(cell, name, fit) for name, fit in fits.items() if can_be_saved],
        readings=list(dict.fromkeys(read for design in designs for read in design.readings)),
        left_out={name: why for design in designs for name, why in design.left_out.items()},
        evidence=evidence_on(designs),
    )


def _saved(cell: Cell, part: str, fit: Fit) -> dict[str, Any]:
    row = cell.parts[part].design.X[-1].tolist()
    return fit.saved() | {"columns": cell.column_names(part), "row": row}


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
    each = [fit.units_per_y * fit.errors()[np.isin(fit.design.rows, shared)] for fit in fits]
    errors = np.mean(each, axis=0)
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
