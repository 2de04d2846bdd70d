"""Time a desk's daily commands against an older checkout's, with a full and an empty cache.

python benchmarks/cache.py OLDER_CHECKOUT

The workspace holds China's 80 series, all seasonal, and the model is `auto`.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from _processes import DATA, Measured, measure

CONFIG = """
[target]
series = "YOY"
published_as = "yoy"
publication_lag = 18

[backtest]
start = "2010Q1"

[[predictors]]
match = "*"
transform = "diff"
seasonal = true

[models.auto]
type = "auto"

[tracking]
enabled = false
"""
#: Each timed command, after the one that comes before it.
STEPS = {
    "The backtest, after the same without its last quarter": (
        ("backtest", "--to", "2022Q3"),
        ("backtest", "--to", "2022Q4"),
    ),
    "A nowcast, a week after the last": (
        ("nowcast", "--as-of", "2022-11-14"),
        ("nowcast", "--as-of", "2022-11-21"),
    ),
    "The report after that": (None, ("report",)),
}


def workspace(folder: Path, checkout: Path) -> Path:
    folder.mkdir()
    (folder / "sglmidas.toml").write_text(CONFIG, encoding="utf-8")
    files = (DATA / "world" / "china" / f"{name}.csv.gz" for name in ("monthly", "quarterly"))
    measure("-w", folder, "ingest", *files, checkout=checkout)
    # So that the solver is compiled.
    measure(
        "-w", folder, "nowcast", "--as-of", "2008-06-30", "--period", "2008Q2", checkout=checkout
    )
    return folder


def ratios(old: Measured, new: Measured) -> str:
    wall, cpu = old.seconds / new.seconds, old.cpu_seconds / new.cpu_seconds
    return f"{new.seconds:.1f} s, {wall:.2f}x (CPU {cpu:.2f}x)"


def main(older: Path, scratch: Path) -> None:
    here = Path(__file__).resolve().parents[1]
    old, new = workspace(scratch / "old", older), workspace(scratch / "new", here)
    for label, (before, timed) in STEPS.items():
        if before:
            measure("-w", new, *before, checkout=here)
            if before[0] != "backtest":  # the older code keeps nothing of a backtest
                measure("-w", old, *before, checkout=older)
        empty = shutil.copytree(new, scratch / timed[0], ignore=lambda *_: [".cache"])
        then = measure("-w", old, *timed, checkout=older)
        full, cold = (measure("-w", folder, *timed, checkout=here) for folder in (new, empty))
        print(f"{label}: from {then.seconds:.1f} s to {ratios(then, full)}", flush=True)
        print(f"  with an empty cache: {ratios(then, cold)}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]).resolve(), Path(temporary))
