"""How a draft's accuracy compares with that of a written config, and what stated facts gain.

python benchmarks/drafts.py [SECTION...]
"""

import csv
import re
import tomllib
from pathlib import Path

import numpy as np
import polars as pl
from scoreboard import PANDEMIC, UNTRACKED, WORLD, rmse, run_sections, show

from sglmidas import Workspace

SEVEN = ("china", "china_cpi", "india", "south_africa", "france", "world_trade", "canada")
#: Intervals from folds are quicker, and the point nowcasts are the same.
MODEL = '[models.auto]\ntype = "auto"\nintervals = "folds"\n'
YEAR_TO_DATE = ("FAI", "RED", "TRS", "OPG", "PRC", "IEE", "PUR", "TAR", "PFE", "IET")
#: The written configs' series of output, trade and spending, which a holiday would move.
HARD_DATA = {
    "china": (*YEAR_TO_DATE, "EXP", "IMP", "IVA"),
    "india": (
        *("IPALL", "IPBASIC", "IPCAPITAL", "IPINTERM", "IPDURABLE", "IPNONDUR", "COREINDUSTRY"),
        *("CORESTEEL", "CORECEMENT", "COREELEC", "CORECOAL", "OILCONS", "EXPMERCH", "IMPMERCH"),
    ),
}


def written_text(name: str) -> str:
    return (WORLD / name / "sglmidas.toml").read_text(encoding="utf-8")


def files_of(name: str) -> list[Path]:
    listed = written_text(name).splitlines()[0].split()[2:]
    return [WORLD / name / file for file in listed if not file.startswith("outside")]


def with_the_test(config: str, name: str) -> str:
    """The config's target and predictors, with `auto` and the written sample and horizons."""
    sample = tomllib.loads(written_text(name))["backtest"]
    keys = "".join(f"{key} = {sample[key]!r}\n" for key in ("start", "end", "horizons"))
    series = re.sub(r"(?ms)^\[backtest\].*?(?=^\[)", "", config.partition("[models.")[0])
    return f"{series}\n{MODEL}[backtest]\n{keys}{UNTRACKED}"


def written(folder: Path, name: str) -> Workspace:
    folder.mkdir(parents=True)
    text = with_the_test(written_text(name), name)
    (folder / "sglmidas.toml").write_text(text, encoding="utf-8")
    workspace = Workspace(folder)
    workspace.ingest(*files_of(name))
    return workspace


def drafted(folder: Path, name: str) -> Workspace:
    """A draft from all series in the files, told the lags that the written config has."""
    config = tomllib.loads(written_text(name))
    target = config["target"]
    blocks = [*config["predictors"], target | {"series": [target["series"]]}]
    lags = {s: b["publication_lag"] for b in blocks if "publication_lag" in b for s in b["series"]}
    workspace = Workspace.init(folder, data=files_of(name), target=target["series"])
    with (folder / "series.csv").open(encoding="utf-8-sig", newline="") as sheet:
        rows = list(csv.DictReader(sheet))
    with (folder / "series.csv").open("w", encoding="utf-8", newline="") as sheet:
        writer = csv.DictWriter(sheet, list(rows[0]))
        writer.writeheader()
        for row in rows:
            lag = lags.get(row["series_id"], row["publication_lag"])
            writer.writerow(row | {"publication_lag": lag})
    text = (folder / "sglmidas.toml").read_text(encoding="utf-8")
    (folder / "sglmidas.toml").write_text(with_the_test(text, name), encoding="utf-8")
    return workspace


def errors(workspace: Workspace) -> pl.DataFrame:
    run_id = workspace.backtest()["run_id"][0]
    return workspace.sql("FROM backtest_errors WHERE run_id = ?", [run_id]).filter(~PANDEMIC)


def compare(label: str, ours: pl.DataFrame, theirs: pl.DataFrame) -> float:
    """Show both RMSEs by horizon, and return the geometric mean of their ratios."""
    pairs = ours.join(theirs, ["period", "horizon"])
    assert pairs.height == theirs.height, "they must nowcast the same periods"
    assert np.allclose(pairs["actual"], pairs["actual_right"]), "and in the same units"
    first, second = rmse(ours, "auto"), rmse(theirs, "auto")
    ratio = float(np.exp(np.log(first / second).mean()))
    show(label, first, second, ratio)
    return ratio


def _against_written(scratch: Path, names: tuple[str, ...]) -> None:
    ratios = [
        compare(
            f"{name}: drafted, written, ratio",
            errors(drafted(scratch / name / "drafted", name)),
            errors(written(scratch / name / "written", name)),
        )
        for name in names
    ]
    show("Geometric mean", np.exp(np.log(ratios).mean()), digits=3)


def seven(scratch: Path) -> None:
    _against_written(scratch, SEVEN)


def others(scratch: Path) -> None:
    _against_written(scratch, ("germany", "euro_area"))


def facts(scratch: Path) -> None:
    """The written configs, with more and more facts stated beside them."""
    for name, country in (("china", "CN"), ("india", "IN")):
        workspace = written(scratch / name, name)
        plain = errors(workspace)
        rows = {series: {"series_id": series} for series in HARD_DATA[name]}
        steps = [("seasonal", "true", rows), ("holidays", country, rows)]
        steps = [("published_as", "ytd", YEAR_TO_DATE)] * (name == "china") + steps
        for column, value, names in steps:
            for series in names:
                rows[series][column] = value
            pl.DataFrame(list(rows.values())).write_csv(workspace.path / "series.csv")
            compare(f"{name}, and {column} {value}: with, written, ratio", errors(workspace), plain)
        if name == "china":  # adjusted amounts need not be compared with a year before
            config = workspace.path / "sglmidas.toml"
            text = config.read_text(encoding="utf-8")
            text = text.replace('transform = "yoy"\npublication', 'transform = "pch"\npublication')
            config.write_text(text, encoding="utf-8")
            compare(f"{name}, and the amounts as pch", errors(workspace), plain)


if __name__ == "__main__":
    run_sections(seven, others, facts)
