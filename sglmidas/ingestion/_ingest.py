"""Take files and downloads through the gate into the store."""

import json
import logging
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import cast

import polars as pl

from sglmidas import _calendar
from sglmidas._config import Config
from sglmidas._errors import DataWarning, QualityError, SglmidasError, SourceError, StoreError
from sglmidas.quality._gate import Check, Gate, enforce
from sglmidas.quality._observations import check_batch
from sglmidas.sources._batch import Batch
from sglmidas.store import _merge
from sglmidas.store._database import Connection, Store

_log = logging.getLogger(__name__)

_SUMMARY = {
    "origin": pl.String,
    "outcome": pl.String,
    "format": pl.String,
    "series": pl.Int64,
    "rows": pl.Int64,
    "message": pl.String,
}
_EVERY = {"monthly": "1mo", "quarterly": "1q", "annual": "1y"}


@dataclass(frozen=True)
class Delivery:
    """A batch with the options that it was read with, or the error that came in its place."""

    origin: str
    content: Batch | SglmidasError
    options: dict[str, object] = field(default_factory=dict)
    download: bool = False

    @property
    def settings(self) -> str:
        return json.dumps(self.options, default=str, sort_keys=True)


def ingest(
    store: Store, config: Config, gate: Gate, deliveries: Iterable[Delivery], *, overwrite: bool
) -> pl.DataFrame:
    """Store each batch whole or not at all, and say what became of it.

    The outcomes are stored, unchanged, refused (bad content) and failed (a download).
    """
    deliveries = list(deliveries)  # downloads end before the store is locked
    outcomes = [_first_look(delivery) for delivery in deliveries]

    def fresh(connection: Connection, delivery: Delivery) -> bool:
        batch = delivery.content
        return (
            isinstance(batch, Batch)
            and bool(batch.observations.height or batch.snapshots.height or batch.outside.height)
            and (overwrite or not _merge.already_held(connection, batch, delivery.settings))
        )

    with store.read() as connection:
        anything = any(fresh(connection, delivery) for delivery in deliveries)
    if anything:
        with store.write() as connection:
            before = _merge.last_ingestion(connection)
            for delivery, outcome in zip(deliveries, outcomes, strict=True):
                if not fresh(connection, delivery):
                    continue
                try:
                    rows = _admit(connection, config, gate, delivery, before, overwrite)
                    outcome.update(outcome="stored" if rows else "unchanged", rows=rows)
                except (QualityError, StoreError, SourceError) as error:
                    outcome.update(outcome="refused", message=str(error))
    follow_publication_lags(store, config)
    return pl.DataFrame(outcomes, schema=_SUMMARY)


def _first_look(delivery: Delivery) -> dict[str, object]:
    batch, outcome = delivery.content, {"origin": delivery.origin, "rows": 0}
    if isinstance(batch, SglmidasError):
        word = "failed" if delivery.download else "refused"
        return outcome | {"outcome": word, "message": str(batch)}
    for note in batch.notes:
        _log.info("%s: %s", batch.origin, note)
    return outcome | {"outcome": "unchanged", "format": batch.format, "series": batch.series.height}


def _admit(
    connection: Connection,
    config: Config,
    gate: Gate,
    delivery: Delivery,
    held_before: int,
    overwrite: bool,
) -> int:
    day = _calendar.today()
    batch = _settle_frequencies(connection, config, cast(Batch, delivery.content))
    checks = check_batch(gate, batch, day)
    if any(check.blocks for check in checks):
        record_checks(connection, checks)
    enforce(checks, "refused, and nothing from it was stored")
    merged = _merge.merge(
        connection,
        batch,
        options=delivery.settings,
        lag=config.publication_lag,
        day=day,
        held_before=held_before,
        replace=overwrite,
        remember=not delivery.download,  # or each day's look at a provider would leave a row
    )
    if merged.rows:
        record_checks(connection, checks)
    if merged.assumed:
        _log.info(
            "%s: %d series without release dates, dated by publication lag",
            batch.origin,
            len(merged.assumed),
        )
    if merged.displaced:
        _log.info("%s: its release dates displace %d assumed ones", batch.origin, merged.displaced)
    if merged.replaced:
        message = f"{batch.origin}: replaced {merged.replaced} value(s) held for the same day"
        warnings.warn(message, DataWarning, stacklevel=2)
    return merged.rows


