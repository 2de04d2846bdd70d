"""Workspaces fed from a loopback stand-in for Eurostat, the ECB and the OECD."""

from datetime import date

import pytest

from sglmidas import DataWarning, SglmidasError, _calendar, _stages
from sglmidas.sources.remote._sdmx import THROTTLE, Query
from tests.fred_server import FredServer
from tests.sdmx_server import BASES, FLOWS, Change, SdmxServer
from tests.workspaces import TINY, edit_config, make_workspace, vintages

FEBRUARY, MAY, AUGUST = date(2023, 2, 14), date(2023, 5, 16), date(2023, 8, 15)
CHANGES = [
    *(Change("DE", f"2022-Q{q}", 100.0 + q, FEBRUARY) for q in (1, 2, 3, 4)),
    Change("DE", "2022-Q4", 104.5, MAY),
    Change("DE", "2023-Q1", 105.0, MAY),
    Change("DE", "2022-Q1", None, AUGUST),
    Change("DE", "2023-Q2", 106.0, AUGUST),
    *(Change("FR", f"2022-Q{q}", 50.0 + q, FEBRUARY) for q in (1, 2, 3, 4)),
]
IDS = {"eurostat": "SIM_Q.Q.DE", "ecb": "SIM.Q.DE", "oecd": "DF_SIM.Q.DE"}


@pytest.fixture
def server(monkeypatch, waits):
    monkeypatch.setattr(THROTTLE, "interval", 0)
    with SdmxServer(CHANGES, date(2023, 9, 20)) as running:
        monkeypatch.setattr(_calendar, "today", lambda: running.today)
        yield running


def source(server, provider, key="Q.DE", more=""):
    return (
        f'[[sources]]\ntype = "sdmx"\nprovider = "{provider}"\nflow = "{FLOWS[provider]}"\n'
        f'key = "{key}"\nurl = "{server.root}{BASES[provider]}"\n{more}\n'
    )


def history(workspace):
    held = vintages(workspace).rows()
    return {(f"{p.year}-Q{p.month // 3 + 1}", value, day) for _, p, value, day in held}


@pytest.mark.parametrize("provider", list(BASES))
def test_updates_leave_the_true_vintages(tmp_path, server, provider):
    workspace = make_workspace(tmp_path, TINY + source(server, provider))
    for server.today in (date(2023, 3, 10), date(2023, 5, 17), date(2023, 9, 20)):
        workspace.ingest()
        assert vintages(workspace)["released"].max() <= server.today
    late = {FEBRUARY: date(2023, 2, 28), MAY: date(2023, 5, 31), AUGUST: date(2023, 8, 31)}
    dated = late.get if provider == "oecd" else lambda day: day
    assert history(workspace) == {(c.period, c.value, dated(c.released)) for c in CHANGES[:8]}
    assert set(vintages(workspace)["series_id"]) == {IDS[provider]}
    assert ("updatedAfter" in server.requests[-1][1]) == (provider == "ecb")

    before = workspace.sql("FROM ingestions")
    server.today = date(2023, 9, 21)
    assert set(workspace.ingest()["outcome"]) == {"unchanged"}
    assert workspace.sql("FROM ingestions").equals(before)


def test_without_history_a_change_is_dated_by_its_download(tmp_path, server):
    server.editions, server.today = False, date(2023, 4, 20)
    workspace = make_workspace(tmp_path, TINY + source(server, "eurostat", more='series = "Y"'))
    workspace.ingest()
    server.today = date(2023, 5, 18)
    workspace.ingest()
    assert {row for row in history(workspace) if row[2] > date(2023, 4, 20)} == {
        ("2022-Q4", 104.5, server.today),
        ("2023-Q1", 105.0, server.today),
    }


def test_a_wider_key_gets_the_whole_history_and_nothing_new_is_no_failure(tmp_path, server):
    workspace = make_workspace(tmp_path, TINY + source(server, "ecb", "SIM.Q.DE"))
    workspace.ingest()
    for status in (304, 404, 204, 200):
        server.faults.append((status, {}, ""))
        assert workspace.ingest()["outcome"].to_list() == ["unchanged"]
    edit_config(workspace, "SIM.Q.DE", "Q.DE+FR")
    workspace.ingest()
    assert vintages(workspace).height == len(CHANGES)


@pytest.mark.parametrize("provider", list(BASES))
def test_a_wrong_key_is_named(tmp_path, server, provider):
    config = TINY + source(server, provider, "Q.XX") + source(server, provider, "Q.DE.X")
    causes = r"Q\.XX: .*no data for this query.*\n.*Q\.DE\.X: .*Not enough key values.*dimension"
    with pytest.raises(SglmidasError, match=causes):
        make_workspace(tmp_path, config).ingest()


def test_a_short_pause_is_waited_out_and_a_long_one_ends_the_asking(tmp_path, server, waits):
    config = TINY + source(server, "oecd") + source(server, "oecd", "Q.FR")
    workspace = make_workspace(tmp_path, config)
    server.faults.extend([(429, {"Retry-After": 90}, ""), (429, {"Retry-After": 3000}, "")])
    with pytest.warns(DataWarning) as caught:
        _stages.ingest(workspace._context, must_download=False)
    assert "50 minutes' pause" in str(caught[0].message) and "not asked" in str(caught[1].message)
    assert waits == [90] and len(server.requests) == 2
    assert set(workspace.ingest()["outcome"]) == {"stored"}


