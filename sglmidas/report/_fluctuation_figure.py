"""The figure of the fluctuation test: when a model was the better. Call it inside `styled`."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sglmidas._util._text import printable
from sglmidas.report import _canvas
from sglmidas.report._backtest import Backtest
from sglmidas.report._canvas import INK, MUTED, legend_above
from sglmidas.report._sheet import backtest_sheet, horizon_style, over_time
from sglmidas.report._words import horizon_name, listing, shorten
from sglmidas.stats._fluctuation import Fluctuation, fluctuation_test

#: With fewer shared periods than this, a window is too short to say anything.
_FEWEST_PERIODS = 20
_WINDOW_SHARE, _LEVEL = 0.3, 0.05


class _Line(NamedTuple):
    """The test at one horizon, positive where the model is ahead."""

    horizon: int
    middles: np.ndarray  # of the windows, on a time axis
    test: Fluctuation


def fluctuation_figure(
    record: Backtest, model: str, rivals: list[str], steps: dict[int, int]
) -> Figure | None:
    """A panel for each rival that shares enough periods with `model`; None if none does.

    `steps` are the backtest's `forecast_steps`.
    """
    tested = {rival: lines for rival in rivals if (lines := _lines(record, model, rival, steps))}
    if not tested:
        return None
    title = f"When {model} was the better: fluctuation test against {listing(list(tested))}"
    note = (
        f"The rival's squared error less that of {model}, over windows of {_WINDOW_SHARE:.0%} of "
        "the periods that both have, drawn at their middles. Each line is the statistic of "
        f"Giacomini and Rossi (2010) over its {_LEVEL:.0%} critical value, so a line that leaves "
        "the band rejects that the two were always equally accurate."
    )
    height = 3.2 if len(tested) == 1 else 1.8
    shown, shape = [model, *tested], (len(tested), 1)
    figure, panels = backtest_sheet(record, title, note, shown, shape, row_height=height)
    entries: dict[str, Any] = {}
    for axes, (rival, lines) in zip(panels, tested.items(), strict=True):
        entries |= _draw(record, axes, lines)
        ahead = f"Above the band, {shorten(model, 36)} was better than {shorten(rival, 36)}"
        axes.set_title(printable(ahead))
    legend_above(panels[0], entries, 5, points=18)
    return figure


def _lines(record: Backtest, model: str, rival: str, steps: dict[int, int]) -> list[_Line]:
    own, other = (record.errors.filter(model=name) for name in (model, rival))
    shared = own.join(other, on=["horizon", "period"], suffix="_rival").sort("period")
    lines = []
    for horizon in record.horizons:
        rows = shared.filter(horizon=horizon)
        if rows.height < _FEWEST_PERIODS * steps[horizon]:
            continue
        test = fluctuation_test(
            rows["error_rival"].to_numpy(),
            rows["error"].to_numpy(),
            window=_WINDOW_SHARE,
            horizon=steps[horizon],
            level=_LEVEL,
        )
        days = _canvas.middles(map(record.period, rows["period"]))
        lines.append(_Line(horizon, (days[: len(test.path)] + days[test.window - 1 :]) / 2, test))
    return lines


def _draw(record: Backtest, axes: Axes, lines: list[_Line]) -> dict[str, Any]:
    """Draw one rival's panel, and return the legend's entries."""
    entries: dict[str, Any] = {}
    axes.axhline(0, color=MUTED, linewidth=0.8)
    for line in lines:
        (entries[horizon_name(record.config, line.horizon)],) = axes.plot(
            line.middles,
            line.test.path / line.test.critical_value,
            **horizon_style(record, line.horizon),
        )
    for side in (-1, 1):
        entries[f"{_LEVEL:.0%} band"] = axes.axhline(side, color=INK, linewidth=0.8)
    entries |= _canvas.shade(axes, record.recessions)
    axes.margins(y=0.12)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 5, 10]))
    over_time(record, axes)
    return entries
