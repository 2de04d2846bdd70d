"""Time whole commands of this checkout against an older one's, on an otherwise idle machine.

python benchmarks/against_older.py OLDER_CHECKOUT [run] [morning] [nowcast] [backtest] [--repeats N]

Both run in this environment, in turns, each in a workspace that it made itself.
"""

import argparse
import os
import re
import shutil
import statistics
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from _processes import DATA, Measured, measure


@dataclass(frozen=True)
class Side:
    """A checkout, with its workspace of the preset `paper` and the paper's data."""

    checkout: Path
    workspace: Path

    def do(self, *words: object, workspace: Path | None = None) -> Measured:
        return measure("-w", workspace or self.workspace, *words, checkout=self.checkout)

    def prepare(self) -> None:
        """Make the workspace, with the solver compiled and MLflow's database in place."""
        self.do("init", self.workspace, "--preset", "paper")
        self.do("ingest", DATA / "us")
        self.do("nowcast", "--as-of", "2016-12-31")

    def copy(self, name: str) -> Path:
        return shutil.copytree(self.workspace, self.workspace.with_suffix(f".{name}"))


def run(side: Side, turn: int) -> Measured:
    """`run` again on the same day. Its backtest is short, as none is fitted in the timed run."""
    workspace = side.workspace.with_suffix(".run")
    if not workspace.exists():
        config = side.copy("run") / "sglmidas.toml"
        text = config.read_text(encoding="utf-8")
        config.write_text(re.sub(r'(?m)^start = ".*"', 'start = "2017Q1"', text), encoding="utf-8")
        side.do("run", workspace=workspace)
    return side.do("run", workspace=workspace)


def morning(side: Side, turn: int) -> Measured:
    """The first `run` of a day without new data, which validates and reports again."""
    workspace = side.workspace.with_suffix(".run")
    if not workspace.exists():
        run(side, turn)
    for notes in (".done", ".cache"):  # a new day voids them
        shutil.rmtree(workspace / notes, ignore_errors=True)
    return run(side, turn)


def nowcast(side: Side, turn: int) -> Measured:
    """The preset's three models, fitted, checked and logged for a new day."""
    return side.do("nowcast", "--as-of", f"2017-02-{28 - turn:02}")


def backtest(side: Side, turn: int) -> Measured:
    """The preset's seven models."""
    return side.do("backtest", workspace=side.copy(f"backtest{turn}"))


JOBS = {job.__name__: job for job in (run, morning, nowcast, backtest)}


def compare(job: Callable[[Side, int], Measured], old: Side, new: Side, repeats: int) -> str:
    turns = [(job(old, turn), job(new, turn)) for turn in range(repeats)]
    figures = []
    for label, field in (("wall", "seconds"), ("CPU", "cpu_seconds")):
        before, now = (
            statistics.median(getattr(one, field) for one in side)
            for side in zip(*turns, strict=True)
        )
        figures.append(f"{label} {before:.1f} s to {now:.1f} s, {before / now:.2f}x")
    return f"{job.__name__}: {'; '.join(figures)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("older", type=Path, help="a checkout of the older commit")
    parser.add_argument("jobs", nargs="*", help=f"of {', '.join(JOBS)} (default: all)")
    parser.add_argument("--repeats", type=int, default=3, help="of each job (default: 3)")
    args = parser.parse_args()
    if not (args.older / "sglmidas").is_dir() or not set(args.jobs) <= set(JOBS):
        parser.error(f"give a checkout of sglmidas, and then any of {', '.join(JOBS)}")
    for name in ("FRED_API_KEY", "PREFECT_API_URL", "MLFLOW_TRACKING_URI"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PREFECT_HOME"] = f"{folder}/prefect"
        old = Side(args.older.resolve(), Path(folder, "old"))
        new = Side(Path(__file__).resolve().parents[1], Path(folder, "new"))
        old.prepare()
        new.prepare()
        for name in args.jobs or JOBS:
            print(compare(JOBS[name], old, new, args.repeats), flush=True)


if __name__ == "__main__":
    main()
