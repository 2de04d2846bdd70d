"""What a reader sees first, on any day and for any target. All data are simulated."""

import re

import pandas as pd
import polars as pl
import pytest

from sglmidas.report._drivers import Amount, _largest, bars
from sglmidas.report._summaries import news_text, nowcast_text
from sglmidas.report._tables import comparison_text
from sglmidas.tracking._records import model_runs
from tests.report.reading import Page, number
from tests.series import BRIDGE, TARGET, index, long, predictor, quarters
from tests.workspaces import feed, make_workspace

X = index(0)
Y = 3 * quarters(X) + quarters(index(1))
PLAIN = TARGET.replace("pch", "pca") + predictor() + BRIDGE
POOL = """
[models.both]
type = "combination"
members = ["m", "bank"]
intervals = "folds"
[nowcast]
models = ["both"]
"""


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("first"))
    rows = [long("x", X, lag=10), long("y", Y, lag=30), long("tiny", Y / 1e6, lag=30)]
    feed(workspace, pd.concat(rows).to_csv(index=False))
    said = [
        f"bank,{q},{q.end_time.date()},2.5" for q in pd.period_range("2023Q1", "2024Q1", freq="Q")
    ]
    feed(workspace, "\n".join(["source,target_quarter,as_of,value", *said]))
    return workspace.path / "sglmidas.duckdb"


@pytest.fixture
def held(data, tmp_path):
    (tmp_path / data.name).write_bytes(data.read_bytes())
    return lambda config=PLAIN: make_workspace(tmp_path, config)


def test_the_period_that_is_published_next_leads(held):
    workspace = held()
    for day, leads in ("04-01", "2024Q1"), ("04-14", "2024Q1"), ("04-30", "2024Q2"):
        table = workspace.nowcast(f"2024-{day}")
        values, text = dict(table["period_label", "value"].rows()), Page(workspace.report()).text
        assert f"y, {leads} What is nowcast: the growth of y from the quarter before" in text
        assert f"{values[leads]:.1f} % at an annual rate".replace("-", "−") in text
        assert ("For 2024Q2, which is under way" in text) == (leads == "2024Q1")
        with workspace._context.store.read() as connection:
            logged = {
                p.name: p.value for p in model_runs(connection, table["run_id"][0])[0].metrics
            }
        assert (logged["nowcast"], logged.get("nowcast/h-1")) == (
            values["2024Q2"],
            values.get("2024Q1"),
        )


def test_a_release_after_the_outcome_cannot_move_the_nowcast(held):
    workspace = held(PLAIN + predictor("slow"))
    feed(workspace, long("slow", index(1), lag=40).to_csv(index=False))
    workspace.nowcast("2024-04-01")
    assert "slow Feb 2024" in Page(workspace.report()).text
    workspace.nowcast("2024-04-14")
    assert "slow Mar 2024" not in Page(workspace.report()).text  # due on 10 May


def test_little_looks_little_and_nothing_is_not_shown():
    rows = [Amount("a", -0.002), Amount("b", -0.001), Amount("c", 0.01)]
    (shown,) = _largest(rows, "series", 0.005)
    assert shown.name == "c"
    assert bars([shown], 0.005)[0].width == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("impacts", "said"),
    [
        ([-0.001, -0.001], "is unchanged since 13 May 2024."),
        ([-0.004, -0.004], "has barely moved since 13 May 2024 (−0.01)."),
        ([0.004] * 20, "has risen by 0.08 since 13 May 2024."),
        ([-0.3, 0.1], "the largest push down came from s0 (−0.30)."),
    ],
)
def test_the_lead_names_only_a_cause_that_shows(held, impacts, said):
    workspace = held()
    workspace.nowcast("2024-05-20")
    first = workspace.news("2024-05-13", "2024-05-20").head(1)
    day = pl.col("to_date")
    rows = [
        first.with_columns(
            kind=pl.lit("release"), series_id=pl.lit(f"s{k}"), observed=day, released=day, impact=i
        )
        for k, i in enumerate(impacts)
    ]
    with workspace._context.store.write() as connection:
        connection.execute("DELETE FROM news")
        start = pl.col("to_value") - sum(impacts)
        connection.append("news", pl.concat(rows).with_columns(from_value=start))
    assert said in Page(workspace.report()).text


def test_one_category_gives_way_to_its_series(held):
    workspace = held()
    run_id = workspace.nowcast("2024-05-20")["run_id"][0]
    (table,) = Page(workspace.report()).tables_from("Baseline")
    assert "x" in [row[0] for row in table]
    assert re.search(r"^x +-?\d", nowcast_text(workspace._context, run_id), re.MULTILINE)


