"""DuckDB engines, kept for the next connection, since starting one costs more than most queries.

An engine has no file of its own. Attaching the store to it avoids DuckDB's cache of open files,
which would hand back a replaced file for as long as the caller's own session holds it.
"""

import atexit
import os
from contextlib import suppress

import duckdb

#: Engines with nothing attached. Each serves one connection at a time.
_idle: list[duckdb.DuckDBPyConnection] = []


def _new_engine() -> duckdb.DuckDBPyConnection:
    """Its settings are locked, so that no query of a user's changes them for later ones."""
    engine = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "storage_compatibility_version": "v1.4.0",  # so that 1.x clients can open it
            "temp_directory": "",
        }
    )
    engine.execute("SET allowed_configs = ['enable_progress_bar', 'temp_directory']")
    engine.execute("SET lock_configuration = true").fetchall()
    return engine


def borrow_engine() -> duckdb.DuckDBPyConnection:
    """An idle engine, or else a new one."""
    try:
        return _idle.pop()
    except IndexError:
        return _new_engine()


def give_back(engine: duckdb.DuckDBPyConnection) -> None:
    """Let go of the store, and keep the engine unless it cannot be made as good as new."""
    with suppress(duckdb.Error):
        engine.execute("DETACH DATABASE IF EXISTS sglmidas; SET temp_directory = ''").fetchall()
        if len(_idle) < 2:  # a command reads while it writes, and no more
            _idle.append(engine)
            return
    engine.close()


@atexit.register
def _close_idle() -> None:
    with suppress(IndexError):
        while True:
            _idle.pop().close()


if hasattr(os, "register_at_fork"):  # an engine's threads would not survive it
    os.register_at_fork(before=_close_idle)
