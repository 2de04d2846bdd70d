"""The cache of cells saves work, and changes no number."""

import json
import os
import shutil
import sys

import pytest

from sglmidas import SglmidasError
from sglmidas._util import _cache
from sglmidas._util._cache import Cache
from sglmidas._util._resources import resource
from sglmidas.cli._main import main
from sglmidas.nowcasting import _ahead, _cells, _reproduce
from sglmidas.quality._gate import Gate
from tests.workspaces import LONG, edit_config, feed


@pytest.fixture
def planned(monkeypatch):
    """The day of each cell whose designs are built."""
    days, plan = [], _cells.plan
    monkeypatch.setattr(_cells, "plan", lambda *a: days.append(str(a[1].day)) or plan(*a))
    return days


def test_only_cells_that_something_bears_on_are_built_again(small, planned):
    def built(start="2023Q1"):
        planned.clear()
        small.backtest(start, "2023Q4", "dense")
        return sorted(set(planned))

    assert len(built("2023Q2")) == 9
    assert built() == ["2023-01-31", "2023-02-28", "2023-03-31"]
    feed(small, LONG + "SIM_PRODUCTION,2023-01-01,101,2023-11-02\n")
    assert built() == ["2023-11-30", "2023-12-31"]
    edit_config(small, "window = 40", "window = 44")  # of another model
    assert built() == []
    (small.path / "series.csv").write_text("series_id,stock\nSIM_PRODUCTION,true\n")
    assert len(built()) == 12


def test_stored_numbers_are_the_same_with_a_full_or_damaged_cache(small, tmp_path, planned):
    store = small.path / "sglmidas.duckdb"
    start, stored = store.read_bytes(), []
    tables = ("nowcasts", "contributions", "implied_nowcasts", "internal.fitted_models", "news")
    for state in ("empty", "full", "damaged"):
        store.write_bytes(start)
        if state == "damaged":
            first, second, third, *_ = sorted((small.path / ".cache").iterdir())
            shutil.copy(first, second)
            first.write_bytes(first.read_bytes().replace(b"1", b"2"))
            third.write_bytes(b"")
        planned.clear()
        small.nowcast("2024-09-30")
        assert bool(planned) == (state == "empty") or state == "damaged"
        small.news("2024-09-01", "2024-09-30")
        stored.append(
            [small.sql(f"SELECT * EXCLUDE (run_id) FROM {name}").rows() for name in tables]
        )
        stored[-1].append(small.sql("SELECT * EXCLUDE (checked_at) FROM validations").rows())
    assert stored[0] == stored[1] == stored[2] and all(stored[0])


