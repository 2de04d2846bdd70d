"""A first use on a company laptop: no Prefect database yet, a proxy, and an old code page."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from sglmidas._config import load_config
from sglmidas.cli._main import main
from sglmidas.tracking._location import lasting_fault
from tests import network
from tests.workspaces import TINY, edit_config, make_workspace

ONE_FLOW = """
import sys, pathlib
from sglmidas.flows import _flows, _server
with _server.quiet_session(pathlib.Path(sys.argv[1])):
    _flows.validate(sys.argv[1])
"""


def test_two_first_flows_at_once_behind_a_proxy(empty, tmp_path):
    folders = [empty.path, shutil.copytree(empty.path, tmp_path / "twin")]
    with network.Proxy() as proxy:
        env = network.without_proxies(os.environ) | {"PREFECT_HOME": str(tmp_path / "home")}
        env |= {"HTTP_PROXY": proxy.root, "HTTPS_PROXY": proxy.root}
        command = [sys.executable, "-c", ONE_FLOW]
        both = [subprocess.Popen([*command, folder], env=env) for folder in folders]
        assert [process.wait() for process in both] == [0, 0]
    assert not proxy.asked
    with closing(sqlite3.connect(tmp_path / "home" / "prefect.db")) as database:
        states = database.execute("SELECT state_name FROM flow_run").fetchall()
    assert states == [("Completed",)] * 2


def test_output_is_utf8_under_any_code_page(empty):
    command = [sys.executable, "-m", "sglmidas", "-w", empty.path, "sql", "SELECT 'λ ł 円' AS x"]
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert subprocess.check_output(command, env=env).decode().endswith("λ ł 円\n")


@pytest.mark.parametrize(
    ("uri", "cause"),
    [
        ("localhost:5000", "lacks http://"),
        ("127.0.0.1:5000/mlflow", "lacks http://"),
        ("htp://localhost", "no such kind"),
        ("http://", "host or port"),
        ("http://localhost:port", "host or port"),
        ("./mlruns", "a folder"),
        ("C:/mlruns", "a folder"),
        ("file:///mlruns", "a folder"),
        ("sqlite:mlflow.db", "not a valid address"),
        ("mssql+pymssql://localhost/db", "driver pymssql"),
        ("https://ada:secret@localhost/mlflow", None),
        ("sqlite:///mlflow.db", None),
        ("databricks", None),
        ("databricks://profile", None),
    ],
)
def test_a_tracking_uri_that_can_never_work_is_told_from_others(tmp_path, monkeypatch, uri, cause):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    monkeypatch.delenv("MLFLOW_ALLOW_FILE_STORE", raising=False)
    fault = lasting_fault(load_config(make_workspace(tmp_path, TINY).path / "sglmidas.toml"))
    assert fault is None if cause is None else cause in fault


def test_such_a_uri_gets_no_promise_of_a_later_run(small, capsys):
    edit_config(small, "enabled = false", 'uri = "localhost:5000"')
    assert main(["-w", str(small.path), "nowcast", "--as-of", "2024-10-15", "--model", "ar1"]) == 0
    said = capsys.readouterr().err
    assert "tracking.uri can never work" in said and "later run" not in said
    assert main(["-w", str(small.path), "ui"]) == 1
    assert "tracking.uri can never work" in capsys.readouterr().err
