"""What every source hands to the quality gate and the store."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple, Self

import polars as pl

#: `period` is the period's first day, which for a fiscal quarter or year may be in any month.
#: A week is the seven days that end on the provider's stamp.
#: A null `value` withdraws an observation. `released` is null where the source has no release
#: dates. `line` is the row of the file, counted from 1, for messages and provenance.
OBSERVATIONS: dict[str, Any] = {
    "series_id": pl.String,
    "period": pl.Date,
    "value": pl.Float64,
    "released": pl.Date,
    "line": pl.Int32,
}

#: One row a series. `frequency` is daily, weekly, monthly, quarterly or annual, or null where the
#: file is too short to tell. `transform` is the provider's advice, in the config's words, or null.
#: `dating` says what `released` is worth: "published" (the provider's dates), "approximate" (a
#: vintage known only by its month or quarter, dated late) or "none".
SERIES: dict[str, Any] = {
    "series_id": pl.String,
    "frequency": pl.String,
    "transform": pl.String,
    "dating": pl.String,
}

#: On the day `released` the source showed the series in full from `first_period` to `last_period`.
#: The observations need then hold only what changed from one of the batch's snapshots to the next,
#: and a period in that range that has no value in the batch by that day is absent from the vintage.
SNAPSHOTS: dict[str, Any] = {
    "series_id": pl.String,
    "released": pl.Date,
    "first_period": pl.Date,
    "last_period": pl.Date,
}

#: Other people's nowcasts of the target for `period`, made on `as_of`.
OUTSIDE: dict[str, Any] = {
    "source": pl.String,
    "period": pl.Date,
    "as_of": pl.Date,
    "value": pl.Float64,
    "status": pl.String,
    "line": pl.Int32,
}


class Deletion(NamedTuple):
    """An order to withdraw held values that the source does not list one by one."""

    ids: str  # an id, in which * stands for any code of a dimension
    period: date | None  # a day of the one period that is meant, or None for all
    frequency: str | None  # that period's
    released: date | None
    line: int

    @property
    def pattern(self) -> str:
        """`ids` as a regular expression."""
        plain = "".join(f"\\x{{{ord(c):x}}}" if re.match(r"[^\w*.]", c) else c for c in self.ids)
        return "^" + plain.replace(".", "[.]").replace("*", "[^.]*") + "$"


@dataclass(frozen=True)
class Batch:
    """The content of one file, archive or download: stored whole or not at all."""

    origin: str  # a path or a URL, free of secrets
    sha256: str
    format: str
    observations: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=OBSERVATIONS))
    series: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SERIES))
    snapshots: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SNAPSHOTS))
    outside: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=OUTSIDE))
    notes: tuple[str, ...] = ()  # what the user should hear about how the source was read
    named_by_month: tuple[str, ...] = ()  # the series whose periods were written such as 2024-10
    #: By series id, the titles and labels that the source gives it and that its id leaves out.
    descriptions: dict[str, str] = field(default_factory=dict)
    #: By series id, the id that an earlier release gave it, where that was another.
    former_ids: dict[str, str] = field(default_factory=dict)
    #: By series id, where it stands in a table, and the options that describe that table.
    places: dict[str, tuple[str, dict[str, Any]]] = field(default_factory=dict)
    #: The series whose first release date may be the day on which the provider loaded them.
    late_history: tuple[str, ...] = ()
    deletions: tuple[Deletion, ...] = ()
    doubts: tuple[str, ...] = ()  # notes that are weighty enough for a warning

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to store."""
        tables = (self.observations, self.snapshots, self.outside)
        return not (self.deletions or any(table.height for table in tables))

    def noting(self, *notes: str) -> Self:
        """The same batch, with more notes."""
        return replace(self, notes=(*self.notes, *notes))

    def without_history(self) -> Self:
        """The values as they last stood, as if the source had no release dates."""
        rows = self.observations.sort("series_id", "period", "released")
        rows = rows.unique(["series_id", "period"], keep="last", maintain_order=True)
        return replace(
            self,
            observations=rows.with_columns(released=pl.lit(None, pl.Date)),
            series=self.series.with_columns(dating=pl.lit("none")),
            snapshots=self.snapshots.clear(),
            late_history=(),
        )

    def renamed(self, series_id: pl.Expr) -> Self:
        """The same batch, with ids computed from the column `series_id`."""

        def new(ids: Iterable[str]) -> list[str]:
            old = pl.DataFrame({"series_id": list(ids)}, {"series_id": pl.String})
            return old.with_columns(series_id=series_id)["series_id"].to_list()

        def by_new_id(said: dict[str, Any]) -> dict[str, Any]:
            return dict(zip(new(said), said.values(), strict=True))

        former = self.former_ids
        return replace(
            self,
            named_by_month=tuple(new(self.named_by_month)),
            descriptions=by_new_id(self.descriptions),
            places=by_new_id(self.places),
            former_ids=dict(zip(new(former), new(former.values()), strict=True)),
            late_history=tuple(new(self.late_history)),
            deletions=tuple(d._replace(ids=new([d.ids])[0]) for d in self.deletions),
            observations=self.observations.with_columns(series_id=series_id),
            series=self.series.with_columns(series_id=series_id),
            snapshots=self.snapshots.with_columns(series_id=series_id),
        )
