"""`auto`, components, real-time intervals, what-ifs and probabilities, on simulated data."""

import json
import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import brier_score_loss, roc_auc_score

from sglmidas import SglmidasError
from sglmidas.cli._main import main
from sglmidas.models._registry import FAMILIES
from sglmidas.models.families import _auto
from tests.models.samples import design_of
from tests.series import BRIDGE, TARGET, growth, index, long, predictor, quarters
from tests.workspaces import feed, make_workspace, preset

X, Z = index(0), index(1)
SPENDING, IMPORTS = 3 * quarters(X, noise=0), quarters(Z, noise=0) / 2
Y = SPENDING - IMPORTS + 0.5 * quarters(index(2), noise=0)
AUTO = '[models.m]\ntype = "auto"\n'
BOTH = predictor("x") + predictor("z")
PARTS = """
[models.m]
type = "components"
dictionary = "accounts"
logs = true
ar_lags = 0
predictors = { Spending = ["x"], Trade = ["z"] }
accounts = [
  { components = { Spending = ["absent"], Trade = ["-imports"] } },
  { components = { Spending = ["spending"], Trade = ["-imports"] } },
]
"""


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    """A function from a config to a workspace that holds all of these series."""
    rng = np.random.default_rng(0)
    true = growth(quarters(X)).dropna()
    fall = (growth(X) + rng.normal(0, 0.5, 300) < -0.5).astype(float)
    rows = [
        *(long(name, series, lag=10) for name, series in (("x", X), ("z", Z))),
        *(long(n, s, lag=30) for n, s in (("y", Y), ("spending", SPENDING), ("imports", IMPORTS))),
        long("market", pd.Series(rng.normal(size=300) + 50 * (X.index == "2024-08"), X.index), 1),
        long("noisy", true + rng.normal(0, 1, len(true)), lag=30),
        long("noisy", true, lag=60),
        long("fall", fall, lag=200),
        long("never", 0 * fall, lag=200),
    ]
    workspace = make_workspace(tmp_path_factory.mktemp("recipes"))
    feed(workspace, pd.concat(rows).to_csv(index=False))
    return lambda config: make_workspace(workspace.path, config)


def nowcast(workspace, day="2024-10-15", period="2024Q3", **more):
    return workspace.nowcast(day, period=period, **more).row(0, named=True)


def test_auto_needs_no_other_key_and_its_parts_add_up(held):
    workspace = held(TARGET + BOTH + AUTO)
    result = nowcast(workspace)
    assert result["value"] == pytest.approx(growth(Y)["2024Q3"], abs=0.5)
    query = "SELECT sum(contribution) FROM contributions WHERE run_id = ?"
    assert workspace.sql(query, [result["run_id"]]).item() == pytest.approx(result["value"])
    news = workspace.news("2024-08-01", "2024-10-15", period="2024Q3")
    assert news["from_value"][0] + news["impact"].sum() == pytest.approx(result["value"])


def test_auto_follows_a_level(held):
    scores = held('[target]\nseries = "y"\n' + BOTH + AUTO + 'intervals = "folds"\n').backtest(
        "2022Q1", "2023Q4"
    )
    assert scores["rmse"][-1] < 0.6 * Y.diff()["2022Q1":"2023Q4"].std()


def test_a_run_keeps_the_recipe_that_it_used(held, monkeypatch):
    workspace = held(TARGET + BOTH + AUTO)
    before = nowcast(workspace, "2024-09-15")
    stored = workspace.sql("SELECT config FROM runs WHERE run_id = ?", [before["run_id"]]).item()
    assert json.loads(stored)["models"]["m"]["recipe"]["sparse"]["polynomials"] == 3
    monkeypatch.setitem(_auto._RECIPE, "dense", {"type": "ar"})
    assert nowcast(workspace, "2024-09-15")["value"] != before["value"]
    assert workspace.reproduce(before["run_id"])["difference"].item() == 0


def test_the_papers_robust_model_is_a_member_of_auto():
    assert tomllib.loads(preset("paper"))["models"]["sglasso_robust"] == _auto._RECIPE["sparse"]


def test_calm_rows_teach_a_calm_nowcast_and_shocks_a_shock():
    rng = np.random.default_rng(0)
    x = rng.normal(size=80)
    x[[20, 50]] = -15, 12
    y = np.where(np.abs(x) > 10, 2 * x, 0.5 * x) + rng.normal(0, 0.1, 80)

    def slope(now, **keys):
        model = FAMILIES["ridge"](type="ridge", tuning="evidence", **keys)
        return model.fit(design_of(np.append(x, now)[:, None], y), 1).found.coef[0]

    assert slope(0.5, discount_shocks=True) == pytest.approx(0.5, abs=0.05)
    assert slope(-14, discount_shocks=True) > 0.8
    assert slope(-99, discount_shocks=True) == slope(-99)
    assert slope(0.5) > 1.5


def test_a_bounded_kind_stays_in_its_training_range(held):
    market = predictor("market", "level", 'kind = "financial"')
    for bounded, inside in ("[]", False), ('["financial"]', True):
        matrix = held(TARGET + market + BRIDGE + f"bounded = {bounded}\n").design("2024-09-15")
        column = matrix["market:accounts0"]
        assert (column[-1] <= column[:-1].max()) is inside


def test_common_factors_carry_no_penalty(held):
    model = '[models.m]\ntype = "sglasso"\ndictionary = "accounts"\nar_lags = 0\nl1_ratios = [1]\n'
    model += "n_lambdas = 2\nlambda_min_ratio = 0.99\n"
    plain = BRIDGE.replace("ridge", "pca").replace("outliers = 5", "factors = 1")
    expected = nowcast(held(TARGET + BOTH + plain))["value"]
    assert nowcast(held(TARGET + BOTH + model))["value"] != pytest.approx(expected, abs=0.1)
    with_factor = nowcast(held(TARGET + BOTH + model + "common_factors = 1\n"))
    assert with_factor["value"] == pytest.approx(expected, abs=0.03)


