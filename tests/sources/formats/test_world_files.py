"""The files of twenty offices, against the index of values that comes with them."""

import csv
import re

import polars as pl
import pytest

from sglmidas.sources._read import read_path
from sglmidas.sources.parsing._date_spellings import parse_stamp
from sglmidas.sources.parsing._options import ReadOptions

SHEETS = {"Section1All_xls.xlsx": "T10101-Q", "pink_sheet_monthly.xls": "Monthly Prices"}
#: Only the changes between this file's vintages are kept, and the index counts each in full.
AS_CHANGES = "BBKRT.Q.DE.Y.A.AG1.CA010.A.I.csv"


def words(text):
    return set(re.findall(r"[^\W_]+", text.casefold()))


def check(batch, entry):
    """Whether a series whose id has the entry's words had its value for the period."""
    name, period, value, *released = entry.split(" | ")
    name = re.sub(r"^(annual|quarterly): |/[AQ]$| \((col|line) \d+\)$", "", name)
    stamp = parse_stamp(period)
    day = stamp.day_first or stamp.month_first
    rows = batch.observations.join(batch.series, "series_id")
    if released:
        said = parse_stamp(released[0].split()[1])
        dated = pl.col("released").dt.truncate("1mo" if said.grain == "month" else "1d")
        rows = rows.filter(dated <= said.day_first).sort("released")
        rows = rows.unique(["series_id", "period"], keep="last")
    else:
        assert rows["released"].is_null().all()
    lengths = {"monthly": "1mo", "quarterly": "1q", "annual": "1y"}
    every = pl.col("frequency").replace_strict(lengths, default="1d")
    found = rows.filter(pl.col("period") == pl.lit(day).dt.truncate(every))
    return any(
        words(name) <= words(series) and held == pytest.approx(float(value), rel=1e-6)
        for series, held in found.select("series_id", "value").drop_nulls().rows()
    )


def test_every_file_matches_the_index(shared):
    folder = shared / "data" / "formats_world"
    with (folder / "INDEX.tsv").open(encoding="utf-8") as index:
        entries = list(csv.DictReader(index, delimiter="\t"))
    assert entries
    for entry in entries:
        path = folder / entry["file"]
        batches = read_path(path, ReadOptions(sheet=SHEETS.get(path.name)))
        (batch,) = (batch for batch in batches if batch.series.height)
        assert batch.series.height == int(entry["n_series"]), path.name
        if path.name != AS_CHANGES:
            assert batch.observations["value"].count() == int(entry["n_observations"]), path.name
        for field in ("check_1", "check_2", "check_3"):
            assert check(batch, entry[field]), (path.name, entry[field])
