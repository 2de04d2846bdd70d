"""Components, next releases, real-time intervals and probabilities. All data are simulated."""

import shlex

import numpy as np
import pandas as pd
import pytest

from sglmidas.cli._main import main
from sglmidas.report._backtest import forecast_steps, load_backtest
from sglmidas.report._summaries import nowcast_text
from sglmidas.report._tables import comparison_text
from sglmidas.tracking._records import model_runs
from tests.report.reading import Page, number, path_of
from tests.series import BRIDGE, TARGET, growth, index, long, predictor, quarters
from tests.workspaces import feed, make_workspace

X, Z = index(0), index(1)
AWKWARD = "-z 'a'"
BOTH = predictor("x") + predictor(AWKWARD)
MEAN = """
[models.mean]
type = "combination"
members = ["m", "parts"]
[models.parts]
type = "components"
dictionary = "accounts"
ar_lags = 0
accounts = [{ components = { Spending = ["spending"] } }]
[nowcast]
models = ["mean"]
"""
BINARY = """
[target]
series = "fall"
frequency = "monthly"
[backtest]
horizons = [-1]
benchmarks = ["ar1"]
[models]
m = { type = "ridge", ar_lags = 0 }
ar1 = { type = "ar", ar_lags = 1 }
""" + predictor(more="lags = 2")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    fall = (growth(X) + np.random.default_rng(1).normal(0, 0.5, 300) < -0.5).astype(float)
    rows = [
        long("x", X, lag=10),
        long(AWKWARD, Z, lag=5),
        long("y", 3 * quarters(X) + quarters(Z), lag=30),
        long("spending", 3 * quarters(X), lag=30),
        long("fall", fall, lag=100),
    ]
    workspace = make_workspace(tmp_path_factory.mktemp("outlook"))
    feed(workspace, pd.concat(rows).to_csv(index=False))
    return workspace.path / "sglmidas.duckdb"


@pytest.fixture
def held(data, tmp_path):
    (tmp_path / data.name).write_bytes(data.read_bytes())
    return lambda config: make_workspace(tmp_path, config)


def metrics(workspace, run_id):
    with workspace._context.store.read() as connection:
        return {point.name: point.value for point in model_runs(connection, run_id)[0].metrics}


def test_a_members_components_add_up_to_its_own_nowcast_everywhere(held):
    workspace = held(TARGET + BOTH + BRIDGE + MEAN)
    own = workspace.nowcast("2024-08-20", "parts", period="2024Q3")["value"].item()
    run_id = workspace.nowcast("2024-08-20")["run_id"][0]
    (table,) = Page(workspace.report()).tables_from("Spending")
    assert [row[0] for row in table] == ["Spending", "Other", "Nowcast of parts"]
    assert number(table[-1][-1]) == pytest.approx(own, abs=0.005)
    total = f"Total of parts, one member of mean {own:.2f}"
    assert total in " ".join(nowcast_text(workspace._context, run_id).split())
    logged = metrics(workspace, run_id)
    assert logged["component/parts/Spending"] + logged["component/parts/Other"] == pytest.approx(
        own
    )
    roles = dict(workspace.status().select("series_id", "role").rows())
    assert (roles["spending"], roles["fall"]) == ("component", None)


def test_the_next_releases_come_with_a_command_that_gives_their_effect(held, capsys):
    workspace = held(TARGET + BOTH + BRIDGE)
    workspace.nowcast("2024-08-20")
    page = Page(workspace.report())
    _, first, option, second, _ = page.tables_from("Release")[0]
    assert first[:2] == [f"{AWKWARD} Aug 2024", "5 Sep 2024"]
    assert second[:2] == ["x Aug 2024", "10 Sep 2024"]
    command = "nowcast --as-of 2024-08-20 --period 2024Q3"
    assert f"sglmidas {command}" in page.text
    assert main(["-w", str(workspace.path), *shlex.split(f"{command} {option[0]}")]) == 0
    printed = capsys.readouterr().out
    assert float(printed.splitlines()[4].split()[4]) == pytest.approx(number(first[-1]), abs=0.03)
    assert "Nothing was stored or published" in printed


