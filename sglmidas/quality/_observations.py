"""The evidence on incoming observations that the suites judge."""

from datetime import date
from typing import Any

import polars as pl

from sglmidas.quality._gate import Check, Gate
from sglmidas.sources._batch import Batch

#: Days in a period, and days after a period's start by which the next one is surely out.
_DAYS = {"daily": 1.0, "weekly": 7.0, "monthly": 30.44, "quarterly": 91.31, "annual": 365.25}
_PATIENCE = {"daily": 21, "weekly": 42, "monthly": 150, "quarterly": 300, "annual": 1100}
#: Markets close for a week at most; a daily series has a gap only beyond that.
_DAILY_GAP = 10
_ENOUGH_STEPS = 12


def check_batch(gate: Gate, batch: Batch, today: date) -> list[Check]:
    """Run the suites on a batch's rows, and on its series if no row blocks it."""
    rows = _rows(batch.observations, "series_id", "released", today)
    if ahead := list(filter(gate.known_ahead, batch.series["series_id"].drop_nulls())):
        usual = ~pl.col("series_id").cast(pl.String).is_in(ahead)
        rows = rows.with_columns(
            pl.when(usual).then("days_from_period_to_release"),
            pl.when(usual | pl.col("released").is_not_null()).then("days_in_future"),
        )
    outside = _rows(batch.outside, "source", "as_of", today)
    checks = [
        *gate.run("observations", batch.origin, rows, _describe_row),
        *gate.run("outside_nowcasts", batch.origin, outside, _describe_row),
    ]
    if not any(check.blocks for check in checks):
        checks += gate.run("series", batch.origin, _series(batch, today), _describe_series)
    return checks


def remedy(checks: list[Check]) -> str:
    """What to add to a refusal for values that come before their periods, or that conflict."""
    failed = [c.expectation for c in checks if c.blocks and c.suite == "observations"]
    early = ("before its period begins", "dated in the future")
    if any(expectation.endswith(early) for expectation in failed):
        return (
            "\nCorrect the dates, or leave out forecasts with --until. Only if the values are "
            "truly known before their periods, as working days and official projections are, "
            "set known_ahead = true on their predictor."
        )
    if any(expectation.endswith("have one value") for expectation in failed):
        return "\nGive the columns that tell the rows apart with --id-columns, or --skip a row."
    return ""


def _rows(frame: pl.DataFrame, name: str, dated: str, today: date) -> pl.DataFrame:
    key = [name, "period", dated]
    value = pl.col("value")
    repeated = frame.select(pl.struct(key).hash().is_duplicated().any()).item()
    # An undated observation is dated by its period; an outside nowcast must have a date.
    latest = pl.coalesce(dated, "period") if name == "series_id" else pl.col(dated)
    broken = value.is_finite().not_().fill_null(name == "source")
    return frame.select(
        pl.col(name).cast(pl.Categorical),
        "period",
        dated,
        "value",
        "line",
        id_length=pl.col(name).str.len_chars().fill_null(0),
        period_year=pl.col("period").dt.year(),
        values_for_key=value.n_unique().over(key) if repeated else pl.lit(1, pl.UInt32),
        days_from_period_to_release=(pl.col(dated) - pl.col("period")).dt.total_days(),
        days_in_future=(latest - today).dt.total_days(),
        non_finite=broken.cast(pl.Int8),
    )


def _describe_row(row: dict[str, Any], column: str) -> str:
    fields = ("" if cell is None else str(cell) for cell in list(row.values())[:4])
    return f"{f'line {line} ' if (line := row['line']) else ''}({', '.join(fields)})"


def _series(batch: Batch, today: date) -> pl.DataFrame:
    """One row a series, on the batch's latest vintage."""
    step = pl.col("value").diff().abs()
    # The scale is a high quantile of the steps that move, so that trends and flat spells pass.
    usual = step.filter(step > 0).quantile(0.9)
    days = pl.col("period").diff().dt.total_days()
    length = pl.col("frequency").replace_strict(_DAYS, default=None)
    missing = (
        pl.when(pl.col("frequency") == "daily")
        .then(pl.when(days > _DAILY_GAP).then(days - 1).otherwise(0))
        .otherwise((days / length).round() - 1)
    )
    patience = pl.col("frequency").first().replace_strict(_PATIENCE, default=None)
    return (
        batch.observations.lazy()
        .group_by("series_id", "period")
        .agg(pl.col("value").get(pl.col("released").fill_null(today).arg_max()))
        .drop_nulls("value")
        .join(batch.series.lazy().select("series_id", "frequency"), on="series_id")
        .sort("series_id", "period")
        .group_by("series_id", maintain_order=True)
        .agg(
            largest_jump=pl.when(pl.len() > _ENOUGH_STEPS).then(step.max() / usual),
            largest_jump_at=pl.col("period").get(step.fill_null(0).arg_max()),
            missing_periods=missing.sum(),
            missing_periods_at=pl.col("period").filter(missing > 0).first(),
            days_overdue=(today - pl.col("period").last()).dt.total_days() - patience,
            days_overdue_at=pl.col("period").last(),
        )
        .collect()
    )


def _describe_series(row: dict[str, Any], column: str) -> str:
    word = {"largest_jump": "at", "missing_periods": "before", "days_overdue": "ends"}.get(column)
    return f"{row['series_id']} {word} {row[column + '_at']}" if word else str(row["series_id"])
