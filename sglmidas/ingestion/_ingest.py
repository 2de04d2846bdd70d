"""Take files and downloads through the gate into the store."""

import json
import logging
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from typing import cast

import polars as pl

from sglmidas import _calendar
from sglmidas._desk import Desk
from sglmidas._errors import DataWarning, QualityError, SglmidasError, SourceError, StoreError
from sglmidas.ingestion._changed_ids import Naming, name_series
from sglmidas.ingestion._deletions import with_withdrawals
from sglmidas.ingestion._measures import judge, missing_descriptions, refuse_other_tables
from sglmidas.ingestion._periods import settle_periods
from sglmidas.quality._gate import Check, Gate, enforce
from sglmidas.quality._observations import check_batch, remedy
from sglmidas.sources._batch import Batch
from sglmidas.store import _identities, _merge
from sglmidas.store._database import Connection, Store
from sglmidas.store._runs import record_checks
from sglmidas.store._vintages import last_ingestion

_log = logging.getLogger(__name__)

_SHOWN = 5
_SUMMARY = {
    "origin": pl.String,
    "outcome": pl.String,
    "format": pl.String,
    "series": pl.Int64,
    "rows": pl.Int64,
    "message": pl.String,
}


@dataclass(frozen=True)
class Delivery:
    """A batch with the options that it was read with, or the error that came in its place."""

    origin: str
    content: Batch | SglmidasError
    options: dict[str, object] = field(default_factory=dict)
    download: bool = False

    @property
    def settings(self) -> str:
        """The options as the table `ingestions` keeps them."""
        return json.dumps(self.options, default=str, sort_keys=True)


def ingest(
    store: Store, desk: Desk, gate: Gate, deliveries: Iterable[Delivery], *, overwrite: bool
) -> pl.DataFrame:
    """Store each batch whole or not at all, and say what became of it.

    The store must already follow the config's lags; see `follow_desk`.
    The outcomes are stored, unchanged, refused (bad content) and failed (a download).
    """
    deliveries = list(deliveries)  # downloads end before the store is locked
    outcomes = [_first_look(delivery) for delivery in deliveries]

    # Among other files of its series, one that is held already would undo their corrections.
    offers = Counter(name for delivery in deliveries for name in _names(delivery))

    def insists(delivery: Delivery) -> bool:
        return overwrite and all(offers[name] == 1 for name in _names(delivery))

    def named(connection: Connection, delivery: Delivery) -> tuple[Naming, bool]:
        """The batch under this workspace's ids, and whether its values have yet to be stored."""
        naming = name_series(connection, desk, cast(Batch, delivery.content))
        return naming, not naming.batch.is_empty and (
            insists(delivery)
            or not _merge.already_held(connection, naming.batch, delivery.settings)
            or _identities.came_before(connection, naming.batch, naming.moved)
        )

    def has_news(connection: Connection, delivery: Delivery) -> bool:
        naming, fresh = named(connection, delivery)
        return fresh or bool(naming.news or missing_descriptions(connection, naming.batch))

    pairs = zip(deliveries, outcomes, strict=True)
    read = [pair for pair in pairs if isinstance(pair[0].content, Batch)]
    with store.read() as connection:
        anything = any(has_news(connection, delivery) for delivery, _ in read)
        stale = told = _identities.stale_ids(connection)
    if anything:
        with store.write() as connection:
            command = _Command(connection, desk, gate, last_ingestion(connection), overwrite)
            # The files that are held say what the ids stand for, before any new one is judged.
            for delivery, _ in read:
                naming, fresh = named(connection, delivery)
                if not fresh:
                    learnt = missing_descriptions(connection, naming.batch)
                    _identities.describe(connection, naming.batch, learnt)
                    _note_ids(connection, naming)
            for delivery, outcome in sorted(read, key=lambda pair: _turn(pair[0])):
                naming, fresh = named(connection, delivery)
                if not fresh:
                    continue
                try:
                    rows = command.admit(replace(delivery, content=naming.batch), insists(delivery))
                    outcome.update(outcome="stored" if rows else "unchanged", rows=rows)
                    _note_ids(connection, naming)
                except (QualityError, StoreError, SourceError) as error:
                    outcome.update(outcome="refused", message=str(error))
            stale = _identities.stale_ids(connection)
    _tell_stale([said for name, said in stale.items() if name not in told or desk.reads(name)])
    return pl.DataFrame(outcomes, schema=_SUMMARY)


def _note_ids(connection: Connection, naming: Naming) -> None:
    _identities.note_changes(connection, naming.news)
    _warn(naming.batch.origin, naming.warnings)


def _tell_stale(phrases: list[str]) -> None:
    if phrases:
        more = f"; and so with {len(phrases) - _SHOWN} more" * (len(phrases) > _SHOWN)
        advice = (
            "A new id may be that of another measure. Ingest the series' own file again, or write "
            "its new id in the config; the table changed_ids lists them"
        )
        warnings.warn(f"{'; '.join(phrases[:_SHOWN])}{more}. {advice}", DataWarning, stacklevel=2)


def _names(delivery: Delivery) -> set[str]:
    batch = delivery.content
    if not isinstance(batch, Batch):
        return set()
    return {*batch.series["series_id"], *batch.outside["source"].unique()}


def _turn(delivery: Delivery) -> int:
    """Dated batches go first, and then undated ones from the newest, which supersedes the rest."""
    batch = delivery.content
    if isinstance(batch, Batch):
        last = batch.observations.filter(pl.col("released").is_null())["period"].max()
        if isinstance(last, date):
            return (date.max - last).days
    return 0