def test_recomputed_points_have_the_real_time_intervals(held):
    workspace = held(TARGET + predictor() + BRIDGE + 'intervals = "real_time"\n')
    workspace.nowcast("2024-08-20")
    text = Page(workspace.report()).text
    assert "rescaled by how far its own earlier nowcasts" in text
    assert "Some have no interval" in text
    assert {day.month for day in path_of(workspace).drop_nulls()["as_of"]} == {8}
    workspace.backtest("2023Q4", "2023Q4")
    points = path_of(workspace).filter("recomputed").drop_nulls()
    assert {day.month for day in points["as_of"]} == {7, 8}
    for day, upper in points.select("as_of", "upper_90")[[0, -1]].rows():
        assert workspace.nowcast(day, period="2024Q3")["upper_90"].item() == pytest.approx(upper)


def test_the_page_says_when_the_record_is_too_short_to_size_the_intervals(tmp_path):
    workspace = make_workspace(tmp_path, TARGET + predictor() + BRIDGE + 'intervals = "real_time"')
    rows = pd.concat([long("x", X[:"2024-07"], 10), long("y", quarters(X)[:"2024Q2"], 30)])
    feed(workspace, rows.assign(released="2024-08-15").to_csv(index=False))
    workspace.nowcast("2024-08-20")
    assert "too few first releases are held" in Page(workspace.report()).text


def test_a_probability_is_shown_without_intervals(held):
    workspace = held(BINARY)
    scores = workspace.backtest("2021-01", "2023-12").row(0, named=True)
    now = workspace.nowcast("2024-06-15", period="2024-05").row(0, named=True)
    page, folder = Page(workspace.report()), workspace.tables()
    terminal = nowcast_text(workspace._context, now["run_id"])
    tables = (
        comparison_text(workspace._context, scores["run_id"]),
        (folder / "tables.md").read_text("utf-8"),
    )
    assert f"{now['value']:.0%} probability" in page.text
    assert f" {now['value']:.0%}" in terminal
    for text in (page.text, *tables):
        assert f"{scores['brier']:.3f}" in text and f"{scores['auc']:.3f}" in text
    for text in (page.text, terminal, *tables):
        assert not any(word in text for word in ("interval", "RMSE", "elow zero", "P(< 0)"))
    assert {path.stem for path in folder.glob("m/*")} >= {"probability", "cumulative_errors"}
    assert metrics(workspace, now["run_id"]) == dict.fromkeys(
        ("nowcast", "probability"), now["value"]
    )
    logged = metrics(workspace, scores["run_id"])
    assert (logged["brier"], logged["auc/h-1"]) == pytest.approx((scores["brier"], scores["auc"]))
    with workspace._context.store.read() as connection:
        # At the end of June, March to May are unpublished.
        assert forecast_steps(connection, load_backtest(connection, scores["run_id"])) == {-1: 3}


def test_a_long_backtest_has_the_fluctuation_figure(held):
    ar1 = '[models.ar1]\ntype = "ar"\n[backtest]\nhorizons = [0]\nbenchmarks = ["ar1"]\n'
    workspace = held(TARGET + predictor() + BRIDGE + ar1)
    workspace.backtest("2018Q1", "2023Q4")
    assert (workspace.tables() / "m" / "fluctuation.png").exists()


def test_status_lists_operands_and_what_is_optional_only_if_held(held):
    more = predictor("x", more='over = "people"') + predictor("survey", more="optional = true")
    parts = MEAN.replace("}]", '}, { components = { Spending = ["stand_in"] } }]')
    config = TARGET + 'minus = "spending"\n' + more + BRIDGE + parts.replace('"spending"', '"food"')
    assert held(config).status().drop_nulls("role").select("series_id", "role").rows() == [
        ("y", "target"),
        ("spending", "target"),
        ("x", "macro"),
        ("people", "macro"),
        ("food", "component"),
    ]
