"""Open the store to read, or to write all or nothing.

DuckDB lets a reader block a writer. So a write goes to a copy, which then takes the file's place:
readers keep the state they opened, and a crash at any moment leaves the old file or the new one.
"""

import errno
import logging
import os
import shutil
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from typing import IO, Any

import duckdb
import filelock
import polars as pl

from sglmidas._errors import StoreError
from sglmidas._util._files import publish
from sglmidas._util._resources import resource
from sglmidas.store._engines import borrow_engine, give_back

_log = logging.getLogger(__name__)

#: How long to wait for another program that has the file open for writing.
_PATIENCE_SECONDS = 5.0
#: The file that a list of migrations makes.
_empty_stores: dict[tuple[Path, ...], bytes] = {}


@cache
def sql_text(name: str) -> str:
    """The text of a file under sql/, named without its ending."""
    return resource(f"sql/{name}.sql").read_text(encoding="utf-8")


def _migrations() -> list[Path]:
    return sorted(resource("sql/migrations").glob("*.sql"))


def _literal(text: str | Path) -> str:
    return "'" + str(text).replace("'", "''") + "'"


class Connection:
    """A DuckDB connection that takes and gives polars frames."""

    def __init__(self, path: Path, *, read_only: bool, spill: Path | None = None) -> None:
        self._engine: duckdb.DuckDBPyConnection | None = borrow_engine()
        self.duck = self._engine.cursor()  # temporary tables and variables end with it
        try:
            mode = "READ_ONLY" if read_only else "STORAGE_VERSION 'v1.4.0'"
            if spill:
                self.execute(f"SET temp_directory = {_literal(spill)}")
            self.execute(f"ATTACH {_literal(path)} AS sglmidas (TYPE duckdb, {mode})")
            self.execute("USE sglmidas; SET enable_progress_bar = false")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Let go of the file. Closing twice does no harm."""
        self.duck.close()
        engine, self._engine = self._engine, None
        if engine is not None:
            give_back(engine)

    def execute(self, sql: str, *params: Any) -> None:
        self.duck.execute(sql, params or None).fetchall()  # an unread result blocks the next call

    def frame(self, sql: str, *params: Any) -> pl.DataFrame:
        return self.duck.sql(sql, params=params or None).pl()

    def rows(self, sql: str, *params: Any) -> list[tuple[Any, ...]]:
        return self.duck.execute(sql, params or None).fetchall()

    def scalar(self, sql: str, *params: Any) -> Any:
        return self.rows(sql, *params)[0][0]

    def lend(self, name: str, frame: pl.DataFrame) -> None:
        """Make a frame visible to SQL under `name`."""
        self.duck.register(name, frame.to_arrow())

    def append(self, table: str, frame: pl.DataFrame) -> None:
        if frame.height:
            self.lend("appended", frame)
            self.execute(f"INSERT INTO {table} BY NAME SELECT * FROM appended")
            self.duck.unregister("appended")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.duck.begin()
        try:
            yield
        except BaseException:
            self.duck.rollback()
            raise
        self.duck.commit()


class Store:
    """The workspace's DuckDB file."""

    def __init__(self, path: Path) -> None:
        if "?" in str(path.resolve()).removeprefix("\\\\?"):
            raise StoreError(
                f"{path}: DuckDB cannot write to a path with a '?'. Rename the folder."
            )
        self.path = path
        self._staging = path.with_name(f".{path.name}.staging")

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Yield a read-only connection, which keeps the state that it opened."""
        if not self.path.exists():
            self.upgrade()
        connection = self._open_reader()
        try:
            if self._version(connection) < len(_migrations()):
                connection.close()
                self.upgrade()
                connection = self._open_reader()
            yield connection
        finally:
            connection.close()

    def frame(self, sql: str, *params: Any) -> pl.DataFrame:
        with self.read() as connection:
            return connection.frame(sql, *params)

    def upgrade(self) -> None:
        """Create the store, or bring it to the current format."""
        with self.write():
            pass

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Yield a connection whose work is kept only if the block ends without an error."""
        staged = self._staging / self.path.name
        try:
            with self._turn(), ExitStack() as held:
                shutil.rmtree(self._staging, ignore_errors=True)  # a killed writer's leftovers
                held.callback(shutil.rmtree, self._staging, ignore_errors=True)
                self._staging.mkdir()
                if self.path.exists():
                    self._copy_current(staged, held)
                else:
                    self._create(staged)
                connection = Connection(staged, read_only=False, spill=self._staging / "spill")
                try:
                    self._migrate(connection)
                    yield connection
                    connection.execute("CHECKPOINT sglmidas")
                finally:
                    connection.close()
                publish(staged, self.path.resolve())
        except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
            raise StoreError(
                f"{self.path}: could not be written, and is unchanged: {_first_line(error)}"
            ) from None

    def _create(self, staged: Path) -> None:
        """Make an empty store. All are alike, so a process runs the migrations once."""
        migrations = tuple(_migrations())
        if migrations in _empty_stores:
            staged.write_bytes(_empty_stores[migrations])
            return
        with closing(Connection(staged, read_only=False)) as connection:
            self._migrate(connection)
            connection.execute("CHECKPOINT sglmidas")
        _empty_stores[migrations] = staged.read_bytes()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        lock = filelock.FileLock(self.path.with_name(f".{self.path.name}.lock"))
        try:
            lock.acquire(timeout=2)
        except filelock.Timeout:
            _log.info("Waiting for another run to finish writing to %s", self.path)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def _copy_current(self, staged: Path, held: ExitStack) -> None:
        log = self.path.with_name(self.path.name + ".wal")
        with self.path.open("rb") as probe:
            self._keep_writers_out(probe)
            unfinished = log.exists()
        if unfinished:  # another client crashed: its committed work is in the log
            recovery = Connection(self.path, read_only=False)
            recovery.execute("CHECKPOINT sglmidas")
            recovery.close()
        source = held.enter_context(self.path.open("rb"))
        self._keep_writers_out(source)
        with staged.open("wb") as copy:
            shutil.copyfileobj(source, copy, 1 << 20)
        shutil.copymode(self.path, staged)
        if os.name != "posix":
            source.close()  # Windows replaces no open file

    def _keep_writers_out(self, handle: IO[bytes]) -> None:
        """Take the shared lock that DuckDB's readers take, until `handle` is closed.

        Whatever another client wrote to the file during our write would vanish when it is replaced.
        """
        if sys.platform == "win32":
            return
        import fcntl

        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                if sys.platform == "linux":  # this kind outlives the closing of other handles
                    whole_file = struct.pack("hhqqi4x", fcntl.F_RDLCK, os.SEEK_SET, 0, 0, 0)
                    fcntl.fcntl(handle, fcntl.F_OFD_SETLK, whole_file)
                else:
                    fcntl.lockf(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
                return
            except OSError as error:
                if error.errno not in (errno.EACCES, errno.EAGAIN):
                    raise
                if time.monotonic() > deadline:
                    raise self._busy() from None
                time.sleep(0.1)

    def _busy(self) -> StoreError:
        return StoreError(
            f"{self.path} is open for writing in another session, so nothing was changed. "
            "Close that session, or open it read-only (duckdb -readonly), and run again."
        )

    def _open_reader(self) -> Connection:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                return Connection(self.path, read_only=True)
            except duckdb.Error as error:
                if not _is_busy(error):
                    raise StoreError(f"{self.path}: cannot be read: {_first_line(error)}") from None
                if time.monotonic() > deadline:
                    raise self._busy() from None
                time.sleep(0.1)

    def _version(self, connection: Connection) -> int:
        try:
            version = int(connection.scalar("SELECT max(version) FROM store_format"))
        except duckdb.CatalogException:
            if connection.rows("FROM duckdb_tables() WHERE database_name = 'sglmidas'"):
                message = f"{self.path} is a DuckDB file, but not a store of sglmidas"
                raise StoreError(message) from None
            return 0
        if version > len(_migrations()):
            raise StoreError(
                f"{self.path} has format version {version}, and this sglmidas reads up to "
                f"{len(_migrations())}. It was written by a newer release: upgrade sglmidas."
            )
        return version

    def _migrate(self, connection: Connection) -> None:
        migrations = _migrations()
        pending = migrations[self._version(connection) :]
        for migration in pending:
            connection.execute(migration.read_text(encoding="utf-8"))
        if pending:
            connection.execute(sql_text("views"))
            connection.execute("DELETE FROM store_format")
            connection.execute("INSERT INTO store_format VALUES (?)", len(migrations))


def _is_busy(error: duckdb.Error) -> bool:
    """Whether another process holds the file. The last phrase is that of Windows."""
    text = str(error).lower()
    return "lock" in text.split() or "conflict" in text or "being used by another process" in text


def _first_line(error: Exception) -> str:
    return str(error).splitlines()[0]
