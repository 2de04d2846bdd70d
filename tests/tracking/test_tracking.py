import json
import os
import re
import shutil
import socket
import subprocess
import sys

import httpx
import mlflow
import pytest
from mlflow import MlflowClient

from sglmidas import SglmidasError, Workspace
from sglmidas._util._processes import free_port
from sglmidas.tracking import _location, _logging_process
from sglmidas.tracking._outbox import log_pending, pending
from tests.rig import HOSTILE, mlflow_server, running
from tests.workspaces import edit_config

NAME = "sglmidas-SIM_GDP"
SECRET = "hunter2%40pass"


def local(workspace):
    return MlflowClient(*[_location.sqlite_uri(_location.database(workspace.path))] * 2)


def runs(client, kind=None):
    experiment = client.get_experiment_by_name(NAME).experiment_id
    return client.search_runs([experiment], f"tags.kind = '{kind}'" if kind else "")


def by_model(client, kind):
    return {run.data.params["model"]: run for run in runs(client, kind)}


def published(client):
    return client.get_model_version_by_alias(NAME, "published")


def forget_what_was_logged(workspace):
    with workspace._context.store.write() as connection:
        connection.execute("DELETE FROM mlflow_runs")


def test_a_backtest_gives_a_run_a_model_with_its_scores_and_tables(tracked):
    scores = tracked.backtest()
    client = local(tracked)
    logged = by_model(client, "backtest")
    assert set(logged) == {"dense", "ar1"}
    run = logged["dense"]
    for horizon, rmse in scores.filter(model="dense").select("horizon", "rmse").rows():
        assert run.data.metrics[f"rmse/h{horizon}"] == rmse
        total = run.data.metrics[f"cumulative_squared_error/h{horizon}"]
        assert total == pytest.approx(scores["n"][0] * rmse**2)
    dm = tracked.sql("SELECT dm_statistic FROM comparisons WHERE model = 'dense' AND horizon = 1")
    assert run.data.metrics["dm_statistic/ar1/h1"] == dm.item()
    spa = tracked.sql("SELECT pvalue FROM spa_tests WHERE model = 'dense' AND kind = 'average'")
    assert run.data.metrics["aspa_pvalue/ar1"] == spa.item()
    fingerprint = tracked.sql("SELECT fingerprint FROM runs WHERE kind = 'backtest'").item()
    assert run.data.params["data_fingerprint"] == fingerprint
    assert (run.data.params["n_lambdas"], run.data.params["from"]) == ("5", "2022Q1")
    assert "simulated" in run.data.tags["caveats"] and "simulated" in run.info.run_name

    def table(name):
        return client.load_table(run.info.experiment_id, f"{name}.json", [run.info.run_id])

    stored = tracked.sql("SELECT value FROM nowcasts WHERE model = 'dense' ORDER BY as_of")
    assert table("nowcasts")["value"].tolist() == pytest.approx(stored["value"].to_list())
    assert HOSTILE in set(table("selected_groups")["group_name"])
    assert any(file.path.endswith(".png") for file in client.list_artifacts(run.info.run_id))
    assert published(client).tags["kind"] == "nowcast"
    assert set(tracked.reproduce(run.info.run_id)["difference"]) == {0}


def test_the_published_model_predicts_the_nowcast_without_pickle_or_sglmidas(tracked):
    value = tracked.nowcast("2024-10-15").filter(model="mean", period_label="2024Q4")["value"]
    design = tracked.path / "design.parquet"
    tracked.design("2024-10-15").write_parquet(design)
    script = (
        "import sys, mlflow, pandas\n"
        "sys.modules['sglmidas'] = None\n"
        f"model = mlflow.pyfunc.load_model('models:/{NAME}@published')\n"
        "print(model.predict(pandas.read_parquet(sys.argv[1]))[-1])"
    )
    env = os.environ | {"MLFLOW_TRACKING_URI": local(tracked).tracking_uri}
    printed = subprocess.check_output([sys.executable, "-c", script, design], env=env)
    assert float(printed) == pytest.approx(value.item(), abs=1e-12)
    assert not list((tracked.path / "mlflow").rglob("*.pkl"))


