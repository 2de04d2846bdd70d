from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from sglmidas.report._backtest import load_backtest
from sglmidas.report._canvas import numbers, styled
from sglmidas.report._rival_figures import fluctuation_figure
from sglmidas.stats._fluctuation import fluctuation_test
from tests.report.reading import FORMULA

QUARTERS = [date(2000 + k // 4, 1 + k % 4 * 3, 1) for k in range(60)]
OWN, OTHER = np.random.default_rng(0).normal(size=(2, 60))
OTHER[40:] *= 4
STEPS = {3: 2, 0: 1}


@pytest.fixture
def record(finished, backtest_id):
    """Simulated errors: the rivals go wrong from 2010, and `narrow` has too few periods."""
    with finished._context.store.read() as connection:
        record = load_backtest(connection, backtest_id)
    frames = [
        pl.DataFrame(
            {"model": name, "horizon": h, "period": QUARTERS, "error": errors, "recession": False}
        ).tail(n)
        for name, errors, n in [("wide", OWN, 60), (FORMULA, OTHER, 60), ("narrow", OTHER, 19)]
        for h in (3, 0)
    ]
    scores = record.scores.with_columns(pl.col("horizon").replace({2: 3, 1: 0}))
    return replace(record, errors=pl.concat(frames).reverse(), scores=scores)


def test_lines_rise_above_their_band_when_the_model_is_the_better(record, tmp_path):
    with styled():
        figure = fluctuation_figure(record, "wide", [FORMULA, "narrow"], STEPS)
        figure.savefig(tmp_path / "fluctuation.png")
    (axes,) = figure.axes
    _, ahead, now, *edges = axes.lines
    tests = [fluctuation_test(OTHER, OWN, horizon=periods) for periods in (2, 1)]
    for line, test in zip((ahead, now), tests, strict=True):
        assert line.get_ydata() == pytest.approx(test.path / test.critical_value)
    assert [edge.get_ydata()[0] for edge in edges] == [-1, 1]
    days, heights = now.get_data()
    assert days[0] == pytest.approx(numbers([date(2002, 4, 1)])[0], abs=2)
    assert days[heights > 1].min() > numbers([date(2009, 1, 1)])[0]


def test_a_short_backtest_has_no_figure(record):
    assert fluctuation_figure(record, "wide", ["narrow"], STEPS) is None
