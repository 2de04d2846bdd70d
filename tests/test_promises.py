"""What worked in the first release still works. tests/released/make.py made the files."""

import json
import lzma
import pickle
import shutil
import signal
import subprocess
import sys
from datetime import date

import duckdb
import numpy as np
import pytest

from sglmidas import DataWarning, Workspace, _calendar
from sglmidas._config import Config
from sglmidas.models._registry import FAMILIES
from tests.released import make
from tests.report.reading import Page

RELEASED = json.loads((make.HERE / "names.json").read_text(encoding="utf-8"))


@pytest.fixture
def old(tmp_path, monkeypatch):
    """A simulated workspace as the first release left it."""
    monkeypatch.setattr(_calendar, "today", lambda: date(2024, 12, 1))
    monkeypatch.setattr("sglmidas.report._history._CPU_SECONDS", 0)
    shutil.copy(make.HERE / "sglmidas.toml", tmp_path)
    store = lzma.decompress((make.HERE / "sglmidas.duckdb.xz").read_bytes())
    (tmp_path / "sglmidas.duckdb").write_bytes(store)
    return Workspace(tmp_path)


def test_the_released_names_take_the_released_arguments():
    now = make.python_names()
    assert set(RELEASED["python"]) <= set(now)
    for name, then in RELEASED["python"].items():
        places = [argument for argument, kind, _ in then if "POSITIONAL" in kind]
        assert [argument for argument, *_ in now[name]][: len(places)] == places, name
        before = {argument: (kind, default) for argument, kind, default in then}
        assert set(before) <= {argument for argument, *_ in now[name]}, name
        for argument, kind, default in now[name]:
            if argument in before:
                assert before[argument][1] in (None, default), (name, argument)
                assert kind in (before[argument][0], "POSITIONAL_OR_KEYWORD"), (name, argument)
            else:  # a new one must be optional
                assert default is not None or kind.startswith("VAR"), (name, argument)


def test_the_released_commands_take_the_released_flags():
    now = make.flags()
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(now[command]), command


def test_the_released_config_keys_are_known():
    families = (make.config_keys(family, "models.") for family in FAMILIES.values())
    assert set(RELEASED["config"]["keys"]) <= make.config_keys(Config).union(*families)


def test_the_released_sql_names_begin_with_the_released_columns(old, empty):
    for workspace in (old, empty):
        now = make.sql_columns(workspace)
        for name, columns in RELEASED["sql"].items():
            assert now[name][: len(columns)] == columns, name


def test_pickled_estimators_give_what_they_gave():
    pickled = pickle.loads((make.HERE / "estimators.pickle").read_bytes())
    assert len(pickled) == 3
    for estimator, method, X, then in pickled:
        np.testing.assert_allclose(getattr(estimator, method)(X), then, atol=1e-12)
        assert estimator.get_params()


def contents(workspace, columns=None):
    with duckdb.connect(workspace.path / "sglmidas.duckdb", read_only=True) as client:
        names = client.sql("SELECT schema_name || '.' || table_name FROM duckdb_tables()")
        columns = columns or {name: client.table(name).columns for (name,) in names.fetchall()}
        rows = {
            name: client.table(name).select(*(f'"{c}"' for c in found)).fetchall()
            for name, found in columns.items()
        }
    return columns, rows


def test_the_migration_keeps_every_row(old):
    columns, before = contents(old)
    assert before.pop("main.store_format") == [(1,)] and len(before["main.runs"]) == 5
    old.status()
    after = contents(old, columns)[1]
    assert after.pop("main.store_format") > [(1,)] and after == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_kill_during_the_migration_loses_nothing(old):
    store = old.path / "sglmidas.duckdb"
    before = store.read_bytes()
    script = (
        "import os, pathlib, sys\nfrom sglmidas.store import _database\n"
        "_database.sql_text = lambda name: os.kill(os.getpid(), 9)  # between tables and views\n"
        "_database.Store(pathlib.Path(sys.argv[1])).upgrade()"
    )
    assert subprocess.run([sys.executable, "-c", script, store]).returncode == -signal.SIGKILL
    assert store.read_bytes() == before
    assert old.sql("FROM runs").height == 5 and not list(old.path.glob(".*staging"))


def test_old_runs_stand_and_are_reported_and_reproduced(old):
    nowcast, earlier, backtest, trial, _ = old.sql("FROM runs ORDER BY created_at")["run_id"]
    assert set(old.sql("FROM latest_nowcasts")["run_id"]) == {nowcast}
    assert set(old.sql("FROM latest_scores")["run_id"]) == {backtest}
    assert set(old.sql("FROM latest_scores")["model"]) == {"ar", "dense", "bank"}
    page = Page(old.report()).text
    assert nowcast in page and backtest in page and trial not in page
    assert "not up to date" not in page
    assert old.nowcast("2024-11-15", "dense").height
    assert old.reproduce(earlier)["difference"].abs().max() < 1e-12
    assert old.reproduce(trial)["value"].is_finite().all()


def test_an_old_workspace_is_mended_by_its_next_command(old):
    with pytest.warns(DataWarning, match="REBASED was linked"):
        old.ingest()
    assert old.sql("SELECT series_id, outcome FROM base_changes").rows() == [("REBASED", "linked")]
    today = old.sql("PIVOT as_of('2024-12-01') ON series_id USING first(value)")
    np.testing.assert_allclose(today["OVERTAKEN"], 1.2 * today["UNDATED"], rtol=1e-4)
    assert old.sql("SELECT transform FROM series WHERE series_id = 'ADVISED'").item() == "dlog"