def test_components_are_nowcast_with_their_weights_and_add_up(held):
    workspace = held(TARGET + BOTH + PARTS)
    result = nowcast(workspace)
    query = "SELECT component, contribution FROM components WHERE run_id = ?"
    parts = dict(workspace.sql(query, [result["run_id"]]).rows())
    assert list(parts) == ["Spending", "Trade", "Other"]
    assert sum(parts.values()) == pytest.approx(result["value"])
    for name, levels in ("Spending", SPENDING), ("Trade", -IMPORTS):
        assert parts[name] == pytest.approx(100 * levels.diff()["2024Q3"] / Y["2024Q2"], abs=0.1)
    assert "Spending" in workspace.report().read_text(encoding="utf-8")
    without = nowcast(held(TARGET + BOTH + PARTS.replace('"spending"', '"absent"')))
    assert "the components (absent: no vintage yet)" in without["left_out"]


def test_real_time_intervals_cover_noisy_first_releases(held):
    config = '[target]\nseries = "noisy"\n[backtest]\nhorizons = [0]\n' + predictor() + BRIDGE
    folds = held(config).backtest("2012Q1", "2024Q3")
    record = held(config + 'intervals = "real_time"\n').backtest("2012Q1", "2024Q3")
    assert record["rmse"].item() == folds["rmse"].item()
    assert folds["coverage_68"].item() < 0.35
    assert record["coverage_68"].item() == pytest.approx(0.68, abs=0.13)


def test_a_what_if_is_the_nowcast_after_that_release_and_leaves_no_trace(held, capsys):
    workspace = held(TARGET + predictor() + BRIDGE)
    before, after = (nowcast(workspace, day)["value"] for day in ("2024-09-09", "2024-09-10"))
    store = (workspace.path / "sglmidas.duckdb").read_bytes()
    assumption = f"x:2024-08={X['2024-08']}"
    assumed = nowcast(workspace, "2024-09-09", assume=assumption)
    assert (assumed["value"], assumed["change"]) == pytest.approx((after, after - before))
    command = ["-w", str(workspace.path), "nowcast", "--as-of", "2024-09-09", "--assume"]
    assert main([*command, assumption]) == 0
    assert f"what-if, assuming {assumption}" in capsys.readouterr().out
    assert (workspace.path / "sglmidas.duckdb").read_bytes() == store


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x=1", "is not ID:PERIOD=VALUE"),
        ("xx:2024-08=1", "did you mean 'x'"),
        ("x:2024Q3=1", "x is monthly, unlike 2024Q3"),
        ("y:2024-13=1", "is not a period"),
        ("x:2024-08=nan", "is not a number"),
    ],
)
def test_a_bad_assumption_is_refused(held, text, message):
    with pytest.raises(SglmidasError, match=message):
        held(TARGET + predictor() + BRIDGE).nowcast("2024-09-09", assume=text)


def test_the_report_gives_the_effect_of_a_usual_surprise(held):
    from sglmidas.nowcasting._cell import Question
    from sglmidas.nowcasting._cells import Cells
    from sglmidas.nowcasting._runs import load_panel
    from sglmidas.nowcasting._what_if import sensitivities

    panel = load_panel(held(TARGET.replace('"y"', '"spending"') + predictor() + BRIDGE)._context)
    day = date(2024, 8, 20)
    asked = Question("m", panel.config.target.period_of(day), day)
    found = sensitivities(Cells(panel), asked, ["x"], 1)["x"]
    assert str(found.period) == "2024-08"
    assert found.surprise == pytest.approx(0.01 * X["2024-07"], rel=0.3)
    # August's change is in two of the quarter's three months.
    assert found.effect == pytest.approx(2 / 3 * 100 * found.surprise / X["2024-07"], rel=0.2)


BINARY = """
[target]
series = "fall"
frequency = "monthly"
[backtest]
horizons = [-1]
[models.m]
type = "sglasso"
ar_lags = 0
window = 200
l1_ratios = [0.5]
n_lambdas = 10
[models.line]
type = "ridge"
ar_lags = 0
[[predictors]]
series = "x"
transform = "pch"
lags = 2
"""


def test_a_target_of_zeros_and_ones_gives_a_scored_probability(held):
    workspace = held(BINARY)
    scores = workspace.backtest("2020-01", "2023-12")
    for model, brier, auc in scores.select("model", "brier", "auc").rows():
        query = "FROM nowcasts WHERE run_id = ? AND model = ?"
        rows = workspace.sql(query, [scores["run_id"][0], model])
        assert rows["value"].is_between(0, 1, "none" if model == "m" else "both").all()
        assert brier == pytest.approx(brier_score_loss(rows["actual"], rows["value"]))
        assert auc == pytest.approx(roc_auc_score(rows["actual"], rows["value"]))
        assert auc > 0.8
    query = """SELECT max(abs(value - total)) FROM nowcasts JOIN (SELECT run_id, model, period,
        sum(contribution) AS total FROM contributions GROUP BY ALL) USING (run_id, model, period)
        WHERE run_id = ?"""
    assert workspace.sql(query, [scores["run_id"][0]]).item() < 1e-9
    workspace.nowcast("2024-06-15")
    assert "Brier score" in workspace.report().read_text(encoding="utf-8")


def test_one_outcome_alone_gives_the_base_rate_and_says_so(held):
    result = nowcast(held(BINARY.replace('"fall"', '"never"')), "2024-06-15", "2024-05")
    assert result["value"] == pytest.approx(0.5 / 201)
    assert "base rate" in result["tuning_note"]