def test_a_small_number_never_reads_as_zero(held):
    workspace = held(PLAIN.replace('"y"', '"tiny"').replace('"pca"', '"diff"', 1))
    now = workspace.nowcast("2024-05-20").row(0, named=True)
    shown = re.search(r"(\S+) change on the quarter", Page(workspace.report()).text)[1]
    assert number(shown) == pytest.approx(now["value"], rel=0.3)
    terminal = nowcast_text(workspace._context, now["run_id"])
    assert terminal.startswith("tiny (change on the quarter)")
    assert float(terminal.splitlines()[4].split()[3]) == pytest.approx(now["value"], rel=0.3)
    scores = workspace.backtest("2023Q1", "2023Q4")
    last = re.findall(
        r"^m +4 +(\S+)", comparison_text(workspace._context, scores["run_id"][0]), re.M
    )
    assert list(map(float, last)) == pytest.approx(scores["rmse"].to_list(), rel=0.05)


def test_the_terminals_totals_add_up_under_a_floor(held):
    workspace = held()
    (workspace.path / "series.csv").write_text(f"series_id,floor\ny,{1.2 * Y['2024Q1']}\n")
    context = workspace._context
    news = workspace.news("2024-05-01", "2024-06-20")
    totals = news_text(context.config, news).partition("impact\n")[2].split("\n\n")[0].splitlines()
    *causes, change = (float(line.split()[-1]) for line in totals)
    assert totals[-2].startswith("Constraints") and causes[-1]
    assert sum(causes) == pytest.approx(change, abs=0.002)
    text = nowcast_text(context, workspace.nowcast("2024-06-20")["run_id"][0])
    rows = text.partition("adds\n")[2].split("\n\n")[0].splitlines()
    *parts, total = (float(line.split()[-1]) for line in rows)
    assert "Floor or cap" in text and sum(parts) == pytest.approx(total, abs=0.02)


def test_the_components_count_a_floor_once(tmp_path):
    workspace, part = make_workspace(tmp_path), 0.6 * Y + quarters(index(2))
    whole = part + 0.4 * Y
    rows = [long("x", X, lag=10), long("y", whole, lag=30), long("a", part, lag=30)]
    feed(workspace, pd.concat(rows).to_csv(index=False))
    model = '[models.m]\ntype = "components"\naccounts = [{components.A = ["a"]}]\n'
    config = TARGET.replace("pch", "pca") + predictor() + model
    (tmp_path / "sglmidas.toml").write_text(config)
    (tmp_path / "series.csv").write_text(f"series_id,floor\ny,{1.2 * whole['2024Q1']}\n")
    result = workspace.nowcast("2024-06-20")
    text = nowcast_text(workspace._context, result["run_id"][0])
    totals = [float(total) for total in re.findall(r"^Total +(\S+)$", text, re.MULTILINE)]
    assert "Floor or cap" in text and totals
    assert totals == pytest.approx([result["value"][0]] * len(totals), abs=0.02)


def test_what_is_implied_is_shown_with_the_year_first(held):
    workspace = held()
    run_id = workspace.nowcast("2024-11-20")["run_id"][0]
    rows = workspace.sql("FROM implied_nowcasts WHERE measure = 'year' ORDER BY period").to_dicts()
    page, terminal = Page(workspace.report()), nowcast_text(workspace._context, run_id)
    _, whole, open_year = page.tables_from("The year's growth")[0]
    shown = whole[1].split()[0]
    assert number(shown) == pytest.approx(rows[0]["value"], abs=0.05)
    assert f"Growth in 2024 {shown}%" in page.text
    assert re.search(rf"^2024 +{shown.replace('−', '-')} \(", terminal, re.MULTILINE)
    assert open_year[:2] == ["2025", "–"]
    carried = [rows[1]["carry_over"], rows[1]["carry_over_with_nowcasts"]]
    assert list(map(number, open_year[2:])) == pytest.approx(carried, abs=0.05)
    assert rows[1]["note"] in page.text and rows[1]["note"] in " ".join(terminal.split())
    assert page.tables_from("Each")[0][0][1:] == ["Level", "% on the quarter", "% on the year"]


def test_a_pool_is_never_worded_as_our_model(held):
    workspace = held(PLAIN + POOL)
    backtest = workspace.backtest("2023Q1", "2023Q4")["run_id"][0]
    run_id = workspace.nowcast("2024-04-14")["run_id"][0]
    text = Page(workspace.report()).text
    assert "Pooled nowcast as of" in text and "the pool with bank missed" in text
    assert "the model missed" not in text and "The model was run" not in text
    for shown in (
        comparison_text(workspace._context, backtest),
        nowcast_text(workspace._context, run_id).partition("Caveats")[0],
        (workspace.tables() / "tables.tex").read_text("utf-8").replace("that both have", ""),
    ):
        assert "both (pool)" in shown and not re.search(r"both(?! \(pool\))", shown)
