import duckdb
import polars as pl
import pytest

from sglmidas import SglmidasError
from sglmidas._util._resources import resource
from sglmidas.store import _database
from tests.workspaces import LONG, feed, make_workspace, vintages

ROWS = LONG + "A,2020-01-01,-1,2020-03-10\nA,2020-02-01,2,2020-03-10\n"


def test_a_failed_write_leaves_the_file_as_it_was(empty):
    feed(empty, ROWS)
    store = empty._context.store
    before = store.path.read_bytes()
    with pytest.raises(ZeroDivisionError), store.write() as connection:
        connection.execute("DELETE FROM vintages")
        raise ZeroDivisionError
    assert store.path.read_bytes() == before
    assert not list(empty.path.glob("*staging*"))


def test_a_newer_format_is_refused(empty):
    feed(empty, ROWS)
    with duckdb.connect(empty.path / "sglmidas.duckdb") as client:
        client.execute("UPDATE store_format SET version = 99")
    for action in (empty.status, lambda: feed(empty, ROWS)):
        with pytest.raises(SglmidasError, match=r"format version 99.*upgrade sglmidas"):
            action()


def test_an_older_store_is_migrated_whole_or_not_at_all(empty, tmp_path, monkeypatch):
    feed(empty, ROWS)
    before, current = vintages(empty), _database._migrations()
    later = tmp_path / "later.sql"
    monkeypatch.setattr(_database, "_migrations", lambda: [*current, later])
    later.write_text("DELETE FROM vintages; SELECT no_such_column;")
    with pytest.raises(duckdb.Error):
        empty.status()
    later.write_text("ALTER TABLE series ADD COLUMN note VARCHAR;")
    assert "note" in empty.sql("FROM series").columns
    assert empty.sql("FROM store_format").item() == len(current) + 1
    assert vintages(empty).equals(before)


def test_a_damaged_file_is_named_and_left_alone(empty):
    path = empty.path / "sglmidas.duckdb"
    path.write_bytes(b"not a database" * 1000)
    with pytest.raises(SglmidasError, match=r"sglmidas\.duckdb"):
        feed(empty, ROWS)
    assert path.read_bytes() == b"not a database" * 1000


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM vintages",
        "SELECT 1; DROP TABLE vintages",
        "COPY vintages TO '{}'",
        "",
        "SELEC",
        "PRAGMA profiling_output = '{}'",
        "; EXPLAIN ANALYZE COPY vintages TO '{}'",
        "/* é */ EXPLAIN ANALYZE COPY vintages TO '{}'",
        "EXPLAIN (ANALYZE, FORMAT json) COPY vintages TO '{}'",
        "FROM query/* of text */('SELECT 1')",
        "COPY (PIVOT vintages ON series_id USING sum(value)) TO '{}'",
        "EXPLAIN ANALYZE COPY (PIVOT vintages ON series_id USING sum(value)) TO '{}'",
        "EXPLAIN ANALYZE EXPORT DATABASE '{}'",
        "SELECT 'é' FROM \"enable_logging\" (storage = 'file', storage_path = '{}')",
        "FROM query('FROM enable_logging(storage = ''file'', storage_path = ''{}'')')",
    ],
)
def test_queries_only_read(empty, query):
    feed(empty, ROWS)
    with pytest.raises(SglmidasError):
        empty.sql(query.format(empty.path / "out.csv"))
    assert vintages(empty).height == 2
    assert not (empty.path / "out.csv").exists()


@pytest.mark.parametrize(
    "query",
    [
        "DESCRIBE vintages",
        "SHOW TABLES",
        "SUMMARIZE vintages",
        "EXPLAIN FROM vintages",
        "EXPLAIN ANALYZE (SELECT 'copy' FROM range(2))",
        "EXPLAIN ANALYZE PIVOT vintages ON series_id USING sum(value)",
        "FROM pragma_table_info('vintages')",
        "FROM read_csv('{}')",
        "-- by series\n/* wide */ PIVOT vintages ON series_id USING sum(value)",
        "PIVOT as_of('2020-04-01') ON series_id USING first(value)",
        'SELECT INTERVAL 1 MONTH AS a, 1 AS a, sum(1) AS "b""";',
    ],
)
def test_every_kind_of_reading_query_runs(empty, query):
    feed(empty, ROWS, "a.csv")
    assert empty.sql(query.format(empty.path / "a.csv")).height


@pytest.mark.parametrize(
    "path", sorted(resource("sql/examples").glob("*.sql")), ids=lambda p: p.stem
)
def test_example_queries_run(economy, path):
    assert "SIM_GDP" in economy.sql(path.read_text())["series_id"]


def test_exports_keep_text_from_becoming_a_formula(empty, tmp_path):
    feed(empty, ROWS.replace("A,", "=1+1,"))
    empty.export(tmp_path / "a.csv", as_of="2020-03-10")
    assert (tmp_path / "a.csv").read_text().splitlines()[1] == "'=1+1,2020-01-01,-1.0"
    empty.export(tmp_path / "b.csv", query="SELECT [1, 2] AS \"@x\", ' -2' AS y")
    assert (tmp_path / "b.csv").read_text() == "'@x,y\n\"[1, 2]\",' -2\n"
    empty.export(tmp_path / "c.parquet")
    assert pl.read_parquet(tmp_path / "c.parquet").equals(vintages(empty))


def test_a_path_that_duckdb_cannot_write_to_is_explained(tmp_path):
    with pytest.raises(SglmidasError, match="Rename the folder"):
        feed(make_workspace(tmp_path / "why?"), ROWS)


def test_a_file_that_windows_calls_in_use_is_busy_and_not_damaged(empty, monkeypatch):
    def refuse(*_, **__):
        raise duckdb.IOException("Cannot open file: it is being used by another process.")

    feed(empty, ROWS)
    monkeypatch.setattr(_database, "Connection", refuse)
    monkeypatch.setattr(_database, "_PATIENCE_SECONDS", 0)
    with pytest.raises(SglmidasError, match="open for writing in another session"):
        empty.status()
