import os
import shutil
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest
from mlflow import MlflowClient
from prefect import get_client, settings
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.logging.handlers import APILogWorker

from sglmidas import SglmidasError, Workspace, _calendar, flows
from sglmidas._util._processes import free_port
from sglmidas._util._resources import resource
from sglmidas.cli._main import main
from sglmidas.flows._demo import demo_workspace
from sglmidas.simulation._economy import simulate_economy
from sglmidas.sources.remote._fred import THROTTLE
from sglmidas.tracking._location import database, sqlite_uri
from tests import rig
from tests.fred_server import FredServer
from tests.workspaces import ECONOMY_DAY, LONG, edit_config

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("prefect")


@pytest.fixture(scope="module", autouse=True)
def api(home):
    storage = {settings.PREFECT_LOCAL_STORAGE_PATH: home / "storage"}
    with (
        rig.prefect_server(home) as url,
        settings.temporary_settings({settings.PREFECT_API_URL: url, **storage}),
    ):
        yield url
        APILogWorker.drain_all()


@pytest.fixture(autouse=True)
def today(monkeypatch):
    monkeypatch.setattr(_calendar, "today", lambda: ECONOMY_DAY)


@pytest.fixture
def fred(monkeypatch):
    monkeypatch.setattr(THROTTLE, "interval", 0)
    with FredServer(simulate_economy(ECONOMY_DAY).vintages, today=ECONOMY_DAY) as server:
        monkeypatch.setenv("FRED_API_URL", server.url)
        monkeypatch.setenv("FRED_API_KEY", server.key)
        yield server


def last_run():
    """The latest flow run, and its summary."""
    begun = FlowRunFilter(state={"type": {"not_any_": ["SCHEDULED"]}})
    with get_client(sync_client=True) as client:
        run = client.read_flow_runs(flow_run_filter=begun, sort=FlowRunSort.START_TIME_DESC)[0]
        artifacts = client.read_artifacts(flow_run_filter=FlowRunFilter(id={"any_": [run.id]}))
    (summary,) = (artifact.data for artifact in artifacts if artifact.type == "markdown")
    return run, summary


def outside_python(api, tmp_path, *arguments, **env):
    env = os.environ | {"PREFECT_API_URL": api, "PREFECT_HOME": str(tmp_path / "home"), **env}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)


def test_the_chain_does_only_what_new_data_call_for(tracked, monkeypatch):
    def stored():
        counts = tracked.sql("SELECT kind, count(*) FROM runs GROUP BY kind")
        return dict(counts.rows())

    first = tracked.run()
    assert first["as_of"][0] == ECONOMY_DAY and stored() == {"nowcast": 2, "backtest": 1}
    assert (tracked.path / "reports" / "nowcast.html").exists()
    counts = rig.row_counts(tracked)
    assert counts["main.designs"] and counts["main.mlflow_runs"] == 6

    monkeypatch.setattr(_calendar, "today", lambda: ECONOMY_DAY + timedelta(1))
    edit_config(tracked, "[tracking]", '[schedule]\ncron = "0 6 * * *"\n[tracking]')
    assert tracked.run().equals(first)
    assert rig.row_counts(tracked) == counts
    run, summary = last_run()
    assert run.state.is_completed() and "Nowcast, unchanged" in summary
    assert f"````\n{rig.HOSTILE} (" in summary  # fenced by more than its own
    assert f") as of {ECONOMY_DAY}" in summary

    before_target = rig.CUT + timedelta(3)
    rig.drop(tracked.path, until=before_target)
    assert not tracked.run()["value"].equals(first["value"])
    assert stored() == {"nowcast": 3, "backtest": 1}
    assert rig.row_counts(tracked)["main.designs"] > counts["main.designs"]
    rig.drop(tracked.path, after=before_target)
    tracked.run()
    assert stored() == {"nowcast": 4, "backtest": 2}


def test_a_blocked_batch_fails_the_flow_briefly_and_leaves_the_nowcast(small, api, tmp_path):
    standing = small.nowcast()
    (small.path / "inbox" / "bad.csv").write_text(LONG + "SIM_GDP,2024-07-01,inf,2024-10-29\n")
    done = outside_python(api, tmp_path, "-m", "sglmidas", "-w", small.path, "run")
    assert done.returncode == 1 and done.stdout == ""
    assert done.stderr.startswith("error: ") and "bad.csv" in done.stderr
    assert len(done.stderr.splitlines()) < 5
    run, summary = last_run()
    assert run.state.is_failed() and summary.startswith("### Failed") and "bad.csv" in summary
    assert small.sql("SELECT value FROM nowcasts")["value"].equals(standing["value"])


