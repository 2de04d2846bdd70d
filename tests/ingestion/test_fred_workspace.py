"""A workspace fed from a loopback stand-in for FRED."""

import json
from datetime import date, timedelta

import polars as pl
import pytest

from sglmidas import DataWarning, SglmidasError, _calendar, _stages
from sglmidas.simulation._economy import simulate_economy
from sglmidas.sources.remote._fred import THROTTLE
from sglmidas.sources.remote._transport import PATIENCE
from tests.fred_server import FredServer
from tests.workspaces import ECONOMY_DAY, TINY, feed, make_workspace, preset, vintages


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setattr(THROTTLE, "interval", 0)
    monkeypatch.setattr(PATIENCE, "sleep", lambda seconds: None)

    def start(rows, **settings):
        server = FredServer(rows, **settings)
        servers.append(server.__enter__())
        monkeypatch.setenv("FRED_API_URL", server.url)
        monkeypatch.setenv("FRED_API_KEY", server.key)
        monkeypatch.setattr(_calendar, "today", lambda: server.today)
        return server

    servers = []
    yield start
    for server in servers:
        server.__exit__()


def simulated(folder):
    config = preset("demo").replace(
        'type = "path"\npath = "inbox"', 'type = "fred"\nkinds = ["macro"]'
    )
    return make_workspace(folder, config)


def test_a_series_of_updates_leaves_the_vintages_of_a_full_download(tmp_path, serve):
    rows = simulate_economy(ECONOMY_DAY).vintages
    withdrawn = rows.head(3).with_columns(value=None, released=date(2024, 3, 5))
    server = serve(pl.concat([rows, withdrawn], how="vertical_relaxed"), page_size=400)
    stepwise = simulated(tmp_path / "stepwise")
    for day in (date(2023, 5, 1), date(2024, 3, 5), ECONOMY_DAY):
        server.today = day
        server.faults.extend([500, None, 429])
        stepwise.ingest()
    assert server.requests[-1][1]["realtime_start"] > "2024"
    whole = simulated(tmp_path / "whole")
    whole.ingest()
    assert vintages(stepwise).equals(vintages(whole))
    assert vintages(whole)["value"].null_count() == 3

    before = stepwise.sql("FROM ingestions")
    server.today = date(2024, 11, 21)
    assert set(stepwise.ingest()["outcome"]) == {"unchanged"}
    assert stepwise.sql("FROM ingestions").equals(before)
    assert server.key.encode() not in (stepwise.path / "sglmidas.duckdb").read_bytes()


def test_one_failing_series_is_named_and_loses_no_other(tmp_path, serve):
    server = serve(simulate_economy(ECONOMY_DAY).vintages, today=ECONOMY_DAY)
    server.broken["SIM_EXPORTS"] = 404
    workspace = simulated(tmp_path)
    with pytest.raises(SglmidasError, match="SIM_EXPORTS"):
        workspace.ingest()
    assert vintages(workspace)["series_id"].n_unique() == 11
    with pytest.warns(DataWarning, match="a download failed.*SIM_EXPORTS"):
        _stages.ingest(workspace._context, must_download=False)


def test_without_a_key_nothing_is_asked_of_fred(tmp_path, serve, monkeypatch, caplog):
    server = serve(simulate_economy(ECONOMY_DAY).vintages)
    monkeypatch.delenv("FRED_API_KEY")
    assert simulated(tmp_path).ingest().is_empty()
    assert "FRED_API_KEY is not set" in caplog.text
    assert not server.requests


def test_the_preset_us_gdp_nowcasts_from_real_levels(tmp_path, serve, shared):
    levels = pl.read_csv(shared / "data/extra/macro_levels_2016_2025.csv.gz", try_parse_dates=True)
    parts = pl.read_csv(shared / "data/world/us/components_fredqd.csv.gz", try_parse_dates=True)
    parts = parts.with_columns(pl.col("series_id").replace("FPIx", "FPIC1"))  # as FRED calls it
    # FRED has it only from 2007. Inventory investment is made up as what it leaves of the total.
    fixed, total = (parts.filter(series_id=name) for name in ("FPIC1", "GPDIC1"))
    inventories = total.join(fixed, ["period", "released"]).with_columns(
        series_id=pl.lit("CBIC1"), value=pl.col("value") - pl.col("value_right")
    )
    parts = parts.filter((pl.col("series_id") != "FPIC1") | (pl.col("period").dt.year() >= 2007))
    parts = pl.concat([parts, inventories.select(parts.columns)])
    parts = parts.join(levels, on="series_id", how="anti")
    serve(pl.concat([levels, parts]), today=date(2025, 7, 25))
    workspace = make_workspace(tmp_path, preset("us-gdp"))
    (tmp_path / "inbox").mkdir()
    summary = _stages.ingest(workspace._context, must_download=False)
    assert summary.filter(outcome="failed")["origin"].to_list() == [
        "FRED series MANEMP",
        "FRED series USREC",
        "FRED series GDPNOW",
    ]
    table = workspace.nowcast()
    assert table["period_label"].to_list() == ["2025Q2", "2025Q3", "2025Q4"]
    assert table["value"].is_between(-1, 7).all()
    assert workspace.design(model="expenditure").height == workspace.design(model="dense").height


