"""What a nowcast implies, as text: the year's growth, and each period's level and growth."""

from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from sglmidas._config import Config
from sglmidas.report._words import decimals, listing, never_zero
from sglmidas.store._database import Connection
from sglmidas.store._results import rows_of

_MEASURES = {
    "level": "Level",
    "pch": "% on the {noun}",
    "pca": "% at an annual rate",
    "yoy": "% on the year",
}
CARRY_OVER = (
    "The carry-over is the year's growth if the level stayed at its last published value, or, with "
    "the nowcasts, at the last of those."
)


class Figure(NamedTuple):
    """A value and its 90% interval. Both are empty if it cannot be had."""

    value: str = ""
    interval: str = ""


class Year(NamedTuple):
    """The growth of a year's mean, in percent."""

    start: date
    label: str
    growth: Figure
    carry_over: str
    with_nowcasts: str


@dataclass(frozen=True)
class Implied:
    """One model's rows of `implied_nowcasts` on one day."""

    years: list[Year]
    headings: list[str]
    periods: dict[str, list[Figure]]  # by label, a figure for each heading
    notes: list[str]  # why figures are missing


def implied(connection: Connection, config: Config, nowcast: dict[str, Any]) -> Implied | None:
    """For the run and model of a row of `nowcasts`; None if that implies nothing further."""
    rows = rows_of(connection, "implied_nowcasts", nowcast["run_id"], model=nowcast["model"])
    target = config.target
    if target.months == 12:  # a year is then one period, and has no carry-over
        rows = rows.filter(pl.col("measure").is_in(["level", "pch"]))
    known = rows.drop_nulls("value")["measure"]
    measures = [name for name in _MEASURES if name in known and name != target.transform]
    rows = rows.filter(pl.col("measure").is_in([*measures, "year"])).sort("period")
    if not measures and not rows["carry_over_with_nowcasts"].count():
        return None
    periods: dict[str, list[Figure]] = {}
    for place, measure in enumerate(measures):
        for row, digits in _with_decimals(rows.filter(measure=measure)):
            figures = periods.setdefault(row["period_label"], [Figure()] * len(measures))
            figures[place] = _figure(row, digits)
    years = [
        Year(
            row["period"],
            row["period_label"],
            _figure(row, digits),
            *(_number(row[key], digits) for key in ("carry_over", "carry_over_with_nowcasts")),
        )
        for row, digits in _with_decimals(rows.filter(measure="year"))
    ]
    lacking = rows.drop_nulls("note").group_by("note", maintain_order=True).agg("period_label")
    return Implied(
        years,
        [_MEASURES[measure].format(noun=target.noun) for measure in measures],
        dict(sorted(periods.items())),
        [
            f"A figure for {listing(dict.fromkeys(labels))} {note}."
            for note, labels in lacking.iter_rows()
        ],
    )


def _with_decimals(rows: pl.DataFrame) -> list[tuple[dict[str, Any], int]]:
    """One measure's rows, all with the decimals that its widest interval leaves a meaning to."""
    width = max((rows["upper_90"] - rows["lower_90"]).drop_nulls(), default=1.0)
    digits = decimals(width, 2, int(width < 100))
    return [
        (row, digits if row["measure"] == "level" else min(digits, 2)) for row in rows.to_dicts()
    ]


def _figure(row: dict[str, Any], digits: int) -> Figure:
    if (value := row["value"]) is None:
        return Figure()
    low, high = (_number(row[side], digits) for side in ("lower_90", "upper_90"))
    shown = never_zero(value, digits) if row["measure"] == "year" else digits  # a headline too
    return Figure(_number(value, shown), f"{low} to {high}")


def _number(value: float | None, digits: int) -> str:
    return "" if value is None else f"{value:z,.{digits}f}"
