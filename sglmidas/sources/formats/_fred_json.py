"""The bodies of the FRED API's replies, fresh from the client or saved to a file."""

import re
from datetime import timedelta
from typing import Any

import polars as pl

from sglmidas import _calendar
from sglmidas._errors import SourceError
from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble, companion, named, refuse_released
from sglmidas.sources.parsing._grid import File, quote
from sglmidas.sources.parsing._vintages import as_first_releases, close_spans, full_snapshots

_FIELDS = {"date": "period", "realtime_start": "released", "realtime_end": "until"}
_UNITS = ("lin", "chg", "ch1", "pch", "pc1", "pca", "cch", "cca", "log")
_INITIAL_RELEASES = 4
#: A saved reply that looks further ahead holds projections, which only the config can admit.
_EARLY_BY_MISTAKE = timedelta(days=7)


class FredKeyError(SourceError):
    """The FRED API key is missing or refused, so every request would fail."""


class NotInAlfredError(SourceError):
    """The series has no vintages."""


class NoVintagesError(SourceError):
    """The window asked for holds no vintage."""


class TooManyVintagesError(SourceError):
    """The window asked for holds more vintages than one reply may."""


_REFUSALS: tuple[tuple[str, type[SourceError], str], ...] = (
    ("variable api_key", FredKeyError, "FRED refuses the API key. Check FRED_API_KEY"),
    ("not exist in alfred", NotInAlfredError, "the series is not in ALFRED, so it has no vintages"),
    ("series does not exist", SourceError, "FRED has no such series. Check its id"),
    ("maximum number of vintage", TooManyVintagesError, "the window holds too many vintages"),
    ("no vintage", NoVintagesError, "the series has no vintages in the window asked for"),
    ("after today", NoVintagesError, "the window asked for begins after FRED's today"),
)


def refusal(origin: str, status: object, message: str) -> SourceError:
    """The error that an error body stands for."""
    for words, kind, cause in _REFUSALS:
        if words in message.lower():
            return kind(f"{origin}: {cause}.")
    return SourceError(f"{origin}: FRED answered with status {status}: {message[:200]}")


def read_reply(body: dict[str, Any], file: File) -> Batch:
    """The batch of a saved reply."""
    if "error_message" in body:
        origin = f"{file.origin} is an error reply, not data"
        # A plain error: a refusal once saved says nothing of today's key, and stops no other file.
        raise SourceError(str(refusal(origin, body.get("error_code"), str(body["error_message"]))))
    for field, what in (("seriess", "A series' description"), ("vintage_dates", "Vintage dates")):
        if field in body:
            return companion(file, "fred_api", what)
    if not isinstance(body.get("observations"), list):
        raise file.error("is JSON, but not a reply of the FRED API. Save it as CSV.")
    found = body["observations"]
    if not found:
        return companion(file, "fred_api", "An empty reply")
    if body.get("count", len(found)) not in (len(found), str(len(found))):
        raise file.error(f"is one page of a longer reply: {len(found)} of {body['count']} rows.")
    refuse_released(file)
    notes: list[str] = []
    rows = spans(
        found, _series_id(file, str(body.get("units", "lin")).strip().lower(), notes), file
    )
    if (rows["period"] - rows["released"] <= _EARLY_BY_MISTAKE).all():
        rows = not_before_their_dates(rows, notes)
    if body.get("output_type") in (_INITIAL_RELEASES, str(_INITIAL_RELEASES)):
        rows = as_first_releases(rows, file, notes)
        return assemble(file, "fred_api", rows, dating="published", notes=notes)
    return history(rows, file, notes)


def _series_id(file: File, units: str, notes: list[str]) -> str:
    """A reply does not name its series; a file's name that begins with an id in capitals does."""
    match = re.match(r"([A-Z][A-Z0-9]+)(?:[_. ]|$)", file.name)
    if file.options.series or not match:
        return named(file, [""])[0]
    if units not in _UNITS:
        raise file.error(f"has the unknown units {quote(units)}.")
    name = match[1] if units == "lin" else f"{match[1]}_{units.upper()}"
    notes.append(f"The series was named {name} after the file. --series gives it another id.")
    return name


def spans(observations: list[Any], series_id: str, file: File, first_line: int = 1) -> pl.DataFrame:
    """A reply's observations: each value, and the days from `released` to `until` that it held."""
    try:
        text = {name: [str(row[name]) for row in observations] for name in (*_FIELDS, "value")}
    except (KeyError, TypeError):
        raise file.error(
            "each observation needs date, value, realtime_start and realtime_end, "
            "as output_type=1 gives them."
        ) from None
    rows = {}
    for name, cells in text.items():
        raw = pl.Series(cells, dtype=pl.String).str.strip_chars()
        if name == "value":
            parsed = raw.cast(pl.Float64, strict=False)
            bad = parsed.is_null() & ~raw.is_in([".", "", "None"])
        else:
            parsed = raw.str.to_date("%Y-%m-%d", strict=False)
            bad = parsed.is_null() | ~raw.str.contains(r"^\d{4}-")
        for index in bad.arg_true():
            raise file.error(f"observation {first_line + index} has {quote(raw[index])} as {name}.")
        rows[_FIELDS.get(name, name)] = parsed
    line = pl.int_range(pl.len(), dtype=pl.Int32) + first_line
    return pl.DataFrame(rows).with_columns(series_id=pl.lit(series_id), line=line)


def not_before_their_dates(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """`spans` in which a value posted early, as the VIX is for holidays, waits for its own date.

    It is left out if it was replaced before that date, or if the date is still to come.
    """
    early = pl.col("released") < pl.col("period")
    posted = rows.filter(early & pl.col("value").is_not_null())["period"].unique()
    if len(posted):
        notes.append(
            f"{len(posted)} value(s) were posted before their own date, such as that of "
            f"{posted.max()!s}. Each counts as known from its date."
        )
    stands = pl.col("period") <= pl.min_horizontal("until", _calendar.today())
    return rows.filter(~early | stands).with_columns(
        released=pl.max_horizontal("released", "period")
    )


def history(rows: pl.DataFrame, file: File, notes: list[str]) -> Batch:
    """The batch of one series' `spans`."""
    changes = close_spans(rows)
    snapshots = full_snapshots(rows, changes)
    return assemble(file, "fred_api", changes, dating="published", snapshots=snapshots, notes=notes)
