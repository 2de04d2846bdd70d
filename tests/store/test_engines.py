"""An engine that is used again keeps nothing of its last connection."""

import duckdb
import polars as pl
import pytest

from sglmidas.store import _engines
from sglmidas.store._database import Store
from sglmidas.store._query import run_query


def test_nothing_of_a_connection_reaches_the_next(tmp_path):
    first, second = Store(tmp_path / "a.duckdb"), Store(tmp_path / "b.duckdb")
    with first.write() as connection:
        connection.execute("INSERT INTO series (series_id) VALUES ('X')")
        connection.execute("CREATE TEMP TABLE scratch AS SELECT 1; SET VARIABLE day = 1")
        connection.lend("lent", pl.DataFrame({"a": [1]}))
    assert _engines._idle
    duckdb.connect(first.path).close()  # the file is free
    assert run_query(first, "FROM series").height == 1
    with second.write() as connection:
        assert not connection.rows("FROM series")
        assert connection.scalar("SELECT getvariable('day')") is None
        for name in "scratch", "lent":
            with pytest.raises(duckdb.CatalogException):
                connection.rows(f"FROM {name}")
    with second.read() as connection:
        assert connection.scalar("SELECT current_setting('temp_directory')") == ""
        with pytest.raises(duckdb.InvalidInputException, match="locked"):
            connection.execute("SET threads = 1")


def test_a_reader_keeps_its_state_while_the_same_process_writes(tmp_path):
    store = Store(tmp_path / "a.duckdb")
    with store.read() as reader:
        with store.write() as writer:
            writer.execute("INSERT INTO series (series_id) VALUES ('X')")
        assert not reader.rows("FROM series") and store.frame("FROM series").height == 1
