"""The panel estimators, on simulated firms."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.utils.estimator_checks import parametrize_with_checks

from sglmidas import DataWarning, SparseGroupLassoCV, TuningWarning
from sglmidas.estimators._panel_estimators import PanelSparseGroupLasso, PanelSparseGroupLassoCV
from tests.solver.problems import DESIGNS, draw

GROUPS = [0, 0, 1, 1, 2, 2]
GRID = {"l1_ratios": [0.2, 1.0], "n_lambdas": 4, "tol": 1e-12}


def firms(n_firms=12, n_periods=20, seed=0):
    """Unbalanced and shuffled. The first firm is born late, and the second has one row."""
    rng = np.random.default_rng(seed)
    firm, period = np.divmod(rng.permutation(n_firms * n_periods), n_periods)
    kept = (rng.random(len(firm)) < 0.8) & ((firm > 0) | (period >= 0.8 * n_periods))
    kept = np.where(firm == 1, period == 3, kept)
    firm, period, effect = firm[kept], period[kept], rng.normal(0, 3, n_firms)
    X = rng.normal(size=(len(firm), 6)) * [1, 2, 3, 1, 2, 3] - effect[firm, None]
    return X, X[:, 0] - 0.5 * X[:, 1] + effect[firm] + rng.normal(size=len(firm)), firm, period


X, Y, FIRM, PERIOD = firms()


@parametrize_with_checks([PanelSparseGroupLasso(), PanelSparseGroupLassoCV(n_lambdas=20)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("l1_ratio", [0, 0.5, 1])
@pytest.mark.parametrize(("n", "p"), [(2500, 12), (40, 60)])
def test_the_gap_holds_for_the_problem_with_dummy_columns(design, l1_ratio, n, p):
    problem = draw(n + p, n, p, l1_ratio, design, zero_weights=True)
    rng = np.random.default_rng(0)
    firm = rng.permutation(n) % 7 // 2
    problem.y += 5 * firm
    weights = {"group_weights": problem.group_weights, "l1_weights": problem.l1_weights}
    model = PanelSparseGroupLasso(
        problem.groups, lam=0.05, l1_ratio=l1_ratio, standardize=False, tol=1e-8, **weights
    ).fit(problem.X, problem.y, firm)
    dummies = replace(
        problem,
        X=np.c_[problem.X, np.eye(4)[firm]],
        groups=np.r_[problem.groups, [0] * 4],
        l1_weights=np.r_[problem.l1_weights, [0] * 4],
    )
    assert model.dual_gap_ <= 1e-8
    assert abs(dummies.gap(0.05, model.intercept_, np.r_[model.coef_, model.effects_])) < 1e-6


@pytest.mark.parametrize("effects", ["fixed", "pooled"])
def test_it_agrees_with_scikit_learns_lasso_on_demeaned_and_repeated_rows(effects):
    counts = np.random.default_rng(0).integers(3, size=len(Y))
    table = pd.DataFrame(np.c_[X, Y].repeat(counts, axis=0))
    within = table - table.groupby(FIRM.repeat(counts) * (effects == "fixed")).transform("mean")
    columns, target = within.to_numpy()[:, :-1], within[6]
    theirs = Lasso(0.1, tol=1e-14).fit(columns / columns.std(axis=0), target)
    ours = PanelSparseGroupLasso(effects=effects, l1_ratio=1, tol=1e-12)
    ours.fit(X, Y, FIRM, sample_weight=counts)
    assert_allclose(ours.coef_, theirs.coef_ / columns.std(axis=0), atol=1e-8)
    assert_array_equal(ours.entities_, np.unique(FIRM[counts > 0]))


def test_the_limits_are_the_within_estimator_and_the_entities_means():
    design = np.c_[X, np.eye(12)[FIRM]]
    model = PanelSparseGroupLasso(GROUPS, lam=1e-7).fit(X, Y, FIRM)
    assert_allclose(model.predict(X, FIRM), design @ np.linalg.lstsq(design, Y)[0], atol=1e-5)
    assert model.effects_[FIRM].mean() == pytest.approx(0)
    with pytest.warns(TuningWarning, match="empty"):
        model.set_params(lam=100).fit(X, Y, FIRM)
    assert_allclose(model.intercept_ + model.effects_, np.bincount(FIRM, Y) / np.bincount(FIRM))


@pytest.mark.parametrize("n", [len(Y), 14])
def test_what_is_constant_within_entities_changes_no_slope(n):
    X_, y, firm = X[:n], Y[:n], FIRM[:n] % 3
    level = np.random.default_rng(0).normal(0, 1e6, (3, 8))[firm]
    plain = PanelSparseGroupLasso(lam=0.01, tol=1e-12).fit(X_, y, firm)
    moved = PanelSparseGroupLasso(lam=0.01, unpenalized=[6], tol=1e-12)
    moved.fit(np.c_[X_ + level[:, :6], level[:, 6:]], y + level[:, 0], firm)
    assert_allclose(moved.coef_[:6], plain.coef_, atol=1e-6)
    assert not moved.coef_[6:].any()


@pytest.mark.parametrize("options", [{}, {"one_se": True}, {"tuning": "forward", "gap": 2}])
def test_one_entity_is_the_time_series_estimator(options):
    theirs = SparseGroupLassoCV(GROUPS, **GRID, **options).fit(X, Y)
    ours = PanelSparseGroupLassoCV(GROUPS, **GRID, **options).fit(X, Y)
    assert_allclose(ours.criterion_, theirs.criterion_, rtol=1e-6)
    assert (ours.lambda_, ours.l1_ratio_) == pytest.approx((theirs.lambda_, theirs.l1_ratio_))
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-6)


BLOCK = PERIOD // 5
FOLDS = {
    "blocked": [(abs(PERIOD - 5 * k - 2) > 3, k == BLOCK) for k in range(4)],
    "forward": [(5 * k - 1 > PERIOD, k == BLOCK) for k in range(1, 4)],
    "entities": [(k != FIRM % 4, k == FIRM % 4) for k in range(4)],
}


@pytest.mark.filterwarnings("ignore:.*average effect")
@pytest.mark.parametrize("effects", ["fixed", "pooled"])
@pytest.mark.parametrize("tuning", FOLDS)
def test_the_criterion_is_the_error_of_models_that_never_saw_the_test_rows(effects, tuning):
    weight = np.random.default_rng(0).uniform(0.5, 2, len(Y))
    options = {"tuning": tuning, "cv": len(FOLDS[tuning]), "gap": int(tuning != "entities")}
    tuned = PanelSparseGroupLassoCV(GROUPS, effects=effects, n_jobs=2, **options, **GRID)
    tuned.fit(X, Y, FIRM, PERIOD, weight)
    for (a, k), lam in np.ndenumerate(tuned.lambdas_):
        ratio, errors = GRID["l1_ratios"][a], np.full(len(Y), np.nan)
        model = PanelSparseGroupLasso(GROUPS, effects=effects, lam=lam, l1_ratio=ratio, tol=1e-12)
        for train, test in FOLDS[tuning]:
            model.fit(X[train], Y[train], FIRM[train], sample_weight=weight[train])
            errors[test] = Y[test] - model.predict(X[test], FIRM[test])
        if (effects, tuning) == ("fixed", "entities"):
            others = np.equal.outer(FIRM, FIRM) * weight - np.diag(weight)
            errors -= others @ errors / np.where(others.any(axis=1), others.sum(axis=1), np.nan)
        scored = np.isfinite(errors)
        expected = np.average(errors[scored] ** 2, weights=weight[scored])
        assert tuned.criterion_[a, k] == pytest.approx(expected)
    model.set_params(lam=tuned.lambda_, l1_ratio=tuned.l1_ratio_).fit(X, Y, FIRM, None, weight)
    assert_allclose(tuned.predict(X, FIRM), model.predict(X, FIRM), atol=1e-6)


@pytest.mark.parametrize("tuning", FOLDS)
def test_tuning_finds_slopes_that_the_effects_hide(tuning):
    X, y, firm, period = firms(200)
    model = PanelSparseGroupLassoCV(GROUPS, tuning=tuning).fit(X, y, firm, period)
    assert_allclose(model.coef_, [1, -0.5, 0, 0, 0, 0], atol=0.05)


@pytest.mark.filterwarnings("error::sglmidas.DataWarning")
def test_an_unseen_entity_gets_the_average_effect_and_a_warning():
    model = PanelSparseGroupLasso().fit(X, Y, FIRM)
    common = model.intercept_ + X[:2] @ model.coef_
    with pytest.warns(DataWarning, match="1 of 2 entities, such as '99'"):
        assert_allclose(model.predict(X[:2], [99, 3.0]) - common, [0, model.effects_[3]])
    with pytest.warns(DataWarning, match="No entities"):
        assert_allclose(model.predict(X[:2]), common)
    pooled = model.set_params(effects="pooled").fit(X, Y, FIRM)
    assert_array_equal(pooled.predict(X[:2], [99, 3]), pooled.predict(X[:2]))


DAYS = (np.datetime64("2000-01") + 3 * PERIOD).astype("datetime64[D]")
NAMES = [f"firm {k}" for k in FIRM]


@pytest.mark.parametrize(
    ("frame", "entities", "periods"),
    [
        (pd.DataFrame, pd.Series(NAMES, dtype="category"), pd.DatetimeIndex(DAYS).to_period("Q")),
        (pd.DataFrame, pd.Series(NAMES), pd.Series(DAYS).dt.tz_localize("UTC")),
        (pl.DataFrame, pl.Series(NAMES), pl.Series(DAYS)),
        (np.asfortranarray, NAMES, [f"{2000 + t // 4}Q{t % 4 + 1}" for t in PERIOD]),
        (np.float32, np.array(NAMES), DAYS.astype(str)),
    ],
)
def test_labels_layouts_and_the_order_of_rows_do_not_matter(frame, entities, periods):
    order = np.lexsort([PERIOD, FIRM])
    plain = PanelSparseGroupLassoCV(**GRID).fit(X[order], Y[order], FIRM[order], PERIOD[order])
    model = PanelSparseGroupLassoCV(**GRID).fit(frame(X), Y, entities=entities, periods=periods)
    assert_allclose(model.criterion_, plain.criterion_, rtol=1e-5)
    assert_allclose(model.predict(frame(X), NAMES), plain.predict(X, FIRM), atol=1e-4)


@pytest.mark.parametrize("by_period", [False, True])
def test_a_balanced_panel_in_time_order_needs_no_periods(by_period):
    firm, period = np.divmod(np.arange(100), 10)[:: -1 if by_period else 1]
    given = PanelSparseGroupLassoCV(**GRID).fit(X[:100], Y[:100], firm, period)
    implied = PanelSparseGroupLassoCV(**GRID).fit(X[:100], Y[:100], firm)
    assert_array_equal(implied.criterion_, given.criterion_)


@pytest.mark.filterwarnings("error::UserWarning", "ignore::sglmidas.TuningWarning")
def test_splitters_and_searches_get_the_entities():
    for splitter, groups in (GroupKFold(3), FIRM), (KFold(3), None):
        found, listed = (
            PanelSparseGroupLassoCV(cv=cv, **GRID).fit(X, Y, FIRM).criterion_
            for cv in (splitter, list(splitter.split(X, Y, groups)))
        )
        assert_array_equal(found, listed)
    with sklearn.config_context(enable_metadata_routing=True):
        model = PanelSparseGroupLasso().set_fit_request(entities=True)
        search = GridSearchCV(model.set_score_request(entities=True), {"lam": [0.01, 9]}, cv=3)
        assert search.fit(X, Y, entities=FIRM // 4).best_params_ == {"lam": 0.01}


@pytest.mark.parametrize(
    ("options", "labels", "message"),
    [
        ({"effects": "random"}, {}, "'fixed' or 'pooled'"),
        ({"tuning": "firms"}, {}, "unknown tuning"),
        ({}, {"entities": FIRM[1:]}, "one label for each"),
        ({}, {"entities": [*NAMES[:5], np.nan, *NAMES[6:]]}, r"missing.*entities\[5\]"),
        ({}, {"entities": [1, *NAMES[1:]]}, "all numbers, all strings or all dates"),
        ({}, {"periods": np.where(PERIOD == 2, np.datetime64("NaT", "D"), DAYS)}, "missing"),
        ({}, {"periods": None}, "need periods, as the panel is unbalanced"),
        ({}, {"periods": PERIOD.astype(str)}, "may not sort in time order"),
        ({}, {"periods": [f"2020M{t}" for t in PERIOD]}, "may not sort in time order"),
        ({"cv": 21}, {}, "need 21 rows.*periods"),
        ({"tuning": "entities", "cv": 13}, {}, "need 13 entities, not 12"),
        ({"tuning": "entities", "gap": 1}, {}, "gap counts periods"),
        ({"tuning": "entities"}, {"entities": np.arange(len(Y))}, "0 folds have rows to predict"),
        ({"cv": KFold(), "gap": 1}, {}, "its own folds"),
        ({"cv": [([0], [999])]}, {}, "does not index"),
        ({"cv": [([], [1])]}, {}, "training rows"),
    ],
)
def test_bad_input(options, labels, message):
    with pytest.raises(ValueError, match=message):
        PanelSparseGroupLassoCV(**options).fit(
            X, Y, **{"entities": FIRM, "periods": PERIOD} | labels
        )


def test_no_copy_of_x_is_made():
    rng = np.random.default_rng(0)
    X, (firm, period) = rng.normal(size=(100, 40_000)).T, np.divmod(np.arange(40_000), 40)
    model = PanelSparseGroupLassoCV(**GRID).fit(X[:99], X[:99, 0])  # loads the solver
    tracemalloc.start()
    model.fit(X, X[:, 0] + rng.normal(size=40_000), firm, period)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2
