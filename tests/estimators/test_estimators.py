import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from sglmidas import MidasTransformer, SparseGroupLasso, SparseGroupLassoCV, TuningWarning, sgl_path

RNG = np.random.default_rng(0)
NAMES = ["ar", "ip0", "jobs0", "ip1", "jobs1", "oil"]
LABELS = ["ar", "ip", "jobs", "ip", "jobs", "oil"]
X = RNG.normal(size=(60, 6)) * [1, 2, 3, 1, 2, 3]
Y = 0.2 * X[:, 0] + X[:, 1] - X[:, 3] + RNG.normal(size=60)


@pytest.mark.filterwarnings("ignore::sglmidas.TuningWarning")
@parametrize_with_checks([SparseGroupLasso(), SparseGroupLassoCV(), MidasTransformer()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_groups_by_name(frame):
    data = frame(dict(zip(NAMES, X.T, strict=True)))
    groups = {"jobs": ["jobs0", "jobs1"], "ip": ["ip0", 3], "oil": "oil", "ar": ["ar"]}
    options = {"l1_ratio": 0.2, "group_weights": {"ip": 3}}
    model = SparseGroupLasso(groups, lam=0.1, standardize=False, **options).fit(data, Y)
    path = sgl_path(X, Y, LABELS, lambdas=[0.1], **options)
    assert_allclose(model.predict(data), path.intercept + X @ path.coef[0])
    assert model.dual_gap_ <= 1e-6


def test_unpenalised_columns_leave_their_groups():
    with pytest.warns(TuningWarning, match="model is empty"):
        model = SparseGroupLasso(LABELS, lam=100, unpenalized=[0, 1]).fit(X, Y)
    ols = np.linalg.lstsq(np.column_stack([np.ones(60), X[:, :2]]), Y)[0]
    assert_allclose(np.r_[model.intercept_, model.coef_], np.r_[ols, np.zeros(4)])

    options = {"l1_ratio": 0, "standardize": False, "group_weights": "sqrt_size"}
    model = SparseGroupLasso({"a": [1, 3], "b": [2, 4, 5]}, unpenalized=[0, 2], **options).fit(X, Y)
    weights = [0, np.sqrt(2), np.sqrt(2)]
    path = sgl_path(X, Y, [0, 1, 0, 1, 2, 2], l1_ratio=0, lambdas=[0.1], group_weights=weights)
    assert_allclose(model.coef_, path.coef[0], atol=1e-6)


def test_sample_weights_agree_with_the_lasso():
    weight = RNG.uniform(0, 3, 60) * (np.arange(60) % 7 > 0)
    model = SparseGroupLasso(lam=0.1, l1_ratio=1, standardize=False).fit(X, Y, weight)
    lasso = Lasso(alpha=0.1, tol=1e-12).fit(X, Y, sample_weight=weight)
    assert_allclose(model.predict(X), lasso.predict(X), atol=1e-6)


def test_standardising_is_a_scaler_in_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), SparseGroupLasso(LABELS, standardize=False))
    assert_allclose(pipeline.fit(X, Y).predict(X), SparseGroupLasso(LABELS).fit(X, Y).predict(X))


@pytest.mark.filterwarnings("ignore:The model is empty")
@pytest.mark.parametrize(
    "cv",
    [
        KFold(4, shuffle=True, random_state=0),
        TimeSeriesSplit(3, gap=2),
        ShuffleSplit(3, test_size=0.4, random_state=0),
        list(GroupKFold(3).split(X, groups=np.arange(60) % 6)),
    ],
)
def test_any_splitter_gives_the_grid_search(cv):
    model = SparseGroupLassoCV(LABELS, l1_ratios=[0.5], n_lambdas=8, cv=cv, n_jobs=2)
    model.set_params(lambda_min_ratio=1e-4).fit(X, Y)
    grid = {"lam": model.lambdas_[0]}
    search = GridSearchCV(SparseGroupLasso(LABELS), grid, cv=cv, scoring="neg_mean_squared_error")
    assert_allclose(
        model.criterion_[0], -search.fit(X, Y).cv_results_["mean_test_score"], rtol=1e-4
    )
    assert_allclose(model.predict(X), search.predict(X), atol=1e-3)


@pytest.mark.filterwarnings("error")
def test_an_empty_model_says_where_the_first_coefficient_enters():
    top = sgl_path(X / X.std(axis=0), Y, LABELS, l1_ratio=0.5).lambdas[0]
    with pytest.warns(TuningWarning, match=f"empty.*below {top:.3g}") as caught:
        SparseGroupLasso(LABELS, lam=1.01 * top).fit(X, Y)
    assert caught[0].filename == __file__
    assert SparseGroupLasso(LABELS, lam=0.99 * top).fit(X, Y).coef_.any()
    assert SparseGroupLasso(unpenalized=range(6)).fit(X, Y).coef_.all()


def test_tuning_warnings():
    with pytest.warns(TuningWarning, match="empty model"):
        model = SparseGroupLassoCV(tuning="bic").fit(X, np.random.default_rng(1).normal(size=60))
    assert_array_equal(model.coef_, 0)
    with pytest.warns(TuningWarning, match="smallest on offer"):
        SparseGroupLassoCV(lambda_min_ratio=0.5).fit(X, Y)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SparseGroupLasso({"all": NAMES, "none": []}), r"groups\['none'\] is empty"),
        (SparseGroupLasso({"all": NAMES, "again": ["oil"]}), "'oil' twice"),
        (SparseGroupLasso({"most": NAMES[1:]}), r"\['ar'\] are neither"),
        (SparseGroupLasso({"all": [*NAMES, "gdp"]}), "'gdp', which X does not have"),
        (SparseGroupLasso(LABELS[1:]), "one label for each"),
        (SparseGroupLasso(unpenalized=[6]), "positions below 6"),
        (SparseGroupLasso(unpenalized=[True, False]), "names or positions"),
        (SparseGroupLasso(lam=-1), "positive"),
        (SparseGroupLasso(lam=[1, 2]), "one number"),
        (SparseGroupLasso(l1_weights=-np.ones(6)), "negative"),
        (SparseGroupLassoCV(cv=KFold(3), gap=2), "its own folds"),
        (SparseGroupLassoCV(cv=KFold(3), tuning="bic"), "no folds"),
    ],
)
def test_bad_arguments(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(pd.DataFrame(X, columns=NAMES), Y)
