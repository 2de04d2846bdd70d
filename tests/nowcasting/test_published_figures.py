"""What nowcasts imply, growth on the year, cancelled releases and pools, on simulated data."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sglmidas import SglmidasError
from tests.series import BRIDGE, TARGET, growth, index, long, predictor, quarters, with_feast
from tests.workspaces import feed, make_workspace

X = 100 * index(0)
Y = quarters(X, noise=0.002)
PRICES = X**0.5 * index(1) ** 0.05
SEASON = np.exp(0.05 * np.sin(X.index.month.to_numpy()))
AR = '[models.m]\ntype = "ar"\nar_lags = 1\n'
OUTSIDE = """source,target_quarter,as_of,value,status
bank,2024Q3,2024-07-05,3.0,
bank,2024Q3,2024-09-10,4.0,
bank,2024Q3,2024-09-25,9.0,
bank,2024Q2,2024-06-10,9.0,reconstructed
"""


def monthly(series, transform):
    return f'[target]\nseries = "{series}"\ntransform = "{transform}"\nfrequency = "monthly"\n'


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    rows = [
        long("x", X, 1),
        *(long(name, each, 30) for name, each in (("y", Y), ("y_pch", growth(Y).dropna()))),
        long("y_yoy", 100 * Y.pct_change(4).dropna(), 30),
        long("prices", PRICES, 15),
        long(
            "feast",
            100
            * with_feast("CN", "Chinese New Year (Spring", range(7), 0.2, PRICES["2005":])
            .pct_change(12)
            .dropna(),
            15,
        ),
        long("raw", PRICES * SEASON, 15),
        long("short", (PRICES * SEASON)["2021-09":], 15),
        long("changed", PRICES * SEASON ** (X.index.year >= 2021), 15),
        long("feast_level", with_feast("DE", "Good Friday", range(4), -0.3, PRICES), 15),
        long("rate", pd.Series(np.linspace(29.55, -0.35, 300), X.index).clip(lower=0), 15),
        long("cancelled", PRICES.drop(pd.Period("2024-07")), 15),
    ]
    workspace = make_workspace(tmp_path_factory.mktemp("figures"))
    feed(workspace, pd.concat(rows).to_csv(index=False))
    feed(workspace, OUTSIDE)
    return workspace.path


@pytest.fixture
def held(template, tmp_path):
    """A function from a config to a workspace that holds all of these series."""
    shutil.copy(template / "sglmidas.duckdb", tmp_path)
    return lambda config: make_workspace(tmp_path, config)


def implied(workspace, day):
    nowcasts = workspace.nowcast(day)
    rows = workspace.sql("FROM implied_nowcasts WHERE run_id = ?", [nowcasts["run_id"][0]])
    return nowcasts, {(row["measure"], row["period_label"]): row for row in rows.to_dicts()}


@pytest.mark.parametrize("transform", ["pch", "pca", "dlog", "yoy", "diff", "level", "log", "dpch"])
def test_every_measure_follows_from_the_implied_levels(held, transform):
    workspace = held(TARGET.replace("pch", transform) + predictor() + BRIDGE)
    nowcasts, rows = implied(workspace, "2024-08-20")
    levels = Y[:"2024Q4"].copy()
    for quarter in ("2024Q3", "2024Q4"):
        levels[quarter] = rows["level", quarter]["value"]
    ratio = levels / levels.shift()
    own = {
        "pch": 100 * (ratio - 1),
        "pca": 100 * (ratio**4 - 1),
        "yoy": 100 * levels.pct_change(4),
        "level": levels,
    }
    transformed = own | {"dlog": 100 * np.log(ratio), "diff": levels.diff(), "log": np.log(levels)}
    transformed["dpch"] = own["pch"].diff()
    for row in nowcasts.to_dicts():
        quarter = row["period_label"]
        assert transformed[transform][quarter] == pytest.approx(row["value"])
        for measure, values in own.items():
            assert rows[measure, quarter]["value"] == pytest.approx(values[quarter])
        if transform in own:
            bounds = [rows[transform, quarter][bound] for bound in ("lower_90", "upper_90")]
            assert bounds == pytest.approx([row["lower_90"], row["upper_90"]], rel=1e-3)
    year, before = rows["year", "2024"], levels["2023"].mean()
    assert year["value"] == pytest.approx(100 * (levels["2024"].mean() / before - 1))
    assert year["carry_over"] == pytest.approx(
        100 * ((Y["2024Q1"] + 3 * Y["2024Q2"]) / 4 / before - 1)
    )
    assert year["lower_90"] < year["value"] < year["upper_90"] and year["note"] is None


def test_a_year_that_needs_more_than_is_nowcast_says_so(held):
    year = implied(held(TARGET + predictor() + BRIDGE), "2024-05-20")[1]["year", "2024"]
    assert year["value"] is None and year["lower_90"] is None
    assert year["note"] == "needs 2024Q4, which is neither published nor nowcast"
    assert year["carry_over"] == pytest.approx(100 * (Y["2024Q1"] / Y["2023"].mean() - 1))


def test_published_growth_implies_all_but_the_level(held):
    right = implied(held(TARGET + predictor() + BRIDGE), "2024-08-20")[1]
    config = TARGET.replace('"y"', '"y_pch"') + 'published_as = "pch"\n' + predictor() + BRIDGE
    rows = implied(held(config), "2024-08-20")[1]
    assert set(rows) == {key for key in right if key[0] != "level"}
    assert [row["value"] for row in rows.values()] == pytest.approx(
        [right[key]["value"] for key in rows]
    )
    rows = implied(held(config.replace("pch", "yoy")), "2024-08-20")[1]
    assert (
        rows["year", "2024"]["value"] is None
        and "needs the target's levels" in rows["year", "2024"]["note"]
    )


def test_implied_intervals_cover_and_allow_for_errors_that_go_together(held):
    """The next level inherits this one's error, so the change between them is surer than both."""
    workspace = held(TARGET.replace("pch", "level") + AR + "[backtest]\nhorizons = [3, 0]\n")
    workspace.backtest("2008Q1", "2024Q3")
    rows = workspace.sql("FROM implied_nowcasts WHERE value NOT NULL AND actual NOT NULL")
    inside = pl.col("actual").is_between("lower_90", "upper_90").mean()
    for measure, coverage, count in rows.group_by("measure").agg(inside, pl.len()).rows():
        assert count >= 30 and (0.75 if measure == "year" else 0.8) <= coverage <= 0.98  # 16 years
    last = rows.filter(as_of=date(2024, 6, 30), period_label="2024Q3")
    width = dict(last.select("measure", pl.col("upper_90") - pl.col("lower_90")).rows())
    assert width["pch"] < 100 * width["level"] / Y["2024Q2"]


