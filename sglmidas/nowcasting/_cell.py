"""A cell is one model's nowcast of one period on one day: plan it, then estimate it.

Planning reads the data. Estimating needs nothing but the plan, so it can run on any worker.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import reduce
from typing import Any

import numpy as np

from sglmidas._calendar import Period
from sglmidas._config import Model
from sglmidas._errors import ConfigError
from sglmidas.design._matrix import Design, build_design
from sglmidas.design._mixed import mixed_panels
from sglmidas.design._panel import Panel, Vintage
from sglmidas.models._factor import MixedData, factor_nowcast
from sglmidas.nowcasting._fit import Member, discount, fit_member
from sglmidas.stats._predictive import Predictive

BASELINE = "Baseline"
#: Error variance moves with the times, so intervals lean on the last few years.
_ERROR_HALF_LIFE_YEARS = 5.0
_FARTHEST_MONTHS = 24

_CAVEATS = {
    "backfilled": "pseudo-real-time: {} series back-filled from a later vintage",
    "hindsight": "{} series estimated with hindsight",
    "assumed": "{} series with assumed release dates",
}


@dataclass(frozen=True)
class Cell:
    model: str
    period: Period
    as_of: date
    members: dict[str, tuple[Model, Design]]
    mixed: tuple[MixedData, MixedData] | None = None  # for the factor model

    @property
    def key(self) -> str:
        return f"{self.model} {self.period} {self.as_of}"

    @property
    def designs(self) -> list[Design]:
        return [design for _, design in self.members.values()]

    def column_names(self, member: str) -> list[str]:
        prefix = "" if member == self.model else f"{member}/"
        return [prefix + name for name in self.members[member][1].names]


@dataclass(frozen=True)
class Estimate:
    """What is kept of a cell, in types that JSON carries exactly."""

    key: str
    value: float
    sd: float
    diagnostics: dict[str, Any]
    #: predictor, category, kind, group, selected, contribution, lag weights
    contributions: list[list[Any]]
    fitted: list[dict[str, Any]]  # by member: logs, intercept and coefficients

    @property
    def distribution(self) -> Predictive:
        return Predictive(self.value, self.sd)


class Day:
    """Plans the cells of one day. All that they hold comes from `Panel.as_of`."""

    def __init__(self, panel: Panel, as_of: date) -> None:
        self._panel, self._as_of = panel, as_of
        self._vintages: dict[bool, Vintage] = {}

    def vintage(self, backfill: bool = False) -> Vintage:
        if backfill not in self._vintages:
            self._vintages[backfill] = self._panel.as_of(self._as_of, backfill=backfill)
        return self._vintages[backfill]

    def plan(self, name: str, period: Period) -> Cell:
        config = self._panel.config
        if period.horizon(self._as_of) > _FARTHEST_MONTHS:
            raise ConfigError(
                f"{period} ends over two years after {self._as_of}: too far to nowcast"
            )
        members = {
            member: (model, build_design(config, model, self.vintage(model.backfill), period))
            for member, model in config.members(name).items()
        }
        model, mixed = config.models[name], None
        if model.type == "dfm":
            new_year = self._panel.as_of(
                self._as_of.replace(month=1, day=1), backfill=model.backfill
            )
            design = members[name][1]
            mixed = mixed_panels(config.target, design, new_year, self.vintage(model.backfill))
        return Cell(name, period, self._as_of, members, mixed)


def fit_members(cell: Cell, threads: int = 1) -> list[Member]:
    return [fit_member(name, *member, threads) for name, member in cell.members.items()]


def estimate(cell: Cell, threads: int = 1) -> Estimate:
    if cell.mixed is not None:
        value, sd, converged = factor_nowcast(*cell.mixed, cell.members[cell.model][0].factors)
        whole = [["Common factors", "Common factors", "factor", None, True, value, None]]
        return Estimate(cell.key, value, sd, {"certified": converged}, whole, [])
    members = fit_members(cell, threads)
    fits = [member.fit for member in members]
    notes = [
        f"{m.name}: {m.fit.note}" if len(members) > 1 else m.fit.note for m in members if m.fit.note
    ]
    diagnostics = {
        "penalty": fits[0].penalty if len(fits) == 1 else None,
        "l1_ratio": fits[0].l1_ratio if len(fits) == 1 else None,
        "max_gap": max((fit.max_gap for fit in fits if fit.max_gap is not None), default=None),
        "certified": all(fit.certified for fit in fits),
        "tuning_note": "; ".join(notes) or None,
    }
    fitted = [
        {"logs": m.design.logs, "intercept": m.fit.intercept, "coef": m.fit.coef.tolist()}
        for m in members
    ]
    value = float(np.mean([member.value for member in members]))
    return Estimate(cell.key, value, _error_sd(members), diagnostics, _explain(members), fitted)


def _error_sd(members: list[Member]) -> float:
    """The spread of the combination's out-of-fold errors at this horizon, recent ones first."""
    shared = reduce(np.intersect1d, (member.design.rows for member in members))
    errors = np.mean([m.errors()[np.isin(m.design.rows, shared)] for m in members], axis=0)
    first = members[0].design
    weight = discount(first, _ERROR_HALF_LIFE_YEARS)[np.isin(first.rows, shared)]
    known = ~np.isnan(errors)
    variance = np.average(errors[known] ** 2, weights=weight[known])
    return float(np.sqrt(variance * np.mean([member.strain() for member in members])))


def _explain(members: list[Member]) -> list[list[Any]]:
    rows: dict[str, list[Any]] = {}
    baseline = 0.0
    for member in members:
        base, parts = member.contributions()
        baseline += base / len(members)
        starts, coef = member.design.starts.tolist(), member.fit.coef
        selected = (np.add.reduceat(coef != 0, starts[:-1]) > 0).tolist() if len(coef) else []
        for k, (block, part) in enumerate(zip(member.design.blocks, parts.tolist(), strict=True)):
            row = rows.setdefault(
                block.predictor,
                [block.predictor, block.category, block.kind, block.group, False, 0.0, None],
            )
            if selected[k]:
                row[4] = True
                row[5] += part / len(members)
                if len(members) == 1:  # members may lag a series in different ways
                    row[6] = (block.weights @ coef[starts[k] : starts[k + 1]]).tolist()
    return [[BASELINE, BASELINE, "baseline", None, True, baseline, None], *rows.values()]


def caveats(designs: Iterable[Design], simulated: bool) -> str | None:
    """What a reader must know of results that rest on these designs."""
    designs = list(designs)
    counts = {flag: len({n for d in designs for n in d.flagged[flag]}) for flag in _CAVEATS}
    found = [text.format(counts[flag]) for flag, text in _CAVEATS.items() if counts[flag]]
    return "; ".join(["simulated data"] * simulated + found) or None


def left_out(cell: Cell) -> str | None:
    by_reason: dict[str, list[str]] = {}
    for name, reason in {n: r for d in cell.designs for n, r in d.left_out.items()}.items():
        by_reason.setdefault(reason, []).append(name)
    return "; ".join(f"{', '.join(names)} ({why})" for why, names in by_reason.items()) or None
