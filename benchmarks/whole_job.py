"""Time the paper's backtest and a nowcast as whole processes, on an otherwise idle machine.

python benchmarks/whole_job.py
"""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from _processes import DATA, Measured, measure

from sglmidas import Workspace

BACKTEST = ("backtest", "--model", "sglasso_all")


def on_copy(template: Path, name: str, *words: object) -> tuple[Measured, Workspace]:
    """A fresh workspace each time, since a stored run is never fitted again."""
    folder = shutil.copytree(template, template.with_name(name))
    return measure("-w", folder, *words), Workspace(folder)


def tenfold(workspace: Workspace) -> None:
    """Add nine simulated relatives of each predictor: its vintages with noise."""
    rng = np.random.default_rng(0)
    used = workspace.status().filter(pl.col("role").is_in(["macro", "financial", "text"]))
    rows = workspace.sql(
        "SELECT series_id, period, value, released FROM vintages WHERE series_id IN ?",
        [used["series_id"].to_list()],
    )
    cell = rows.select(pl.struct("series_id", "period").rank("dense") - 1).to_series().to_numpy()
    config = (workspace.path / "sglmidas.toml").read_text(encoding="utf-8")
    blocks = config[config.index("[[predictors]]") :]
    for k in range(1, 10):
        noise = pl.Series(rng.normal(size=cell.max() + 1)[cell])
        rows.with_columns(
            pl.col("value") * (1 + 0.2 * noise), series_id=f"SIM{k}_" + pl.col("series_id")
        ).write_parquet(workspace.path / "inbox" / f"simulated{k}.parquet")
        copy = re.sub(r'(series\.|minus = "|category = ")', rf"\1SIM{k}_", blocks)
        config += "\n" + re.sub(r'(  |, )"', rf'\1"SIM{k}_', copy)
    (workspace.path / "sglmidas.toml").write_text(config, encoding="utf-8")
    workspace.ingest(workspace.path / "inbox")


def main(scratch: Path) -> None:
    template = scratch / "template"
    Workspace.init(template, preset="paper").ingest(DATA / "us")
    on_copy(template, "compile", "nowcast", "--as-of", "2016-12-31")

    print(f"--help: {statistics.median(measure('--help').seconds for _ in range(5)):.2f} s")
    first, workspace = on_copy(template, "nowcast", "nowcast", "--as-of", "2017-01-31")
    days = ("2017-02-28", "2017-03-31", "2017-05-31")
    later = [measure("-w", workspace.path, "nowcast", "--as-of", day).seconds for day in days]
    print(f"nowcast: {statistics.median(later):.1f} s; a workspace's first: {first.seconds:.1f} s")

    two, fast = on_copy(template, "two", *BACKTEST, "--workers", 2)
    one, slow = on_copy(template, "one", *BACKTEST, "--workers", 1)
    results = "SELECT * EXCLUDE (run_id) FROM nowcasts ORDER BY as_of"
    for label, run in (("two workers", two), ("one worker", one)):
        print(f"backtest, {label}: {run.seconds:.1f} s, {run.megabytes:.0f} MB")
    identical = fast.sql(results).equals(slow.sql(results))
    print(f"two workers against one: {one.seconds / two.seconds:.2f}x; identical: {identical}")
    clocked = [sys.executable, Path(__file__).with_name("_stages.py")]
    folder = shutil.copytree(template, scratch / "stages")
    subprocess.run([*clocked, "-w", folder, *BACKTEST], stderr=subprocess.DEVNULL, check=True)

    tenfold(Workspace(template))
    wide, widened = on_copy(template, "wide", *BACKTEST, "--workers", 2)
    used = """SELECT count(DISTINCT predictor) FROM contributions
              WHERE kind NOT IN ('baseline', 'target')"""
    print(
        f"{widened.sql(used).item()} series against {fast.sql(used).item()}: "
        f"{wide.seconds / two.seconds:.1f}x the time, "
        f"{wide.megabytes / two.megabytes:.1f}x the memory"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
