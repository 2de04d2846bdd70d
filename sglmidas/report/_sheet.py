"""What the figures of a backtest share. Call these inside `styled`."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sglmidas._util._text import printable
from sglmidas.report import _canvas
from sglmidas.report._backtest import Backtest
from sglmidas.report._words import horizon_name, shorten, target_name, unit_of, what_is_nowcast

#: By horizon, places on a time axis and the values there.
Lines = Mapping[int, tuple[np.ndarray, np.ndarray]]


def sheet(
    record: Backtest,
    title: str,
    note: str,
    shown: list[str],
    *,
    panels: int = 1,
    columns: int = 1,
    row_height: float = 3.2,
    left: float = 0.7,
) -> tuple[Figure, list[Axes]]:
    """A figure that can stand alone: a title, empty panels, room for a legend, and notes.

    It names the backtest, and gives the caveats of the models `shown`. Margins are fixed, in
    inches, as a layout engine would take longer than the drawing.
    """
    config = record.config
    unit = shorten(unit_of(config, record.is_probability), 32)
    subtitle = (
        f"{shorten(target_name(config), 56)} ({unit}), {record.span}, backtest {record.run_id}"
    )
    notes = [f"{what_is_nowcast(config, record.is_probability)} {note}"]
    notes += [f"{name}: {text}." for name in shown if (text := record.caveat(name))]
    heading = textwrap.wrap(printable(title + " (simulated data)" * config.simulated), 88)
    lines = [line for text in notes for line in textwrap.wrap(printable(text), 150)]

    width, gap, rows = 9.0, 0.65, -(-panels // columns)
    top, bottom = 0.9 + 0.2 * len(heading), 0.6 + 0.15 * len(lines)
    height = top + bottom + rows * (row_height + gap) - gap
    figure = Figure(figsize=(width, height))
    margins = {"left": left / width, "right": 0.975, "wspace": 0.25, "hspace": gap / row_height}
    margins |= {"top": 1 - top / height, "bottom": bottom / height}
    grid = figure.add_gridspec(rows, columns, **margins)
    x, below_title = 0.02, 1 - (0.2 + 0.2 * len(heading)) / height
    figure.text(x, 1 - 0.14 / height, "\n".join(heading), size=11.5, weight="bold", va="top")
    figure.text(x, below_title, printable(subtitle), color=_canvas.MUTED, va="top")
    figure.text(x, 0.1 / height, "\n".join(lines), size=7.5, color=_canvas.MUTED, va="bottom")
    return figure, [figure.add_subplot(grid[place]) for place in range(panels)]


def middles(record: Backtest, rows: pl.DataFrame) -> np.ndarray:
    """Where the middle of each row's period lies on a time axis."""
    return np.reshape(_canvas.edges(map(record.period, rows["period"])), (-1, 2)).mean(axis=1)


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
