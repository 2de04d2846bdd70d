"""Which run stands, and what a run has read. All data are simulated."""

import shutil
from datetime import date

import pytest

from sglmidas import Workspace, _calendar
from sglmidas.report import _history, _published
from sglmidas.report._summaries import nowcast_text
from sglmidas.report._tables import comparison_text
from sglmidas.tracking._records import model_runs
from tests.report.reading import Page
from tests.store.series import give, index
from tests.workspaces import edit_config, make_workspace

CONFIG = """
[target]
series = "Y"
transform = "pch"
[[predictors]]
series = "X"
transform = "pch"
[models.m]
type = "ridge"
n_lambdas = 3
[models.ar]
type = "ar"
"""
X = index()
Y = X.groupby(X.index.asfreq("Q")).mean()
OCTOBER = X["2024-10":"2024-10"]


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("standing"), CONFIG)
    give(workspace, "X", X[:"2024-10"], lag=10)
    give(workspace, "Y", Y[:"2024Q3"], lag=30)
    return workspace.path


@pytest.fixture
def fed(template, tmp_path, monkeypatch):
    monkeypatch.setattr("sglmidas.report._history.complete_path", lambda *given: given[-1])
    return Workspace(shutil.copytree(template, tmp_path / "w"))


def standing(workspace, view):
    return set(workspace.sql(f"FROM {view}")["run_id"])


def test_a_typo_of_another_day_does_not_outlive_its_correction(fed, monkeypatch):
    runs = []
    for day, factor in (15, 1), (16, 1.03), (17, 1):
        monkeypatch.setattr(_calendar, "today", lambda day=day: date(2024, 11, day))
        give(fed, "X", factor * OCTOBER, lag=10, replace=True)
        runs.append(fed.nowcast())
    assert standing(fed, "latest_nowcasts") == {runs[2]["run_id"][0]}
    assert runs[2]["value"].equals(runs[0]["value"])
    before = (fed.path / "sglmidas.duckdb").read_bytes()
    assert fed.nowcast().equals(runs[2])
    assert (fed.path / "sglmidas.duckdb").read_bytes() == before
    with fed._context.store.read() as connection:
        published = _published.latest_published(connection, fed._context.config)
        assert [day.day for day in _history.stored_path(connection, published)["as_of"]] == [15, 17]


def test_a_trial_does_not_replace_the_track_record(fed):
    long = fed.backtest("2023Q3", "2024Q1")["run_id"][0]
    fed.backtest("2024Q1", "2024Q1")
    fed.backtest("2023Q3", "2024Q1", "ar")
    assert standing(fed, "latest_scores") == {long}
    edit_config(fed, "[models.m]", '[backtest]\nstart = "2024Q2"\n[models.m]')
    configured = fed.backtest()["run_id"][0]
    fed.backtest("2023Q3", "2024Q1")
    assert standing(fed, "latest_scores") == {configured}
    fed.nowcast("2024-11-15")
    assert configured in Page(fed.report()).text


def test_a_model_that_leaves_the_config_no_longer_stands(fed):
    fed.nowcast("2024-11-15")
    edit_config(fed, '[models.ar]\ntype = "ar"\n', "")
    fed.nowcast("2024-11-15")
    assert set(fed.sql("FROM latest_nowcasts")["model"]) == {"m"}


def test_a_release_is_booked_at_the_value_that_it_had(fed):
    alone = fed.news("2024-11-01", "2024-11-20").filter(kind="release")["impact"].item()
    give(fed, "X", 0.97 * OCTOBER, released="2024-11-15")
    news = fed.news("2024-11-01", "2024-11-20")
    assert news.filter(kind="release")["impact"].item() == pytest.approx(alone, abs=0.25)
    assert news.filter(kind="revision")["impact"].item() < -0.5
    assert news["impact"].sum() == pytest.approx(news["to_value"][0] - news["from_value"][0])


def test_the_caveat_of_any_period_is_shown_everywhere(fed):
    run_id = fed.nowcast("2024-11-15", "m")["run_id"][0]
    with fed._context.store.write() as connection:
        connection.execute(
            "UPDATE nowcasts SET caveats = 'X is wild'"
            " || if(period_label = '2025Q1', '; Z is imputed', '')"
        )
    text = nowcast_text(fed._context, run_id)
    assert "Caveats, m: X is wild." in text and "Caveats, m for 2025Q1: Z is imputed." in text
    page = Page(fed.report()).text
    assert page.index("Caveats: X is wild") < page.index("68% interval") and "Z is imputed" in page
    with fed._context.store.read() as connection:
        (logged,) = model_runs(connection, run_id)
    assert logged.tags["caveats"] == "X is wild; for 2025Q1, Z is imputed"


def test_the_caveat_of_one_period_of_a_backtest_is_shown(fed):
    run_id = fed.backtest("2024Q1", "2024Q2", "m")["run_id"][0]
    with fed._context.store.write() as connection:
        connection.execute("UPDATE nowcasts SET caveats = 'X is wild' WHERE period = '2024-04-01'")
    assert "[1] for 2024Q2, X is wild." in comparison_text(fed._context, run_id)
    with fed._context.store.read() as connection:
        assert model_runs(connection, run_id)[0].tags["caveats"] == "for 2024Q2, X is wild"
