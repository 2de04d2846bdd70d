"""The page's line charts, each drawn for a wide screen and for a narrow one."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sglmidas._config import Config
from sglmidas._util._text import printable
from sglmidas.report import _canvas
from sglmidas.report._backtest import Backtest
from sglmidas.report._canvas import BLUE, INK, MUTED, colour, numbers
from sglmidas.report._saving import plain_ticks
from sglmidas.report._sheet import middles, over_time
from sglmidas.report._words import EVENT, SIMULATED, capitalised, shorten, unit_of

#: Draws on the axes, with at most so many dates, and returns the legend's entries.
_Painter = Callable[[Axes, int], dict[str, Any]]

_FONTS: Any = {
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9.5,
}
#: A first release so many interquartile ranges from the median would flatten all the others.
_FAR = 6
_LONGEST_NAME = 30


@dataclass(frozen=True)
class Chart:
    """SVG images as data URIs. A browser runs and fetches nothing from an image."""

    wide: str
    narrow: str


def path_chart(
    config: Config, path: pl.DataFrame, outside: pl.DataFrame, start: date, probability: bool
) -> Chart:
    """The nowcasts of one period from the day `start`, beside the outside ones."""
    return _chart(partial(_paint_path, path, outside, start, probability), config, probability)


def record_chart(record: Backtest, rows: pl.DataFrame) -> Chart:
    """A backtest's `rows` of `nowcasts` at one horizon, beside what happened."""
    paint = _paint_probability if record.is_probability else _paint_record
    return _chart(partial(paint, record, rows), record.config, record.is_probability)


