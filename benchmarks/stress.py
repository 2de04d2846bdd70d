"""Real data that once gave wild nowcasts, other targets for `auto`, and US recessions.

python benchmarks/stress.py [SECTION...]
"""

import re
from pathlib import Path

import polars as pl
from scoreboard import (
    DATA,
    ECONOMIES,
    PANDEMIC,
    UNTRACKED,
    US_FILES,
    US_SAMPLES,
    YEAR,
    from_folder,
    from_preset,
    rmse,
    run_sections,
    show,
)

from sglmidas import Workspace

BRIDGE = """
dictionary = "accounts"
logs = true
window = 160
outliers = 5
half_life_years = 10
drift_years = 3
ar_lags = 0
"""
#: The paper's model with its default keys, and two plain regressions on the accounts' weights.
RIVALS = f"""
[models.paper]
type = "sglasso"
[models.lasso]
type = "sglasso"
l1_ratios = [1.0]
lambda_min_ratio = 0.001{BRIDGE}
[models.ridge]
type = "ridge"{BRIDGE}
"""
TRADE_BALANCE = '[[predictors]]\nseries = "TRADE_BALANCE"\ntransform = "diff"\n'
TARGETS = {
    "Real gross domestic income": ("A261RX1Q020SBEA", "pca", "quarterly", "2016Q3", "2025Q1"),
    "Unit labour cost": ("ULCNFB", "pca", "quarterly", "2002Q1", "2025Q1"),
    "Industrial production": ("INDPRO", "pch", "monthly", "2015-01", "2025-06"),
    "Payrolls": ("PAYEMS", "diff", "monthly", "2015-01", "2025-06"),
    "Core PCE prices": ("PCEPILFE", "pch", "monthly", "2015-01", "2025-05"),
    "Core PCE prices, on the year": ("PCEPILFE", "yoy", "monthly", "2015-01", "2025-05"),
}


def configure(workspace: Workspace, config: str) -> None:
    (workspace.path / "sglmidas.toml").write_text(config, encoding="utf-8")


def config_of(workspace: Workspace) -> str:
    return (workspace.path / "sglmidas.toml").read_text(encoding="utf-8")


def errors_of(workspace: Workspace, scores: pl.DataFrame) -> pl.DataFrame:
    return workspace.sql("FROM backtest_errors WHERE run_id = ?", [scores["run_id"][0]])


def farthest(label: str, errors: pl.DataFrame) -> None:
    """Outside 2020 and 2021: each model's farthest nowcast from the median, in deviations."""
    calm = errors.filter(~PANDEMIC, ~pl.col("outside"))
    actual = calm.unique("period")["actual"]
    distance = ((pl.col("value") - actual.median()).abs() / actual.std()).max()
    found = calm.group_by("model", maintain_order=True).agg(distance)
    show(f"{label}: {', '.join(found['model'])}", found["value"].to_numpy(), digits=1)


def wild(scratch: Path) -> None:
    for name in (*ECONOMIES, "benchmark_hopp"):
        workspace = from_folder(scratch, name, RIVALS)
        errors = errors_of(workspace, workspace.backtest())
        farthest(name, errors)
        if name == "uk":
            show(
                "  2020 and 2021: lasso, ridge",
                *(rmse(errors.filter(PANDEMIC), m) for m in ("lasso", "ridge")),
            )


def trade_balance(scratch: Path) -> None:
    """It starts in 2006, so for years it is a short series among long ones."""
    workspace = from_preset(scratch, "us-gdp", US_FILES)
    preset = config_of(workspace)
    added = preset.replace('Trade = ["BOPTEXP"', 'Trade = ["TRADE_BALANCE", "BOPTEXP"')
    for label, config in ("without", preset), ("with", added + TRADE_BALANCE):
        configure(workspace, config)
        errors = errors_of(workspace, workspace.backtest("2002Q1", "2025Q1", "headline"))
        show(
            f"headline {label} it",
            *(rmse(errors.filter(s), "headline") for s in US_SAMPLES.values()),
        )
    farthest("us", errors)


def other_targets(scratch: Path) -> None:
    workspace = from_preset(scratch, "us-gdp", [DATA / "us"])
    preset = config_of(workspace)
    for label, (series, transform, frequency, start, end) in TARGETS.items():
        target = f'series = "{series}"\ntransform = "{transform}"\nfrequency = "{frequency}"\n'
        configure(workspace, re.sub(r'series = "GDPC1"\n.*\n.*\n', target, preset))
        scores = workspace.backtest(start, end, ["auto", "ar1"])
        errors = errors_of(workspace, scores).filter(YEAR != 2020)
        covered = 100 * scores.filter(model="auto")["coverage_90"].to_numpy()
        show(f"{label}, from {start}", rmse(errors, "auto"), rmse(errors, "ar1"), covered.mean())


def recessions(scratch: Path) -> None:
    """The example of docs/probabilities.md."""
    page = Path(__file__).parents[1] / "docs" / "probabilities.md"
    config = re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)[0]
    (scratch / "sglmidas.toml").write_text(config + UNTRACKED, encoding="utf-8")
    workspace = Workspace(scratch)
    workspace.ingest(DATA / "us")
    for row in workspace.backtest().iter_rows(named=True):
        show(
            "{model}, horizon {horizon}, {n} months".format(**row),
            row["brier"],
            row["auc"],
            digits=3,
        )


if __name__ == "__main__":
    run_sections(wild, trade_balance, other_targets, recessions)
