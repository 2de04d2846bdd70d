"""The Monte Carlo study's figures: estimated lag weights against the true ones."""

from pathlib import Path

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sglmidas.simulation._scenarios import SCENARIOS
from sglmidas.simulation._summary import StudyResult

_BLUE = "#1f5fa8"


def save_study_figures(result: StudyResult, out: Path) -> list[Path]:
    """Write a PNG into `out` for each scenario and true weight function, and return the paths."""
    out = Path(out)
    out.mkdir(parents=True, exist_ok=True)
    paths = []
    for scenario, weight in result.bands["scenario", "weight"].unique(maintain_order=True).rows():
        shape = weight.lower().translate(str.maketrans("(,", "--", ")"))
        path = out / f"simulated_weights_{scenario}_{shape}.png"
        weight_figure(result, scenario, weight).savefig(path, dpi=100)
        paths.append(path)
    return paths


def weight_figure(result: StudyResult, scenario: str, weight: str) -> Figure:
    """A panel for each sample size (rows) and penalised method (columns)."""
    bands = result.bands.filter(scenario=scenario, weight=weight)
    sizes, methods = (bands[key].unique(maintain_order=True) for key in ("size", "method"))
    # Fixed margins: a layout engine would take longer than the drawing.
    height = 1.5 + 2 * len(sizes)
    figure = Figure(figsize=(9, height))
    margins = {"left": 0.09, "right": 0.98, "top": 1 - 0.7 / height, "bottom": 0.9 / height}
    grid = figure.subplots(
        len(sizes),
        len(methods),
        sharex=True,
        sharey=True,
        squeeze=False,
        gridspec_kw=margins | {"hspace": 0.1, "wspace": 0.08},
    )
    for row, size in zip(grid, sizes, strict=True):
        row[0].set_ylabel(f"T = {size}\nweight")
        for axes, method in zip(row, methods, strict=True):
            _draw_band(axes, bands.filter(size=size, method=method))
    for top, bottom, method in zip(grid[0], grid[-1], methods, strict=True):
        top.set_title(method, fontsize="medium")
        bottom.set_xlabel("lag in months")
        bottom.xaxis.set_major_locator(MaxNLocator(6, integer=True))

    replications = result.accuracy.filter(scenario=scenario)["replications"][0]
    figure.suptitle(
        f"{weight} weights on simulated data. {SCENARIOS[scenario].title}, "
        f"{replications:,} replications",
        y=1 - 0.12 / height,
    )
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="lower center", ncols=3, frameon=False)
    return figure


def _draw_band(axes: Axes, band: pl.DataFrame) -> None:
    lag, lower, upper = band["lag"], band["lower"], band["upper"]
    axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    axes.fill_between(lag, lower, upper, color=_BLUE, alpha=0.2, lw=0, label="90% of estimates")
    axes.plot(lag, band["median"], color=_BLUE, label="median estimate")
    axes.plot(lag, band["truth"], color="black", linestyle="--", label="true weights")
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
