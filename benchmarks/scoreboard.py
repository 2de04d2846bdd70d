"""The accuracy of `auto` on data that it was and was not designed on, and that of the presets.

python benchmarks/scoreboard.py [SECTION...]
"""

import re
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from _processes import DATA

from sglmidas import Workspace

WORLD = DATA / "world"
UNTRACKED = "\n[tracking]\nenabled = false\n"
ECONOMIES = ("germany", "uk", "euro_area", "japan")
UNSEEN = (
    "china",
    "china_cpi",
    "india",
    "south_africa",
    "france",
    "world_trade",
    "canada",
    "us_cpi",
)
US_FILES = [
    DATA / "us",
    *(
        WORLD / "us" / f"{name}.csv.gz"
        for name in ("components_rtdsm", "components_fredqd", "releases")
    ),
]
YEAR = pl.col("period").dt.year()
PANDEMIC = YEAR.is_in([2020, 2021])
EARLY = pl.col("period") < pl.date(2017, 7, 1)
US_SAMPLES = {
    "2002Q1–2017Q2": EARLY,
    "2017Q3–2025Q1 without 2020": ~EARLY & (YEAR != 2020),
    "2020": YEAR == 2020,
}


def from_folder(scratch: Path, name: str, more: str = "") -> Workspace:
    """A workspace with the config that lies beside the data, whose first line names its files."""
    config = (WORLD / name / "sglmidas.toml").read_text(encoding="utf-8")
    (scratch / name).mkdir()
    (scratch / name / "sglmidas.toml").write_text(config + more + UNTRACKED, encoding="utf-8")
    workspace = Workspace(scratch / name)
    workspace.ingest(*(WORLD / name / file for file in config.splitlines()[0].split()[2:]))
    return workspace


def from_preset(scratch: Path, preset: str, files: list[Path]) -> Workspace:
    workspace = Workspace.init(scratch / preset, preset=preset)
    with (workspace.path / "sglmidas.toml").open("a", encoding="utf-8") as config:
        config.write(UNTRACKED)
    workspace.ingest(*files)
    return workspace


def rmse(errors: pl.DataFrame, model: str) -> np.ndarray:
    """By horizon, the longest first."""
    squares = errors.filter(model=model).group_by("horizon").agg(pl.col("error").pow(2).mean())
    return np.sqrt(squares.sort("horizon", descending=True)["error"].to_numpy())


def show(label: str, *cells: np.ndarray | float | str, digits: int = 2) -> None:
    texts = [
        cell if isinstance(cell, str) else ", ".join(f"{x:.{digits}f}" for x in np.atleast_1d(cell))
        for cell in cells
    ]
    print(f"| {label} | {' | '.join(texts)} |", flush=True)


def against_outside(errors: pl.DataFrame, model: str) -> None:
    """Each outside nowcast beside the model, on the periods and horizons that both have."""
    for name in errors.filter("outside")["model"].unique().sort():
        both = errors.join(errors.filter(model=name), ["period", "horizon"], how="semi")
        sizes = both.filter(model=name).group_by("horizon").len().sort("horizon", descending=True)
        which = ", ".join(f"{n} at {horizon}" for horizon, n in sizes.iter_rows())
        show(f"  {name}, then {model} ({which})", rmse(both, name), rmse(both, model))


def coverage(nowcasts: pl.DataFrame) -> list[np.ndarray]:
    """In percent, of the 68% and of the 90% interval, by horizon and then over all."""
    inside = [
        pl.col("actual").is_between(f"lower_{c}", f"upper_{c}").alias(f"{c}") for c in (68, 90)
    ]
    hits = nowcasts.select("horizon", *inside)
    each = hits.group_by("horizon").mean().sort("horizon", descending=True)
    return [100 * np.append(each[c].to_numpy(), hits[c].mean()) for c in ("68", "90")]


def economies(scratch: Path) -> None:
    ratios, nowcasts = [], []
    for name in ECONOMIES:
        workspace = from_folder(scratch, name)
        workspace.backtest()
        errors = workspace.sql("FROM backtest_errors")
        calm = errors.filter(~PANDEMIC)
        show(f"{name}: auto, ar1", rmse(calm, "auto"), rmse(calm, "ar1"))
        show("  2020 and 2021", *(rmse(errors.filter(PANDEMIC), m) for m in ("auto", "ar1")))
        against_outside(calm, "auto")
        ratios += list(rmse(calm, "auto") / rmse(calm, "ar1"))
        nowcasts.append(workspace.sql("FROM nowcasts WHERE model = 'auto'"))
    show(
        "Ratios to ar1: geometric mean, largest",
        np.exp(np.log(ratios).mean()),
        max(ratios),
        digits=3,
    )
    pooled = pl.concat(nowcasts)
    show("Coverage by horizon, then pooled", *coverage(pooled), digits=0)
    show("  without 2020 and 2021", *coverage(pooled.filter(~PANDEMIC)), digits=0)


def unseen(scratch: Path) -> None:
    """`auto` was not designed on these."""
    ratios = []
    for name in UNSEEN:
        workspace = from_folder(scratch, name)
        workspace.backtest()
        calm = workspace.sql("FROM backtest_errors").filter(~PANDEMIC)
        ratios.append(np.exp(np.log(rmse(calm, "auto") / rmse(calm, "ar1")).mean()))
        show(
            f"{name}: auto, ar1, ratio", rmse(calm, "auto"), rmse(calm, "ar1"), ratios[-1], digits=3
        )
        against_outside(calm, "auto")
    show("Ratios to ar1: geometric mean", np.exp(np.log(ratios).mean()), digits=3)