@pytest.mark.parametrize("transform", ["pch", "diff"])
def test_nowcasts_agree_with_the_levels_around_a_cancelled_release(held, transform):
    workspace = held(monthly("cancelled", transform) + predictor() + BRIDGE)
    nowcasts, rows = implied(workspace, "2024-09-20")
    july, august = nowcasts.filter(pl.col("period_label").is_in(["2024-07", "2024-08"]))["value"]
    june = PRICES["2024-06"]
    level = (
        june + july + august
        if transform == "diff"
        else june * (1 + july / 100) * (1 + august / 100)
    )
    assert level == pytest.approx(PRICES["2024-08"]) and rows["level", "2024-08"][
        "value"
    ] == pytest.approx(level)
    assert "published levels of 2024-06 and 2024-08" in nowcasts["caveats"][0]
    assert workspace.nowcast("2024-09-20", period="2024-07")["value"][0] == july
    news = workspace.news("2024-09-10", "2024-09-20", period="2024-07")
    assert news["to_value"][0] == july
    assert news["impact"].sum() == pytest.approx(july - news["from_value"][0])


def test_growth_on_the_year_is_the_months_nowcast_chained_to_the_known_ones(held):
    def of(transform, use="pch"):
        config = monthly("prices", transform) + predictor(transform=use) + BRIDGE + "logs = true\n"
        return (
            held(config + "window = 100\n")
            .nowcast("2024-09-05", period="2024-08")
            .row(0, named=True)
        )

    month, year = of("pch"), of("yoy")
    known = PRICES["2024-07"] / PRICES["2023-08"]
    for column in ("value", "upper_90"):
        assert year[column] == pytest.approx(
            100 * (known * (1 + month[column] / 100) - 1), abs=1e-4
        )
    assert of("yoy", use="yoy")["value"] == pytest.approx(year["value"])


