"""Small simulated workspaces and real servers on loopback, for the tests and the slow checks."""

import subprocess
import time
from contextlib import ExitStack, contextmanager
from datetime import date

import polars as pl

from sglmidas import Workspace
from sglmidas._util._processes import HOST, free_port, python_process, server
from sglmidas.simulation._economy import simulate_economy
from tests.workspaces import ECONOMY_DAY, NO_TRACKING

#: The first vintages run to this day. The next ones bring the target's third quarter.
CUT = date(2024, 10, 25)
HOSTILE = "<script>x</script> ``` a'; DROP TABLE runs"
CONFIG = f"""
simulated = true

[target]
series = "SIM_GDP"
transform = "pca"
label = "{HOSTILE}"

[nowcast]
models = ["mean", "ar1"]

[backtest]
models = ["dense", "ar1"]
start = "2022Q1"
benchmarks = ["ar1"]

[models.mean]
type = "combination"
members = ["dense", "in_logs"]

[models.dense]
type = "ridge"
n_lambdas = 5

[models.in_logs]
type = "ridge"
n_lambdas = 5
logs = true
window = 40

[models.sparse]
type = "sglasso"

[models.ar1]
type = "ar"
ar_lags = 1

[[sources]]
type = "path"
path = "inbox"

[[predictors]]
transform = "pch"
series = ["SIM_CONSUMPTION", "SIM_PRODUCTION"]

[[predictors]]
name = "{HOSTILE}"
transform = "pch"
series = "SIM_PAYROLLS"
"""


def small_workspace(folder, *, tracking=False):
    """A workspace with the vintages up to `CUT` waiting in its inbox."""
    (folder / "inbox").mkdir(parents=True)
    config = CONFIG if tracking else CONFIG + NO_TRACKING
    (folder / "sglmidas.toml").write_text(config, encoding="utf-8")
    drop(folder, date.min, CUT)
    return Workspace(folder)


def drop(folder, after=CUT, until=ECONOMY_DAY):
    """Put the vintages of some days into the inbox."""
    rows = simulate_economy(ECONOMY_DAY).vintages
    rows = rows.filter(pl.col("released").is_between(after, until, closed="right"))
    scratch = folder / "arriving.csv"
    rows.write_csv(scratch)
    return scratch.replace(folder / "inbox" / f"simulated_{until}.csv")


def row_counts(workspace):
    tables = workspace.sql("SELECT schema_name || '.' || table_name AS name FROM duckdb_tables()")
    return {t: workspace.sql(f"SELECT count(*) FROM {t}").item() for t in tables["name"]}


def wait_for(condition, seconds=300, pause=0.2):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still waiting for {condition}")
        time.sleep(pause)
    return found


@contextmanager
def running(module, *arguments, **options):
    process = python_process(module, *map(str, arguments), **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def prefect_server(folder):
    port, env = free_port(), {"PREFECT_HOME": str(folder)}
    with server("prefect", "server", "start", port=port, log=folder / "server.log", env=env):
        yield f"http://{HOST}:{port}/api"


@contextmanager
def mlflow_server(folder, port):
    options = ("--workers", "1", "--backend-store-uri", f"sqlite:///{folder}/server.db")
    env = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with server("mlflow", "server", *options, port=port, log=folder / "log", env=env, cwd=folder):
        yield


@contextmanager
def dask_cluster(folder):
    """The address of a scheduler, and its two worker processes, which start in an empty folder."""
    folder.mkdir(parents=True, exist_ok=True)
    port = free_port()
    address = f"tcp://{HOST}:{port}"
    quiet = ("--no-dashboard", "--dashboard-address", f"{HOST}:0")
    with ExitStack() as stack:
        log = stack.enter_context((folder / "workers.log").open("wb"))
        stack.enter_context(server("dask", "scheduler", *quiet, port=port, log=folder / "log"))
        worker = ("dask", "worker", address, "--host", HOST, "--nthreads", 1, "--no-nanny", *quiet)
        workers = [stack.enter_context(running(*worker, cwd=folder, stderr=log)) for _ in range(2)]
        wait_for(lambda: (folder / "workers.log").read_text().count("Registered to") == 2)
        yield address, workers
