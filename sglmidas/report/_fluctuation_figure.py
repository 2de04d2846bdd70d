"""The figure of the fluctuation test: when a model was the better. Call it inside `styled`."""

from matplotlib.figure import Figure

from sglmidas.report._backtest import Backtest
from sglmidas.report._sheet import Lines, paired_errors, rivals_figure
from sglmidas.report._words import listing
from sglmidas.stats._fluctuation import fluctuation_test

#: With fewer shared periods than this, a window is too short to say anything.
_FEWEST_PERIODS = 20
_WINDOW_SHARE, _LEVEL = 0.3, 0.05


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
    return rivals_figure(record, model, tested, title, note, band=f"{_LEVEL:.0%} band")


def _lines(record: Backtest, model: str, rival: str, steps: dict[int, int]) -> Lines:
    """The test at each horizon, over its critical value, at the middles of its windows."""
    lines = {}
    for horizon, rows in paired_errors(record, model, rival).items():
        if rows.height >= _FEWEST_PERIODS * steps[horizon]:
            theirs, ours, days = (rows[name].to_numpy() for name in ("error_rival", "error", "day"))
            test = fluctuation_test(
                theirs, ours, window=_WINDOW_SHARE, horizon=steps[horizon], level=_LEVEL
            )
            middles = (days[: len(test.path)] + days[test.window - 1 :]) / 2
            lines[horizon] = middles, test.path / test.critical_value
    return lines