def test_neither_a_failed_download_nor_too_few_vintages_stop_the_nowcast(small, fred):
    fred.broken["SIM_PAYROLLS"] = 404
    edit_config(small, "[[sources]]", '[[sources]]\ntype = "fred"\n[[sources]]')
    edit_config(small, 'start = "2022Q1"', 'start = "1980Q1"\nend = "1981Q1"')
    with pytest.warns(match="a download failed"):
        outcome = flows.run(str(small.path))
    assert outcome.backtest is None and outcome.report.exists()
    run, summary = last_run()
    assert run.state.is_completed()
    assert "a download failed" in summary and "There is no backtest" in summary


def test_downloads_retry_and_freds_key_is_kept_nowhere(tracked, fred, home):
    edit_config(tracked, "[[sources]]", '[[sources]]\ntype = "fred"\n[[sources]]')
    fred.faults.append(500)
    assert tracked.run()["as_of"][0] == ECONOMY_DAY
    assert not fred.faults and "download failed" not in last_run()[1]
    key, fred.key = fred.key, "f" * 32
    with pytest.raises(SglmidasError, match="FRED"):
        flows.ingest(str(tracked.path))
    APILogWorker.drain_all()
    files = [path for top in (home, tracked.path) for path in top.rglob("*") if path.is_file()]
    assert {"prefect.db", "mlflow.db", "sglmidas.duckdb"} <= {path.name for path in files}
    assert not [path for path in files if key.encode() in path.read_bytes()]


def test_targets_share_the_downloads_and_fail_alone(tracked, fred, capsys):
    edit_config(tracked, "[[sources]]", '[[sources]]\ntype = "fred"\n[[sources]]')
    model = '[models.mean]\ntype = "ar"\n[backtest]\nstart = "2023Q1"\n'
    odd, retail = "y o'y {x}", '[[predictors]]\nseries = "SIM_RETAIL_SALES"\n'
    files = {
        odd: f'[target]\nseries = "SIM_GDP"\ntransform = "yoy"\n{model}{retail}',
        "broken": "[target",
        "misfit": f'[target]\nseries = "SIM_PAYROLLS"\n{model}',
    }
    (tracked.path / "targets").mkdir()
    for name, text in files.items():
        (tracked.path / "targets" / f"{name}.toml").write_text(text)
    assert main(["-w", str(tracked.path), "run"]) == 1
    out, err = capsys.readouterr()
    assert "2 of 4 targets failed: broken, misfit" in err and "targets/misfit.toml" in err
    assert f"== {odd} ==" in out and "index.html" in out
    fetched = tracked.sql("SELECT origin FROM ingestions WHERE origin LIKE '%RETAIL%'")
    assert fetched.height == 1
    index = tracked.path / "reports" / "index.html"
    assert index.read_text().count("<b>Failed.</b>") == 2

    client = MlflowClient(*[sqlite_uri(database(tracked.path))] * 2)
    holders = [
        client.get_model_version_by_alias(m.name, "published").tags
        for m in client.search_registered_models()
    ]
    standing = tracked.sql("SELECT target_name, run_id FROM latest_nowcasts WHERE model = 'mean'")
    assert {(t["sglmidas.target"], t["sglmidas.run_id"]) for t in holders} == set(standing.rows())
    assert len(holders) == 2

    for name in ("broken", "misfit"):
        (tracked.path / "targets" / f"{name}.toml").unlink()
    page = (tracked.path / "reports" / "nowcast.html").stat()
    assert set(tracked.run().select("target_name", "run_id").rows()) == set(standing.rows())
    assert "Failed" not in index.read_text()
    assert (tracked.path / "reports" / "nowcast.html").stat().st_mtime_ns == page.st_mtime_ns


def test_each_stage_is_a_flow(tmp_path):
    workspace = rig.small_workspace(tmp_path / "w")
    path = str(workspace.path)
    flows.ingest(path)
    flows.validate(path)
    assert "expectations met" in last_run()[1]
    flows.design(path, "2024-09-30", "dense")
    assert workspace.sql("SELECT DISTINCT model FROM designs").item() == "dense"
    run_id = flows.nowcast(path, "2024-09-30", ["ar1"])
    assert workspace.sql("SELECT DISTINCT run_id, model FROM nowcasts").rows() == [(run_id, "ar1")]
    run_id = flows.backtest(path, "2023Q1", "2023Q4", ["ar1"])
    assert workspace.sql("SELECT DISTINCT run_id, n FROM scores").rows() == [(run_id, 4)]


