"""The figures of a model against its rivals, period by period. Call these inside `styled`."""

from typing import Any

import polars as pl
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sglmidas._util._text import printable
from sglmidas.report import _canvas
from sglmidas.report._backtest import Backtest
from sglmidas.report._sheet import Lines, horizon_lines, middles, over_time, sheet
from sglmidas.report._words import listing, shorten
from sglmidas.stats._fluctuation import fluctuation_test

#: With fewer shared periods than this, a window is too short to say anything.
_FEWEST_PERIODS = 20
_WINDOW_SHARE, _LEVEL = 0.3, 0.05


def cumulative_figure(record: Backtest, model: str, rivals: list[str], title: str) -> Figure:
    """The running sum of each rival's squared errors less those of `model`."""
    gain = (pl.col("error_rival") ** 2 - pl.col("error") ** 2).cum_sum()
    lines: dict[str, Lines] = {
        rival: {
            horizon: (middles(record, rows), rows.select(gain).to_series().to_numpy())
            for horizon, rows in _paired_errors(record, model, rival).items()
        }
        for rival in rivals
    }
    note = f"Running sum of the rival's squared error less that of {model}, on shared periods."
    return _figure(record, model, lines, title, note)


def fluctuation_figure(
    record: Backtest, model: str, rivals: list[str], steps: dict[int, int], scope: str = ""
) -> Figure | None:
    """A panel for each rival that shares enough periods with `model`; None if none does.

    `steps` are the backtest's `forecast_steps`, and `scope` ends the title.
    """
    tested = {rival: lines for rival in rivals if (lines := _lines(record, model, rival, steps))}
    if not tested:
        return None
    against = listing(map(record.name, tested))
    title = f"When {record.name(model)} was the better: fluctuation test against {against}{scope}"
    note = (
        f"The rival's squared error less that of {model}, over windows of {_WINDOW_SHARE:.0%} of "
        "the periods that both have, drawn at their middles. Each line is the statistic of "
        f"Giacomini and Rossi (2010) over its {_LEVEL:.0%} critical value, so a line that leaves "
        "the band rejects that the two were always equally accurate."
    )
    return _figure(record, model, tested, title, note, band=f"{_LEVEL:.0%} band")


def _lines(record: Backtest, model: str, rival: str, steps: dict[int, int]) -> Lines:
    """The test at each horizon, over its critical value, at the middles of its windows."""
    lines = {}
    for horizon, rows in _paired_errors(record, model, rival).items():
        if rows.height >= _FEWEST_PERIODS * steps[horizon]:
            theirs, ours = rows["error_rival"].to_numpy(), rows["error"].to_numpy()
            test = fluctuation_test(
                theirs, ours, window=_WINDOW_SHARE, horizon=steps[horizon], level=_LEVEL
            )
            days = middles(record, rows)
            centres = (days[: len(test.path)] + days[test.window - 1 :]) / 2
            lines[horizon] = centres, test.path / test.critical_value
    return lines


def _paired_errors(record: Backtest, model: str, rival: str) -> dict[int, pl.DataFrame]:
    """By horizon, the `error` and `error_rival` of the periods that both have."""
    own, other = (record.errors.filter(model=name) for name in (model, rival))
    shared = own.join(other, on=["horizon", "period"], suffix="_rival").sort("period")
    return {h: rows for h in record.horizons if (rows := shared.filter(horizon=h)).height}


def _figure(
    record: Backtest, model: str, rivals: dict[str, Lines], title: str, note: str, band: str = ""
) -> Figure:
    """A panel for each rival, with the model ahead above zero, or above a `band` from -1 to 1."""
    height = 3.2 if len(rivals) == 1 else 1.8
    figure, panels = sheet(
        record, title, note, [model, *rivals], panels=len(rivals), row_height=height
    )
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
