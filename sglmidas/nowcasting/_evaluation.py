"""Scores and tests of a backtest. Two nowcasts are always compared on the periods they share."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from sglmidas._calendar import Period, month_end
from sglmidas._config import Config
from sglmidas.design._target import FirstRelease
from sglmidas.models._protocol import SingleModel
from sglmidas.stats._clark_west import clark_west
from sglmidas.stats._confidence_set import model_confidence_set
from sglmidas.stats._diebold_mariano import diebold_mariano
from sglmidas.stats._spa import multi_horizon_spa

#: Below this many periods a test would say nothing, and its columns stay empty.
_FEWEST_TO_TEST = 8
#: The sample that leaves out the periods of `backtest.without`.
WITHOUT = "without"
_CELL = ("model", "horizon")


def evaluate(
    config: Config,
    nowcasts: pl.DataFrame,
    outside: pl.DataFrame,
    recessions: list[date],
    caveats: dict[str, str | None],
    releases: dict[Period, FirstRelease],
) -> dict[str, pl.DataFrame]:
    """The rows of `backtest_errors`, `scores`, `comparisons` and `spa_tests`, by table name."""
    key, omitted = ["period", "horizon"], sorted(config.backtest.omitted(config.target))
    theirs = outside.cast({"horizon": pl.Int64}).join(nowcasts.select(*key, "actual").unique(), key)
    errors = pl.concat(
        [nowcasts.with_columns(outside=False), theirs.with_columns(outside=True)], how="diagonal"
    ).with_columns(
        error=pl.col("value") - pl.col("actual"),
        recession=pl.col("period").is_in(pl.Series(recessions, dtype=pl.Date).implode()),
        omitted=pl.col("period").is_in(pl.Series(omitted, dtype=pl.Date).implode()),
    )
    names = [*nowcasts["model"].unique(maintain_order=True), *theirs["model"].unique().sort()]
    errors = errors.sort(pl.col("model").cast(pl.Enum(names)), -pl.col("horizon"), "period")
    samples, binary = samples_of(config, errors), errors["actual"].is_in([0.0, 1.0]).all()
    scores = _scores(errors, binary)
    if WITHOUT in samples:
        scores = beside(scores, _scores(samples[WITHOUT], binary))
    pairs = [
        ({"model": model, "benchmark": benchmark, "sample": sample}, shared)
        for sample, rows in samples.items()
        for model, benchmark, shared in _pairs(rows, config.backtest.benchmarks)
    ]
    steps = {horizon: periods_ahead(releases, horizon) for horizon in config.horizons}
    simulated = "simulated data" if config.simulated else None
    notes = pl.col("model").replace_strict(caveats, default=simulated, return_dtype=pl.String)
    return {
        "backtest_errors": errors.select(
            "model", *key, "value", "actual", "error", "recession", "outside", "omitted"
        ),
        "scores": scores.with_columns(caveats=notes),
        "comparisons": _frame(
            [
                who | row
                for who, shared in pairs
                for row in _compare(shared, steps, nests(config, who["model"], who["benchmark"]))
            ]
        ),
        "spa_tests": _frame(
            [who | row for who, shared in pairs for row in _spa(shared, len(config.horizons))]
        ),
    }


def samples_of(config: Config, errors: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The rows of `backtest_errors` in each sample, by its name."""
    samples = {"all": errors}
    if config.backtest.without:
        samples[WITHOUT] = errors.filter(~pl.col("omitted"))
    if errors["recession"].any():
        samples["no_recession"] = errors.filter(~pl.col("recession"))
    return samples


def accuracy(errors: pl.DataFrame, binary: bool) -> pl.DataFrame:
    """The scores that need no test, by model and horizon. A `binary` target is 0 or 1."""
    error, actual = pl.col("error"), pl.col("actual")
    scores = {
        "n": pl.len(),
        "rmse": error.pow(2).mean().sqrt(),
        "mae": error.abs().mean(),
        "bias": error.mean(),
        "coverage_68": actual.is_between(pl.col("lower_68"), pl.col("upper_68")).mean(),
        "coverage_90": actual.is_between(pl.col("lower_90"), pl.col("upper_90")).mean(),
        "crps": pl.col("crps").mean(),
    }
    if binary:  # The AUC is the chance that a one got a higher nowcast than a zero.
        ones = actual.sum()
        pairs = ones * (pl.len() - ones)
        ahead = (pl.col("value").rank() * actual).sum() - ones * (ones + 1) / 2
        scores |= {"brier": error.pow(2).mean(), "auc": pl.when(pairs > 0).then(ahead / pairs)}
    return errors.group_by(*_CELL, "outside", maintain_order=True).agg(**scores)


def beside(scores: pl.DataFrame, without: pl.DataFrame) -> pl.DataFrame:
    """`scores`, with those of the sample `WITHOUT` in columns that end in its name."""
    more = without.select(*_CELL, pl.exclude(*_CELL, "outside").name.suffix(f"_{WITHOUT}"))
    joined = scores.join(more, _CELL, "left", maintain_order="left")
    return joined.with_columns(pl.col(f"n_{WITHOUT}").fill_null(0))


