"""What an ingest would read, one row a series."""

import logging
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from sglmidas._errors import IngestError
from sglmidas.ingestion._collect import FILE_OPTIONS
from sglmidas.ingestion._ingest import Delivery
from sglmidas.sources._batch import Batch

_log = logging.getLogger(__name__)

_COLUMNS: dict[str, Any] = {
    "series_id": pl.String,
    "frequency": pl.String,
    "first": pl.Date,
    "last": pl.Date,
    "values": pl.UInt32,
    "last_values": pl.List(pl.Float64),
    "place": pl.String,
    "description": pl.String,
    "options": pl.String,
    "origin": pl.String,
    "notes": pl.List(pl.String),
}
_SHOWN = 3


def preview_of(deliveries: Iterable[Delivery]) -> pl.DataFrame:
    """The series of the deliveries. If any was refused, the error's summary has the others."""
    parts, errors = [pl.DataFrame(schema=_COLUMNS)], []
    for delivery in deliveries:
        batch = delivery.content
        if not isinstance(batch, Batch):
            errors.append(str(batch))
        elif batch.series.height:
            parts.append(_series(batch, delivery.options))
        else:
            nowcasts = f"{batch.outside.height} outside nowcasts." * bool(batch.outside.height)
            _log.info("%s: %s", batch.origin, " ".join([nowcasts, *batch.notes]).strip())
    if errors:
        raise IngestError("\n".join(errors), pl.concat(parts))
    return pl.concat(parts)


def _series(batch: Batch, given: Mapping[str, object]) -> pl.DataFrame:
    latest = batch.without_history().observations.drop_nulls("value")
    spans = latest.group_by("series_id").agg(
        first=pl.min("period"),
        last=pl.max("period"),
        values=pl.len(),
        last_values=pl.col("value").tail(_SHOWN),
    )
    places = batch.places
    own = {name: value for name, value in given.items() if name in FILE_OPTIONS}
    ids = batch.series["series_id"]
    table = batch.series.join(spans, "series_id", how="left", maintain_order="left").with_columns(
        place=pl.Series([places[name][0] if name in places else None for name in ids]),
        description=pl.Series([batch.descriptions.get(name) for name in ids]),
        options=pl.Series([as_flags(own | places.get(name, ("", {}))[1]) for name in ids]),
        origin=pl.lit(batch.origin),
        notes=pl.lit([*batch.doubts, *batch.notes], pl.List(pl.String)),
    )
    in_file = {name: n for n, name in enumerate(places)}
    order = pl.Series([in_file.get(name, len(ids)) for name in ids])
    return table.sort(order, maintain_order=True).select(*_COLUMNS).cast(pl.Schema(_COLUMNS))


def as_flags(options: Mapping[str, object]) -> str:
    """Options as they are typed on the command line."""
    words = []
    for name, given in options.items():
        for value in map(str, given if isinstance(given, list | tuple) else [given]):
            joint = "=" if value.startswith("-") else " "
            words.append(f"--{name.replace('_', '-')}{joint}{shlex.quote(value)}")
    return " ".join(words)