def test_the_factor_model_and_a_model_without_columns_are_logged(tracked):
    models = '[models.dfm]\ntype = "dfm"\n[models.flat]\ntype = "ar"\nar_lags = 0\n'
    edit_config(tracked, "[models.ar1]", f"{models}[models.ar1]")
    stored = tracked.nowcast("2024-10-15", ["dfm", "flat"], period="2024Q4")
    client = local(tracked)
    logged = by_model(client, "nowcast")
    for model, value in stored.select("model", "value").rows():
        assert logged[model].data.metrics["nowcast"] == value
    assert not client.get_run(logged["dfm"].info.run_id).outputs.model_outputs
    (output,) = client.get_run(logged["flat"].info.run_id).outputs.model_outputs
    flat = mlflow.pyfunc.load_model(client.get_logged_model(output.model_id).artifact_location)
    design = tracked.design("2024-10-15", "flat").to_pandas()
    assert flat.predict(design)[-1] == pytest.approx(stored["value"][1])


def test_the_alias_follows_the_latest_day_and_its_own_period(tracked):
    client = local(tracked)
    latest = tracked.nowcast("2024-10-15")["run_id"][0]
    assert published(client).tags["sglmidas.run_id"] == latest
    tracked.nowcast("2023-05-15")
    tracked.nowcast("2024-10-15", period="2025Q1")
    tracked.nowcast("2024-10-20", "ar1")
    assert published(client).tags["sglmidas.run_id"] == latest
    assert len(client.search_model_versions()) == 4


def test_the_alias_returns_to_a_run_that_is_requested_again(tracked):
    client, first = local(tracked), tracked.nowcast("2024-09-30")["run_id"][0]
    edit_config(tracked, "window = 40", "window = 30")
    other = tracked.nowcast("2024-09-30")["run_id"][0]
    assert published(client).tags["sglmidas.run_id"] == other != first
    edit_config(tracked, "window = 30", "window = 40")
    tracked.nowcast("2024-09-30")
    assert published(client).tags["sglmidas.run_id"] == first
    assert "simulated" in published(client).tags["caveats"]


def test_logging_that_was_cut_short_is_finished_without_duplicates(tracked):
    client, before = local(tracked), tracked.sql("FROM mlflow_runs ORDER BY model")
    cut = by_model(client, "nowcast")["mean"].info
    client.update_run(cut.run_id, "RUNNING")
    client.delete_registered_model_alias(NAME, "published")
    forget_what_was_logged(tracked)
    log_pending(tracked._context)
    assert tracked.sql("FROM mlflow_runs ORDER BY model").equals(before)
    assert [run.info.status for run in runs(client)] == ["FINISHED"] * 2
    assert len(client.get_metric_history(cut.run_id, "nowcast")) == 1
    assert len(client.search_logged_models([cut.experiment_id])) == 2
    assert [version.run_id for version in client.search_model_versions()] == [cut.run_id]
    assert published(client).run_id == cut.run_id


def test_a_run_that_cannot_be_logged_holds_up_no_other(tracked, caplog):
    forget_what_was_logged(tracked)
    with tracked._context.store.write() as connection:
        connection.execute("UPDATE runs SET config = '{}'")
    damaged = pending(tracked._context)
    tracked.nowcast("2024-10-15")
    assert pending(tracked._context) == damaged
    assert "MLflow lacks 1 run" in caplog.text


def test_a_copied_or_moved_workspace_keeps_to_itself(tracked, tmp_path):
    tracked.nowcast("2024-10-10")
    original = sorted(tracked.path.rglob("*"))
    copy = Workspace(shutil.copytree(tracked.path, tmp_path / "copy"))
    copy.nowcast("2024-10-15")
    assert sorted(tracked.path.rglob("*")) == original

    moved = Workspace(copy.path.rename(tmp_path / "moved"))
    shutil.rmtree(tracked.path)
    moved.nowcast("2024-10-15")  # nothing is pending
    client = local(moved)
    assert all(client.list_artifacts(run.info.run_id) for run in runs(client))
    assert mlflow.pyfunc.load_model(client.get_model_version_download_uri(NAME, "1"))
    assert not copy.path.exists() and not tracked.path.exists()


