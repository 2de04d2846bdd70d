"""Set the Monte Carlo study beside the paper's tables, as Markdown.

    python -m benchmarks.monte_carlo PAPER.tex DIR

PAPER.tex is the paper's LaTeX source. Replications that the study folder DIR lacks are run first.
"""

import re
import sys
from pathlib import Path

import polars as pl

from sglmidas.simulation._methods import AGGREGATED, PENALISED
from sglmidas.simulation._process import WEIGHT_SHAPES
from sglmidas.simulation._scenarios import SCENARIOS
from sglmidas.simulation._study import run_study
from sglmidas.simulation._summary import StudyResult

SIZES = (50, 100, 200)
METHODS = AGGREGATED + PENALISED
REPLICATIONS, BASELINE_REPLICATIONS = 1000, 5000
# The paper's accuracy tables are in the order of SCENARIOS, two abreast. Its weight tables differ.
WEIGHT_TABLE_ORDER = (
    *("baseline", "student-t", "var", "degree-5", "persistent"),
    *("degree-10", "noisy", "half-lags", "wide", "wide-persistent"),
)


def our_study(folder: Path) -> StudyResult:
    baseline = run_study(folder, scenarios=["baseline"], replications=BASELINE_REPLICATIONS)
    grid = run_study(folder, replications=REPLICATIONS)
    return StudyResult(
        *(
            pl.concat([longer, rest.filter(pl.col("scenario") != "baseline")])
            for longer, rest in zip(vars(baseline).values(), vars(grid).values(), strict=True)
        )
    )


def paper_tables(source: Path) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The accuracy and the weight tables, with the columns `paper` and `paper_se`."""
    appendix = source.read_text().partition(r"\section{Monte Carlo Simulations}")[2]
    lines = appendix.partition(r"\section")[0].splitlines()

    def rows(label: str) -> list[list[dict[str, float | None]]]:
        """The cells of the lines that start with `label`, with the errors of the next line."""
        found = []
        for i, line in enumerate(lines):
            if re.match(rf"\s*{label}\s*&", line):
                values, errors = (text.split(r"\\")[0].split("&")[1:] for text in lines[i : i + 2])
                numbers = [[float(x) if x.strip() else None for x in xs] for xs in (values, errors)]
                found.append([{"paper": v, "paper_se": e} for v, e in zip(*numbers, strict=True)])
        return found

    names, accuracy, weights = list(SCENARIOS), [], []
    for size in SIZES:
        for i, cells in enumerate(rows(str(size))):
            exercise, pair = ("forecast", "nowcast")[i // 5], 2 * (i % 5)
            for name, block in zip(names[pair : pair + 2], (cells[:6], cells[7:]), strict=True):
                key = {"scenario": name, "size": size, "exercise": exercise}
                accuracy += [key | {"method": m} | c for m, c in zip(METHODS, block, strict=True)]
    columns = [{"size": size, "method": method} for size in SIZES for method in PENALISED]
    for weight in WEIGHT_SHAPES:
        label = re.escape(rf"$\mathrm{{Beta}}{weight.removeprefix('Beta')}$")
        for name, cells in zip(WEIGHT_TABLE_ORDER, rows(label), strict=True):
            key = {"scenario": name, "weight": weight}
            weights += [key | column | cell for column, cell in zip(columns, cells, strict=True)]
    return pl.DataFrame(accuracy), pl.DataFrame(weights)


def beside(ours: pl.DataFrame, paper: pl.DataFrame, measure: str) -> pl.DataFrame:
    """Join the tables. `gap` is relative to the paper, and `z` is in combined standard errors."""
    keys = [column for column in paper.columns if not column.startswith("paper")]
    difference = pl.col("ours") - pl.col("paper")
    return (
        ours.rename({measure: "ours", f"{measure}_se": "se"})
        .join(paper, on=keys, maintain_order="left")
        .with_columns(
            gap=difference / pl.col("paper"),
            z=difference / (pl.col("se") ** 2 + pl.col("paper_se") ** 2).sqrt(),
        )
    )


def print_table(title: str, frame: pl.DataFrame) -> None:
    print(f"\n{title}\n\n| " + " | ".join(frame.columns) + " |\n" + "|---" * frame.width + "|")
    for row in frame.rows():
        cells = (f"{x:.3f}" if isinstance(x, float) else "" if x is None else str(x) for x in row)
        print("| " + " | ".join(cells) + " |")


def side_by_side(table: pl.DataFrame, rows: list[str], columns: str) -> pl.DataFrame:
    ours, paper = (pl.col(name).cast(pl.Decimal(scale=3)) for name in ("ours", "paper"))
    cells = table.with_columns(cell=pl.format("{} ({})", ours, paper))
    return cells.pivot(columns, index=rows, values="cell").rename({"size": "T"})


def main(source: Path, folder: Path) -> None:
    study, (paper_accuracy, paper_weights) = our_study(folder), paper_tables(source)
    accuracy = beside(study.accuracy, paper_accuracy, "msfe")
    weights = beside(study.weights, paper_weights, "mise")
    for exercise in ("forecast", "nowcast"):
        table = side_by_side(accuracy.filter(exercise=exercise), ["scenario", "size"], "method")
        print_table(f"Simulated {exercise} MSFE: ours (the paper's)", table)
    triples = weights.group_by("scenario", "size", "method", maintain_order=True).agg(
        pl.col("ours", "paper").mean()
    )
    print_table(
        "Simulated MISE, averaged over the three weight functions: ours (the paper's)",
        side_by_side(triples, ["scenario", "size"], "method"),
    )

    gap, z = pl.col("gap"), pl.col("z")
    large = accuracy.filter(pl.col("size") >= 100)
    agreement = large.group_by("method", maintain_order=True).agg(
        cells=pl.len(),
        within_10_percent=(gap.abs() <= 0.1).sum(),
        worse_by_3_se=(z > 3).sum(),
        better_by_3_se=(z < -3).sum(),
        least_gap=gap.min(),
        median_gap=gap.median(),
        greatest_gap=gap.max(),
    )
    print_table("Agreement at T = 100 and 200", agreement)
    method = pl.col("method")
    misses = accuracy.filter(
        (method.is_in(AGGREGATED) & (gap.abs() > 0.1) & (pl.col("size") >= 100))
        | ((method == "SGL-M") & (z > 3))
    )
    cell = ["scenario", "size", "exercise"]
    print_table("Misses", misses.select(*cell, "method", "ours", "se", "paper", "gap", "z"))
    orders = (
        accuracy.drop_nulls("ours")
        .group_by(cell, maintain_order=True)
        .agg(ours=method.sort_by("ours").first(), paper=method.sort_by("paper").first())
    )
    print_table("The best method", orders.group_by("ours", "paper").len().sort("len"))
    print_table("Where it differs", orders.filter(pl.col("ours") != pl.col("paper")))
    for name, table in [("MSFE", accuracy), ("MISE", weights)]:
        error = pl.col("se") / pl.col("ours")
        spread = table.select(least=error.min(), median=error.median(), greatest=error.max())
        print_table(f"Our relative simulation errors, {name}", spread)
    fits = accuracy.filter(method.is_in(PENALISED)).select("replications", "uncertified", "at_edge")
    print_table("Tuned fits", fits.sum())


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