def _chart(paint: _Painter, config: Config, probability: bool) -> Chart:
    corners = {"left": shorten(unit_of(config, probability), 36)}
    corners |= {"right": SIMULATED} if config.simulated else {}
    with _canvas.styled(_FONTS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser brings its own fonts
        return Chart(
            wide=_render(paint, (8.6, 2.8), 10, corners),
            narrow=_render(paint, (3.7, 2.4), 4, corners),
        )


def _render(paint: _Painter, size: tuple[float, float], dates: int, corners: dict[str, str]) -> str:
    figure = Figure(figsize=size)
    axes = figure.add_subplot()
    entries = paint(axes, dates)
    columns = _legend_columns([shorten(name, _LONGEST_NAME) for name in entries], size[0] - 0.5)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    labels = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    digits = max(map(len, labels))
    rows = -(-len(entries) // columns)
    width, height = size[0], size[1] + 0.2 * rows
    figure.set_size_inches(width, height)
    figure.subplots_adjust(
        left=(0.14 + 0.08 * digits) / width,
        right=1 - 0.25 / width,
        bottom=0.48 / height,
        top=1 - (0.15 + 0.2 * rows) / height,
    )
    _canvas.legend_above(
        axes, {shorten(k, _LONGEST_NAME): v for k, v in entries.items()}, columns, points=4
    )
    for side, text in corners.items():
        x = 0.04 / width if side == "left" else 1 - 0.25 / width
        figure.text(x, 0.04 / height, printable(capitalised(text)), ha=side, color=MUTED, size=8.5)
    plain_ticks(axes)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _legend_columns(names: list[str], inches: float) -> int:
    """The most columns that fit, by a rough measure of the text."""
    sizes = np.array([0.5 + 0.063 * len(name) for name in names])
    for columns in range(len(names), 1, -1):
        if sum(column.max() for column in np.array_split(sizes, columns)) <= inches:
            return columns
    return 1


def _paint_path(
    path: pl.DataFrame,
    outside: pl.DataFrame,
    start: date,
    probability: bool,
    axes: Axes,
    dates: int,
) -> dict[str, Any]:
    x, value, today = numbers(path["as_of"]), path["value"].to_numpy(), path["as_of"][-1]
    entries: dict[str, Any] = {}
    (entries["Nowcast"],) = axes.plot(x, value, color=BLUE, linewidth=2.2, zorder=4)
    # A band joins neighbours that have an interval. A point between two without gets a bar.
    sized = np.pad(path["lower_90"].is_not_null().to_numpy(), 1)
    alone = sized[1:-1] & ~sized[:-2] & ~sized[2:]
    for level, alpha in () if probability else ((68, 0.2), (90, 0.1)):
        low, high = (path[f"{side}_{level}"].to_numpy() for side in ("lower", "upper"))
        shade: dict[str, Any] = {"color": BLUE, "alpha": alpha}
        entries[f"{level}% interval"] = axes.fill_between(x, low, high, linewidth=0, **shade)
        axes.vlines(x[alone], low[alone], high[alone], linewidth=12, **shade)
    again = path["recomputed"].to_numpy()
    dot: dict[str, Any] = {"marker": "o", "linestyle": "", "color": BLUE, "zorder": 5}
    axes.plot(x[~again], value[~again], markersize=3.5, **dot)
    axes.plot(x[-1], value[-1], markersize=7, **dot)
    if again.any():
        (entries["Recomputed"],) = axes.plot(
            x[again], value[again], markersize=4.5, markerfacecolor="white", **dot
        )
    for place, ((source,), rows) in enumerate(outside.group_by("source", maintain_order=True)):
        # An outside nowcast stands until the next one.
        (line,) = axes.step(
            numbers([*rows["as_of"], today]),
            [*rows["value"], rows["value"][-1]],
            where="post",
            color=colour(place + 1),
            linewidth=1.4,
            marker="o",
            markersize=3,
            markevery=list(range(rows.height)),
        )
        entries[f"{source} " if source in entries else str(source)] = line
    if probability:
        _canvas.probability_axis(axes)
    _zero_line(axes)
    _canvas.time_axis(axes, start - timedelta(1), today + (today - start) / 50, dates)
    return entries


def record_limits(rows: pl.DataFrame) -> tuple[float, float]:
    """The range that shows the nowcasts and first releases, but for those far from the rest."""
    values = rows.select("actual", "value", "lower_90", "upper_90").to_numpy()
    low, middle, high = np.percentile(values[:, 0], [25, 50, 75])
    near = np.abs(values - middle) <= _FAR * (high - low)
    if near[:, :2].all() or near.mean() < 0.8:
        near[:] = True
    low, high = values[near].min(), values[near].max()
    margin = 0.06 * (high - low) or 1.0
    return float(low - margin), float(high + margin)


def _paint_record(record: Backtest, rows: pl.DataFrame, axes: Axes, dates: int) -> dict[str, Any]:
    """A backtest's nowcasts and intervals, with the first releases."""
    x = middles(record, rows)
    low, high = record_limits(rows)
    actual = rows["actual"].to_numpy()
    entries: dict[str, Any] = {}
    (entries["Nowcast"],) = axes.plot(x, rows["value"].to_numpy(), color=BLUE, linewidth=1.5)
    entries["90% interval"] = axes.fill_between(
        x, rows["lower_90"], rows["upper_90"], color=BLUE, alpha=0.14, linewidth=0
    )
    dots: dict[str, Any] = {"color": INK, "linestyle": "", "zorder": 4}
    size = 3.5 if axes.figure.bbox.width / len(x) > 8 else 2.2
    (entries["First release"],) = axes.plot(x, actual, marker="o", markersize=size, **dots)
    for beyond, edge, marker in ((actual > high, high, "^"), (actual < low, low, "v")):
        at_edge = np.full(beyond.sum(), edge)
        axes.plot(x[beyond], at_edge, marker=marker, markersize=5, clip_on=False, **dots)
    entries |= _canvas.shade(axes, record.recessions)
    axes.set_ylim(low, high)
    _zero_line(axes)
    over_time(record, axes, dates)
    return entries


def _paint_probability(
    record: Backtest, rows: pl.DataFrame, axes: Axes, dates: int
) -> dict[str, Any]:
    """A backtest's probabilities, over the periods in which the outcome was 1."""
    x = middles(record, rows)
    (line,) = axes.plot(x, rows["value"].to_numpy(), color=BLUE, marker=".", markersize=3)
    _canvas.probability_axis(axes)
    over_time(record, axes, dates)
    return {"Probability": line} | _canvas.shade(axes, record.events, EVENT)


def _zero_line(axes: Axes) -> None:
    low, high = axes.get_ylim()
    if low < 0 < high:
        axes.axhline(0, color=MUTED, linewidth=0.8, zorder=1)
