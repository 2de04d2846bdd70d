"""The tables of docs/headline.md: each part's worth, other targets, and a simulated pandemic.

python benchmarks/headline.py
"""

import re
import tempfile
import warnings
from datetime import date
from pathlib import Path

import polars as pl
from _processes import DATA

from sglmidas import Workspace
from sglmidas.simulation._economy import simulate_economy

EARLY = "period < '2017-07-01'"
LATE = "period >= '2017-07-01' AND year(period) <> 2020"
PANDEMIC = "year(period) = 2020"

WITHOUT = {
    "the accounts' weights (Legendre lags instead)": r'dictionary = "accounts"',
    "the outlier rule": r"outliers = 5",
    "inventories as a stock": r"stock = true",
    "logs": r"logs = true",
    "discounting": r"half_life_years = 10",
    "the drifting intercept": r"drift_years = 3",
}
OTHER_TARGETS = {
    "Real GDI": ("A261RX1Q020SBEA", "pca", "quarterly", "2016Q3", "2025Q1"),
    "Unit labour cost": ("ULCNFB", "pca", "quarterly", "2002Q1", "2025Q1"),
    "Industrial production": ("INDPRO", "pch", "monthly", "2015-01", "2025-06"),
    "Payrolls": ("PAYEMS", "diff", "monthly", "2015-01", "2025-06"),
    "Core PCE prices": ("PCEPILFE", "pch", "monthly", "2015-01", "2025-05"),
}


def configure(workspace: Workspace, config: str) -> None:
    untracked = config + "\n[tracking]\nenabled = false\n"
    (workspace.path / "sglmidas.toml").write_text(untracked, encoding="utf-8")


def rmse(workspace: Workspace, run_id: str, model: str, sample: str) -> list[float]:
    query = f"""SELECT sqrt(avg(error ^ 2)) FROM backtest_errors
                WHERE run_id = ? AND model = ? AND {sample} GROUP BY horizon ORDER BY -horizon"""
    return workspace.sql(query, [run_id, model]).to_series().to_list()


def row(label: str, *cells: list[float]) -> None:
    print(f"| {label} | " + " | ".join(", ".join(f"{x:.2f}" for x in c) for c in cells) + " |")


def real_data(folder: Path) -> None:
    workspace = Workspace.init(folder, preset="us-gdp")
    preset = (folder / "sglmidas.toml").read_text(encoding="utf-8")
    workspace.ingest(DATA / "us")

    def show(label: str, run_id: str, model: str) -> None:
        row(label, *(rmse(workspace, run_id, model, s) for s in (EARLY, LATE, PANDEMIC)))

    configure(workspace, preset)
    members = ["sparse", "dense", "expenditure"]
    scores = workspace.backtest("2002Q1", "2025Q1", ["headline", *members])
    for model in ("headline", *members, "ar1", "nyfed", "gdpnow", "spf_median"):
        show(model, scores["run_id"][0], model)
    print(scores.filter(model="headline").select("horizon", "coverage_68", "coverage_90", "crps"))
    for part, line in WITHOUT.items():
        configure(workspace, preset.replace(line, ""))
        show(f"without {part}", workspace.backtest("2002Q1", "2025Q1")["run_id"][0], "headline")

    for label, (series, transform, frequency, start, end) in OTHER_TARGETS.items():
        target = f'series = "{series}"\ntransform = "{transform}"\nfrequency = "{frequency}"\n'
        config = re.sub(r'series = "GDPC1"\n.*\n.*\n', target, preset)
        configure(workspace, config)
        scores = workspace.backtest(start, end)
        errors = [
            rmse(workspace, scores["run_id"][0], m, f"NOT {PANDEMIC}") for m in ("headline", "ar1")
        ]
        covered = scores.filter(model="headline")["coverage_90"].to_list()
        row(f"{label}, {frequency}, from {start}", *errors, covered)


def simulated(folder: Path, seeds: int = 5) -> None:
    """The shock falls in 2021Q4 and 2022Q1; growth rebounds into 2022Q2."""
    errors = []
    for seed in range(seeds):
        workspace = Workspace.init(folder / str(seed), preset="demo")
        configure(workspace, (workspace.path / "sglmidas.toml").read_text(encoding="utf-8"))
        simulate_economy(date(2024, 11, 20), seed, pandemic=True).write(workspace.path / "inbox")
        workspace.ingest()
        workspace.backtest("2017Q1", "2024Q3")
        errors.append(workspace.sql("FROM backtest_errors"))
    phase = pl.col("period").ge(date(2021, 10, 1)).cast(int) + pl.col("period").ge(date(2022, 7, 1))
    table = (
        pl.concat(errors)
        .group_by("model", "horizon", phase=phase)
        .agg(pl.col("error").pow(2).mean().sqrt())
    )
    table = table.sort("horizon", descending=True)
    for model in ("headline", "sglasso_all", "ar1"):
        row(
            f"simulated: {model}",
            *(table.filter(model=model, phase=k)["error"].to_list() for k in range(3)),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        real_data(Path(scratch) / "us")
        simulated(Path(scratch))
