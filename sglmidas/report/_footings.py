"""Which scores of a backtest may stand side by side: those of the same periods."""

from typing import Any, NamedTuple

import polars as pl

from sglmidas.nowcasting._evaluation import accuracy
from sglmidas.report._backtest import Backtest

Row = dict[str, Any]


def index(frame: pl.DataFrame, *key: str) -> dict[tuple[Any, ...], Row]:
    """A frame's rows by their values in the `key` columns."""
    return {tuple(row[name] for name in key): row for row in frame.iter_rows(named=True)}


class Footing(NamedTuple):
    """Scores that may stand side by side, as at each horizon they are of the same periods."""

    sample: str
    source: str | None  # the outside nowcast whose periods they are, if it lacks some
    scores: dict[tuple[Any, ...], Row]  # by model and horizon


def footings(record: Backtest, sample: str) -> list[Footing]:
    """Those who have every period; then, for each who has fewer, all who have these."""
    parts: dict[str | None, list[pl.DataFrame]] = {None: []}
    for rows in record.samples[sample].partition_by("horizon"):
        groups = rows.group_by("model", maintain_order=True).agg("period").iter_rows()
        held = {name: frozenset(periods) for name, periods in groups}
        owners = {periods: name for name, periods in reversed(held.items())}
        for periods, owner in reversed(owners.items()):
            names = [name for name in held if held[name] >= periods]
            shared = rows.filter(pl.col("model").is_in(names), pl.col("period").is_in(periods))
            whole = len(periods) == rows["period"].n_unique()
            parts.setdefault(None if whole else owner, []).append(shared)
    scores = {k: accuracy(pl.concat(each), record.is_probability) for k, each in parts.items()}
    return [Footing(sample, k, index(each, "model", "horizon")) for k, each in scores.items()]


def by_horizons(record: Backtest, model: str) -> list[dict[str, list[Row]]]:
    """For each set of a model's horizons that have the same periods: their scores, by sample."""
    alike: dict[frozenset[Any], list[int]] = {}
    own = record.errors.filter(model=model).group_by("horizon", maintain_order=True)
    for horizon, periods in own.agg("period").iter_rows():
        alike.setdefault(frozenset(periods), []).append(horizon)
    scores = {
        sample: accuracy(rows.filter(model=model), record.is_probability)
        for sample, rows in record.samples.items()
    }
    return [
        {
            sample: found
            for sample, rows in scores.items()
            if (found := rows.filter(pl.col("horizon").is_in(horizons)).to_dicts())
        }
        for horizons in alike.values()
    ]
