"""The figures of one model in a backtest. Call these inside `styled`."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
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
from sglmidas.report._rival_figures import cumulative_figure, fluctuation_figure
from sglmidas.report._saving import write
from sglmidas.report._sheet import horizon_lines, middles, over_time, sheet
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
        yield "extra_data", cumulative_figure(record, model, [narrower], title)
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
    yield "cumulative_errors", cumulative_figure(record, model, rivals, title)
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
    figure, (axes,) = sheet(record, title, note, [model])
    lines = {
        rows["horizon"][0]: (middles(record, rows), rows["value"].to_numpy())
        for rows in record.errors.filter(model=model).partition_by("horizon")
    }
    entries = horizon_lines(record, axes, lines)
    entries |= _canvas.shade(axes, record.events, EVENT)
    _canvas.probability_axis(axes)
    over_time(record, axes)
    legend_above(axes, entries, 5, points=4)
    return figure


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
    figure, panels = sheet(
        record, title, note, [model], panels=len(horizons), columns=columns, row_height=2.6
    )
    sizes = parts.group_by("kind", maintain_order=True).agg(pl.col("predictor").n_unique())
    shares, (starts, steps) = _shares(parts), _every_period(record)
    entries, highest = {}, 0.0
    for axes, horizon in zip(panels, horizons, strict=True):
        floor = np.zeros(len(starts))
        for place, (kind, size) in enumerate(sizes.iter_rows()):
            share = dict(shares.filter(horizon=horizon, kind=kind)["period", "share"].iter_rows())
            roof = floor + np.array([share.get(start, 0) for start in starts])
            entries[f"{shorten(kind, 20)} ({size} series)"] = axes.stairs(
                roof, steps, baseline=floor, fill=True, color=colour(place), linewidth=0
            )
            floor, highest = roof, max(highest, roof.max())
        axes.set_title(horizon_name(record.config, horizon))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        over_time(record, axes, 10 // columns + (len(record.periods) > 12))
    for axes in panels:
        axes.set_ylim(0, min(1.05 * highest, 1))
    legend_above(panels[0], entries, 4, points=18)
    return figure


def _every_period(record: Backtest) -> tuple[list[date], np.ndarray]:
    """The first days of all periods in the backtest's span, and their borders on a time axis."""
    first, last = record.periods[0], record.periods[-1]
    days = [(first + k).start for k in range(last.index - first.index + 2)]
    return days[:-1], _canvas.numbers(days)


def _selected_groups(record: Backtest, model: str, parts: pl.DataFrame) -> Figure:
    chosen = parts.filter("selected").group_by("group_name", "period")
    counts = chosen.agg(pl.col("horizon").n_unique())
    ranked = counts.group_by("group_name").agg(pl.col("horizon").sum())
    ranked = ranked.sort("horizon", "group_name", descending=[True, False])
    groups = ranked["group_name"].head(_MOST_GROUPS).to_list()
    starts, steps = _every_period(record)
    times = np.zeros((len(groups), len(starts)))
    for group, start, number in counts.filter(pl.col("group_name").is_in(groups)).iter_rows():
        times[groups.index(group), starts.index(start)] = number

    note = f"{ranked.height} of {parts['group_name'].n_unique()} groups were ever selected"
    note += f"; these are the {len(groups)} most often." if ranked.height > len(groups) else "."
    title = f"Which groups {model} selected, and when"
    height = max(0.16 * len(groups), 1.0)
    figure, (axes,) = sheet(record, title, note, [model], row_height=height, left=2.3)
    most = len(record.horizons)
    ramp = LinearSegmentedColormap.from_list("selected", ["#f6f7f9", BLUE])
    rows = np.arange(len(groups) + 1)
    axes.pcolormesh(steps, rows, times, cmap=ramp, vmin=0, vmax=most)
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
    figure, panels = sheet(
        record, title, note, [model], panels=len(names), columns=min(len(names), 3), row_height=1.6
    )
    entries: dict[str, Any] = {}
    for axes, name in zip(panels, names, strict=True):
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
    legend_above(panels[0], entries, 2, points=18)
    return figure
