"""The links and doubts that real archives draw. With --list, each of them.

python benchmarks/bases.py [--list]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import polars as pl
from _processes import DATA
from scoreboard import US_FILES, from_folder, from_preset

from sglmidas import Workspace

_COUNTS = """
SELECT (SELECT count(*) FROM series), count(*) FILTER (outcome = 'linked'),
       count(*) FILTER (outcome <> 'linked' AND ended IS NULL),
       count(*) FILTER (outcome <> 'linked' AND ended IS NOT NULL),
       count(*) FILTER (outcome <> 'linked' AND ended IS NOT NULL AND year(period) = 2020)
FROM base_changes
"""


def show(name: str, workspace: Workspace) -> None:
    print(f"| {name} | {' | '.join(map(str, workspace.sql(_COUNTS).row(0)))} |", flush=True)
    if "--list" in sys.argv:
        with pl.Config(tbl_rows=-1):
            print(workspace.sql("FROM base_changes ORDER BY series_id, released"))


def main(scratch: Path) -> None:
    warnings.simplefilter("ignore")
    print(
        "| Archive | Series | Links | Doubts that stand | Doubts that ended | Of those, in 2020 |"
    )
    show("us", from_preset(scratch, "us-gdp", US_FILES))
    for name in "germany", "uk", "euro_area":
        show(name, from_folder(scratch, name))
    show("FRED-MD", from_preset(scratch, "paper", [DATA / "extra" / "fred_md_vintages.tar.xz"]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
