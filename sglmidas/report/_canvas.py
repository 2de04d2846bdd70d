"""What all charts share: the look, the time axis, and text that is never read as a formula."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FixedFormatter, FixedLocator, PercentFormatter

from sglmidas._calendar import Period
from sglmidas._util._text import printable

INK, MUTED, RULE, SHADE = "#1b2430", "#5c6675", "#e1e5ea", "#e8eaee"
BLUE = "#1f5fa8"
#: After Okabe and Ito, so that readers with colour blindness can tell them apart.
COLOURS = (BLUE, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b6b6b")

_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "text.hinting": "no_hinting",  # at 120 dpi it changes little, and takes long
    "text.color": INK,
    "font.size": 9,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.edgecolor": "#9aa3af",
    "axes.facecolor": "white",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # else every draw searches for room
    "grid.color": RULE,
    "xtick.color": "#9aa3af",
    "xtick.labelcolor": MUTED,
    "legend.frameon": False,
    "figure.facecolor": "white",
    "figure.autolayout": False,
    "savefig.bbox": "standard",
    "svg.fonttype": "none",
    "svg.hashsalt": "sglmidas",
}
_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings belong to the process


@contextmanager
def styled(settings: Any = None) -> Iterator[None]:
    """Make and save figures inside this block. The caller's own settings return after it."""
    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE | (settings or {})):
        yield


def colour(place: int) -> str:
    """The colour of a figure's line at `place`, counted from 0."""
    return COLOURS[place % len(COLOURS)]


def legend_above(axes: Axes, entries: dict[str, Any], columns: int, points: float = 0) -> None:
    """A legend of labels and their artists, `points` higher than just above the axes."""
    axes.legend(
        list(entries.values()),
        [printable(name) for name in entries],
        loc="lower left",
        bbox_to_anchor=(0, 1 + points / 72 / (axes.bbox.height / axes.figure.dpi)),
        ncols=columns,
        borderaxespad=0.2,
        borderpad=0,
        columnspacing=1.4,
        handlelength=1.8,
    )


def numbers(days: Iterable[date]) -> np.ndarray:
    """Days as positions on a time axis."""
    return np.asarray(dates.date2num(list(days)))


def edges(periods: Iterable[Period]) -> list[tuple[float, float]]:
    """Where each period begins and ends on a time axis."""
    return [tuple(numbers([period.start, period.end + timedelta(1)])) for period in periods]


def time_axis(axes: Axes, first: date, last: date, most: int = 10) -> None:
    """Ticks on round days, months or years, at most `most` of them."""
    days = (last - first).days
    years = range(first.year, last.year + 1)
    steps: tuple[int, ...]
    if days <= 62:
        marks = [date(y, m, d) for y in years for m in range(1, 13) for d in (1, 8, 15, 22)]
        steps, style = (1, 2, 4), "{0.day} {0:%b}"
    elif days <= 200:
        marks = [date(y, m, d) for y in years for m in range(1, 13) for d in (1, 15)]
        steps, style = (1, 2, 4), "{0.day} {0:%b}"
    elif days <= 1100:
        marks = [date(y, m, 1) for y in years for m in range(1, 13)]
        steps, style = (1, 3, 6, 12), "{0:%b %Y}"
    else:
        marks = [date(y, 1, 1) for y in range(first.year // 100 * 100, last.year + 1)]
        steps, style = (1, 2, 5, 10, 20, 50), "{0:%Y}"
    choices = [[day for day in marks[::step] if first <= day <= last] for step in steps]
    ticks = next((choice for choice in choices if len(choice) <= most), choices[-1])
    axes.xaxis.set_major_locator(FixedLocator(numbers(ticks).tolist()))
    axes.xaxis.set_major_formatter(FixedFormatter([style.format(day) for day in ticks]))
    axes.set_xlim(*numbers([first, last + timedelta(1)]))


def probability_axis(axes: Axes) -> None:
    """A vertical axis from 0 to 100%."""
    axes.set_ylim(-0.02, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def shade(axes: Axes, periods: list[Period], name: str = "Recession") -> dict[str, Any]:
    """Shade periods, and return the legend's entry for them."""
    if not periods:
        return {}
    boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in edges(periods)]
    bands = PolyCollection(
        boxes, color=SHADE, linewidth=0.5, zorder=0, transform=axes.get_xaxis_transform()
    )
    axes.add_collection(bands, autolim=False)
    return {name: bands}