def test_the_callers_own_run_is_left_alone(tracked, tmp_path, monkeypatch):
    own = _location.sqlite_uri(shutil.copy(_location.database(tracked.path), tmp_path / "own.db"))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", own)
    edit_config(tracked, "enabled = true", f'uri = "{local(tracked).tracking_uri}"')
    _location.follow_move(tracked.path)
    with mlflow.start_run() as run:
        tracked.nowcast("2024-10-15")
        assert mlflow.active_run() is run and mlflow.get_tracking_uri() == own
        assert not mlflow.get_run(run.info.run_id).data.metrics
    assert (len(runs(local(tracked))), len(runs(MlflowClient(own)))) == (4, 2)


def test_nothing_pending_starts_no_mlflow(tracked):
    _logging_process.dismiss()
    tracked.nowcast("2024-09-30")
    assert not _logging_process._processes


def test_a_dead_server_costs_a_warning_and_is_caught_up(small, tmp_path, caplog, monkeypatch):
    port = free_port()
    edit_config(small, "enabled = false", f'uri = "http://ada:{SECRET}@127.0.0.1:{port}"')
    assert small.nowcast("2024-10-15").height
    assert f"http://127.0.0.1:{port}: " in caplog.text and "refused" in caplog.text
    with socket.create_server(("127.0.0.1", port)), monkeypatch.context() as patch:  # never answers
        patch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "1")
        small.nowcast("2024-09-30")
    assert "MLflow lacks 2 run" in caplog.text and "timed out" in caplog.text

    (tmp_path / "server").mkdir()
    with mlflow_server(tmp_path / "server", port):
        log_pending(small._context)
        client = MlflowClient(*[f"http://127.0.0.1:{port}"] * 2)
        logged = small.sql("FROM mlflow_runs")["mlflow_run_id"]
        assert sorted(run.info.run_id for run in runs(client)) == sorted(logged)
        assert len(logged) == 4 and published(client).tags["as_of"] == "2024-10-15"
    files = [path for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".toml"]
    assert any(path.name == "MLmodel" for path in files)
    assert not [path for path in files if b"hunter2" in path.read_bytes()]
    assert "hunter2" not in caplog.text and not (small.path / "mlflow").exists()


@pytest.mark.parametrize(
    "uri",
    [
        f"nonsense://ada:{SECRET}@127.0.0.1:PORT/db",
        "http://ada:hunter2/pass@127.0.0.1:PORT",
        "http://hunter2@127.0.0.1:PORT",
        "http://127.0.0.1:PORT?token=hunter2",
    ],
)
def test_no_password_reaches_the_log(small, caplog, monkeypatch, uri):
    edit_config(small, "enabled = false", "")
    # Read wrongly, the user's name is taken for the host, so it too is this machine.
    uri = uri.replace("PORT", str(free_port())).replace("ada", "localhost")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    small.nowcast("2024-10-15", "ar1")
    assert "MLflow lacks 1 run" in caplog.text and "hunter2" not in caplog.text


def test_an_alias_that_mlflow_reserves_is_named(small):
    edit_config(small, "enabled = false", 'alias = "latest"')
    with pytest.raises(SglmidasError, match=r"tracking\.alias"):
        small.status()


def test_the_ui_serves_the_runs_and_ends_with_the_command(tracked):
    command = ("sglmidas", "-w", tracked.path, "ui", "--port", free_port())
    with running(*command, stdout=subprocess.PIPE) as process:
        announced = process.stdout.readline().decode()
        address = re.search(r"(http://.*)/#/experiments/1/runs", announced)[1]
        run_id = tracked.sql("FROM mlflow_runs")["mlflow_run_id"][0]
        wanted = {"run_uuid": run_id, "path": "config.json"}
        reply = httpx.get(f"{address}/get-artifact", params=wanted, timeout=120)
        assert json.loads(reply.content)["target"]["label"] == HOSTILE
    assert process.returncode == 0
    with pytest.raises(httpx.ConnectError):
        httpx.get(address)
