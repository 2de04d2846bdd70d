"""What worked in each release still works. tests/released/make.py made the files."""

import dataclasses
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
from sklearn.base import clone

from sglmidas import DataWarning, Workspace, _calendar
from tests.released import make
from tests.report.reading import Page

FORMAT = len(list((make.HERE.parents[1] / "sql" / "migrations").glob("*.sql")))
#: Each release, with the format of its store and the number of estimators that it had.
RELEASES = {"c695e74": (1, 3), "90f4e72": (2, 7)}


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def names(release):
    return json.loads((make.HERE / release / "names.json").read_text(encoding="utf-8"))


@pytest.fixture
def old(release, tmp_path, monkeypatch):
    """A simulated workspace as the release left it."""
    monkeypatch.setattr(_calendar, "today", lambda: date(2024, 12, 1))
    monkeypatch.setattr("sglmidas.report._history.complete_path", lambda *given: given[-1])
    shutil.copy(make.HERE / release / "sglmidas.toml", tmp_path)
    store = lzma.decompress((make.HERE / release / "sglmidas.duckdb.xz").read_bytes())
    (tmp_path / "sglmidas.duckdb").write_bytes(store)
    return Workspace(tmp_path)


def test_the_released_names_take_the_released_arguments(names):
    now = make.python_names()
    assert set(names["python"]) <= set(now)
    for name, then in names["python"].items():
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


def test_the_released_commands_take_the_released_flags(names):
    now = make.flags()
    for command, flags in names["flags"].items():
        assert set(flags) <= set(now[command]), command


def test_the_released_config_keys_are_known(names):
    assert set(names["config"]["keys"]) <= make.all_config_keys()


def test_the_released_sql_names_begin_with_the_released_columns(names, old, empty):
    for workspace in (old, empty):
        now = make.sql_columns(workspace)
        for name, columns in names["sql"].items():
            assert now[name][: len(columns)] == columns, name


def test_pickled_estimators_give_what_they_gave(release):
    pickled = pickle.loads((make.HERE / release / "estimators.pickle").read_bytes())
    assert len(pickled) == RELEASES[release][1]
    for estimator, method, X, then in pickled:
        np.testing.assert_allclose(getattr(estimator, method)(X), then, atol=1e-12)
        assert estimator.get_params()
        clone(estimator)  # which needs a value for each argument added since


def test_pickled_results_keep_their_fields():
    pickled = pickle.loads((make.HERE / "90f4e72" / "results.pickle").read_bytes())
    assert len(pickled) == 4
    for result, then in pickled:
        np.testing.assert_equal(dataclasses.asdict(result), then)


def contents(workspace, columns=None):
    with duckdb.connect(workspace.path / "sglmidas.duckdb", read_only=True) as client:
        names = client.sql("SELECT schema_name || '.' || table_name FROM duckdb_tables()")
        columns = columns or {name: client.table(name).columns for (name,) in names.fetchall()}
        rows = {
            name: client.table(name).select(*(f'"{c}"' for c in found)).fetchall()
            for name, found in columns.items()
        }
    return columns, rows


def test_the_migration_keeps_every_row(release, old):
    columns, before = contents(old)
    then = [(RELEASES[release][0],)]
    assert before.pop("main.store_format") == then and len(before["main.runs"]) == 5
    old.status()
    after = contents(old, columns)[1]
    # Every series waits to be judged by today's rule for new bases.
    assert set(after.pop("internal.unsettled", [])) >= set(before.pop("internal.unsettled", []))
    assert after.pop("main.store_format") == [(FORMAT,)] and after == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize("release", [name for name in RELEASES if RELEASES[name][0] < FORMAT])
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


@pytest.mark.parametrize("release", ["90f4e72"])
@pytest.mark.filterwarnings("error::sglmidas.DataWarning")
def test_a_linked_base_stays_linked(old):
    old.ingest()
    assert old.sql("SELECT series_id, outcome FROM base_changes").rows() == [("REBASED", "linked")]
    nowcast = old.sql("FROM runs ORDER BY created_at")["run_id"][0]  # it reads across the link
    assert old.reproduce(nowcast)["difference"].abs().max() < 1e-9


@pytest.mark.parametrize("release", ["c695e74"])
def test_an_old_workspace_is_mended_by_its_next_command(old):
    with pytest.warns(DataWarning, match="REBASED was linked"):
        old.ingest()
    assert old.sql("SELECT series_id, outcome FROM base_changes").rows() == [("REBASED", "linked")]
    today = old.sql("PIVOT as_of('2024-12-01') ON series_id USING first(value)")
    np.testing.assert_allclose(today["OVERTAKEN"], 1.2 * today["UNDATED"], rtol=1e-4)
    assert old.sql("SELECT transform FROM series WHERE series_id = 'ADVISED'").item() == "dlog"
