"""What is kept of a fitted cell. It says all that any result needs, so no design has to be kept."""

from collections.abc import Sequence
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
    each, limits = list(zip(fits.values(), cell.shares, strict=True)), designs[0].limits
    centre, guesses = sum(share * fit.value for fit, share in each), guess_errors(each)
    sd = float(np.sqrt(_deviation(cell, fits) ** 2 + guess_variance(guesses)))
    without = [f"without {name}, as {why}" for name, why in cell.absent.items()]
    can_be_saved = not without and all(p.model.abilities.can_be_saved for p in cell.parts.values())
    return Estimate(
        centre=centre,
        sd=sd,
        limits=limits,
        binary=designs[0].binary,
        gap=designs[0].gap,
        caveats=without + guard(each, float(np.clip(centre, *limits)), sd, guesses),
        diagnostics=_diagnostics(fits),
        contributions=_contributions(cell, fits),
        components={name: found for name, fit in fits.items() if (found := fit.components())},
        saved=[_saved(cell, name, fit) for name, fit in fits.items() if can_be_saved],
        readings=list(dict.fromkeys(read for design in designs for read in design.readings)),
        left_out={name: why for design in designs for name, why in design.left_out.items()},
        evidence=evidence_on(designs),
    )


def _saved(cell: Cell, part: str, fit: Fit) -> dict[str, Any]:
    row = cell.parts[part].design.X[-1].tolist()
    return fit.saved() | {
        "columns": cell.column_names(part),
        "row": row,
        "share": cell.parts[part].share,
    }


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


def _deviation(cell: Cell, fits: dict[str, Fit]) -> float:
    """That of the error of our own parts' mean. Parts without folds are taken to err with the rest.

    Of an outside nowcast's error nothing is known here: a pool's record allows for it.
    """
    ours = [(fits[key], p.share) for key, p in cell.parts.items() if not p.model.outside_source]
    each = [(own, share) for fit, share in ours if (own := fit.own_deviation()) is not None]
    if folded := [(fit, share) for fit, share in ours if fit.own_deviation() is None]:
        each.append((_out_of_fold(*zip(*folded, strict=True)), sum(share for _, share in folded)))
    deviations, shares = zip(*each, strict=True)
    return float(np.average(deviations, weights=shares))


def _out_of_fold(fits: Sequence[Fit], shares: Sequence[float]) -> float:
    """The spread of the mean's out-of-fold errors at this horizon, recent ones first."""
    shared = reduce(np.intersect1d, (fit.design.rows for fit in fits))
    each = [fit.units_per_y * fit.errors()[np.isin(fit.design.rows, shared)] for fit in fits]
    errors = np.average(each, axis=0, weights=shares)
    first = fits[0].design
    weight = first.discount(_ERROR_HALF_LIFE_YEARS) * fits[0].error_weights()
    weight = weight[np.isin(first.rows, shared)]
    known = ~np.isnan(errors)
    variance = np.average(errors[known] ** 2, weights=weight[known])
    inflation = np.average([fit.variance_inflation() for fit in fits], weights=shares)
    return float(np.sqrt(variance * inflation))


def _contributions(cell: Cell, fits: dict[str, Fit]) -> list[Contribution]:
    """The mean over the parts, predictor by predictor."""
    if len(fits) == 1:
        return [row for name, fit in fits.items() for row in fit.contributions(name)]
    rows: dict[tuple[str, bool], Contribution] = {}
    for name, fit in fits.items():
        for row in fit.contributions(name):
            key = row.predictor, row.group_name is None  # a series may share a part's name
            held = rows.get(key, row._replace(selected=False, contribution=0.0))
            rows[key] = held._replace(
                selected=held.selected or row.selected,
                contribution=held.contribution + row.contribution * cell.parts[name].share,
                lag_weights=None,  # parts may lag a series in different ways
            )
    return list(rows.values())