def nests(config: Config, model: str, benchmark: str) -> bool:
    """Whether the model is the benchmark with more terms, which Clark and West's test assumes."""
    if model not in config.models or benchmark not in config.models:
        return False
    (small, *others), parts = config.parts(benchmark).values(), config.parts(model).values()
    return not others and all(_extends(part, small) for part in parts)


def _extends(large: SingleModel, small: SingleModel) -> bool:
    """A regression with an autoregression's lags and more, or the same model on more series."""
    ours, theirs = large.matrix, small.matrix
    if not (large.abilities.has_coefficients and small.abilities.has_coefficients):
        return False
    if not small.uses_predictors:
        return (ours.ar_lags, large.uses_predictors) > (theirs.ar_lags, False)

    def holds(more: list[str] | None, fewer: list[str] | None) -> bool:
        return more is None or (fewer is not None and set(more) >= set(fewer))

    free = {"kinds", "include", "exclude", "intervals"}
    return (
        large.model_dump(exclude=free) == small.model_dump(exclude=free)
        and ours != theirs
        and holds(ours.kinds, theirs.kinds)
        and holds(ours.include, theirs.include)
        and holds(theirs.exclude, ours.exclude)
    )


def periods_ahead(releases: dict[Period, FirstRelease], horizon: int) -> int:
    """A horizon in months as forecast tests count it: the period itself, and those before it that
    are usually unpublished on the day. The errors of so many periods overlap."""
    days = np.array([release.released for release in releases.values()])
    unpublished = [
        np.count_nonzero(days[:place] > month_end(period.last_month - horizon))
        for place, period in enumerate(releases)
    ]
    return 1 + int(np.median(unpublished))


def _frame(rows: list[dict[str, Any]]) -> pl.DataFrame:
    return pl.DataFrame(rows, infer_schema_length=None, nan_to_null=True).fill_nan(None)


def _scores(errors: pl.DataFrame, binary: bool) -> pl.DataFrame:
    scores = accuracy(errors, binary)
    pvalues: dict[tuple[str, int], float] = {}
    for (horizon,), rows in errors.group_by("horizon"):
        wide = rows.pivot("model", index="period", values="error").drop("period")
        whole = [column.name for column in wide if not column.has_nulls()]
        if len(whole) > 1 and wide.height >= _FEWEST_TO_TEST:
            found = model_confidence_set(wide.select(whole).to_numpy() ** 2)
            pvalues |= {(name, horizon): float(p) for name, p in zip(whole, found, strict=True)}
    keys = scores.select("model", "horizon").iter_rows()
    return scores.with_columns(mcs_pvalue=pl.Series(map(pvalues.get, keys), dtype=pl.Float64))


def _pairs(errors: pl.DataFrame, benchmarks: list[str]) -> Iterator[tuple[str, str, pl.DataFrame]]:
    parts = {
        str(model): rows.select("period", "horizon", "error")
        for (model,), rows in errors.group_by("model", maintain_order=True)
    }
    for model, own in parts.items():
        for benchmark in benchmarks:
            if benchmark != model and benchmark in parts:
                other = parts[benchmark].rename({"error": "benchmark"})
                yield (
                    model,
                    benchmark,
                    own.join(other, ["period", "horizon"], maintain_order="left"),
                )


def _compare(shared: pl.DataFrame, steps: dict[int, int], nested: bool) -> Iterator[dict[str, Any]]:
    for (horizon,), rows in shared.group_by("horizon", maintain_order=True):
        own, other = rows["error"].to_numpy(), rows["benchmark"].to_numpy()
        rmse, benchmark_rmse = (float(np.sqrt(np.mean(e**2))) for e in (own, other))
        ahead = steps[horizon]
        enough = len(own) >= max(_FEWEST_TO_TEST, 2 * ahead)
        test = diebold_mariano(own, other, horizon=ahead) if enough else None
        added = clark_west(other, own, horizon=ahead) if enough and nested else None
        yield {
            "horizon": horizon,
            "n": len(own),
            "rmse": rmse,
            "benchmark_rmse": benchmark_rmse,
            "relative_rmse": rmse / benchmark_rmse if benchmark_rmse else None,
            "dm_statistic": test.statistic if test else None,
            "dm_pvalue": test.pvalue if test else None,
            "cw_statistic": added.statistic if added else None,
            "cw_pvalue": added.pvalue if added else None,
        }


def _spa(shared: pl.DataFrame, horizons: int) -> Iterator[dict[str, Any]]:
    """Whether the model beats the benchmark, over the periods that have every horizon."""
    gain = shared.with_columns(gain=pl.col("benchmark") ** 2 - pl.col("error") ** 2)
    wide = gain.pivot("horizon", index="period", values="gain").drop_nulls().sort("period")
    if wide.width - 1 == horizons and wide.height >= _FEWEST_TO_TEST:
        for kind in ("average", "uniform"):
            test = multi_horizon_spa(wide.drop("period").to_numpy(), kind=kind)
            yield {
                "kind": kind,
                "n": wide.height,
                "statistic": test.statistic,
                "pvalue": test.pvalue,
            }