def _first_look(delivery: Delivery) -> dict[str, object]:
    batch, outcome = delivery.content, {"origin": delivery.origin, "rows": 0}
    if isinstance(batch, SglmidasError):
        word = "failed" if delivery.download else "refused"
        return outcome | {"outcome": word, "message": str(batch)}
    for note in batch.notes:
        _log.info("%s: %s", batch.origin, note)
    _warn(batch.origin, batch.doubts)
    return outcome | {"outcome": "unchanged", "format": batch.format, "series": batch.series.height}


@dataclass(frozen=True)
class _Command:
    """What the batches of one ingest share. `held_before` is the last ingestion before it."""

    connection: Connection
    desk: Desk
    gate: Gate
    held_before: int
    overwrite: bool

    def admit(self, delivery: Delivery, insist: bool) -> int:
        """Check and store a batch, and return the number of rows that it adds."""
        connection, day = self.connection, _calendar.today()
        read = with_withdrawals(connection, cast(Batch, delivery.content))
        if read.is_empty:
            return 0
        batch = settle_periods(connection, self.desk, read, day)
        longer = batch.series["frequency"].is_in(["quarterly", "annual"])
        unsure = batch.series.filter(longer & read.series["frequency"].is_null())["series_id"]
        checks = check_batch(self.gate, batch, day)
        if any(check.blocks for check in checks):
            record_checks(connection, checks)
        enforce(checks, "refused, and nothing from it was stored", remedy(checks))
        if not insist:
            refuse_other_tables(connection, batch, delivery.options)
        verdict = judge(connection, batch, insist=insist, download=delivery.download)
        held = _identities.held_ids(connection) if batch.late_history else ()
        late = sorted({*batch.late_history} - {*held})
        merged = _merge.merge(
            connection,
            batch,
            options=delivery.settings,
            lag=self.desk.publication_lag,
            day=day,
            held_before=self.held_before,
            replace=self.overwrite,
            # Under a fixed release day, a source's new values are no corrections.
            download=delivery.download and "released" not in delivery.options,
            insist=insist,
            unsure=set(unsure),
        )
        _identities.forget_titles(connection, verdict.replaced)
        _identities.describe(connection, batch, verdict.accepted)
        if merged.rows:
            record_checks(connection, checks)
            _warn(batch.origin, [*verdict.warnings, *(_late_history(batch, n) for n in late[:1])])
        _tell(batch.origin, merged)
        return merged.rows


def _late_history(batch: Batch, name: str) -> str:
    day = batch.observations.filter(series_id=name)["released"].min()
    return (
        f"the history of {name} begins all at once on {day!s}, which may be the day of a reload, "
        "so no nowcast dated earlier sees it. To date it by publication lag instead, read it "
        "through a source with history = false"
    )


def _tell(origin: str, merged: _merge.Merged) -> None:
    if count := len(merged.assumed):
        _log.info("%s: %d series without release dates, dated by publication lag", origin, count)
    if merged.displaced:
        _log.info("%s: its release dates displace %d assumed ones", origin, merged.displaced)
    messages = list(merged.base_changes)
    if merged.replaced:
        messages.append(f"replaced {merged.replaced} value(s) held for the same day")
    if merged.outdated:
        messages.append(
            f"passed over {merged.outdated} value(s), since a later download is held. To keep them "
            "as a vintage, give --released; to go back to them, ingest it alone with --replace"
        )
    _warn(origin, messages)


def _warn(origin: str, messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(f"{origin}: {message}", DataWarning, stacklevel=2)


def is_in_step(connection: Connection, desk: Desk) -> bool:
    """Whether `follow_publication_lags` has nothing to do."""
    lags = _merge.outdated_lags(connection, desk.publication_lag)
    return not (lags or _merge.unsettled(connection))


def follow_publication_lags(store: Store, desk: Desk) -> None:
    """Keep assumed release dates in step with the config, which may be edited after an ingest.

    This also derives anew the vintages of a store that has just been migrated.
    """
    with store.read() as connection:
        if is_in_step(connection, desk):
            return
    with store.write() as connection:
        if is_in_step(connection, desk):
            return
        lags = _merge.outdated_lags(connection, desk.publication_lag)
        for message in _merge.redate(connection, lags, _calendar.today()):
            warnings.warn(message, DataWarning, stacklevel=2)
        if lags:
            _log.info("Dated %d series anew, by the config's publication lags", len(lags))


def validate_store(store: Store, gate: Gate) -> pl.DataFrame:
    """Run the observation suites on the latest vintage, once for each state of the data."""
    with store.read() as connection:
        subject = f"the store after ingestion {last_ingestion(connection)}"
        rows = connection.frame(
            "SELECT series_id, period, value, if(released > $1 AND dating <> 'published', NULL,"
            " released) AS released, line FROM vintages"
            " WHERE superseded IS NULL AND value IS NOT NULL",
            _calendar.today(),
        )
        series = connection.frame("SELECT series_id, frequency FROM series")
        recorded = connection.frame(
            "SELECT * EXCLUDE (checked_at, target_name) FROM validations WHERE subject = ?", subject
        )
    checks = check_batch(gate, Batch(subject, "", "store", rows, series), _calendar.today())
    if not {Check(**row) for row in recorded.iter_rows(named=True)} >= set(checks):
        with store.write() as connection:
            record_checks(connection, checks)
    enforce([check for check in checks if check.blocks], "it fails validation", remedy(checks))
    return pl.DataFrame([asdict(check) for check in checks])
