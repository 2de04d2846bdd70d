"""What an ingest would read, one row a series."""

from collections.abc import Iterable

import polars as pl

from sglmidas._errors import IngestError
from sglmidas.ingestion._ingest import Delivery
from sglmidas.sources._batch import Batch


def preview_of(deliveries: Iterable[Delivery]) -> pl.DataFrame:
    """The series of the deliveries. If any was refused, the error's summary has the others."""
    contents = [delivery.content for delivery in deliveries]
    parts = [_series(batch) for batch in contents if isinstance(batch, Batch)]
    table = pl.concat([_series(Batch("", "", "")), *parts])
    if errors := [str(error) for error in contents if not isinstance(error, Batch)]:
        raise IngestError("\n".join(errors), table)
    return table


def _series(batch: Batch) -> pl.DataFrame:
    spans = batch.observations.group_by("series_id").agg(
        first=pl.min("period"), last=pl.max("period")
    )
    return batch.series.select("series_id", "frequency").join(spans, "series_id", how="left")
