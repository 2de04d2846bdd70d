"""Unattended operation with real servers on loopback, on simulated data.

python -m benchmarks.unattended [serve] [worker] [dask] [network]

`network` needs strace.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from datetime import date
from pathlib import Path

import httpx

from sglmidas import Workspace
from sglmidas._util._processes import free_port
from sglmidas._util._resources import resource
from tests import rig
from tests.workspaces import edit_config

EVERY_MINUTE = "* * * * *"


def watch(workspace: Workspace, api: str) -> str:
    """Wait for a scheduled run, drop a vintage, and wait until its nowcast is logged."""

    def logged() -> list[float]:
        return workspace.sql(
            "SELECT value FROM nowcasts JOIN mlflow_runs USING (run_id, model)"
            " WHERE model = 'mean' AND period_label = '2024Q4' ORDER BY as_of"
        )["value"].to_list()

    def completed() -> list[str]:
        wanted = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
        runs = httpx.post(f"{api}/flow_runs/filter", json=wanted, timeout=60).json()
        return [run["id"] for run in runs if run["auto_scheduled"]]

    def count(kind: str) -> int:
        return workspace.sql("FROM runs WHERE kind = ?", [kind]).height

    rig.wait_for(logged, 600, 3)
    rig.wait_for(completed, 600, 3)
    rig.drop(workspace.path)
    rig.wait_for(lambda: count("backtest") == 2 and len(completed()) > 1, 600, 3)
    old, new = logged()
    assert old != new and count("nowcast") == 2
    assert len(httpx.post(f"{api}/artifacts/filter", timeout=60).json()) >= 2
    return f"a dropped vintage moved the stored and logged nowcast from {old:.3f} to {new:.3f}"


def serve(folder: Path) -> str:
    workspace, port = rig.small_workspace(folder / "w", tracking=True), free_port()
    edit_config(workspace, "[target]", f'[schedule]\ncron = "{EVERY_MINUTE}"\n[target]')
    with rig.running("sglmidas", "-w", workspace.path, "serve", "--port", port) as process:
        result = watch(workspace, f"http://127.0.0.1:{port}/api")
    assert process.returncode == 0
    try:
        httpx.get(f"http://127.0.0.1:{port}")
    except httpx.ConnectError:
        return result
    raise AssertionError("the Prefect server outlived the command")


def worker(folder: Path) -> str:
    workspace = rig.small_workspace(folder / "w", tracking=True)
    deployments = resource("deployments/prefect.yaml").read_text()
    (folder / "prefect.yaml").write_text(deployments.replace("0 9 * * 1-5", EVERY_MINUTE))
    with rig.prefect_server(folder / "prefect") as api:
        env = os.environ | {"PREFECT_API_URL": api, "SGLMIDAS_WORKSPACE": str(workspace.path)}
        for command in ("work-pool create sglmidas --type process", "--no-prompt deploy --all"):
            prefect = [sys.executable, "-m", "prefect", *command.split()]
            subprocess.run(prefect, env=env, cwd=folder, check=True, stdout=sys.stderr)
        start = ("prefect", "worker", "start", "--pool", "sglmidas", "--limit", 1)
        with rig.running(*start, env={"PREFECT_API_URL": api}, stdout=sys.stderr):
            return watch(workspace, api)


def dask(folder: Path) -> str:
    local = rig.small_workspace(folder / "local")
    local.ingest()
    remote = Workspace(shutil.copytree(local.path, folder / "remote"))
    local.backtest("2014Q1", models=["sparse"])
    cells = local.sql("FROM nowcasts").height

    def finished() -> int:
        return len(list(remote.path.glob(".cache/*")))

    with rig.dask_cluster(folder / "cluster") as (address, workers):
        flags = ("--from", "2014Q1", "--model", "sparse", "--scheduler", address)
        with rig.running("sglmidas", "-w", remote.path, "backtest", *flags, stdout=2) as process:
            rig.wait_for(lambda: finished() > cells // 3, pause=0.01)
            workers[0].kill()
            killed_at = finished()
            assert process.wait() == 0 and killed_at < cells
    for table in ("nowcasts", "contributions", "scores", "comparisons", "spa_tests"):
        query = f"SELECT * EXCLUDE (run_id) FROM {table}"
        assert remote.sql(query).equals(local.sql(query))
    return f"one of two workers was killed after {killed_at} cells; the results are identical"


def network(folder: Path) -> str:
    workspace, trace = rig.small_workspace(folder / "w", tracking=True), folder / "trace"
    rig.drop(workspace.path, until=date.max)
    strace = ["strace", "-f", "--seccomp-bpf", "-e", "connect,sendto,sendmsg,sendmmsg,bind"]
    run = [sys.executable, "-m", "sglmidas", "-w", workspace.path, "run"]
    subprocess.run([*strace, "-o", trace, *run], check=True, stdout=sys.stderr)
    calls = [line for line in trace.read_text().splitlines() if "sa_family=AF_INET" in line]
    hosts = {re.findall(r'inet_(?:addr|pton)\([^"]*"([^"]+)"', line)[0] for line in calls}
    assert hosts and hosts <= {"127.0.0.1", "::1"}, hosts
    assert not [line for line in calls if "htons(53)" in line], "a name was looked up"
    return f"{len(calls)} calls named an address, in all processes: {', '.join(sorted(hosts))}"


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore")
    checks = {check.__name__: check for check in (serve, worker, dask, network)}
    for name in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI"):
        os.environ.pop(name, None)
    for name in names or checks:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["PREFECT_HOME"] = f"{folder}/prefect"
            start = time.monotonic()
            print(f"{name}: {checks[name](Path(folder))} ({time.monotonic() - start:.0f} s)")


if __name__ == "__main__":
    main(sys.argv[1:])
