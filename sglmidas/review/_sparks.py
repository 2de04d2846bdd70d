"""A series as a small line chart, in the coordinates of an inline SVG."""

from typing import NamedTuple

import numpy as np

from sglmidas._calendar import day_from
from sglmidas._util._arrays import Floats, Ints

WIDTH, HEIGHT = 300, 100
#: The most recent years that are drawn, unless that leaves fewer values than `_FEWEST`.
_YEARS, _FEWEST = 20, 40


class Spark(NamedTuple):
    """A path for a box of `WIDTH` by `HEIGHT`, with what labels it."""

    path: str
    zero: int | None  # the height of the line at 0, if the values lie on both sides
    low: float
    high: float
    last: float
    years: tuple[int, int]


def spark(days: Ints, values: Floats) -> Spark:
    """From values, with NaN for a hole, by `day_number`. The line breaks where many are missing."""
    days, values = days[~np.isnan(values)], values[~np.isnan(values)]
    count = max(int((days > days[-1] - 365.25 * _YEARS).sum()), _FEWEST)
    days, values = days[-count:], values[-count:]
    low, high = float(values.min()), float(values.max())
    x = np.rint(WIDTH * (days - days[0]) / max(int(days[-1] - days[0]), 1)).astype(int)
    y = np.rint(HEIGHT * (high - values) / (high - low)) if high > low else 0 * x + HEIGHT // 2
    steps = np.diff(days, prepend=days[0])
    # A weekend, or a January that is never published, is no break.
    starts = steps > max(2.5 * np.median(steps), 31)
    starts[0] = True
    drawn = _extremes(x, y) | starts
    points = zip(starts[drawn], x[drawn].tolist(), y[drawn].astype(int).tolist(), strict=True)
    path = "".join(f"M{a} {b}h0" if new else f"L{a} {b}" for new, a, b in points)
    zero = round(HEIGHT * high / (high - low)) if low < 0 < high else None
    years = day_from(days[0]).year, day_from(days[-1]).year
    return Spark(path, zero, low, high, float(values[-1]), years)


def _extremes(x: Ints, y: Floats) -> np.ndarray:
    """Which points are the highest or the lowest at their place. The rest would not show."""
    order = np.lexsort((y, x))
    edges = np.diff(x[order], prepend=-1, append=-1) != 0
    chosen = np.zeros(len(x), bool)
    chosen[order[edges[:-1] | edges[1:]]] = True
    return chosen
