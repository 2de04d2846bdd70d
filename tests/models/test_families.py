"""The model families, their keys, and the protocol that the rest of the package relies on."""

import re
from pathlib import Path

import numpy as np
import pytest
from sklearn import linear_model
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sglmidas import SglmidasError
from sglmidas.models._registry import FAMILIES
from tests.models.samples import design_of
from tests.workspaces import make_workspace, preset

FOREST = """
[models.forest]
type = "sklearn"
estimator = "sklearn.ensemble.RandomForestRegressor"
params = { n_estimators = 10, min_samples_leaf = 3 }
kinds = ["macro"]
dictionary = "accounts"
[models.both]
type = "combination"
members = ["forest", "ar1"]
"""


def configure(workspace, models, published=None):
    config = preset("demo") + models
    if published:
        config = config.replace('["headline", "sglasso_all"]', f'["{published}"]', 1)
    return make_workspace(workspace.path, config)


def test_the_linear_families_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 8)) * np.arange(1, 9) + 3
    y = X[:, 0] + 0.2 * X[:, 3] + rng.normal(size=60)

    def fit(kind, **keys):
        return FAMILIES[kind](type=kind, **keys).fit(design_of(np.vstack([X, X[0]]), y), 1)

    def agree(ours, *steps, atol=1e-8):
        expected = make_pipeline(StandardScaler(), *steps).fit(X, y).predict(X)
        np.testing.assert_allclose([ours.predict(row) for row in X], expected, atol=atol)

    ridge = fit("ridge", n_lambdas=30)
    agree(ridge, linear_model.Ridge(60 * ridge.diagnostics.penalty))
    net = fit("elastic_net", l1_ratios=[0.3, 0.8], n_lambdas=20)
    lam, ratio = net.diagnostics.penalty, net.diagnostics.l1_ratio
    agree(net, linear_model.ElasticNet(lam, l1_ratio=ratio, tol=1e-12), atol=0.02)
    agree(fit("pca", ar_lags=0, factors=2), PCA(2), linear_model.LinearRegression())
    held_out = y[:12] - linear_model.LinearRegression().fit(X[12:], y[12:]).predict(X[:12])
    theirs = fit("sklearn", estimator="sklearn.linear_model.LinearRegression")
    for ols in fit("ar", ar_lags=8), theirs:
        agree(ols, linear_model.LinearRegression())
        np.testing.assert_allclose(ols.errors()[:12], held_out)


def test_a_scikit_learn_regressor_is_seeded_scored_and_combined(economy):
    economy = configure(economy, FOREST, published="forest")
    forest, ar1, both = economy.nowcast(
        "2024-08-20", ["forest", "ar1", "both"], period="2024Q3"
    ).to_dicts()
    assert forest["lower_90"] < forest["lower_68"] < forest["value"] < forest["upper_68"]
    assert both["value"] == pytest.approx((forest["value"] + ar1["value"]) / 2)
    assert (economy.reproduce(forest["run_id"])["difference"] == 0).all()
    total = economy.sql("SELECT sum(contribution) FROM contributions WHERE model = 'both'").item()
    assert total == pytest.approx(both["value"])
    news = economy.news("2024-07-20", "2024-08-20", "forest")
    assert news["impact"].sum() == pytest.approx(forest["value"] - news["from_value"][0])
    economy.backtest("2022Q1", "2023Q4", ["forest"])
    assert economy.sql("FROM comparisons WHERE model = 'forest' AND dm_pvalue > 0").height
    assert "has no coefficients" in economy.report().read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('estimator = "builtins.dict"', "not the class of a scikit-learn regressor"),
        ('estimator = "builtins.print"', "not the class of a scikit-learn regressor"),
        ('estimator = "sklearn.svm.SVC"', "not the class of a scikit-learn regressor"),
        ('estimator = "sklearn.svm.Nothing"', "cannot be imported"),
        ('estimator = "sklearn.svm.SVR"\nparams = { see = 1 }', "unexpected keyword.*see"),
        ('estimator = "sklearn.svm.SVR"\nparams = { C = -1 }', "'C' parameter"),
    ],
)
def test_only_a_regressor_with_its_own_parameters_is_fitted(economy, keys, message):
    economy = configure(economy, f'[models.m]\ntype = "sklearn"\n{keys}\n')
    with pytest.raises(SglmidasError, match=message):
        economy.nowcast("2024-08-20", "m")


def test_a_key_that_a_type_ignores_warns_and_an_unknown_one_is_refused(tmp_path):
    config = '[target]\nseries = "Y"\n[models.m]\ntype = "ridge"\n'
    with pytest.warns(UserWarning, match="models.m: type \"ridge\" ignores 'l1_ratios', 'factors'"):
        make_workspace(tmp_path, config + "l1_ratios = [1.0]\nfactors = 2\n")
    with pytest.raises(SglmidasError, match="unknown key 'windwo'; did you mean 'window'"):
        make_workspace(tmp_path, config + "windwo = 40\n")
    with pytest.raises(SglmidasError, match="unknown type 'rigde'; did you mean 'ridge'"):
        make_workspace(tmp_path, config.replace("ridge", "rigde"))


def test_the_manuals_new_family_works_everywhere(economy, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    source, line = re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    names = {}
    exec(source, names)
    ((kind, family),) = eval(f"{{{line}}}", names).items()
    monkeypatch.setitem(FAMILIES, kind, family)
    model = f'[models.mine]\ntype = "{kind}"\ndictionary = "accounts"\nneighbours = 4\n'
    economy = configure(economy, model, published="mine")
    matrix = economy.design("2024-08-20", "mine").to_numpy()[:, 1:].astype(float)
    y, X = matrix[:-1, 0], matrix[:, 1:]
    distance = np.square((X[:-1] - X[-1]) / X[:-1].std(axis=0)).sum(axis=1)
    now = economy.nowcast("2024-08-20", period="2024Q3").row(0, named=True)
    assert now["value"] == pytest.approx(y[np.argsort(distance)[:4]].mean())
    assert now["lower_90"] < now["value"] < now["upper_90"]
    assert economy.backtest("2023Q1", "2023Q4", "mine")["rmse"].is_finite().all()
    assert family.method in economy.report().read_text(encoding="utf-8")
