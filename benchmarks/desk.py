"""A desk's daily `run` beside that of one workspace a target, on simulated data.

    python -m benchmarks.desk [--targets 30] [--series 40] [--separate 3] [--dask]

Each target is the quarterly growth of one simulated country, with monthly series of its own and 20
years of dated history. Its model is one sparse-group LASSO, and its backtest has that and an AR(1)
on the last 8 quarters at 3 horizons. MLflow and the reports are on, and each `run` starts its own
Prefect server, as it does by default. After a first run, each target gets one release: a new month
of one of its series, in a file of its own. The run after that is timed. Only `--separate` targets
are also timed in workspaces of their own, and their mean is scaled up to all.
"""

import argparse
import os
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path
from statistics import mean

import numpy as np
import polars as pl

from benchmarks._processes import Measured, measure
from sglmidas import Workspace
from sglmidas._calendar import Period, month_end, month_of, month_start
from tests.rig import dask_cluster

MONTHS = 240
SHARED = 'simulated = true\n\n{}\n[[sources]]\ntype = "path"\npath = "inbox"\n'
TARGET = """[target]
series = "{name}_GDP"
transform = "pca"

[nowcast]
models = ["headline"]

[backtest]
start = "{start}"
benchmarks = ["ar1"]

[models.headline]
type = "sglasso"

[models.ar1]
type = "ar"
ar_lags = 1

[[predictors]]
match = "{name}_X*"
transform = "pch"
"""


def country(number: int, series: int) -> pl.DataFrame:
    """All that one country has published by today."""
    rng, today = np.random.default_rng(number), date.today()
    first = Period.of(today, 3).last_month - MONTHS + 1
    cycle = np.convolve(rng.normal(size=MONTHS), 0.7 ** np.arange(12))[:MONTHS]

    def published(name: str, months: int, loading: float, lag: int) -> list[tuple[object, ...]]:
        growth = 0.2 + loading * cycle + 0.3 * rng.normal(size=MONTHS)
        levels = (100 * np.exp(np.cumsum(growth) / 100)).reshape(-1, months).mean(axis=1)
        starts = range(first, first + MONTHS, months)
        return [
            (name, month_start(m), round(float(v), 3), month_end(m + months - 1) + timedelta(lag))
            for m, v in zip(starts, levels, strict=True)
        ]

    rows = published(f"C{number:02}_GDP", 3, 0.2, 30)
    for k in range(series):
        rows += published(f"C{number:02}_X{k:02}", 1, rng.uniform(0, 0.4), 1 + k % 40)
    table = pl.DataFrame(rows, ["series_id", "period", "value", "released"], orient="row")
    return table.filter(pl.col("released") <= today)


def prepare(root: Path, numbers: list[int], series: int) -> None:
    """Make a workspace, run it once, and leave one release for each target in its inbox."""
    (root / "inbox").mkdir(parents=True)
    (root / "targets").mkdir()
    start = Period.of(month_start(month_of(date.today()) - 1), 3) + -8
    releases = {}
    for number in numbers:
        name, rows = f"C{number:02}", country(number, series)
        text = TARGET.format(name=name, start=start)
        if number == numbers[0]:
            (root / "sglmidas.toml").write_text(SHARED.format(text))
        else:
            (root / "targets" / f"{name}.toml").write_text(text)
        latest = (pl.col("series_id") == f"{name}_X00") & (
            pl.col("period") == pl.col("period").max()
        )
        rows.filter(~latest).write_csv(root / "inbox" / f"{name}.csv")
        releases[root / "inbox" / f"{name}_release.csv"] = rows.filter(latest)
    measure("-w", root, "run")
    for path, rows in releases.items():
        rows.write_csv(path)


def daily(root: Path, targets: int, *flags: str) -> Measured:
    """Time the run, and check that it gave each target a new nowcast."""
    taken = measure("-w", root, "run", *flags)
    count = Workspace(root).sql(
        "FROM runs SEMI JOIN mlflow_runs USING (run_id) WHERE kind = 'nowcast'"
    )
    assert count.height == 2 * targets, taken.messages
    return taken


def nowcasts(root: Path) -> dict[tuple[str, date], float]:
    rows = Workspace(root).sql("SELECT target, period, value FROM latest_nowcasts").rows()
    return {(target, period): value for target, period, value in rows}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--targets", type=int, default=30)
    parser.add_argument("--series", type=int, default=40)
    parser.add_argument("--separate", type=int, default=3)
    parser.add_argument("--dask", action="store_true", help="also time it on two Dask workers")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        os.environ["PREFECT_HOME"] = str(scratch / "prefect")
        desk, copy = scratch / "desk", scratch / "copy"
        prepare(desk, list(range(args.targets)), args.series)
        shutil.copytree(desk, copy)
        alone = [scratch / f"alone{number}" for number in range(args.separate)]
        for number, root in enumerate(alone):
            prepare(root, [number], args.series)

        each = [daily(root, 1) for root in alone]
        wall, cpu = (
            args.targets * mean(getattr(taken, key) for taken in each)
            for key in ("seconds", "cpu_seconds")
        )
        print(f"{args.targets} workspaces, from {len(each)}: {wall:.0f} s, {cpu:.0f} s of CPU")

        def show(title: str, taken: Measured) -> None:
            print(
                f"{title}: {taken.seconds:.0f} s ({taken.seconds / wall:.2f} of that), "
                f"{taken.cpu_seconds:.0f} s of CPU ({taken.cpu_seconds / cpu:.2f}), "
                f"{taken.megabytes:.0f} MB",
                flush=True,
            )

        show("One desk", daily(desk, args.targets))
        assert all(nowcasts(root).items() <= nowcasts(desk).items() for root in alone)
        if args.dask:
            with dask_cluster(scratch / "cluster") as (address, _):
                taken = daily(copy, args.targets, "--scheduler", address)
            show("On two Dask workers, whose CPU and memory are not counted", taken)
            assert nowcasts(copy) == nowcasts(desk)
        print("Every way gave the same nowcasts.")


if __name__ == "__main__":
    main()
