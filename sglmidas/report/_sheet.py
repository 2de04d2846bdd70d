"""What the figures of a backtest share. Call these inside `styled`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sglmidas._util._text import printable
from sglmidas.report import _canvas
from sglmidas.report._backtest import Backtest
from sglmidas.report._words import horizon_name, shorten, target_name, unit_of, what_is_nowcast

#: By horizon, places on a time axis and the values there.
Lines = Mapping[int, tuple[np.ndarray, np.ndarray]]


def backtest_sheet(
    record: Backtest,
    title: str,
    note: str,
    shown: list[str],
    shape: tuple[int, int],
    **sizes: float,
) -> tuple[Figure, list[Axes]]:
    """An empty `_canvas.sheet` that names the backtest, with the caveats of the models `shown`."""
    config = record.config
    unit = shorten(unit_of(config, record.is_probability), 32)
    subtitle = (
        f"{shorten(target_name(config), 56)} ({unit}), {record.span}, backtest {record.run_id}"
    )
    note = f"{what_is_nowcast(config, record.is_probability)} {note}"
    caveats = [f"{name}: {text}." for name in shown if (text := record.caveat(name))]
    if config.simulated:
        title += " (simulated data)"
    return _canvas.sheet(title, subtitle, [note, *caveats], shape, **sizes)


def over_time(record: Backtest, axes: Axes, most: int = 10) -> None:
    """Give the axes the backtest's span, with at most `most` dates."""
    periods = record.periods
    _canvas.time_axis(axes, periods[0].start, periods[-1].end, most)


def horizon_lines(record: Backtest, axes: Axes, lines: Lines) -> dict[str, Any]:
    """Draw a line a horizon, in a style that is alike in every figure. Returns the legend's."""
    entries = {}
    for horizon, (x, y) in lines.items():
        place = record.horizons.index(horizon)
        (entries[horizon_name(record.config, horizon)],) = axes.plot(
            x,
            y,
            marker="o" if len(x) == 1 else None,
            color=_canvas.colour(place),
            linestyle=("-", "--", "-.", ":")[place % 4],
        )
    return entries


def paired_errors(record: Backtest, model: str, rival: str) -> dict[int, pl.DataFrame]:
    """By horizon, the `error` and `error_rival` of the periods that both have, and their `day`."""
    own, other = (record.errors.filter(model=name) for name in (model, rival))
    shared = own.join(other, on=["horizon", "period"], suffix="_rival").sort("period")
    shared = shared.with_columns(day=_canvas.middles(map(record.period, shared["period"])))
    return {h: rows for h in record.horizons if (rows := shared.filter(horizon=h)).height}


def rivals_figure(
    record: Backtest,
    model: str,
    rivals: dict[str, Lines],
    title: str,
    note: str,
    *,
    band: str | None = None,
) -> Figure:
    """A panel for each rival, with the model ahead above zero, or above a `band` from -1 to 1."""
    height, shape = 3.2 if len(rivals) == 1 else 1.8, (len(rivals), 1)
    figure, panels = backtest_sheet(record, title, note, [model, *rivals], shape, row_height=height)
    entries: dict[str, Any] = {}
    for axes, (rival, lines) in zip(panels, rivals.items(), strict=True):
        axes.axhline(0, color=_canvas.MUTED, linewidth=0.8)
        entries |= horizon_lines(record, axes, lines)
        if band:
            for side in (-1, 1):
                entries[band] = axes.axhline(side, color=_canvas.INK, linewidth=0.8)
        entries |= _canvas.shade(axes, record.recessions)
        ours, theirs = (record.name(name) for name in (model, rival))
        ahead = f"{shorten(ours, 36)} is ahead of {shorten(theirs, 36)}"
        axes.set_title(printable(f"Above {'the band' if band else 'zero'}, {ahead}"))
        axes.margins(y=0.1)
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        over_time(record, axes)
    _canvas.legend_above(panels[0], entries, 5, points=18)
    return figure
