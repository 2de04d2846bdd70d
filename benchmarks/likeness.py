"""How often values alone tell a revision from another measure, on real US series.

python benchmarks/likeness.py
"""

import itertools
from datetime import date

import numpy as np
import polars as pl
from _processes import DATA

from sglmidas.ingestion._likeness import are_alike

Pair = tuple[np.ndarray, np.ndarray]


def revisions() -> list[Pair]:
    """Each series as it stood in June, and a year later."""
    rows = pl.read_csv(DATA / "extra/macro_levels_2016_2025.csv.gz", try_parse_dates=True)
    key = ["series_id", "period"]
    known = (rows.filter(pl.col("released") <= date(year, 6, 30)) for year in range(2017, 2026))
    vintages = [v.sort("released").unique(key, keep="last").drop_nulls("value") for v in known]
    return [
        (both["value"].to_numpy(), both["value_right"].to_numpy())
        for old, new in itertools.pairwise(vintages)
        for both in old.join(new, key).sort("period").partition_by("series_id")
    ]


def other_measures() -> list[Pair]:
    """Neighbouring columns of FRED-MD, which are mostly close relatives."""
    panel = pl.read_csv(DATA / "formats/fred_md/2026-02-MD.csv", infer_schema_length=None)
    columns = panel[1:].drop("sasdate").cast(pl.Float64).to_numpy().T
    return [(a[k], b[k]) for a, b in itertools.pairwise(columns) for k in [np.isfinite(a + b)]]


if __name__ == "__main__":
    same, other = revisions(), other_measures()
    print("| Periods in common | Revisions refused | Other measures let through |\n|---|---|---|")
    for label, last in {"All": 0, "The last 60": -60, "The last 12": -12}.items():
        refused = sum(not are_alike(old[last:], new[last:]) for old, new in same)
        passed = sum(are_alike(old[last:], new[last:]) for old, new in other)
        print(f"| {label} | {refused} of {len(same)} | {passed} of {len(other)} |")