@pytest.mark.parametrize("series", ["prices", "raw"])
def test_only_the_unknown_months_make_an_error(held, series):
    config = monthly(series, "yoy") + predictor() + BRIDGE + "[backtest]\nhorizons = [0, -1]\n"
    workspace = held(config.replace("[0, -1]", "[1]"))
    # Two months of x are not known yet, each with half of its deviation of 1%.
    assert workspace.backtest("2022-01", "2024-10")["rmse"][0] < 0.9
    news = workspace.news("2024-08-10", "2024-08-20", period="2024-08")
    assert news["impact"].sum() == pytest.approx(news["to_value"][0] - news["from_value"][0])
    assert news.filter(kind="release", series_id=series)["impact"].abs().sum() > 0


def test_a_targets_own_moving_holiday_is_known_in_advance(held):
    workspace = held(
        monthly("feast", "yoy") + 'published_as = "yoy"\n' + predictor(transform="yoy") + BRIDGE
    )
    assert (plain := workspace.backtest("2018-01", "2024-06")["rmse"][0]) > 1
    (workspace.path / "series.csv").write_text("series_id,holidays\nfeast,CN\n")
    assert workspace.backtest("2018-01", "2024-06")["rmse"][0] < 0.6 * plain


POOL = (
    TARGET
    + predictor()
    + BRIDGE
    + AR.replace(".m", ".ar")
    + '[models.ours]\ntype = "combination"\nmembers = ["m", "ar"]\n'
    + '[models.pool]\ntype = "combination"\nmembers = ["ours", "bank"]\nintervals = "folds"\n'
)


@pytest.mark.parametrize(
    ("day", "theirs", "said"),
    [
        ("2024-09-20", 4.0, "a pool with outside nowcasts (bank)"),
        (
            "2024-08-20",
            None,
            "without bank, as its last nowcast of 2024Q3 is stale, from 2024-07-05",
        ),
        ("2024-06-20", None, "without bank, as it has no nowcast of 2024Q2"),
    ],
)
def test_a_pool_takes_an_outside_nowcast_as_it_stood(held, day, theirs, said):
    workspace = held(POOL)
    ours, pool = workspace.nowcast(day, ["ours", "pool"], period=day).to_dicts()
    assert pool["value"] == pytest.approx(np.mean([ours["value"], theirs or ours["value"]]))
    assert said in pool["caveats"] and "a pool" in pool["caveats"] and not ours["caveats"]
    parts = workspace.sql("SELECT sum(contribution) FROM contributions WHERE model = 'pool'").item()
    assert parts == pytest.approx(pool["value"])


def test_a_pool_follows_new_outside_nowcasts_and_explains_them(held):
    workspace = held(POOL)
    first = workspace.nowcast("2024-09-20", "pool", period="2024Q3")
    feed(workspace, "source,target_quarter,as_of,value\nbank,2024Q3,2024-09-18,6.0\n")
    assert workspace.nowcast("2024-09-20", "pool", period="2024Q3")["value"][0] == pytest.approx(
        first["value"][0] + 1
    )
    feed(workspace, "source,target_quarter,as_of,value\nbank,2024Q3,2024-09-10,5.0\n", replace=True)
    assert workspace.reproduce(first["run_id"][0])["difference"].to_list() == [0]
    news = workspace.news("2024-09-20", "2024-09-26", "pool")
    assert news.filter(series_id="bank")["impact"].to_list() == pytest.approx([1.5])
    assert news["impact"].sum() == pytest.approx(1.5)
    assert "a pool" in workspace.backtest("2024Q3", "2024Q3", "pool")["caveats"][0]


def test_a_combination_may_hold_any_model(held):
    more = '[models.auto]\ntype = "auto"\n'
    more += '[models.all]\ntype = "combination"\nmembers = ["auto", "ours", "ar"]\n'
    workspace = held(POOL + more)
    assert workspace._context.config.models["all"].intervals == "real_time"
    workspace = held(
        POOL + more.replace('"auto"\n', '"auto"\nintervals = "folds"\n') + 'intervals = "folds"\n'
    )
    *members, mean = workspace.nowcast(
        "2024-09-20", ["auto", "ours", "ar", "all"], period="2024Q3"
    )["value"]
    assert mean == pytest.approx(np.mean(members))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"bank"',
            '"bnak"',
            "'bnak' is neither a model nor an outside nowcast that is held; did you",
        ),
        ('"bank"', '"our"', "'our' is not defined; did you mean 'ours'"),
        ('"ours", ', "", "none is a model"),
        ('["m", "ar"]', '["m", "pool"]', "would be a member of itself"),
    ],
)
def test_a_wrong_member_is_named(held, old, new, message):
    with pytest.raises(SglmidasError, match=message):
        held(POOL.replace(old, new)).nowcast("2024-09-20", "pool")