def _settle_frequencies(connection: Connection, config: Config, batch: Batch) -> Batch:
    """Give series that are too short to show their frequency the one that is known of them."""
    unsure = batch.series.filter(pl.col("frequency").is_null())["series_id"].drop_nulls()
    if not len(unsure):
        return batch
    known = _known_frequencies(connection, config)
    frequency = pl.col("series_id").replace_strict(known, default=None, return_dtype=pl.String)
    open_rows = pl.col("series_id").is_in(unsure.implode())
    # A dated value on the first of a month has the same period at any frequency but weekly.
    stuck = batch.observations.filter(
        open_rows
        & frequency.is_null()
        & ((pl.col("period").dt.day() != 1) | pl.col("released").is_null())
    )
    if stuck.height:
        raise SourceError(
            f"{batch.origin}: line {stuck['line'][0]}: {stuck['series_id'][0]} has too few periods "
            "to show its frequency. Give it with --frequency."
        )
    # A week's stamp, whether its first day or its last, falls in one of the held series' weeks.
    weeks = connection.frame(
        "SELECT series_id, min(period) FROM vintages JOIN series USING (series_id)"
        " WHERE frequency = 'weekly' GROUP BY series_id"
    )
    anchor = pl.col("series_id").replace_strict(
        dict(weeks.rows()), default=None, return_dtype=pl.Date
    )
    into_week = pl.duration(days=(pl.col("period") - anchor).dt.total_days() % 7)
    start = pl.coalesce(
        pl.when(open_rows).then(pl.col("period") - into_week),
        *(
            pl.when(open_rows & (frequency == name)).then(pl.col("period").dt.truncate(every))
            for name, every in _EVERY.items()
        ),
        "period",
    )
    return replace(
        batch,
        observations=batch.observations.with_columns(period=start),
        series=batch.series.with_columns(frequency=pl.coalesce("frequency", frequency)),
    )


def _known_frequencies(connection: Connection, config: Config) -> dict[str, str]:
    held = connection.frame("SELECT series_id, frequency FROM series WHERE frequency IS NOT NULL")
    return {config.target.series: config.target.frequency, **dict(held.iter_rows())}


def record_checks(connection: Connection, checks: list[Check]) -> None:
    if checks:
        frame = pl.DataFrame([asdict(c) for c in checks], schema_overrides={"examples": pl.String})
        connection.append("validations", frame.with_columns(checked_at=_merge.now()))


def follow_publication_lags(store: Store, config: Config) -> None:
    """Keep assumed release dates in step with the config, which may be edited after an ingest."""
    with store.read() as connection:
        if not _merge.outdated_lags(connection, config.publication_lag):
            return
    with store.write() as connection:
        if lags := _merge.outdated_lags(connection, config.publication_lag):
            _merge.redate(connection, lags, _calendar.today())
            _log.info("Dated %d series anew, by the config's publication lags", len(lags))


def validate_store(store: Store, gate: Gate) -> pl.DataFrame:
    """Run the observation suites on the latest vintage, once for each state of the data."""
    with store.read() as connection:
        subject = f"the store after ingestion {_merge.last_ingestion(connection)}"
        rows = connection.frame(
            "SELECT series_id, period, value, released, line FROM vintages"
            " WHERE superseded IS NULL AND value IS NOT NULL"
        )
        series = connection.frame("SELECT series_id, frequency FROM series")
        recorded = connection.frame(
            "SELECT * EXCLUDE (checked_at) FROM validations WHERE subject = ?", subject
        )
    checks = check_batch(gate, Batch(subject, "", "store", rows, series), _calendar.today())
    if not {Check(**row) for row in recorded.iter_rows(named=True)} >= set(checks):
        with store.write() as connection:
            record_checks(connection, checks)
    enforce([check for check in checks if check.blocks], "it fails validation")
    return pl.DataFrame([asdict(check) for check in checks])
