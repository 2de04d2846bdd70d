"""The evidence on design matrices that the suite judges: one row a predictor, period and day."""

from typing import Any

import numpy as np
import polars as pl

from sglmidas._calendar import day_number
from sglmidas.design._design import Design
from sglmidas.quality._gate import Check, Gate


def check_designs(gate: Gate, subject: str, designs: list[Design]) -> list[Check]:
    """Run the design suite once on all of `designs`. `subject` names them in the record."""
    distinct = {id(design): design for design in designs if design.blocks}
    if not distinct:
        return []
    evidence = pl.concat([_evidence(design) for design in distinct.values()], rechunk=True)
    # Models and members share predictors: the worst of each day speaks for all.
    evidence = evidence.group_by("predictor", "period", "as_of", maintain_order=True).max()
    # The days of one predictor tell one story, so the examples should name different predictors.
    evidence = evidence.sort(pl.int_range(pl.len()).over("predictor", order_by=-pl.col("distance")))
    return gate.run("design", subject, evidence, _describe)


def _evidence(design: Design) -> pl.DataFrame:
    X, starts = design.X, design.starts[:-1]
    centre, spread = design.moments(np.ones(len(design.y)))
    distance = np.nan_to_num(np.abs(X[-1] - centre) / spread)
    broken = (~np.isfinite(X)).sum(axis=0) + (~np.isfinite(design.y)).sum()
    count = len(starts)
    return pl.DataFrame(
        {
            "predictor": [block.predictor for block in design.blocks],
            "period": [str(design.period)] * count,
            "as_of": [str(design.as_of)] * count,
            "non_finite": np.add.reduceat(broken, starts),
            "days_after_as_of": design.last_released - day_number(design.as_of),
            "imputed_share": [block.imputed_share for block in design.blocks],
            "distance": np.maximum.reduceat(distance, starts),
        }
    )


def _describe(row: dict[str, Any], column: str) -> str:
    value = f" ({row[column]:.3g})" if isinstance(row.get(column), float) else ""
    return f"{row['predictor']} for {row['period']} as of {row['as_of']}{value}"