@pytest.mark.parametrize(("series", "facts"), [("short", ""), ("changed", ""), ("raw", "false")])
def test_the_whole_rate_is_nowcast_where_a_season_is_left_in(held, series, facts):
    def value(keys):
        workspace = held(monthly(series, "yoy") + AR + keys)
        (workspace.path / "series.csv").write_text(f"series_id,seasonal\n{series},{facts}\n")
        return workspace.nowcast("2024-08-20", period="2024-08")["value"][0]

    assert value("") == value("whole_rate = true\n")
    assert (value("whole_rate = false\n") != value("")) == (series != "short")


def test_holidays_count_for_a_rate_whose_changes_show_no_season(held):
    workspace = held(monthly("feast_level", "yoy") + AR)
    plain = workspace.nowcast("2024-03-20", period="2024-03")["value"][0]
    (workspace.path / "series.csv").write_text("series_id,holidays,seasonal\nfeast_level,DE,no\n")
    assert workspace.nowcast("2024-03-20", period="2024-03")["value"][0] < plain - 2


def test_a_cancelled_months_rate_on_the_year_heeds_the_later_level(held):
    workspace = held(monthly("cancelled", "yoy") + AR)
    before, after = (workspace.nowcast(f"2024-09-{day}", period="2024-07") for day in (10, 20))
    surprise = 100 * np.log(PRICES["2024-08"] / PRICES["2024-06"]) - 0.2
    assert after["value"][0] - before["value"][0] == pytest.approx(surprise / 2, abs=0.15)
    assert "published levels of 2024-06 and 2024-08" in after["caveats"][0]


def test_levels_with_a_season_have_no_carry_over_and_adjusted_ones_say_so(held):
    rows = implied(held(monthly("raw", "yoy") + AR), "2024-11-20")[1]
    assert rows["year", "2024"]["value"] and rows["year", "2024"]["carry_over"] is None
    assert "no carry-over" in rows["year", "2024"]["note"] and ("pca", "2024-11") not in rows
    rows = implied(held(monthly("raw", "pch") + "seasonal = true\n" + AR), "2024-11-20")[1]
    assert rows["level", "2024-11"]["note"] == "is seasonally adjusted by sglmidas"


def test_implied_levels_keep_the_floor_and_need_the_periods_between(held):
    workspace = held(monthly("rate", "diff") + AR)
    (workspace.path / "series.csv").write_text("series_id,floor\nrate,0\n")
    rows = implied(workspace, "2024-09-20")[1]
    assert rows["level", "2024-10"]["lower_90"] == 0 <= rows["level", "2024-10"]["value"]
    run_id = workspace.nowcast("2024-10-20", period="2024-12")["run_id"][0]
    (note,) = workspace.sql("SELECT note FROM implied_nowcasts WHERE run_id = ?", [run_id])["note"]
    assert note.startswith("needs 2024-10, 2024-11")


def test_a_backtest_is_scored_anew_when_its_year_is_out(tmp_path):
    workspace, counts = make_workspace(tmp_path, TARGET + AR), []
    for known in (Y[:"2022Q3"], Y):
        feed(workspace, long("y", known, 30).to_csv(index=False))
        run_id = workspace.backtest("2022Q2", "2022Q2")["run_id"][0]
        query = "SELECT count(actual) FROM implied_nowcasts WHERE measure = 'year' AND run_id = ?"
        counts.append(workspace.sql(query, [run_id]).item())
    assert counts == [0, 3]


def test_a_pool_without_its_outside_member_is_as_sure_as_the_rest(held):
    workspace = held(
        TARGET + AR + 'intervals = "real_time"\n'
        '[models.pool]\ntype = "combination"\nmembers = ["m", "oracle"]\n'
    )
    known = growth(Y)["2018Q1":"2024Q2"].items()
    rows = "".join(f"oracle,{q},{q.end_time.date()},{value}\n" for q, value in known)
    feed(workspace, "source,target_quarter,as_of,value\n" + rows)
    own, pool = workspace.nowcast("2024-09-20", period="2024Q3")["upper_90"]
    assert pool == pytest.approx(own)
