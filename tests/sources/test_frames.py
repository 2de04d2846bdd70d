"""Frames in memory, and the files that hold frames."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sglmidas import SglmidasError, Workspace
from sglmidas._errors import SourceError
from sglmidas.sources._read import read_frame
from tests.sources.helpers import frequencies, periods, read, rows

QUARTERS = pd.period_range("2019Q4", periods=3, freq="Q")
WIDE = pd.DataFrame({"a": [1.5, np.nan, 3.5], "b": [4, 5, 6]}, index=QUARTERS)
LONG = WIDE.rename_axis(index="period", columns="series").stack().rename("value").reset_index()
EXPECTED = [
    ("a", "2019-10-01", 1.5, None),
    ("a", "2020-04-01", 3.5, None),
    ("b", "2019-10-01", 4, None),
    ("b", "2020-01-01", 5, None),
    ("b", "2020-04-01", 6, None),
]
DATED = WIDE.to_timestamp().rename_axis("date").reset_index()
FRAMES = {
    "periods": WIDE,
    "first days": WIDE.to_timestamp(),
    "last instants": WIDE.to_timestamp(how="end"),
    "a time zone": WIDE.to_timestamp().tz_localize("Asia/Tokyo"),
    "dates as objects": WIDE.set_axis(WIDE.to_timestamp().index.date),
    "nullable types": WIDE.convert_dtypes(),
    "objects": WIDE.astype(object),
    "across": WIDE.T,
    "days across": WIDE.to_timestamp().T,
    "long": LONG,
    "long, filtered and shuffled": LONG.dropna().sample(frac=1, random_state=0),
    "categories": LONG.astype({"series": "category", "period": "category"}),
    "two levels": LONG.set_index(["series", "period"]),
    "a series with two unnamed levels": WIDE.stack(),
    "dates in the index and a column": DATED.set_index("date", drop=False),
    "polars": pl.from_pandas(DATED, nan_to_null=False),
    "lazy": pl.from_pandas(DATED).lazy(),
}


def batch_of(frame):
    (batch,) = read_frame(frame, "a frame")
    return batch


@pytest.mark.parametrize("form", FRAMES)
def test_a_frame_reads_as_its_file_would(form):
    assert rows(batch_of(FRAMES[form])) == EXPECTED


@pytest.mark.parametrize(
    ("code", "frequency"),
    [
        *((code, "quarterly") for code in ("Q-JAN", "Q-FEB", "Q-MAR")),
        *((code, "annual") for code in ("Y", "Y-MAR", "Y-NOV")),
        *(("M", "monthly"), ("W-FRI", "weekly"), ("D", "daily")),
    ],
)
def test_periods_keep_their_first_days(code, frequency):
    index = pd.period_range("2019-08-15", periods=4, freq=code)
    batch = batch_of(pd.Series([1.0, 2, 3, 4], index, name="x"))
    assert periods(batch) == list(index.start_time.strftime("%Y-%m-%d"))
    assert frequencies(batch) == {"x": frequency}


def test_levels_of_labels_make_the_ids():
    expected = ["AL.a", "AL.b", "BL.a", "BL.b"]
    for axis in (0, 1):
        assert (
            list(frequencies(batch_of(pd.concat({"AL": WIDE, "BL": WIDE + 1}, axis=axis))))
            == expected
        )


def test_years_in_the_index():
    assert periods(batch_of(pd.Series([1, 2], [2019, 2020], name="x"))) == [
        "2019-01-01",
        "2020-01-01",
    ]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame(), "is empty"),
        (pl.DataFrame(), "is empty"),
        (WIDE["a"].rename(None), "--series"),
        (WIDE.reset_index(drop=True), "no column of dates"),
        (pl.DataFrame({"date": ["2020"], "x": [[1]]}), "column 'x' holds List"),
    ],
)
def test_a_frame_that_cannot_be_read_is_refused(frame, cause):
    with pytest.raises(SourceError, match=cause):
        batch_of(frame)


def test_stata_and_parquet_files_keep_their_periods():
    stata, parquet = io.BytesIO(), io.BytesIO()
    DATED.astype({"a": "float32"}).to_stata(stata, convert_dates={"date": "tq"}, write_index=False)
    WIDE.to_parquet(parquet)
    assert rows(read(stata.getvalue())) == rows(read(parquet.getvalue())) == EXPECTED
    with pytest.raises(SourceError, match="not a readable Stata file"):
        read(stata.getvalue()[:150])


def test_a_fiscal_series_comes_back_from_an_export_with_its_months(tmp_path):
    w = Workspace.init(tmp_path / "w", preset="us-gdp")
    index = pd.period_range("2019-03-15", periods=4, freq="Q-FEB")
    w.ingest(pd.Series([1.0, 2, 3, 4], index, name="x"))
    w.export(tmp_path / "all.csv")
    expected = ["2019-03-01", "2019-06-01", "2019-09-01", "2019-12-01"]
    assert periods(read((tmp_path / "all.csv").read_bytes())) == expected


def test_a_workspace_takes_frames(tmp_path):
    w = Workspace.init(tmp_path / "w", preset="us-gdp")
    summary = w.ingest(WIDE["a"], pl.from_pandas(DATED[["date", "b"]]), released="2020-09-01")
    assert summary.select("outcome", "rows").rows() == [("stored", 2), ("stored", 3)]
    assert w.ingest(WIDE["a"], released="2020-09-01")["outcome"].item() == "unchanged"
    assert w.ingest(WIDE["a"] + 1, released="2020-10-01")["rows"].item() == 2
    with pytest.raises(SglmidasError, match="not a dict"):
        w.ingest({"a": 1})
