"""`[backtest] without`, and the Clark-West test. All data are simulated."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

from sglmidas import Workspace, clark_west, diebold_mariano, multi_horizon_spa
from sglmidas._config import Config, load_config
from sglmidas._errors import ConfigError
from sglmidas.nowcasting._evaluation import nests
from sglmidas.report._tables import comparison_text
from sglmidas.stats._confidence_set import model_confidence_set
from sglmidas.tracking._records import model_runs
from tests.report.reading import DAY, FORMULA, Page
from tests.workspaces import TINY, edit_config, make_workspace

KEPT = "year(period) <> 2016 AND period <> DATE '2018-04-01'"
WORDS = "without 2016 and 2018-05"


@pytest.fixture(scope="module")
def scored(finished, tmp_path_factory):
    workspace = Workspace(shutil.copytree(finished.path, tmp_path_factory.mktemp("without") / "w"))
    edit_config(workspace, "[backtest]", '[backtest]\nwithout = [2016, "2018-05"]')
    return workspace, workspace.backtest("2016Q1", "2019Q4", workers=1)


def errors(scored, model, horizon=0):
    workspace, scores = scored
    query = f"FROM backtest_errors WHERE run_id = ? AND model = ? AND horizon = ? AND {KEPT}"
    return workspace.sql(query, [scores["run_id"][0], model, horizon])["error"].to_numpy()


def test_the_scores_keep_their_rows_and_gain_columns(finished, scored):
    workspace, scores = scored
    before = finished.backtest("2016Q1", "2019Q4", workers=1).drop("run_id")
    assert not [name for name in before.columns if "without" in name]
    assert scores.select(before.columns).equals(before)
    row = workspace.sql("FROM latest_scores WHERE model = 'wide' AND horizon = 0").row(
        0, named=True
    )
    own = errors(scored, "wide")
    assert row["n_without"] == len(own) == 11
    assert row["rmse_without"] == pytest.approx(np.sqrt(np.mean(own**2)))
    held, crps = finished.sql(
        "SELECT avg((actual BETWEEN lower_68 AND upper_68)::INT), avg(crps) FROM nowcasts"
        f" WHERE model = 'wide' AND horizon = 0 AND actual IS NOT NULL AND {KEPT}"
    ).row(0)
    assert (row["coverage_68_without"], row["crps_without"]) == pytest.approx((held, crps))
    # Without 2016, the survey has every period too.
    everyone = [errors(scored, name) for name in ("wide", "narrow", "../dense", "ar1", FORMULA)]
    assert row["mcs_pvalue_without"] == model_confidence_set(np.transpose(everyone) ** 2)[0]


def test_every_test_has_the_sample(scored):
    workspace, _ = scored
    which = "WHERE model = 'wide' AND benchmark = 'ar1' AND sample = 'without'"
    pair = workspace.sql(f"FROM comparisons {which} AND horizon = 0").row(0, named=True)
    own, other = errors(scored, "wide"), errors(scored, "ar1")
    assert pair["dm_pvalue"] == pytest.approx(diebold_mariano(own, other).pvalue)
    added = clark_west(other, own)
    assert (pair["cw_statistic"], pair["cw_pvalue"]) == (added.statistic, added.pvalue)
    gains = [errors(scored, "ar1", h) ** 2 - errors(scored, "wide", h) ** 2 for h in (2, 1, 0)]
    average = workspace.sql(f"SELECT statistic FROM spa_tests {which} AND kind = 'average'").item()
    assert average == pytest.approx(multi_horizon_spa(np.transpose(gains)).statistic)


def test_the_sample_is_shown_and_logged(scored):
    workspace, scores = scored
    run_id, row = scores["run_id"][0], scores.filter(model="wide", horizon=1).row(0, named=True)
    terminal = comparison_text(workspace._context, run_id)
    assert f" 11  {row['rmse_without']:.3f}" in terminal.partition(f"comparison {WORDS}")[2]
    folder = workspace.tables()
    assert (
        f"{row['crps_without']:.3f}"
        in (folder / "tables.tex").read_text("utf-8").partition(f"Accuracy {WORDS}")[2]
    )
    written = pl.read_csv(folder / "scores.csv").filter(model="ar1", horizon=0)
    assert written["mae_without"].item() == pytest.approx(np.abs(errors(scored, "ar1")).mean())
    assert (folder / "wide" / "cumulative_errors_without.png").exists()
    workspace.nowcast(DAY, workers=1)
    page = Page(workspace.report())
    assert f"and by {row['mae_without']:.1f} {WORDS}" in page.text
    table = page.tables_from("Errors")[0]
    assert table[table.index([WORDS.capitalize()]) + 1][2] == f"{row['rmse_without']:.2f}"
    with workspace._context.store.read() as connection:
        logged = {p.name: p.value for p in model_runs(connection, run_id)[0].metrics}
    assert (logged["rmse/h1"], logged["without/rmse/h1"]) == (row["rmse"], row["rmse_without"])
    pooled = np.concatenate([errors(scored, "wide", h) for h in (2, 1, 0)])
    assert logged["without/rmse"] == pytest.approx(np.sqrt(np.mean(pooled**2)))
    assert {"without/cw_pvalue/ar1/h0", "without/aspa_pvalue/ar1"} <= set(logged)


@pytest.mark.parametrize(("year", "which", "n"), [(2019, "all", 0), (2030, "none", 2)])
def test_a_sample_of_everything_or_nothing_is_said_to_be_so(own, year, which, n):
    edit_config(own, "[backtest]", f"[backtest]\nwithout = [{year}]")
    scores = own.backtest("2019Q1", "2019Q2", "narrow", workers=1)
    assert set(scores["n_without"]) == {n}
    assert f"names {which} of these quarters" in comparison_text(own._context, scores["run_id"][0])
    with own._context.store.read() as connection:
        assert model_runs(connection, scores["run_id"][0])[0].metrics


def config_of(folder, text):
    return load_config(make_workspace(folder, text).path / "sglmidas.toml")


@pytest.mark.parametrize("text", ["2020Q5", "covid", "2020-2021", "2020-03/2020-12", "20", ""])
def test_a_mistake_names_the_key(tmp_path, text):
    with pytest.raises(ConfigError, match=rf"backtest\.without: '{text}'"):
        config_of(tmp_path, TINY + f'[backtest]\nwithout = ["{text}"]')


def test_a_quarter_stands_for_its_months(tmp_path):
    monthly = TINY.replace('"Y"', '"Y"\nfrequency = "monthly"')
    config = config_of(tmp_path, monthly + '[backtest]\nwithout = ["2020Q2", 2021-01-15]')
    expected = {date(2020, 4, 1), date(2020, 5, 1), date(2020, 6, 1), date(2021, 1, 1)}
    assert config.backtest.omitted(config.target) == expected


def test_clark_west_is_for_a_model_that_contains_its_benchmark():
    models = {
        "ar1": {"type": "ar", "ar_lags": 1},
        "ar4": {"type": "ar"},
        "auto": {"type": "auto"},
        "all": {"type": "ridge"},
        "macro": {"type": "ridge", "kinds": ["macro"]},
        "lasso": {"type": "sglasso"},
        "no_lags": {"type": "ridge", "ar_lags": 0},
        "factor": {"type": "dfm"},
        "pool": {"type": "combination", "members": ["all", "survey"]},
    }
    predictors = [{"series": "x"}, {"series": "z", "kind": "text"}]
    config = Config(target={"series": "y"}, predictors=predictors, models=models)
    names = [*models, "survey"]
    assert {(a, b) for a in names for b in names if nests(config, a, b)} == {
        *((name, "ar1") for name in ("ar4", "auto", "all", "macro", "lasso")),
        *((name, "ar4") for name in ("all", "macro", "lasso")),
        ("all", "macro"),
    }
