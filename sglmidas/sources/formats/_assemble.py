"""The last step of every reader: rows with their dates as written to a batch."""

import re
from collections.abc import Iterable

import polars as pl

from sglmidas._calendar import MONTHS
from sglmidas._util._text import some
from sglmidas.sources._batch import OBSERVATIONS, OUTSIDE, SERIES, SNAPSHOTS, Batch
from sglmidas.sources.parsing._date_formats import last_day
from sglmidas.sources.parsing._date_spellings import GRAIN_MONTHS, parse_stamp
from sglmidas.sources.parsing._frequency import calendar_of, first_day
from sglmidas.sources.parsing._grid import File, NoValuesError, is_skipped, quote
from sglmidas.sources.parsing._mixed import split_frequencies

_KEY = ["series_id", "period", "released"]
#: Brazil's central bank and the Bundesbank name a file after the one series in it.
_KEY_AS_NAME = re.compile(
    r"bcdata\.sgs\.(\d+)|(BB[A-Z0-9]+(?:\.[A-Z0-9_]+){3,})(?: \(\d+\))?\.[a-z]+$"
)


def assemble(
    file: File,
    format: str,
    rows: pl.DataFrame,
    *,
    dating: str | None = None,
    snapshots: pl.DataFrame | None = None,
    frequencies: dict[str, str] | None = None,
    transforms: dict[str, str] | None = None,
    notes: Iterable[str] = (),
) -> Batch:
    """A batch from `series_id`, `period`, `value`, `line` and, if known, `grain` and `released`.

    `dating` is what the source's own release dates are worth, and None if it has none.
    """
    if dating is None:
        day = file.options.released
        rows = rows.drop_nulls("value").with_columns(released=pl.lit(day, pl.Date))
        dating = "published" if day else "none"
    rows = rows.filter(~is_skipped(file, rows["series_id"]))
    if rows.is_empty():
        raise NoValuesError(f"{file.origin}: holds no values.")
    if "grain" not in rows.columns:
        rows = rows.with_columns(grain=pl.lit("day"))
    rows, split = split_frequencies(rows, file)
    calendar, remarks = calendar_of(rows, file, frequencies or {})
    for name in calendar.filter(pl.col("series_id").str.contains(r"\p{Cc}"))["series_id"]:
        raise file.error(f"the id {quote(name)} has a control character in it.")

    def aligned(frame: pl.DataFrame, *columns: str) -> pl.LazyFrame:
        joined = frame.lazy().join(calendar.lazy(), on="series_id", how="left")
        return joined.with_columns(map(first_day, columns))

    observations = aligned(rows, "period").select(*OBSERVATIONS).sort(*_KEY, "line").collect()
    repeated = pl.all_horizontal(pl.col(c).eq_missing(pl.col(c).shift()) for c in [*_KEY, "value"])
    observations = observations.filter(~repeated | (pl.int_range(pl.len()) == 0))
    if end := last_day(file.options.until):
        observations = _until(observations, calendar, file.options.until)
        calendar = calendar.join(observations, "series_id", how="semi")
        if observations.is_empty():
            cause = f"holds no values up to --until {file.options.until}."
            raise NoValuesError(f"{file.origin}: {cause}")
    undated = set(rows.filter(pl.col("released").is_null())["series_id"].unique())
    series = [
        (name, frequency, (transforms or {}).get(name), "none" if name in undated else dating)
        for name, frequency in calendar.select("series_id", "frequency").iter_rows()
    ]
    spans = pl.DataFrame(schema=SNAPSHOTS)
    if snapshots is not None:
        lazy = aligned(snapshots, "first_period", "last_period").select(*SNAPSHOTS)
        lazy = lazy.join(calendar.lazy(), "series_id", how="semi")
        if end:  # what lies beyond it is not withdrawn
            last = pl.col("last_period").clip(None, pl.lit(observations["period"].max()))
            lazy = lazy.filter(pl.col("first_period") <= end).with_columns(last)
        spans = lazy.sort("series_id", "released").collect()
    return Batch(
        file.origin,
        file.sha256,
        format,
        observations.cast(pl.Schema(OBSERVATIONS)),
        pl.DataFrame(series, schema=SERIES, orient="row"),
        spans,
        notes=tuple(dict.fromkeys((*notes, *split, *remarks))),
        named_by_month=tuple(calendar.filter("names_months")["series_id"]),
    )


def _until(observations: pl.DataFrame, calendar: pl.DataFrame, until: object) -> pl.DataFrame:
    """The periods up to that one. A longer one that runs past it, such as its year, is left out."""
    stamp = parse_stamp(str(until))
    named = GRAIN_MONTHS.get(stamp.grain) if stamp else None
    longer = {name: months for name, months in MONTHS.items() if named and months > named}
    frequency = pl.col("series_id").replace_strict(
        calendar["series_id"], calendar["frequency"], default=None
    )
    months = frequency.replace_strict(longer, default=1, return_dtype=pl.Int32)
    last_month = pl.col("period").dt.offset_by(pl.format("{}mo", months - 1))
    return observations.filter((last_month <= last_day(until)).fill_null(True))


def assemble_outside(file: File, format: str, rows: pl.DataFrame, notes: Iterable[str]) -> Batch:
    """A batch of other people's nowcasts."""
    refuse_released(file)
    rows = rows.drop_nulls("value").select(*OUTSIDE).cast(pl.Schema(OUTSIDE))
    if rows.is_empty():
        raise file.error("holds no nowcasts.")
    rows = rows.unique(pl.exclude("line"), keep="first").sort("source", "period", "as_of", "line")
    return Batch(file.origin, file.sha256, format, outside=rows, notes=tuple(notes))


def companion(file: File, format: str, what: str) -> Batch:
    """The empty batch of a provider's file that comes with the data but holds none."""
    return Batch(file.origin, file.sha256, format, notes=(f"{what}: there is nothing to store.",))


def refuse_released(file: File) -> None:
    """Refuse --released, for a file that has release dates of its own."""
    if file.options.released is not None:
        raise file.error("has its own release dates, so --released does not apply.")


def named(file: File, names: list[str]) -> list[str]:
    """The ids of a file's series once --series is applied; "" stands for an unnamed one."""
    given = file.options.series
    distinct = [name for name in dict.fromkeys(names) if name not in file.options.skip]
    if given is None:
        if distinct == [""] and (match := _KEY_AS_NAME.match(file.name)):
            return [match[1] or match[2]] * len(names)
        if "" in distinct:
            raise file.error(
                "does not name its series. Give it an id with --series, or --id-columns."
            )
        return names
    if len(distinct) > 1:
        listed = some([quote(name) for name in distinct])
        raise file.error(
            f"holds several series ({listed}), so --series does not apply. Give --prefix, or leave "
            "out the others with --skip."
        )
    return [given.strip() if name in distinct else name for name in names]