@pytest.fixture
def in_processes(monkeypatch):
    """Makes any backtest count as long, and gives the other processes time to finish."""
    started, start = [], _ahead.python_process
    monkeypatch.setattr(_ahead, "_SERIES_A_PROCESS", 1)
    monkeypatch.setattr(
        _ahead, "python_process", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    monkeypatch.setattr(Gate, "load", lambda _: [process.wait() for process in started])
    return started


def test_other_processes_change_no_number_nor_does_their_failure(
    small, planned, in_processes, monkeypatch
):
    store = small.path / "sglmidas.duckdb"
    start = store.read_bytes()

    def stored(workers):
        store.write_bytes(start)
        shutil.rmtree(small.path / ".cache", ignore_errors=True)
        planned.clear()
        small.backtest("2023Q1", "2023Q4", ["sparse", "mean"], workers=workers)
        tables = ("nowcasts", "contributions", "scores", "internal.fitted_models")
        return [small.sql(f"SELECT * EXCLUDE (run_id) FROM {name}").rows() for name in tables]

    alone = stored(workers=1)
    assert not in_processes and len(set(planned)) == 12
    assert stored(workers=3) == alone
    assert len(in_processes) == 2 and set(planned) == {"2023-12-31"}
    monkeypatch.setattr(Gate, "load", lambda _: [process.kill() for process in in_processes])
    assert stored(workers=2) == alone and len(set(planned)) == 12


def test_the_gate_judges_the_designs_of_other_processes(small, in_processes):
    suite = json.loads(resource("expectations/design.json").read_text())
    early = {"column": "as_of", "value_set": ["2023-01-31"]}
    suite["expectations"] = [{"type": "expect_column_values_to_not_be_in_set", "kwargs": early}]
    (small.path / "expectations").mkdir()
    (small.path / "expectations" / "design.json").write_text(json.dumps(suite))
    with pytest.raises(SglmidasError, match=r"(?s)blocked.*as of 2023-01-31"):
        small.backtest("2023Q1", "2023Q2", "dense", workers=2)
    assert in_processes and small.sql("FROM runs").is_empty()


def test_reproduce_reads_no_cache_and_tells_other_code_from_a_fault(small, monkeypatch, capsys):
    run_id = small.nowcast("2024-09-30", "ar1")["run_id"][0]
    monkeypatch.setattr(Cache, "get", None)
    assert set(small.reproduce(run_id)["verdict"]) == {"reproduced"}
    with small._context.store.write() as connection:
        connection.execute("UPDATE nowcasts SET value = value + 0.37")
    assert set(small.reproduce(run_id)["verdict"]) == {"fault"}
    assert (
        main(["-w", str(small.path), "reproduce", run_id]) and "a fault" in capsys.readouterr().err
    )
    monkeypatch.setattr(_reproduce, "code_checksum", lambda: "other")
    assert main(["-w", str(small.path), "reproduce", run_id])
    assert (
        "because the code has changed. The run was made by sglmidas 0." in capsys.readouterr().err
    )


def test_the_cache_is_bounded_and_keeps_what_was_used_last(tmp_path, monkeypatch):
    monkeypatch.setattr(_cache, "MOST_BYTES", 2100)
    cache = Cache(tmp_path / "cache")
    for age, key in enumerate("abc"):
        cache.put(key, key.encode() * 1000)
        os.utime(cache._path(key), (age, age))
    assert cache.get("a")
    cache.trim()
    assert [key for key in "abc" if cache.get(key)] == ["a", "c"]
    monkeypatch.setattr(_cache, "code_checksum", lambda: "other")
    assert cache.get("a") is None


def test_a_cache_that_cannot_be_written_stops_nothing(small):
    (small.path / ".cache").write_text("a file in its place")
    assert small.nowcast("2024-09-30", "ar1").height


OWN_ESTIMATOR = """
from sklearn.dummy import DummyRegressor
class Own(DummyRegressor):
    def predict(self, X):
        return [{}] * len(X)
"""


def test_an_own_estimator_is_neither_kept_nor_fitted_elsewhere(small, monkeypatch, in_processes):
    edit_config(small, 'type = "sglasso"', 'type = "sklearn"\nestimator = "set_at_will.Own"')
    monkeypatch.syspath_prepend(small.path)
    (small.path / "set_at_will.py").write_text("LEVEL = 1.0" + OWN_ESTIMATOR.format("LEVEL"))
    for level, start in ((2.0, "2023Q2"), (3.0, "2023Q1")):
        monkeypatch.setattr("set_at_will.LEVEL", level)
        run_id = small.backtest(start, "2023Q4", ["sparse", "dense"], workers=2)["run_id"][0]
        query = "SELECT DISTINCT value FROM nowcasts WHERE model = 'sparse' AND run_id = ?"
        assert small.sql(query, [run_id]).item() == level
    assert in_processes


def test_an_edited_estimator_is_fitted_again(small, monkeypatch):
    edit_config(small, 'type = "sglasso"', 'type = "sklearn"\nestimator = "own_estimator.Own"')
    monkeypatch.syspath_prepend(small.path)
    for value, more in ((1.0, 0), (22.0, 0), (22.0, 300)):
        code = "from its_helper import MORE" + OWN_ESTIMATOR.format(f"{value} + MORE")
        (small.path / "own_estimator.py").write_text(code)
        (small.path / "its_helper.py").write_text(f"MORE = {more}")
        for module in ("own_estimator", "its_helper"):
            monkeypatch.delitem(sys.modules, module, raising=False)
        assert small.nowcast("2024-09-30", "sparse")["value"][0] == value + more
    (small.path / "its_helper.py").write_text("MORE = 4000")  # and only that is loaded again
    monkeypatch.setattr("own_estimator.MORE", 4000)
    assert small.nowcast("2024-09-30", "sparse")["value"][0] == 4022
