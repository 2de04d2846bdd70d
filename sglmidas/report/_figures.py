"""The figures of one model in a backtest. Call these inside `styled`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sglmidas._util._text import printable
from sglmidas.nowcasting._evaluation import WITHOUT
from sglmidas.report import _canvas
from sglmidas.report._backtest import Backtest
from sglmidas.report._canvas import BLUE, INK, MUTED, colour, legend_above
from sglmidas.report._fluctuation_figure import fluctuation_figure
from sglmidas.report._saving import write
from sglmidas.report._sheet import (
    Lines,
    backtest_sheet,
    horizon_lines,
    over_time,
    paired_errors,
    rivals_figure,
)
from sglmidas.report._words import (
    EVENT,
    horizon_name,
    horizon_phrase,
    label,
    listing,
    sample_name,
    shorten,
)

_MOST_GROUPS = 36
_MOST_WEIGHTS = 6


def model_figures(
    record: Backtest,
    model: str,
    parts: pl.DataFrame,
    kinds: dict[str, set[str]],
    steps: dict[int, int],
) -> Iterator[tuple[str, Figure]]:
    """Those that say something of this model, by name.

    `parts` holds its predictors' rows of `contributions`, and `kinds` the kinds of series that
    each model of the run used. `steps` are the backtest's `forecast_steps`.
    """
    config = record.config
    if record.is_probability:
        yield "probability", _probability(record, model)
    if not config.uses_predictors(model):
        return
    outside = [name for name in record.names if name not in config.models]
    rivals = [name for name in record.benchmarks if name != model]
    if rivals := [name for name in rivals if name in outside] or outside or rivals[:1]:
        yield from _against(record, model, rivals, steps)
        if WITHOUT in record.samples:
            kept = replace(record, errors=record.samples[WITHOUT])
            found = _against(kept, model, rivals, steps, f", {sample_name(config, WITHOUT)}")
            yield from ((f"{name}_{WITHOUT}", figure) for name, figure in found)
    if narrower := _narrower(record, model, kinds):
        extra = listing(sorted(kinds[model] - kinds[narrower]))
        names = f"{record.name(model)} against {record.name(narrower)}"
        title = f"With against without the {extra} data: {names}"
        yield "extra_data", _cumulative(record, model, [narrower], title)
    if not config.abilities(model).selects_groups or not parts["selected"].any():
        return
    yield "selected_share", _selected_share(record, model, parts)
    yield "selected_groups", _selected_groups(record, model, parts)
    fitted = parts.filter(pl.col("lag_weights").list.len() > 1)
    fixed_shape = any(p.matrix.dictionary == "accounts" for p in config.parts(model).values())
    if fitted.height and not fixed_shape:
        yield "lag_weights", _lag_weights(record, model, fitted)


def _against(
    record: Backtest, model: str, rivals: list[str], steps: dict[int, int], scope: str = ""
) -> Iterator[tuple[str, Figure]]:
    names = f"{record.name(model)} against {listing(map(record.name, rivals))}"
    title = f"Cumulative squared-error differences: {names}{scope}"
    yield "cumulative_errors", _cumulative(record, model, rivals, title)
    if figure := fluctuation_figure(record, model, rivals, steps, scope):
        yield "fluctuation", figure


def _narrower(record: Backtest, model: str, kinds: dict[str, set[str]]) -> str | None:
    """The same method on fewer kinds of series, if the run has it; a benchmark by preference."""

    def method(name: str) -> object:
        parts = record.config.parts(name).values()
        return [(part.method, part.matrix.dictionary, part.matrix.backfill) for part in parts]

    fewer = [name for name, used in kinds.items() if used < kinds.get(model, set())]
    alike = [name for name in fewer if method(name) == method(model)]
    return next((name for name in (*record.benchmarks, *record.names) if name in alike), None)


def _probability(record: Backtest, model: str) -> Figure:
    title = f"The probability that {record.name(model)} gave, and what happened"
    note = "Each probability is from the data of its time."
    figure, (axes,) = backtest_sheet(record, title, note, [model], (1, 1), row_height=3.2)
    lines = {
        rows["horizon"][0]: (
            _canvas.middles(map(record.period, rows["period"])),
            rows["value"].to_numpy(),
        )
        for rows in record.errors.filter(model=model).partition_by("horizon")
    }
    entries = horizon_lines(record, axes, lines)
    entries |= _canvas.shade(axes, record.events, EVENT)
    _canvas.probability_axis(axes)
    over_time(record, axes)
    legend_above(axes, entries, 5, points=4)
    return figure


def _cumulative(record: Backtest, model: str, rivals: list[str], title: str) -> Figure:
    gain = (pl.col("error_rival") ** 2 - pl.col("error") ** 2).cum_sum()
    lines: dict[str, Lines] = {
        rival: {
            horizon: (rows["day"].to_numpy(), rows.select(gain).to_series().to_numpy())
            for horizon, rows in paired_errors(record, model, rival).items()
        }
        for rival in rivals
    }
    note = f"Running sum of the rival's squared error less that of {model}, on shared periods."
    return rivals_figure(record, model, lines, title, note)


def _shares(parts: pl.DataFrame) -> pl.DataFrame:
    """By cell and kind, the selected series as a share of all that the cell could choose from."""
    counts = parts.group_by("horizon", "period", "kind").agg(pl.col("selected").sum(), n=pl.len())
    share = pl.col("selected") / pl.col("n").sum().over("horizon", "period")
    return counts.select("horizon", "period", "kind", share=share)


def _selected_share(record: Backtest, model: str, parts: pl.DataFrame) -> Figure:
    title = f"Share of series that {model} selected, by kind"
    note = "The shares are of all series that the model could choose from on the day."
    horizons = record.horizons
    columns = min(len(horizons), 3)
    shape = (-(-len(horizons) // columns), columns)
    figure, panels = backtest_sheet(record, title, note, [model], shape)
    sizes = parts.group_by("kind", maintain_order=True).agg(pl.col("predictor").n_unique())
    shares, grid = _shares(parts), _every_period(record)
    steps = _steps(record)
    entries, highest = {}, 0.0
    for axes, horizon in zip(panels, horizons, strict=False):
        floor = np.zeros(grid.height)
        for place, (kind, size) in enumerate(sizes.iter_rows()):
            rows = grid.join(
                shares.filter(horizon=horizon, kind=kind), "period", "left", maintain_order="left"
            )
            roof = floor + rows["share"].fill_null(0).to_numpy()
            entries[f"{shorten(kind, 20)} ({size} series)"] = axes.stairs(
                roof, steps, baseline=floor, fill=True, color=colour(place), linewidth=0
            )
            floor, highest = roof, max(highest, roof.max())
        axes.set_title(horizon_name(record.config, horizon))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        over_time(record, axes, 10 // columns + (len(record.periods) > 12))
    for place, axes in enumerate(panels):
        axes.set(ylim=(0, min(1.05 * highest, 1)), visible=place < len(horizons))
    legend_above(panels[0], entries, 4, points=18)
    return figure


def _every_period(record: Backtest) -> pl.DataFrame:
    first, last = record.periods[0], record.periods[-1]
    return pl.DataFrame(
        {"period": [(first + k).start for k in range(last.index - first.index + 1)]}
    )


def _steps(record: Backtest) -> np.ndarray:
    """The borders of `_every_period` on a time axis."""
    return _canvas.numbers([*_every_period(record)["period"], (record.periods[-1] + 1).start])


def _selected_groups(record: Backtest, model: str, parts: pl.DataFrame) -> Figure:
    chosen = parts.filter("selected").group_by("group_name", "period")
    counts = chosen.agg(pl.col("horizon").n_unique())
    ranked = counts.group_by("group_name").agg(pl.col("horizon").sum())
    ranked = ranked.sort("horizon", "group_name", descending=[True, False])
    groups = ranked["group_name"].head(_MOST_GROUPS).to_list()
    starts = {start: k for k, start in enumerate(_every_period(record)["period"])}
    times = np.zeros((len(groups), len(starts)))
    for group, start, number in counts.filter(pl.col("group_name").is_in(groups)).iter_rows():
        times[groups.index(group), starts[start]] = number

    note = f"{ranked.height} of {parts['group_name'].n_unique()} groups were ever selected"
    note += f"; these are the {len(groups)} most often." if ranked.height > len(groups) else "."
    title = f"Which groups {model} selected, and when"
    height = max(0.16 * len(groups), 1.0)
    figure, (axes,) = backtest_sheet(
        record, title, note, [model], (1, 1), row_height=height, left=2.3
    )
    most = len(record.horizons)
    ramp = LinearSegmentedColormap.from_list("selected", ["#f6f7f9", BLUE])
    rows = np.arange(len(groups) + 1)
    axes.pcolormesh(_steps(record), rows, times, cmap=ramp, vmin=0, vmax=most)
    beside = axes.get_yaxis_transform()
    axes.hlines(rows, 0, 1, color="white", linewidth=1, transform=beside)
    axes.set(ylim=(len(groups), 0), yticks=[])
    for row, group in enumerate(groups):
        name = printable(shorten(label(record.config, group), 34))
        write(figure, -0.01, row + 0.5, name, transform=beside, ha="right", va="center", size=8)
    over_time(record, axes)
    shades = {f"{k} of {most} horizons": Patch(color=ramp(k / most)) for k in range(1, most + 1)}
    if most > 1:
        legend_above(axes, shades, 4, points=4)
    return figure


def _lag_weights(record: Backtest, model: str, fitted: pl.DataFrame) -> Figure:
    horizon = fitted["horizon"].unique().sort()[0]
    fitted = fitted.filter(horizon=horizon).sort("period")
    often = fitted.group_by("predictor").len().sort("len", "predictor", descending=[True, False])
    names = often["predictor"].head(_MOST_WEIGHTS).to_list()
    when = horizon_phrase(record.config, horizon)
    title = f"Lag weights of the series that {model} selected most often"
    note = f"Fits made {when}, in the series' own units. "
    note += "Along the bottom are the lags; 0 is the latest value known."
    columns = min(len(names), 3)
    shape = (-(-len(names) // columns), columns)
    figure, panels = backtest_sheet(record, title, note, [model], shape, row_height=1.6)
    entries: dict[str, Any] = {}
    for axes, name in zip(panels, names, strict=False):
        fits = fitted.filter(predictor=name)["lag_weights"].to_list()
        earlier = LineCollection(
            [np.c_[np.arange(len(fit)), fit] for fit in fits[:-1]], color=BLUE, alpha=0.25, lw=0.8
        )
        axes.axhline(0, color=MUTED, linewidth=0.8)
        (entries["Latest fit that selected it"],) = axes.plot(fits[-1], color=INK, marker=".")
        entries["Earlier fits"] = axes.add_collection(earlier)
        axes.autoscale_view()
        axes.set_title(printable(shorten(label(record.config, name), 32)))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(3))
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    legend_above(panels[0], entries, 2, points=18)
    return figure
