"""Kill ingests, backtests and MLflow logging at random moments, and fill the disk.

python -m benchmarks.crashes [KILLS]

The data are simulated. Linux only; the full disk is a tmpfs, so that part needs root.
"""

import multiprocessing
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sglmidas import SglmidasError, Workspace
from tests import rig
from tests.workspaces import edit_config

# With the imports done beforehand, every kill lands in real work.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    [
        *("sglmidas._workspace", "sglmidas.ingestion._collect", "sglmidas.tracking._writer"),
        *("great_expectations", "mlflow.store.tracking.sqlalchemy_store", "mlflow.pyfunc"),
        *("arch.bootstrap", "sklearn.linear_model"),
    ]
)
Work = Callable[[Path], object]
LEFTOVERS = (".*staging", "mlflow/.*")


def ingest(root: Path) -> None:
    Workspace(root).ingest()


def backtest(root: Path) -> None:
    Workspace(root).backtest()


def log(root: Path) -> None:
    from sglmidas.tracking._writer import log_runs

    assert not log_runs(Workspace(root)._context)


def announce_and_do(work: Work, root: Path, begun: Any) -> None:
    warnings.simplefilter("ignore")
    begun.send(True)
    work(root)


def attempt(work: Work, root: Path, seconds: float | None = None) -> tuple[int | None, float]:
    """Do the work in a process that gets SIGKILL after `seconds`: its status, and the time."""
    heard, begun = PROCESSES.Pipe(duplex=False)
    process = PROCESSES.Process(target=announce_and_do, args=(work, root, begun))
    process.start()
    begun.close()  # or a process that fails to start would be waited for
    heard.recv()
    start = time.monotonic()
    process.join(seconds)
    process.kill()
    process.join()
    return process.exitcode, time.monotonic() - start


def state(root: Path) -> tuple[object, ...]:
    workspace = Workspace(root)
    with workspace._context.store.read() as connection:
        tables = ("ingestions", "internal.claims", "runs", "contributions", "scores", "mlflow_runs")
        counts = [connection.scalar(f"SELECT count(*) FROM {table}") for table in tables]
        values = [
            connection.frame(f"SELECT period, value FROM {table} ORDER BY ALL").rows()
            for table in ("vintages", "nowcasts")
        ]
    return *counts, *values


def mlflow_state(root: Path) -> list[int]:
    import sqlite3

    if not (path := root / "mlflow" / "mlflow.db").exists():
        return []
    tables = ("runs", "metrics", "logged_models", "model_versions", "registered_model_aliases")
    connection = sqlite3.connect(path)
    return [connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in tables]


def leftovers(root: Path) -> list[Path]:
    return [path for pattern in LEFTOVERS for path in root.glob(pattern)]


def fresh(template: Path, root: Path) -> Path:
    shutil.rmtree(root, ignore_errors=True)
    return shutil.copytree(template, root)


def kill_often(work: Work, template: Path, kills: int, rng: random.Random) -> None:
    root = template.with_name("victim")
    status, seconds = attempt(work, fresh(template, root))
    assert status == 0
    before, after, logged = state(template), state(root), mlflow_state(root)
    outcomes: Counter[str] = Counter()
    with_leftovers = 0
    while outcomes.total() < kills:
        status, took = attempt(work, fresh(template, root), rng.uniform(0, 1.1 * seconds))
        if status == 0:  # it was quicker than the kill
            seconds = took
            continue
        assert status == -9 and state(root) in (before, after)
        outcome = "all" if state(root) == after else "none"
        outcomes[outcome] += 1
        with_leftovers += bool(leftovers(root))
        status, took = attempt(work, root) if work is log else (work(root), 0)
        assert not status and (state(root), mlflow_state(root)) == (after, logged)
        if outcome == "all" and leftovers(root):  # a run with nothing to do touches nothing
            Workspace(root).backtest(models="ar1")
        assert not leftovers(root), leftovers(root)
    print(
        f"{work.__name__}: {kills} kills; {outcomes['none']} left none of the work in the store "
        f"and {outcomes['all']} all of it; {with_leftovers} left files, which the next run cleared",
        flush=True,
    )


def fill_disk(work: Work, template: Path) -> None:
    """Give the work more and more room, from none until it is enough."""
    disk = template.with_name("disk")
    disk.mkdir(exist_ok=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", disk], check=True)
    try:
        root, ballast = disk / "w", disk / "ballast"
        work(fresh(template, root))
        before, after = state(template), state(root)
        for failures, room in enumerate([0, 2**14, *range(2**20, 2**25, 2**20)]):
            fresh(template, root)
            ballast.write_bytes(bytes(shutil.disk_usage(disk).free - room))
            with suppress(SglmidasError):
                work(root)
                assert failures and state(root) == after
                break
            assert state(root) == before
            ballast.unlink()
            work(root)
            assert state(root) == after and not leftovers(root)
        print(f"{work.__name__}: a full disk at {failures} points changed nothing", flush=True)
    finally:
        subprocess.run(["umount", disk], check=True)


def main(kills: int) -> None:
    warnings.simplefilter("ignore")
    rng = random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        workspace = rig.small_workspace(Path(folder) / "template")
        workspace.ingest()
        root = workspace.path
        rig.drop(root)
        for work in (ingest, backtest):
            kill_often(work, root, kills // 2, rng)
            if os.geteuid() == 0:
                fill_disk(work, root)
        workspace.nowcast()
        edit_config(workspace, "enabled = false", "enabled = true")
        kill_often(log, root, kills // 5, rng)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