def test_the_scripts_and_the_deployments_name_flows_that_exist(small, api, tmp_path):
    assert sorted(path.stem for path in (ROOT / "flows").glob("*.py")) == flows.__all__
    assert outside_python(api, tmp_path, ROOT / "flows/validate.py", small.path).returncode == 0
    assert "expectations met" in last_run()[1]

    outside_python(
        api, tmp_path, "-m", "prefect", "work-pool", "create", "sglmidas", "-t", "process"
    )
    deploy = ("deploy", "--prefect-file", resource("deployments/prefect.yaml"), "--all")
    workspace = {"SGLMIDAS_WORKSPACE": str(small.path)}
    done = outside_python(api, tmp_path, "-m", "prefect", "--no-prompt", *deploy, **workspace)
    assert done.returncode == 0, done.stdout + done.stderr
    with get_client(sync_client=True) as client:
        deployment = client.read_deployment_by_name("sglmidas-run/weekdays")
        assert client.read_deployment_by_name("sglmidas-backtest/on-demand")
    assert deployment.parameters == {"workspace": str(small.path)}
    assert deployment.schedules[0].schedule.cron == small._context.config.schedule.cron


def test_a_dask_cluster_gives_the_local_results(small, small_template, tmp_path):
    twin = Workspace(shutil.copytree(small_template, tmp_path / "twin"))
    twin.backtest(models=["sparse", "mean"])
    study = {"scenarios": ["baseline"], "sizes": [20], "replications": 2}
    flows.simulate(str(tmp_path / "here"), **study)
    with rig.dask_cluster(tmp_path / "cluster") as (address, _):
        flows.backtest(str(small.path), models=["sparse", "mean"], scheduler=address)
        run = FlowRunFilter(id={"any_": [last_run()[0].id]})
        flags = ["--scenario", "baseline", "--size", "20", "--replications", "2"]
        assert main(["simulate", str(tmp_path / "there"), *flags, "--scheduler", address]) == 0
        with get_client(sync_client=True) as client:  # the workers report their own tasks
            rig.wait_for(lambda: len(client.read_task_runs(flow_run_filter=run)) > 20)
    for table in ("nowcasts", "contributions", "scores"):
        query = f"SELECT * EXCLUDE (run_id) FROM {table}"
        assert small.sql(query).equals(twin.sql(query))
    here, there = (pl.read_csv(tmp_path / x / "simulated_accuracy.csv") for x in ("here", "there"))
    assert here.equals(there) and list((tmp_path / "there").glob("*.png"))


def test_an_absent_server_is_named(small, monkeypatch):
    nobody = f"127.0.0.1:{free_port()}"
    monkeypatch.setattr("sglmidas.flows._cluster._CONNECT_SECONDS", 0.2)
    with pytest.raises(SglmidasError, match="no Dask scheduler answers"):
        small.backtest(scheduler=f"tcp://{nobody}")
    for address in ("", "127.0.0.1", f"http://{nobody}"):
        with pytest.raises(SglmidasError, match="--scheduler needs an address"):
            small.backtest(scheduler=address)
    with (
        settings.temporary_settings({settings.PREFECT_API_URL: f"http://a:hunter2@{nobody}/api"}),
        pytest.raises(SglmidasError, match=f"Prefect server at http://{nobody}/api cannot be"),
    ):
        small.run()


@pytest.mark.parametrize("line", ['cron = "daily"', 'timezone = "Mars/Olympus"'])
def test_a_wrong_schedule_is_named(small, capsys, line):
    edit_config(small, "[tracking]", f"[schedule]\n{line}\n[tracking]")
    assert main(["-w", str(small.path), "serve"]) == 1
    assert f"schedule.{line.split()[0]}:" in capsys.readouterr().err


def test_the_demo_reuses_its_workspace_and_refuses_others(tmp_path, capsys, monkeypatch, empty):
    demo = Workspace(demo_workspace(tmp_path / "demo"))
    edit_config(demo, "[backtest]", '[tracking]\nenabled = false\n[backtest]\nstart = "2024Q1"')
    assert main(["demo", str(demo.path)]) == 0
    out = capsys.readouterr().out
    assert "Simulated GDP growth" in out and "RMSE" in out and "nowcast.html" in out
    assert "Simulated inflation" in out and "index.html" in out

    files = {path: path.read_bytes() for path in (demo.path / "inbox").iterdir()}
    monkeypatch.setattr(_calendar, "today", lambda: ECONOMY_DAY + timedelta(200))
    demo_workspace(demo.path)
    assert all(path.read_bytes() == content for path, content in files.items())

    before = sorted(empty.path.rglob("*"))
    assert main(["demo", str(empty.path)]) == 1
    assert "no demo" in capsys.readouterr().err and sorted(empty.path.rglob("*")) == before
