"""The published model's backtest, as the page tells it."""

from dataclasses import dataclass

import polars as pl

from sglmidas.report._backtest import Backtest, load_backtest
from sglmidas.report._charts import Chart, record_chart, record_limits
from sglmidas.report._footings import Row, by_horizons, index
from sglmidas.report._published import PublishedNowcast
from sglmidas.store._database import Connection
from sglmidas.store._results import rows_of
from sglmidas.store._runs import ranked_backtests


@dataclass(frozen=True)
class Rivalry:
    """The model against one benchmark, on one sample."""

    benchmark: str
    pairs: list[Row | None]  # by horizon
    average: Row | None  # the tests over all horizons
    uniform: Row | None


@dataclass(frozen=True)
class TrackRecord:
    """What the page shows of one model's backtest."""

    record: Backtest
    current: bool  # made with the model's present settings
    scores: list[Row]  # by horizon
    nearest: Row  # the score at the horizon nearest to the nowcast's
    errors: list[dict[str, list[Row]]]  # tables of the horizons that share their periods
    chart: Chart
    off_scale: list[tuple[str, float, float]]  # period, first release and nowcast
    samples: dict[str, list[Rivalry]]


def track_record(connection: Connection, published: PublishedNowcast) -> TrackRecord | None:
    """From the highest ranked backtest of the model as it is set now, or else of any."""
    model = published.model
    runs = ranked_backtests(connection, published.config, model)
    if not runs:
        return None
    current = next((run for run in runs if published.same_model(run.config)), None)
    record = load_backtest(connection, (current or runs[0]).run_id)
    scores = record.scores.filter(model=model).sort("horizon", descending=True).to_dicts()
    nearest = min(scores, key=lambda score: abs(score["horizon"] - published.headline["horizon"]))
    which = {"model": model, "horizon": nearest["horizon"]}
    rows = rows_of(connection, "nowcasts", record.run_id, **which).sort("period")
    beyond = rows.filter(~pl.col("actual").is_between(*record_limits(rows)))
    off_scale = beyond.select("period_label", "actual", "value").rows()
    return TrackRecord(
        record=record,
        current=current is not None,
        scores=scores,
        nearest=nearest,
        errors=by_horizons(record, model),
        chart=record_chart(record, rows),
        off_scale=[] if record.is_probability else off_scale,
        samples=_rivalries(record, model, [score["horizon"] for score in scores]),
    )


def _rivalries(record: Backtest, model: str, horizons: list[int]) -> dict[str, list[Rivalry]]:
    pairs = index(record.comparisons.filter(model=model), "sample", "benchmark", "horizon")
    tests = index(record.spa_tests.filter(model=model), "sample", "benchmark", "kind")
    samples: dict[str, list[Rivalry]] = {}
    for sample in record.samples:
        for name in record.benchmarks:
            found = [pairs.get((sample, name, horizon)) for horizon in horizons]
            if any(found):
                spa = (tests.get((sample, name, kind)) for kind in ("average", "uniform"))
                samples.setdefault(sample, []).append(Rivalry(name, found, *spa))
    return samples
