"""The published model's backtest, as the page tells it."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from sglmidas.report._charts import Chart, chart, record_limits, record_painter
from sglmidas.report._published import PublishedNowcast
from sglmidas.report._record import Record, load_record
from sglmidas.report._tables import index
from sglmidas.store._database import Connection

Row = dict[str, Any]


@dataclass(frozen=True)
class Rivalry:
    """The model against one benchmark, on one sample."""

    benchmark: str
    pairs: list[Row | None]  # by horizon
    average: Row | None  # the tests over all horizons
    uniform: Row | None


@dataclass(frozen=True)
class TrackRecord:
    record: Record
    current: bool  # made with the model's present settings
    scores: list[Row]  # by horizon
    nearest: Row  # the score at the horizon nearest to the nowcast's
    chart: Chart
    off_scale: list[tuple[str, float, float]]  # period, first release and nowcast
    samples: dict[str, list[Rivalry]]


def track_record(connection: Connection, published: PublishedNowcast) -> TrackRecord | None:
    """From the latest backtest of the model as it is set now, or else its latest of all."""
    model = published.model
    runs = connection.frame(
        "SELECT DISTINCT run_id, config, created_at FROM runs JOIN nowcasts USING (run_id)"
        " WHERE kind = 'backtest' AND model = ? AND target = ? ORDER BY created_at DESC",
        *(model, published.config.target.series),
    )
    if not runs.height:
        return None
    current = next(
        (run for run, config, _ in runs.iter_rows() if published.same_model(config)), None
    )
    record = load_record(connection, current or runs["run_id"][0])
    scores = record.scores.filter(model=model).sort("horizon", descending=True).to_dicts()
    nearest = min(scores, key=lambda score: abs(score["horizon"] - published.headline["horizon"]))
    rows = connection.frame(
        "FROM nowcasts WHERE run_id = ? AND model = ? AND horizon = ? ORDER BY period",
        *(record.run_id, model, nearest["horizon"]),
    )
    beyond = rows.filter(~pl.col("actual").is_between(*record_limits(rows)))
    return TrackRecord(
        record=record,
        current=current is not None,
        scores=scores,
        nearest=nearest,
        chart=chart(record_painter(record, rows), simulated=record.config.simulated),
        off_scale=beyond.select("period_label", "actual", "value").rows(),
        samples=_rivalries(record, model, [score["horizon"] for score in scores]),
    )


def _rivalries(record: Record, model: str, horizons: list[int]) -> dict[str, list[Rivalry]]:
    pairs = index(record.comparisons.filter(model=model), "sample", "benchmark", "horizon")
    tests = index(record.spa_tests.filter(model=model), "sample", "benchmark", "kind")
    samples: dict[str, list[Rivalry]] = {}
    for sample in ("all", "no_recession"):
        for name in record.benchmarks:
            found = [pairs.get((sample, name, horizon)) for horizon in horizons]
            if any(found):
                spa = (tests.get((sample, name, kind)) for kind in ("average", "uniform"))
                samples.setdefault(sample, []).append(Rivalry(name, found, *spa))
    return samples
