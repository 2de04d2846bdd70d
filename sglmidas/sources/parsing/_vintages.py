"""Whole vintages, or spans of validity, to the rows at which a value is new or changed."""

from datetime import date

import numpy as np
import polars as pl

from sglmidas.sources.parsing._grid import File
from sglmidas.sources.parsing._table import Table


class VintageLog:
    """Takes vintages, each series' in order, and keeps the latest of each and the changes."""

    def __init__(self) -> None:
        self._columns: dict[str, int] = {}
        self._days = np.empty(0, dtype="datetime64[D]")
        self._held = np.empty((0, 0))
        self._changes: list[tuple[np.ndarray, ...]] = []
        self._spans: list[tuple[np.ndarray, ...]] = []

    def __bool__(self) -> bool:
        return bool(self._spans)

    def add(
        self,
        released: date,
        names: list[str],
        days: np.ndarray,
        lines: np.ndarray,
        values: np.ndarray,
    ) -> None:
        """Take `values` (days, names), with NaN where the vintage has none.

        A value held between the first and the last of `days` that the vintage lacks is withdrawn.
        A series with no value at all is not part of the vintage, and stays as it was.
        """
        present = ~np.isnan(values).all(axis=0)
        if not present.any():
            return
        names = [name for name, shown in zip(names, present, strict=True) if shown]
        columns = np.array([self._columns.setdefault(n, len(self._columns)) for n in names])
        self._make_room(days)
        at = np.searchsorted(self._days, days)
        first, last = at.min(), at.max()
        new = np.full((last - first + 1, len(columns)), np.nan)
        new[at - first] = values[:, present]
        line = np.full(len(new), -1, dtype=np.int32)
        line[at - first] = lines
        old = self._held[first : last + 1, columns]
        row, column = np.nonzero((new != old) & ~(np.isnan(new) & np.isnan(old)))
        self._held[first : last + 1, columns] = new
        day = np.datetime64(released, "D")
        changed = (self._days[first + row], new[row, column], np.full(len(row), day), line[row])
        self._changes.append((columns[column], *changed))
        span = (day, self._days[first], self._days[last])
        self._spans.append((columns, *(np.full(len(columns), end) for end in span)))

    def _make_room(self, days: np.ndarray) -> None:
        merged = np.union1d(self._days, days)
        if (len(merged), len(self._columns)) != self._held.shape:
            held = np.full((len(merged), len(self._columns)), np.nan)
            held[np.searchsorted(merged, self._days), : self._held.shape[1]] = self._held
            self._days, self._held = merged, held

    def rows(self) -> pl.DataFrame:
        frame = self._frame(self._changes, "period", "value", "released", "line")
        return frame.with_columns(pl.col("value").fill_nan(None), pl.col("line").replace(-1, None))

    def snapshots(self) -> pl.DataFrame:
        return self._frame(self._spans, "released", "first_period", "last_period")

    def _frame(self, parts: list[tuple[np.ndarray, ...]], *names: str) -> pl.DataFrame:
        columns, *rest = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        ids = pl.Series(list(self._columns), dtype=pl.String).gather(columns)
        return pl.DataFrame({"series_id": ids, **dict(zip(names, rest, strict=True))})


def vintage_rows(
    table: Table, periods: pl.Series, values: pl.Series
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The days, lines and values that `VintageLog.add` takes, each day once."""
    matrix = values.to_numpy().reshape(len(periods), -1)
    dated = periods.is_not_null().to_numpy()
    for row in np.flatnonzero(~dated & ~np.isnan(matrix).all(axis=1)):
        raise table.error("a row of values has no date.", int(row), table.date_column)
    first = periods.is_first_distinct().to_numpy()
    for row in np.flatnonzero(dated & ~first):
        earlier = (periods == periods[int(row)]).arg_true()[0]
        if not np.array_equal(matrix[row], matrix[earlier], equal_nan=True):
            cause = f"repeats the period of line {table.lines[earlier]} with other values."
            raise table.error(cause, int(row), table.date_column)
    keep = dated & first
    return periods.filter(keep).to_numpy(), table.lines.to_numpy()[keep], matrix[keep]


def close_spans(rows: pl.DataFrame) -> pl.DataFrame:
    """Turn ALFRED's spans of validity, from `released` to `until`, into changes.

    ALFRED clips spans to the window asked for, so a span that carries on its predecessor's value
    is no release, and one that runs to the latest end of all is still open. A span that ends
    earlier with no successor is a withdrawal.
    """
    key = ["series_id", "period"]
    until = pl.col("until").fill_null(date(9999, 12, 31))
    ended = rows.filter(until < until.max().over("series_id")).with_columns(
        released=pl.col("until").dt.offset_by("1d"), value=pl.lit(None, pl.Float64)
    )
    withdrawn = ended.join(rows, on=[*key, "released"], how="anti")
    changes = pl.concat([rows, withdrawn]).drop("until").sort(*key, "released", "line")
    follows = pl.all_horizontal(pl.col(c).eq_missing(pl.col(c).shift()) for c in key)
    before = pl.when(follows).then(pl.col("value").shift())
    return changes.filter(pl.col("value").ne_missing(before))


def full_snapshots(spans: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """A snapshot of one series on each day that it changed, over all the periods shown."""
    days = changes.select("series_id", "released").drop_nulls().unique()
    shown = spans.select(first_period=pl.min("period"), last_period=pl.max("period"))
    return days.join(shown, how="cross")


def holds_first_releases(spans: pl.DataFrame) -> bool:
    """Whether ALFRED was asked for initial releases only: one span a period, most of them over."""
    ends = spans["until"].fill_null(date(9999, 12, 31))
    once = not spans.select("series_id", "period").is_duplicated().any()
    return once and 2 * (ends < ends.max()).sum() > len(ends)


def as_first_releases(rows: pl.DataFrame, file: File, notes: list[str]) -> pl.DataFrame:
    """Keep first releases apart from the series: each is in its own vintage's base year."""
    notes.append(
        "These are first releases only, stored under the id with _FIRST unless --series names "
        "it. Levels from different vintages must not be differenced."
    )
    suffix = "" if file.options.series else "_FIRST"
    return rows.drop_nulls("value").with_columns(pl.col("series_id") + suffix)
