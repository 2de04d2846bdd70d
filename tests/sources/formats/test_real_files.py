"""Providers' files as published, against known values and against each other."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sglmidas._errors import SourceError
from sglmidas.sources._read import list_inputs, read_path
from sglmidas.sources.remote._fred import FredClient
from tests.fred_server import FredServer
from tests.sources.helpers import frequencies, rows

COLUMNS = ["series_id", "period", "value", "released"]

# file, series, frequency, period, value, released
KNOWN = """
alfred/GDPC1_2_Vintages_Starting_1991_12_04.txt GDPC1 quarterly 2008-10-01 11599.4 2009-01-30
alfred/GNPCA_obs._by_real-time_period.csv GNPCA annual 1929-01-01 1202.659 2025-10-19
alfred/PAYEMS_alfredgraph_single_vintage.csv PAYEMS monthly 2026-02-01 158466 2026-03-30
fred_api/GDP_observations_all_releases.json GDP quarterly 1946-01-01 199.7 1992-12-22
fred_api/GDP_observations_latest.json GDP quarterly 2024-07-01 29374.914 2024-12-19
fred_api/GDP_observations_output_type4.json GDP_FIRST quarterly 1991-10-01 5736.6 1992-01-29
fred_md/2003-12.csv INDPRO monthly 2003-11-01 112.946 2003-12-31
fred_md/2026-02-MD.csv INDPRO monthly 1959-02-01 22.4306 2026-02-28
fred_md/FRED-QD_2018m05.csv GDPC1 quarterly 2018-01-01 17379.728 2018-05-31
fredgraph/excel_export_with_preamble.csv GS10_TB3MS monthly 1953-04-01 0.64 -
fredgraph/new_observation_date_BOPTEXP.csv BOPTEXP monthly 2025-06-01 279650 -
fredgraph/old_DATE_two_series_dots.csv GDPC1_PCA quarterly 1947-04-01 -1.06256 -
markets/BAA10Y.csv BAA10Y daily 1986-01-02 2.34 -
markets/vix-daily.csv VIX_DAILY_CLOSE daily 2026-07-23 18.7 -
nyfed/2016-12-16.xls GDPC1 quarterly 2016-07-01 16712.5 2016-12-16
nyfed/2016-12-23.xls GDPC1 quarterly 2016-07-01 16727 2016-12-23
philadelphia/ROUTPUTQvQd.xlsx ROUTPUT quarterly 2008-10-01 11599.4 2009-02-28
philadelphia/routputMvQd.xlsx ROUTPUT quarterly 2018-10-01 18784.6 2019-02-28
philadelphia/employMvMd.xlsx EMPLOY monthly 2020-04-01 131072 2020-05-31
philadelphia/routput_first_second_third.xlsx ROUTPUT_FIRST quarterly 2018-10-01 2.5878 -
text/All_Daily_Policy_Data.csv USEPUINDXD daily 1985-01-02 296.43 -
text/Categorical_EPU_Data.xlsx epucat_taxes monthly 1985-02-01 139.12559579 -
text/EMV_Data.xlsx emv_overall monthly 2024-07-01 21.45716546 -
"""


def batch_of(shared, name):
    (batch,) = read_path(shared / "data" / name)
    return batch


def plain(shared, name):
    return pl.read_csv(shared / "data" / name, try_parse_dates=True, infer_schema_length=None)


@pytest.mark.parametrize("line", KNOWN.strip().splitlines(), ids=lambda line: line.split()[0])
def test_known_values(shared, line):
    name, series, frequency, period, value, released = line.split()
    batch = batch_of(shared, f"formats/{name}")
    first = next(row for row in rows(batch) if row[:2] == (series, period))
    assert (first[2], first[3] or "-") == (pytest.approx(float(value), rel=1e-9), released)
    assert frequencies(batch)[series] == frequency


@pytest.mark.parametrize(
    "name",
    [
        "fred_api/DGS10_observations_empty.json",
        "fred_api/GDP_series.json",
        "fred_api/GDP_vintagedates.json",
        "nyfed/Spec_US_example.xls",
        "philadelphia/spf-release-dates.txt",
    ],
)
def test_companions_hold_nothing_and_say_so(shared, name):
    batch = batch_of(shared, f"formats/{name}")
    assert batch.observations.is_empty() and batch.outside.is_empty()
    assert "nothing to store" in batch.notes[0]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("bad_key.quoted", "API key"), ("no_series.quoted", "no such"), ("not_in_alfred", "ALFRED")],
)
def test_error_bodies(shared, name, cause):
    with pytest.raises(SourceError, match=f"error reply.*{cause}"):
        batch_of(shared, f"formats/fred_api/error_400_{name}.json")


def test_the_us_folder_is_read_row_for_row(shared):
    assert len(list_inputs(shared / "data/us")) == 6
    for name in ("macro_vintages", "financial_daily", "text_indices_monthly", "recessions"):
        expected = plain(shared, f"us/{name}.csv.gz")
        found = batch_of(shared, f"us/{name}.csv.gz").observations.sort("line")
        assert found.select(expected.columns).equals(expected)
    topics = batch_of(shared, "us/Monthly_Topic_Attention_Theta.csv")
    assert (topics.observations.height, topics.series.height) == (402 * 180, 180)
    assert all(name == name.strip() for name in topics.series["series_id"])


@pytest.mark.parametrize("name", ["Categorical_EPU_Data.xlsx", "EMV_Data.xlsx"])
def test_text_indices_have_the_ids_and_values_of_the_us_folder(shared, name):
    found = batch_of(shared, f"formats/text/{name}").observations.select(COLUMNS[:3])
    prefix = found["series_id"][0].split("_")[0] + "_"
    expected = plain(shared, "us/text_indices_monthly.csv.gz")
    expected = expected.filter(pl.col("series_id").str.starts_with(prefix))
    assert_frame_equal(found, expected, check_row_order=False, rel_tol=1e-12)


def outside(shared, name, source):
    frame = batch_of(shared, name).outside
    return frame.filter(source=source).drop("line")


@pytest.mark.parametrize(
    ("name", "source"), [("data_2002-present", "nyfed"), ("download_data", "nyfed2")]
)
def test_the_new_york_feds_nowcasts(shared, name, source):
    assert_frame_equal(
        outside(shared, f"formats/nyfed/New-York-Fed-Staff-Nowcast_{name}.xlsx", source),
        outside(shared, "us/outside_nowcasts.csv.gz", source),
        abs_tol=1e-4,
    )


def test_the_spf_is_dated_in_the_month_of_its_release_and_never_before(shared):
    found = outside(shared, "formats/philadelphia/medianGrowth.xlsx", "spf_median")
    expected = outside(shared, "us/outside_nowcasts.csv.gz", "spf_median")
    expected = expected.with_columns(pl.col("as_of").dt.month_end())
    assert_frame_equal(found.drop("status"), expected.drop("status"), abs_tol=1e-4)


@pytest.mark.parametrize("name", ["ROUTPUTQvQd.xlsx", "routputMvQd.xlsx"])
def test_no_philadelphia_vintage_shows_a_quarter_before_its_advance_estimate(shared, name):
    found = batch_of(shared, f"formats/philadelphia/{name}").observations
    first = found.group_by("period").agg(first=pl.min("released"))
    both = plain(shared, "expected/gdp_advance.csv").join(first, "period")
    assert both.height > 150
    assert both.filter(pl.col("first") < pl.col("released")).is_empty()


def test_all_new_york_fed_vintages(shared):
    batch = batch_of(shared, "extra/nyfed_vintages.tar.xz")
    assert batch.snapshots["released"].n_unique() == 80
    known = batch.observations.filter(pl.col("released") <= date(2016, 12, 16))
    latest = known.unique(["series_id", "period"], keep="last", maintain_order=True)
    alone = batch_of(shared, "formats/nyfed/2016-12-16.xls").observations
    assert latest.select(COLUMNS[:3]).drop_nulls().equals(alone.select(COLUMNS[:3]))


@pytest.mark.usefixtures("waits")
def test_the_client_gives_back_real_vintages(shared):
    truth = plain(shared, "extra/macro_levels_2016_2025.csv.gz")
    with FredServer(truth) as server, FredClient(server.key, server.url) as client:
        found = [client.fetch(name).observations for name in truth["series_id"].unique()]
    assert_frame_equal(pl.concat(found).select(COLUMNS), truth, check_row_order=False)
