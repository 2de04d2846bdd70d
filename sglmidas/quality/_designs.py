"""The evidence on design matrices that the suite judges: one row a predictor, period and day."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from sglmidas._calendar import day_number
from sglmidas.design._design import Design
from sglmidas.quality._gate import Check, Gate


class Evidence(NamedTuple):
    """On one design. The lists have an entry for each predictor, and for whatever else it read."""

    period: str
    as_of: str
    predictor: list[str]
    non_finite: list[int]
    days_after_as_of: list[int]
    imputed_share: list[float]
    distance: list[float]


def check_designs(gate: Gate, subject: str, designs: list[Evidence]) -> list[Check]:
    """Run the design suite once on all the evidence. `subject` names it in the record."""
    if not designs:
        return []
    lists = Evidence._fields[2:]
    columns = {name: [value for each in designs for value in getattr(each, name)] for name in lists}
    owners = np.repeat(np.arange(len(designs)), [len(each.predictor) for each in designs])
    days = pl.DataFrame([each[:2] for each in designs], Evidence._fields[:2], orient="row")
    evidence = days[owners].hstack(pl.DataFrame(columns))
    # Models and members share predictors: the worst of each day speaks for all.
    evidence = evidence.group_by("predictor", "period", "as_of", maintain_order=True).max()
    # The days of one predictor tell one story, so the examples should name different predictors.
    evidence = evidence.sort(pl.int_range(pl.len()).over("predictor", order_by=-pl.col("distance")))
    return gate.run("design", subject, evidence, _describe)


def evidence_on(designs: Iterable[Design]) -> list[Evidence]:
    """For each of the designs that has any column."""
    return [_evidence(design) for design in designs if design.blocks]


def _evidence(design: Design) -> Evidence:
    X, starts = design.X, design.starts[:-1]
    centre, spread = design.moments(np.ones(len(design.y)))
    distance = np.nan_to_num(np.abs(X[-1] - centre) / spread)
    broken = (~np.isfinite(X)).sum(axis=0) + (~np.isfinite(design.y)).sum()
    names = [block.predictor for block in design.blocks]
    released = {read.name: read.last_released for read in design.readings}
    own = [released[b.recipe.series if b.kind == "target" else b.predictor] for b in design.blocks]
    shown = {*names, *(block.recipe.series for block in design.blocks if block.kind == "target")}
    others = {name: day for name, day in released.items() if name not in shown}
    return Evidence(
        str(design.period),
        str(design.as_of),
        [*names, *others],
        np.add.reduceat(broken, starts).tolist() + [0] * len(others),
        [day - day_number(design.as_of) for day in (*own, *others.values())],
        [float(block.imputed_share) for block in design.blocks] + [0.0] * len(others),
        np.maximum.reduceat(distance, starts).tolist() + [0.0] * len(others),
    )


def _describe(row: dict[str, Any], column: str) -> str:
    value = f" ({row[column]:.3g})" if isinstance(row.get(column), float) else ""
    return f"{row['predictor']} for {row['period']} as of {row['as_of']}{value}"
