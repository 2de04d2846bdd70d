"""Economists' own files, against the index of values that comes with them."""

import csv
import re
from datetime import date

import polars as pl
import pytest

from sglmidas._errors import SourceError
from sglmidas.sources._read import read_path
from sglmidas.sources.parsing._date_spellings import parse_stamp
from sglmidas.sources.parsing._options import ReadOptions

#: What each file needs beyond the encoding, the name or the sheet that the index gives.
DESCRIBED = {
    "data_IND.xlsx": {"cells": "A:F"},
    "Data_BDF_INSEE.xlsx": {"year_start": 1},
    "Components of Gross Domestic Product.xlsx": {"year_start": 4, "cells": "A1:S84"},
    "RBIB Table No. 01 _ Select Economic Indicators.xlsx": {"year_start": 4},
}


def has_value(batch, check):
    """Whether a series that has the check's name in its id or description has its value."""
    name, period, value = check.rsplit(" | ", 2)
    fiscal = re.fullmatch(r"(\d{4})-(\d\d)", period)
    is_fiscal = fiscal and int(fiscal[2]) > 12
    day = date(int(fiscal[1]), 4, 1) if is_fiscal else parse_stamp(period).day_first
    rows = batch.observations.join(batch.series, "series_id")
    quarter = (pl.col("frequency") == "quarterly") & (
        pl.col("period") == pl.lit(day).dt.truncate("1q")
    )
    rows = rows.filter((pl.col("period") == day) | quarter)
    return any(
        " ".join(name.split()) in f"{series} {batch.descriptions.get(series)}"
        and held == pytest.approx(float(value), rel=1e-6)
        for series, held in rows.select("series_id", "value").rows()
    )


def test_every_file_is_read_rightly_and_most_need_no_description(shared):
    folder = shared / "data" / "formats_desks"
    with (folder / "INDEX.tsv").open(encoding="utf-8") as index:
        entries = list(csv.DictReader(index, delimiter="\t"))
    assert len(entries) - len(DESCRIBED) >= 20
    for entry in entries:
        path = folder / entry["file"]
        plain = dict(re.findall(r"facts are for --(encoding|series|sheet) ([^;]+)", entry["note"]))
        options = plain | DESCRIBED.get(path.name, {})
        (batch,) = read_path(path, ReadOptions(**options))
        counts = (int(entry["n_series"]), int(entry["n_observations"]))
        assert (batch.series.height, batch.observations.height) == counts, path.name
        for field in ("check_1", "check_2", "check_3"):
            assert has_value(batch, entry[field]), (path.name, entry[field])
        (again,) = read_path(path, ReadOptions(**options | next(iter(batch.places.values()))[1]))
        assert again.observations.equals(batch.observations), path.name
        if path.name in DESCRIBED:  # without the options it is refused, or a note names them
            try:
                said = " ".join(next(read_path(path, ReadOptions(**plain))).notes)
            except SourceError as error:
                said = str(error)
            assert "--" + next(iter(DESCRIBED[path.name])).replace("_", "-") in said, path.name


@pytest.mark.parametrize(
    ("file", "count"),
    [
        ("south_africa/econdata_nowcast_data_01_09_2023.xlsx", 2 * (54 + 3)),
        ("projects/Data_BDF_INSEE.xlsx", 2 + 2 + 18 + 19),
        ("projects/data_month.xlsx", 80),
        ("ecb_toolbox/data_Example1.xlsx", 11 + 2),
    ],
)
def test_a_workbook_is_read_whole(shared, file, count):
    (batch,) = read_path(shared / "data" / "formats_desks" / file)
    assert batch.series.height == count
