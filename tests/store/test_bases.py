"""New bases and new units. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

from sglmidas import DataWarning, SglmidasError
from sglmidas.store._bases import FOREVER, Rows, find_base_changes
from tests.store.series import MONTHS, give, held, index, seen
from tests.workspaces import TINY, make_workspace

CONFIG = TINY.replace('"Y"', '"X"\nfrequency = "monthly"\ntransform = "pch"\npublication_lag = 10')


def judge(old, new, start):
    """What is found when a second file gives the values `new` from the place `start` on."""
    rows = [
        (k, x, 0, 1 if start <= k < start + len(new) else FOREVER, 1) for k, x in enumerate(old)
    ]
    rows += [(start + k, x, 1, FOREVER, 2) for k, x in enumerate(new)]
    columns = zip(*sorted(rows, key=lambda row: (row[0], row[2])), strict=True)
    found = find_base_changes(Rows._make(map(np.array, columns)), lambda *_: False)
    return [(f.change.outcome, f.change.factor) for f in found]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("digits", [1, 12])
@pytest.mark.parametrize(("factor", "overlap"), [(0.93, 3), (1.4, 2), (0.97, 24), (1000, 1)])
def test_an_overlap_that_shows_one_factor_is_linked(seed, digits, factor, overlap):
    x = index(seed).to_numpy()
    start = len(x) - 1 - overlap
    found = judge(x[:-1].round(digits), (factor * x[start:]).round(digits), start)
    assert found == [("linked", pytest.approx(factor, rel=1e-3))]


def test_a_balance_is_linked_from_thousands_to_millions():
    x = np.random.default_rng(0).normal(0, 5e4, 60).round()
    assert judge(x[:-1], (x[55:] / 1000).round(1), 55) == [("linked", 0.001)]
    assert judge(x[:55], x[55:] / 1000, 55)[0][0] == "break"


@pytest.mark.parametrize("seed", range(10))
def test_an_ordinary_revision_is_no_new_base(seed):
    rng = np.random.default_rng(seed)
    rate = (5 + rng.normal(0, 0.05, 60).cumsum()).round(2)
    survey = (50 + rng.normal(0, 1, 60).cumsum()).round(1)
    balance, x = rng.normal(0, 10, 60), index(seed).to_numpy()[:60]
    for old, new in (
        (rate, rate[-3:] + 0.3),
        (rate, rate[-3:] + np.array([0.3, 0.4, 0.2])),
        (rate.round(1), rate[-3:].round(1) + 0.2),
        (survey, survey[-3:] + 1.5),
        (balance, balance[-3:] + 8),
        (balance, 2 * balance[-2:]),
        (np.append(balance[:-3].round(1), [0.1] * 3), np.array([1.0, 0.9, 1.0])),
        (x, 1.004 * x[-3:]),
        (x, x[-6:] * rng.normal(1, 0.01, 6)),
        (x, 0.9 * x[-1:]),
    ):
        assert judge(old, new, 60 - len(new)) == []
    assert judge(np.append(balance[:-1].round(), -1), np.array([-10.0, -12]), 59) == []


def test_a_correction_of_values_in_wrong_units_is_no_new_base():
    x = index().to_numpy()
    assert judge(np.append(x[:-3], 1000 * x[-3:]), x[-3:], len(x) - 3) == []


@pytest.mark.parametrize(
    ("factors", "overlap", "outcome"),
    [
        ([0.8, 0.81, 0.79, 0.8], 3, "break"),
        ([0.8, 0.8], 1, "break"),
        ([0.001], 0, "break"),
        ([900], 0, "break"),
        ([100, 100], 0, "break"),
        ([0.8, 0.8], 0, "jump"),  # as in April 2020
    ],
)
def test_what_cannot_be_linked_is_named(factors, overlap, outcome):
    x = index().to_numpy()
    start = len(x) - len(factors)
    assert [kind for kind, _ in judge(x[: start + overlap], x[start:] * factors, start)] == [
        outcome
    ]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("lag", [10, None])
def test_a_link_holds_from_its_day_in_any_order_and_is_said(tmp_path, order, lag):
    workspace, x = make_workspace(tmp_path, CONFIG), index()
    update = 0.93 * x["2024-06":"2024-09"]
    files = [(x[:"2024-08"], {"lag": lag}), (update, {"released": "2024-10-10"})]
    with pytest.warns(DataWarning) as caught:
        for series, options in files[::order]:
            give(workspace, "X", series, **options)
    assert any("X was linked" in str(warning.message) for warning in caught)
    before, after = seen(workspace, "2024-10-09"), seen(workspace, "2024-10-10")
    assert before.values == pytest.approx(x[:"2024-08"].to_numpy()) and not before.caveats
    assert after.values == pytest.approx(0.93 * x[:"2024-09"].to_numpy())
    assert held(workspace) == pytest.approx([*x[:"2024-05"], *update])  # as the provider said
    assert "X was linked" in workspace.nowcast("2024-10-15")["caveats"][0]
    # The whole history in the new base ends the need for it.
    give(workspace, "X", 0.93 * x[:"2024-10"], released="2024-11-10")
    assert not seen(workspace, "2024-11-10").caveats
    assert workspace.sql("FROM base_changes").height == 1


def test_new_units_without_an_overlap_are_refused_with_the_remedy(tmp_path):
    workspace, x = make_workspace(tmp_path, CONFIG), index()
    give(workspace, "X", x[:"2024-08"], lag=10)
    with pytest.raises(SglmidasError, match=r"(?s)X has a break.*2024-09-01.*whole history"):
        give(workspace, "X", x["2024-09":] / 1000, lag=10)
    assert len(held(workspace)) == len(x[:"2024-08"])
    give(workspace, "X", x["2024-09":] / 1000, lag=10, replace=True)
    assert "X has a break" in seen(workspace, "2025-01-15").caveats[0]
    give(workspace, "X", x["2024-09":], lag=10, replace=True)
    assert not seen(workspace, "2025-01-15").caveats


def test_a_source_that_shows_both_sides_is_believed(tmp_path):
    workspace, x = make_workspace(tmp_path, CONFIG), index()
    give(workspace, "X", x, released="2025-01-10")
    revised = x * pd.Series(np.where(MONTHS >= "2024-06", 0.9, 1), MONTHS)
    give(workspace, "X", revised, released="2025-02-10")
    assert seen(workspace, "2025-02-10").values == pytest.approx(revised.to_numpy())
