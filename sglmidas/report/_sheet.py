"""What the figures of a backtest share. Call these inside `styled`."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sglmidas.report import _canvas
from sglmidas.report._backtest import Backtest
from sglmidas.report._words import shorten, target_name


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
    subtitle = f"{shorten(target_name(config), 70)}, {record.span}, backtest {record.run_id}"
    caveats = [f"{name}: {text}." for name in shown if (text := record.caveat(name))]
    if config.simulated:
        title += " (simulated data)"
    return _canvas.sheet(title, subtitle, [note, *caveats], shape, **sizes)


def over_time(record: Backtest, axes: Axes, most: int = 10) -> None:
    """Give the axes the backtest's span, with at most `most` dates."""
    periods = record.periods
    _canvas.time_axis(axes, periods[0].start, periods[-1].end, most)


def horizon_style(record: Backtest, horizon: int) -> dict[str, Any]:
    """The colour and dashes of a horizon's line, alike in every figure."""
    place = record.horizons.index(horizon)
    return {"color": _canvas.colour(place), "linestyle": ("-", "--", "-.", ":")[place % 4]}