def inflation(scratch: Path) -> None:
    def scored(label: str, workspace: Workspace, model: str) -> pl.DataFrame:
        workspace.backtest(end="2025-05" if model == "headline" else None)
        calm = workspace.sql("FROM backtest_errors").filter(~PANDEMIC)
        show(f"{label}: {model}, ar1", rmse(calm, model), rmse(calm, "ar1"), digits=3)
        return calm

    preset = from_preset(scratch, "us-cpi", sorted((WORLD / "us_cpi").glob("[vp]*.gz")))
    preset.ingest(WORLD / "us_cpi" / "outside_nowcasts.csv.gz")
    against_outside(scored("US CPI on the month", preset, "headline"), "headline")
    config = (yearly := from_folder(scratch, "us_cpi")).path / "sglmidas.toml"
    config.write_text(config.read_text("utf-8").replace('"pch"', '"yoy"', 1), "utf-8")
    scored("US CPI on the year", yearly, "auto")
    china = from_folder(scratch, "china_cpi")
    (china.path / "series.csv").write_text("series_id,holidays\nCPI,CN\n", "utf-8")
    against_outside(scored("China's CPI, with its holidays", china, "auto"), "auto")


def pool(scratch: Path) -> None:
    workspace = from_preset(scratch, "us-gdp", US_FILES)
    with (workspace.path / "sglmidas.toml").open("a", encoding="utf-8") as config:
        config.write('[models.pool]\ntype = "combination"\nmembers = ["headline", "gdpnow"]\n')
    workspace.backtest("2017Q3", "2025Q1", ["pool", "headline"])
    errors = workspace.sql("FROM backtest_errors").filter(YEAR != 2020)
    for model in ("pool", "headline"):
        against_outside(errors.filter(pl.col("model").is_in([model, "gdpnow"])), model)
    pooled = workspace.sql("FROM nowcasts WHERE model = 'pool'")
    show("The pool's coverage", *coverage(pooled), digits=0)


def implied(scratch: Path) -> None:
    """How often the 90% intervals of what `auto` implies held the first published figure."""
    tables = []
    for name in (*ECONOMIES, "south_africa", "france"):
        config = (workspace := from_folder(scratch, name)).path / "sglmidas.toml"
        text = re.sub(r"(?m)^horizons = .*", "horizons = [4, 1, -2]", config.read_text("utf-8"))
        config.write_text(text, "utf-8")
        workspace.backtest(models="auto")
        tables.append(workspace.sql("FROM implied_nowcasts WHERE model = 'auto'"))
    rows = pl.concat(tables).drop_nulls(["value", "actual"])
    inside = 100 * pl.col("actual").is_between("lower_90", "upper_90")
    found = rows.group_by("measure").agg(
        pl.len(), all=inside.mean(), calm=inside.filter(~PANDEMIC).mean()
    )
    for measure, count, every, calm in found.sort("measure").rows():
        show(f"{measure} ({count}): all years, without 2020 and 2021", every, calm, digits=0)


def hopp(scratch: Path) -> None:
    workspace = from_folder(scratch, "benchmark_hopp")
    workspace.backtest()
    errors = workspace.sql("FROM backtest_errors")
    show(
        "Hopp's benchmark: auto, ar1", *(rmse(errors, m).mean() for m in ("auto", "ar1")), digits=3
    )


def us(scratch: Path) -> None:
    workspace = from_preset(scratch, "us-gdp", US_FILES)
    models = ["headline", "auto", "ar1"]
    workspace.backtest("2002Q1", "2025Q1", models)
    errors = workspace.sql("FROM backtest_errors")
    for label, sample in US_SAMPLES.items():
        rows = errors.filter(sample)
        show(f"US, {label}: {', '.join(models)}", *(rmse(rows, model) for model in models))
        against_outside(rows, "headline")
    headline = workspace.sql("FROM nowcasts WHERE model = 'headline'")
    show("US headline's coverage", *coverage(headline), digits=0)


def paper(scratch: Path) -> None:
    workspace = from_preset(scratch, "paper", [DATA / "us"])
    workspace.backtest(models="sglasso_robust")
    show("sglasso_robust", rmse(workspace.sql("FROM backtest_errors"), "sglasso_robust"))


def demo(scratch: Path) -> None:
    workspace = from_preset(scratch, "demo", [])
    workspace.backtest(models="headline")
    show("The simulated demo's coverage", *coverage(workspace.sql("FROM nowcasts")), digits=0)


def run_sections(*sections: Callable[[Path], None]) -> None:
    """Those that the command line names, or all. Each gets an empty folder."""
    warnings.simplefilter("ignore")
    by_name, start = {section.__name__: section for section in sections}, time.perf_counter()
    for name in sys.argv[1:] or by_name:
        with tempfile.TemporaryDirectory() as folder:
            by_name[name](Path(folder))
    print(f"In {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    run_sections(economies, unseen, inflation, pool, implied, hopp, us, paper, demo)
