"""Arguments are paired by position, with a warning wherever their pandas labels disagree."""

import sys
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import sglmidas as s

pytestmark = pytest.mark.filterwarnings("error::sglmidas.DataWarning")

RNG, QUARTERS = np.random.default_rng(0), pd.period_range("2000Q1", periods=40, freq="Q")
X = pd.DataFrame(RNG.normal(size=(40, 3)), QUARTERS, list("abc"))
Y = X.a + RNG.normal(0, 0.5, 40)
WEIGHT, FIRM = Y.abs(), pd.Series(np.arange(40) % 4, QUARTERS)
GROUPS, BY_COLUMN = pd.Series(list("ppq"), X.columns), pd.Series([1.0, 2, 3], X.columns)
BY_GROUP, COEF = pd.Series({"p": 1, "q": 2}), pd.Series({"x_w0": 1, "x_w1": 2, "x_w2": 3})
FEW = {"n_lambdas": 3, "l1_ratios": [0.5]}


def panel():
    return s.PanelSparseGroupLasso().fit(X, Y, FIRM)


CALLS = {
    "fit": (lambda y: s.SparseGroupLasso().fit(X, y), Y),
    "tuned": (lambda w: s.SparseGroupLassoCV(**FEW).fit(X, Y, w), WEIGHT),
    "unlabelled X": (lambda w: s.SparseGroupLasso().fit(X.reset_index(drop=True), Y, w), WEIGHT),
    "score": (lambda y: s.SparseGroupLasso().fit(X, Y).score(X, y), Y),
    "classes": (lambda y: s.SparseGroupLogisticRegressionCV(**FEW).fit(X, y), Y > 0),
    "accuracy": (lambda y: s.SparseGroupLogisticRegression().fit(X, Y > 0).score(X, y), Y > 0),
    "entities": (lambda firm: s.PanelSparseGroupLasso().fit(X, Y, firm), FIRM),
    "periods": (lambda t: s.PanelSparseGroupLassoCV(**FEW).fit(X, Y, FIRM, t), WEIGHT.rank()),
    "panel predict": (lambda firm: panel().predict(X, firm), FIRM),
    "panel score": (lambda y: panel().score(X, y, FIRM), Y),
    "pipeline": (lambda y: make_pipeline(s.MidasTransformer(), s.SparseGroupLasso()).fit(X, y), Y),
    "lag weights": (lambda coef: s.MidasTransformer().fit(X).lag_weights(coef), COEF),
    "groups": (lambda groups: s.SparseGroupLasso(groups).fit(X, Y), GROUPS),
    "l1 weights": (lambda v: s.PanelSparseGroupLasso(l1_weights=v).fit(X, Y), BY_COLUMN),
    "group weights": (lambda w: s.SparseGroupLasso(GROUPS, group_weights=w).fit(X, Y), BY_GROUP),
    "path": (lambda y: s.sgl_path(X, y, GROUPS, l1_ratio=1), Y),
    "path groups": (lambda groups: s.sgl_path(X, Y, groups, l1_ratio=1), GROUPS),
    "granger": (lambda y: s.granger_test(X, y, GROUPS, "q"), Y),
    "granger groups": (lambda groups: s.granger_test(X, Y, groups, "q"), GROUPS),
    "dm": (lambda y: s.diebold_mariano(X.a, y), Y),
    "cw": (lambda y: s.clark_west(X.a, y), Y),
    "fluctuation": (lambda y: s.fluctuation_test(X.a, y, draws=99), Y),
    "spa": (lambda w: s.multi_horizon_spa(X, weights=w), BY_COLUMN),
}


@pytest.mark.parametrize("name", CALLS)
def test_an_argument_in_another_order_gets_a_warning_at_the_call(name):
    call, argument = CALLS[name]
    call(argument)
    call(argument.to_numpy())
    call(argument.reset_index(drop=True))
    with pytest.warns(s.DataWarning, match="paired by position") as caught:
        call(argument[::-1])
    assert name == "pipeline" or caught.pop(s.DataWarning).filename == __file__


def compare(first, second):
    return s.diebold_mariano(X.a.set_axis(first), Y.set_axis(second))


DAYS = QUARTERS.to_timestamp()
PAIRS = pd.MultiIndex.from_arrays([FIRM, QUARTERS])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (QUARTERS, DAYS),
        (QUARTERS.to_timestamp(how="end"), QUARTERS),
        (QUARTERS, QUARTERS.astype(str)),
        (DAYS, DAYS.date),
        (DAYS.strftime("%Y-%m-%d"), DAYS.tz_localize("Europe/Berlin")),
        (range(40), range(1980, 2020)),
        (PAIRS, range(40)),
    ],
)
def test_the_same_periods_written_in_two_ways_are_no_cause(first, second):
    assert compare(first, second) == s.diebold_mariano(X.a.to_numpy(), Y.to_numpy())


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (QUARTERS, QUARTERS + 1, "row 0 is 2000Q1 in errors_a and 2000Q2 in errors_b"),
        (DAYS, QUARTERS + 40, "2010Q1 in errors_b"),
        (range(40), range(39, -1, -1), "39 in errors_b"),
        (range(40), [*range(7), *range(8, 41)], "row 7 is 7 in errors_a and 8"),
        (PAIRS, PAIRS.sort_values(), "row 1"),
        (DAYS, [*DAYS[:-1], pd.NaT], "row 39"),
    ],
)
def test_other_labels_are_named_and_the_positions_kept(first, second, message):
    with pytest.warns(s.DataWarning, match=message):
        assert compare(first, second) == s.diebold_mariano(X.a.to_numpy(), Y.to_numpy())


@pytest.mark.parametrize(
    "call",
    [
        lambda X, y: s.SparseGroupLassoCV(tuning="forward", **FEW).fit(X, y),
        lambda X, y: s.SparseGroupLogisticRegressionCV(gap=1, **FEW).fit(X, y > 0),
        lambda X, y: s.granger_test(X, y, GROUPS, "q"),
        lambda X, y: s.fluctuation_test(X.a, y, draws=99),
        lambda X, y: s.clark_west(X.a, y, horizon=2),
        lambda X, y: s.multi_horizon_spa(X),
    ],
)
def test_dates_out_of_order_get_a_warning_where_order_matters(call):
    s.SparseGroupLasso().fit(X[::-1], Y[::-1])
    s.diebold_mariano(X.a[::-1], Y[::-1])
    with pytest.warns(s.DataWarning, match="in time order"):
        call(X[::-1], Y[::-1])


def test_a_panel_without_periods_needs_only_each_entity_in_time_order():
    rows = pd.MultiIndex.from_product([list("ab"), QUARTERS[:20]])
    x, y, firm = X.set_axis(rows), Y.set_axis(rows), rows.get_level_values(0)
    model = s.PanelSparseGroupLassoCV(tuning="forward", **FEW).fit(x, y, firm)
    model.fit(x[::-1], y[::-1], firm[::-1], rows.get_level_values(1)[::-1])
    with pytest.warns(s.DataWarning, match="in time order"):
        model.fit(x[::-1], y[::-1], firm[::-1])


def test_a_fit_does_not_mind_that_another_thread_is_importing_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", ModuleType("pandas"))
    path = s.sgl_path([[0], [1]], [0, 1], [0], l1_ratio=1, lambdas=[0.125])
    assert path.coef.item() == pytest.approx(0.5)