def test_a_queued_request_is_collected(tmp_path, server):
    workspace = make_workspace(tmp_path, TINY + source(server, "eurostat", ""))
    server.queue.extend(["PROCESSING", "EXPIRED"])
    with pytest.raises(SglmidasError, match="ended as EXPIRED"):
        workspace.ingest()
    server.queue.extend(["SUBMITTED", "PROCESSING", "AVAILABLE"])
    workspace.ingest()
    assert vintages(workspace).height == len(CHANGES)


def test_fred_is_not_asked_for_the_series_of_an_sdmx_source(tmp_path, server, monkeypatch):
    with FredServer() as fred:
        monkeypatch.setenv("FRED_API_KEY", fred.key)
        monkeypatch.setenv("FRED_API_URL", fred.url)
        config = TINY.replace('"Y"', '"SIM.Q.DE"') + '[[sources]]\ntype = "fred"\n'
        make_workspace(tmp_path, config + source(server, "ecb")).ingest()
    assert not fred.requests


def test_the_providers_own_addresses():
    assert Query("ecb", "EXR", "M.USD+GBP.EUR..A").origin == (
        "https://data-api.ecb.europa.eu/service/data/EXR/M.USD+GBP.EUR..A"
    )
    assert Query("oecd", "A.B,DSD@DF,4.0", "..").origin.endswith("/rest/data/A.B,DSD@DF,4.0/all")
    assert Query("eurostat", "une_rt_m").origin.endswith("/sdmx/2.1/data/une_rt_m")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('type = "sdmx"\nprovider = "ECB"', "needs the key 'flow'"),
        ('type = "sdmx"\nprovider = "imf"\nflow = "X"', "'eurostat', 'ecb' or 'oecd'"),
        ('type = "sdmx"\nprovider = "ecb"\nflow = "EXR/M"', r"flow: has '/' in it"),
        ('type = "fred"\nkey = "abc"', 'go with type = "sdmx"'),
    ],
)
def test_a_mistake_in_the_source_names_its_key(tmp_path, keys, message):
    with pytest.raises(SglmidasError, match=message):
        make_workspace(tmp_path, f"{TINY}[[sources]]\n{keys}")


RELOAD = [Change("DE", f"{2020 + q // 4}-Q{q % 4 + 1}", 100.0 + q, AUGUST) for q in range(12)]


def test_a_history_that_may_be_a_reload_is_warned_of_and_can_be_turned_off(tmp_path, server):
    server.changes = list(RELOAD)
    workspace = make_workspace(tmp_path, TINY + source(server, "ecb", more="# history"))
    with pytest.warns(DataWarning, match="all at once on 2023-08-15.*history = false"):
        workspace.ingest()
    assert workspace.sql("FROM as_of('2022-01-01')").is_empty()
    edit_config(workspace, "# history", "history = false")
    workspace.ingest()
    assert server.requests[-1][1] == {"format": "csvdata"}
    assert workspace.sql("FROM as_of('2022-01-01')").height == 7
    server.changes.append(Change("DE", "2022-Q4", 111.5, server.today))
    server.today = date(2023, 9, 22)
    workspace.ingest()
    assert ("2022-Q4", 111.5, server.today) in history(workspace)


@pytest.mark.filterwarnings("error:.*reload")
def test_a_history_that_the_user_vouches_for_is_not_warned_of(tmp_path, server):
    server.changes = RELOAD
    workspace = make_workspace(tmp_path, TINY + source(server, "ecb", more="history = true"))
    workspace.ingest()
    assert set(vintages(workspace)["released"]) == {AUGUST}


def test_a_firewalls_page_is_not_blamed_on_the_keys_length(tmp_path, server):
    server.faults.append((400, {}, "<!DOCTYPE html><html><body>Access blocked</body></html>"))
    with pytest.raises(SglmidasError, match=r"web page.*firewall.*Write out the codes") as caught:
        make_workspace(tmp_path, TINY + source(server, "ecb", "Q.")).ingest()
    assert "Check the key" not in str(caught.value)


def test_the_history_of_a_saved_file_can_be_turned_off(tmp_path):
    lines = ["2018,1,2020-01-03", "2019,2,2020-01-03", "2019,3,2021-01-04"]
    text = "KEY,TIME_PERIOD,OBS_VALUE,VALID_FROM\n" + "".join(f"K,{line}\n" for line in lines)
    config = '[[sources]]\ntype = "path"\npath = "k.csv"\nhistory = false\n'
    workspace = make_workspace(tmp_path, TINY + config)
    (tmp_path / "k.csv").write_text(text)
    workspace.ingest()
    held = workspace.sql("SELECT value, dating FROM vintages ORDER BY period").rows()
    assert held == [(1, "assumed"), (3, "assumed")]
