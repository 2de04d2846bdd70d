"""CPU time of small ingests in a warm process, against an older checkout. The data are simulated.

python benchmarks/small_ingest.py OLDER_CHECKOUT
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sglmidas import Workspace

MONTHS = pd.period_range("1995-01", "2024-12", freq="M")


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def one_workspace(folder: Path) -> dict[str, float]:
    """The time to make a store, and to ingest three files of 360 rows into it."""
    spent = {"new workspace": cpu_seconds(lambda: Workspace.init(folder, preset="us-gdp"))}
    values = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, len(MONTHS)).cumsum())
    table = pd.DataFrame({"series_id": "X", "period": MONTHS.astype(str), "value": values})
    files = {
        "with release days": table.assign(released=(MONTHS + 1).end_time.date),
        "a revision of it": table.assign(value=1.001 * values, released="2025-03-01"),
        "without release days": table.assign(series_id="Z"),
    }
    for name, rows in files.items():
        rows.to_csv(file := folder / f"{name}.csv", index=False)
        spent[name] = cpu_seconds(partial(Workspace(folder).ingest, file))
    return spent


def main(older: str) -> None:
    sides = []
    for checkout in older, Path(__file__).parents[1]:
        command, environment = (
            [sys.executable, __file__],
            os.environ | {"PYTHONPATH": str(checkout)},
        )
        sides.append(subprocess.Popen(command, env=environment, stdout=subprocess.PIPE))
    # They run side by side, so that both meet the same load.
    before, now = (pd.DataFrame(json.load(side.stdout)).median() for side in sides if side.stdout)
    for name in now.index:
        print(
            f"{name}: {before[name]:.3f} s, then {now[name]:.3f} s, {before[name] / now[name]:.1f}x"
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        main(sys.argv[1])
    else:
        warnings.simplefilter("ignore")
        with tempfile.TemporaryDirectory() as scratch:
            print(json.dumps([one_workspace(Path(scratch, str(k))) for k in range(8)][1:]))