def daily(early):
    """A daily series, out a day later, with `early` rows of (period, value, released)."""
    days = [date(2024, 7, 1) + timedelta(n) for n in (-6, -5, -4, -3, 0, 1, 4)]
    rows = [(day, 1.0, day + timedelta(1)) for day in days] + early
    frame = pl.DataFrame(rows, ["period", "value", "released"], orient="row")
    return frame.with_columns(series_id=pl.lit("V"))


def with_daily(folder, more=""):
    config = f'{TINY}[[predictors]]\nseries = "V"\n{more}\n[[sources]]\ntype = "fred"\n'
    return make_workspace(folder, config.replace('"Y"', '"V"'))


@pytest.mark.parametrize("in_alfred", [True, False])
def test_a_value_posted_early_is_not_known_before_its_date(tmp_path, serve, in_alfred):
    holiday = date(2024, 7, 4)
    early = [(holiday, 8.0, date(2024, 7, 2)), (holiday, 9.0, date(2024, 7, 3))]
    server = serve(daily(early), not_in_alfred=[] if in_alfred else ["V"])
    stepwise = with_daily(tmp_path / "stepwise")
    for server.today in (date(2024, 7, day) for day in (2, 3, 4, 6)):
        stepwise.ingest()
        assert vintages(stepwise)["period"].max() <= server.today
    assert vintages(stepwise).filter(period=holiday).rows() == [("V", holiday, 9.0, holiday)]
    if in_alfred:
        whole, saved = with_daily(tmp_path / "whole"), with_daily(tmp_path / "saved")
        whole.ingest()
        everything = {"realtime_start": "1776-07-04", "realtime_end": "9999-12-31"}
        query = {"api_key": server.key, "series_id": "V", **everything}
        feed(saved, json.dumps(server.answer("/fred/series/observations", query)), series="V")
        assert vintages(stepwise).equals(vintages(whole))
        assert vintages(saved).equals(vintages(whole))


@pytest.mark.parametrize("fault", [503, "drop"])
def test_an_outage_ends_after_two_series(tmp_path, serve, fault):
    server = serve(simulate_economy(ECONOMY_DAY).vintages, today=ECONOMY_DAY)
    server.faults.extend([None, *[fault] * 100])
    workspace = simulated(tmp_path)
    with pytest.raises(SglmidasError, match=r"SIM_EXPORTS.*not asked for"):
        workspace.ingest()
    assert len(server.requests) == 1 + 2 * PATIENCE.attempts
    assert set(vintages(workspace)["series_id"]) == {"SIM_GDP"}


def test_broken_neighbours_are_no_outage(tmp_path, serve):
    server = serve(daily([]), today=date(2024, 7, 6))
    server.broken = {"A": 500, "B": 500}
    config = f'{TINY}[[predictors]]\nseries = ["B", "V"]\n[[sources]]\ntype = "fred"\n'
    workspace = make_workspace(tmp_path, config.replace('"Y"', '"A"'))
    with pytest.raises(SglmidasError, match="500"):
        workspace.ingest()
    assert set(vintages(workspace)["series_id"]) == {"V"}


def test_a_series_becomes_an_outside_nowcast_as_of_each_vintage(tmp_path, serve):
    second, third = date(2024, 4, 1), date(2024, 7, 1)
    said = [
        (second, 2.0, date(2024, 6, 20)),
        (second, 2.5, date(2024, 6, 27)),
        (third, 1.0, date(2024, 6, 28)),  # before its quarter begins
        (second, 2.0, date(2024, 7, 3)),
        (third, 1.5, date(2024, 7, 5)),
    ]

    def served():
        frame = pl.DataFrame(said, ["period", "value", "released"], orient="row")
        return pl.concat([daily([]), frame.with_columns(series_id=pl.lit("NOW"))])

    def held():
        return workspace.sql("SELECT period, value, as_of FROM outside_nowcasts ORDER BY 3").rows()

    server = serve(served(), page_size=2)
    config = f'{TINY}[[sources]]\ntype = "fred"\noutside = {{ theirs = "NOW" }}\n'
    workspace = make_workspace(tmp_path, config.replace('"Y"', '"V"'))
    for server.today in (date(2024, 6, 29), date(2024, 7, 5)):
        workspace.ingest()
        assert held() == [row for row in said if row[2] <= server.today]
    before = workspace.sql("FROM ingestions")
    assert set(workspace.ingest()["outcome"]) == {"unchanged"}
    assert workspace.sql("FROM ingestions").equals(before)

    said[-1] = (third, 1.7, server.today)  # a second update on one day
    server.vintages = served()
    workspace.ingest()
    assert held() == said

    server.today = date(2024, 7, 8)
    feed(workspace, "source,target_quarter,as_of,value\ntheirs,2024Q3,2024-07-08,1.9\n")
    said.append((third, 1.94, server.today))
    server.vintages = served()
    workspace.ingest()
    assert held() == [*said[:-1], (third, 1.9, server.today)]
    assert set(vintages(workspace)["series_id"]) == {"V"}
