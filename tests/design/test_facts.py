"""What series.csv states is obeyed by every use of a series. All data are simulated."""

import shutil

import numpy as np
import pandas as pd
import pytest

from sglmidas import SglmidasError
from tests.series import BRIDGE, TARGET, growth, index, long, predictor, quarters
from tests.workspaces import feed, make_workspace

X, PRICES = 100 * index(0), 100 * index(4)
Y = quarters(X)
SEASON = np.exp(0.1 * np.sin(X.index.month.to_numpy()))
DAY, QUARTER = "2024-09-20", "2024Q3"


def to_date(series):
    return series.groupby(series.index.year).cumsum()


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    rate = pd.Series(np.repeat(np.arange(60.0)[::-1] / 10, 5), X.index)
    monthly = {
        "x": X,
        "x_ytd": to_date(X),
        "x_no_january": to_date(X)[X.index.month != 1],
        "x_previous": (100 + growth(X)).dropna(),
        "x_year_ago": (100 * X / X.shift(12)).dropna(),
        "x_raw": X * SEASON,
        "x_since_april": X.groupby((X.index - 3).year).cumsum(),
        "x_growth": 3 + growth(X).dropna() / 2,
        "money": X * PRICES,
        "prices": PRICES,
        "prices_previous": (100 + growth(PRICES)).dropna(),
        "prices_ytd": to_date(PRICES),
        "prices_raw": PRICES * SEASON,
        "rate_changes": rate[(rate.diff() != 0) | (X.index < "2010-01")][:"2024-04"],
    }
    quarterly = {
        "y": Y,
        "y_ytd": to_date(Y),
        "y_previous": (100 + growth(Y)).dropna(),
        "deflator": quarters(PRICES),
        "nominal_previous": (100 + growth(Y * quarters(PRICES))).dropna(),
        "half": Y / 2,
        "half_ytd": to_date(Y / 2),
        "floored": (growth(Y).dropna() + 0.5).clip(lower=0),
    }
    rows = [long(name, series, 10) for name, series in monthly.items()]
    rows += [long(name, series, 30) for name, series in quarterly.items()]
    rows.append(long("late", X, 80))
    workspace = make_workspace(tmp_path_factory.mktemp("facts"))
    feed(workspace, pd.concat(rows).to_csv(index=False))
    feed(workspace, long("undated", PRICES, 0).drop(columns="released").to_csv(index=False))
    return workspace.path


@pytest.fixture
def stated(template, tmp_path):
    """A function from a config and the lines of a sheet to a workspace with all of these series."""
    shutil.copy(template / "sglmidas.duckdb", tmp_path)

    def configure(config, *lines):
        (tmp_path / "series.csv").write_text("\n".join(lines), encoding="utf-8")
        return make_workspace(tmp_path, config)

    return configure


def nowcast(workspace, day=DAY):
    return workspace.nowcast(day, period=QUARTER).row(0, named=True)


FORMS = (
    "series_id,published_as",
    *(f"{name}_ytd,ytd" for name in ("x", "prices", "y", "half")),
    *(f"{name}_previous,index_previous" for name in ("x", "prices", "y")),
    "x_year_ago,index_year_ago",
    "x_no_january,ytd",
)
REAL = predictor("money", more='over = "prices"')
ACCOUNTS = '[models.m]\ntype = "components"\naccounts = [{ components.A = ["half"] }]\n'


@pytest.mark.parametrize(
    ("config", "plain", "forms"),
    [
        (TARGET + predictor() + BRIDGE, "x", ["x_ytd", "x_previous"]),
        (TARGET + predictor(transform="yoy") + BRIDGE, "x", ["x_year_ago"]),
        (TARGET + predictor() + BRIDGE, "y", ["y_ytd", "y_previous"]),
        (TARGET + REAL + BRIDGE, "prices", ["prices_ytd", "prices_previous"]),
        (TARGET + predictor() + ACCOUNTS, "half", ["half_ytd"]),
    ],
    ids=["predictor", "on the year", "target", "divisor", "account"],
)
def test_a_published_form_gives_what_levels_give(stated, config, plain, forms):
    right = nowcast(stated(config, *FORMS))
    for form in forms:
        other = nowcast(stated(config.replace(f'"{plain}"', f'"{form}"'), *FORMS))
        assert other["value"] == pytest.approx(right["value"], abs=1e-6)
        assert other["left_out"] is None


def test_february_is_shared_with_a_january_that_is_never_published(stated):
    lags = predictor("x_no_january", "level", 'lags = 4\ndictionary = "unrestricted"')
    workspace = stated(TARGET + lags + '[models.m]\ntype = "ridge"\nar_lags = 0\n', *FORMS)
    row = workspace.design("2024-04-20", period="2024Q1").row(-1)[2:]
    shared = X["2024-01":"2024-02"].mean()
    assert row == pytest.approx([X["2024-03"], shared, shared, X["2023-12"]])
    assert "imputed values of x_no_january" in workspace.nowcast("2024-03-20")["caveats"][0]


def test_a_key_of_the_config_comes_first_and_is_a_fact_for_other_uses(stated):
    right = nowcast(stated(TARGET + predictor() + BRIDGE))["value"]
    assert (
        nowcast(stated(TARGET + predictor() + BRIDGE, "series_id,transform", "x,level"))["value"]
        == right
    )
    from_sheet = stated(
        '[target]\nseries = "y"\n[[predictors]]\nseries = "x"\n' + BRIDGE,
        "series_id,transform",
        "x,pch",
        "y,pch",
    )
    assert nowcast(from_sheet)["value"] == right
    real = predictor("money", more='over = "prices_previous"')
    own = '[[predictors]]\nseries = "prices_previous"\npublished_as = "index_previous"\n'
    both = stated(TARGET + real + own + BRIDGE + 'exclude = ["prices_previous"]\n')
    assert nowcast(both)["value"] == pytest.approx(right, abs=1e-6)


def test_a_pattern_takes_each_series_own_facts(stated):
    config = TARGET + '[[predictors]]\nmatch = "x*"\n' + BRIDGE + 'kinds = ["hard"]\n'
    workspace = stated(config, "series_id,transform,kind,category,label", "x,pch,hard,Output,Works")
    assert nowcast(workspace)["value"] == pytest.approx(growth(Y)[QUARTER], abs=0.8)
    used = workspace.sql(
        "SELECT predictor, kind, category FROM contributions WHERE group_name NOT NULL"
    )
    assert used.rows() == [("x", "hard", "Output")]
    assert workspace._context.config.label_of("x") == "Works"


@pytest.mark.parametrize(
    ("use", "name"),
    [(predictor("x_raw"), "x_raw"), (predictor("money", more='over = "prices_raw"'), "prices_raw")],
)
def test_a_stated_season_is_taken_out(stated, use, name):
    right = nowcast(stated(TARGET + predictor(more="seasonal = true") + BRIDGE))["value"]
    assert "not seasonally adjusted" in nowcast(stated(TARGET + use + BRIDGE))["caveats"]
    result = nowcast(stated(TARGET + use + BRIDGE, "series_id,seasonal", f"{name},TRUE"))
    assert result["value"] == pytest.approx(right, abs=0.05)
    assert "not seasonally adjusted" not in (result["caveats"] or "")


def test_a_season_can_come_from_an_adjusted_relative(stated):
    right = nowcast(stated(TARGET + predictor() + BRIDGE))["value"]
    workspace = stated(TARGET + predictor("x_raw", more='season_from = "x"') + BRIDGE)
    assert nowcast(workspace)["value"] == pytest.approx(right, abs=1e-6)


def test_a_value_stands_until_the_next(stated):
    lags = predictor("rate_changes", "level", 'lags = 8\ndictionary = "unrestricted"')
    config = TARGET + lags + '[models.m]\ntype = "ridge"\nar_lags = 0\n'
    workspace = stated(config, "series_id,carry_forward,publication_lag", "rate_changes,yes,10")
    # The last change came in March, and on 20 September none had been published for August.
    assert workspace.design(DAY, period=QUARTER).row(-1)[2:] == pytest.approx([0.1] * 6 + [0.2] * 2)
    assert "imputed" not in (nowcast(workspace)["caveats"] or "")


@pytest.mark.parametrize("transform", ["level", "diff"])
def test_a_floor_and_a_cap_hold_and_everything_still_adds_up(stated, transform):
    config = f'[target]\nseries = "floored"\ntransform = "{transform}"\n' + predictor() + BRIDGE
    workspace = stated(
        config + "[backtest]\nhorizons = [0]\n", "series_id,floor,cap", "floored,0,2"
    )
    workspace.backtest("2018Q1", "2024Q2")
    rows = workspace.sql(
        "SELECT n.*, v.value AS last, parts FROM nowcasts n"
        " JOIN vintages v ON series_id = 'floored' AND v.period = n.period - INTERVAL 3 MONTH"
        " JOIN (SELECT period, sum(contribution) AS parts FROM contributions GROUP BY 1) c"
        " ON c.period = n.period"
    )
    base = rows["last"] * (transform == "diff")
    assert (rows["lower_90"] + base).min() == pytest.approx(0, abs=1e-12)
    assert (rows["upper_90"] + base).max() == pytest.approx(2, abs=1e-12)
    assert rows["parts"].to_numpy() == pytest.approx(rows["value"].to_numpy())
    day = rows.filter((rows["value"] + base).abs() < 1e-12)["as_of"][0]
    news = workspace.news(day.replace(day=1), day)
    assert news["impact"].sum() == pytest.approx(news["to_value"][0] - news["from_value"][0])
    assert "beyond its floor or cap" in news["caveats"][0]
    with pytest.raises(SglmidasError, match=r"floor or cap in series\.csv, line 2"):
        workspace.nowcast(DAY, assume="floored:2024Q3=-1")


def test_a_series_is_dated_by_its_own_lag_or_the_result_says_so(stated):
    def last_known(workspace):
        workspace.ingest()
        return str(
            workspace.sql(
                f"SELECT max(period) FROM as_of('{DAY}') WHERE series_id = 'undated'"
            ).item()
        )

    config = TARGET + predictor("money", more='over = "undated"\npublication_lag = 0') + BRIDGE
    assert "undated is dated like money" in nowcast(stated(config))["caveats"]
    workspace = stated(config, "series_id,publication_lag", "undated,60")
    assert (
        last_known(workspace) == "2024-06-01" and "dated like" not in nowcast(workspace)["caveats"]
    )
    assert (
        last_known(stated(config.replace("lag = 0", "lag = -400\nknown_ahead = true")))
        == "2024-07-01"
    )
    twice = predictor("undated", more="publication_lag = 5") + predictor(
        "undated", more='name = "again"\npublication_lag = 90'
    )
    with pytest.warns(UserWarning, match="lags of 5 and 90 days; the longer holds"):
        assert last_known(stated(TARGET + twice + BRIDGE)) == "2024-05-01"


def test_a_change_to_the_sheet_is_a_change_to_the_config(stated):
    config = TARGET + predictor("x_ytd") + BRIDGE
    first = nowcast(stated(config, "series_id,published_as,why", "x_ytd,ytd,"))
    unread = stated(config, "series_id,why,published_as", "prices,,log", "x_ytd,a reason,ytd")
    assert nowcast(unread)["run_id"] == first["run_id"]
    workspace = stated(config)
    assert nowcast(workspace)["value"] != first["value"]
    again = workspace.reproduce(first["run_id"])
    assert again.select("difference", "verdict").rows() == [(0, "reproduced")]


def test_a_misspelt_id_and_an_impossible_transform_name_their_line(stated):
    with pytest.raises(
        SglmidasError, match=r"line 3: no series 'Prices' is held; did you mean 'prices'"
    ):
        nowcast(stated(TARGET + predictor() + BRIDGE, "series_id,seasonal", "x,no", "Prices,yes"))
    with pytest.raises(
        SglmidasError, match=r"line 2: x: 'pch' cannot be had from values published as 'yoy'"
    ):
        stated(TARGET + predictor() + BRIDGE, "series_id,published_as", "x,yoy")
    with pytest.raises(SglmidasError, match="accounts need levels, but y is published as 'pch'"):
        nowcast(stated(TARGET + predictor() + ACCOUNTS, "series_id,published_as", "y,pch"))


MONTHLY = '[target]\nseries = "{}"\nfrequency = "monthly"\n'
RIDGE = '[models.m]\ntype = "ridge"\nar_lags = 2\n'


def test_a_target_takes_a_shared_total_as_published_but_is_not_scored_on_it(stated):
    workspace = stated(MONTHLY.format("x_no_january") + RIDGE, *FORMS)
    assert workspace.nowcast("2024-03-20")["period_label"].to_list() == ["2024-03", "2024-04"]
    own_lags = workspace.design("2024-03-20", period="2024-03").row(-1)[2:]
    assert own_lags == pytest.approx([X["2024-01":"2024-02"].mean()] * 2)
    assert workspace.backtest("2023-01", "2023-12")["n"].to_list() == [10]


def test_totals_that_start_in_another_month_must_say_so(stated):
    right = nowcast(stated(TARGET + predictor() + BRIDGE))["value"]
    config = TARGET + predictor("x_since_april") + BRIDGE
    header = "series_id,published_as,year_start"
    assert (
        "start again in month 4"
        in nowcast(stated(config, header, "x_since_april,ytd,"))["left_out"]
    )
    assert nowcast(stated(config, header, "x_since_april,ytd,4"))["value"] == pytest.approx(right)


def test_a_value_is_carried_no_further_than_its_real_releases_allow(stated):
    config = TARGET + predictor("late") + BRIDGE
    plain, carried = (
        nowcast(stated(config, "series_id,carry_forward", f"late,{word}")) for word in "ny"
    )
    assert carried["upper_90"] == plain["upper_90"]


def test_a_backtest_scores_the_periods_in_which_a_target_stood(stated):
    workspace = stated(
        MONTHLY.format("rate_changes") + RIDGE, "series_id,carry_forward", "rate_changes,1"
    )
    assert workspace.backtest("2022-01", "2023-12")["n"].to_list() == [24]


def test_keys_and_facts_complete_each_other(stated):
    right = nowcast(stated(TARGET + predictor() + BRIDGE))["value"]
    config = '[target]\nseries = "y_ytd"\npublished_as = "ytd"\n' + predictor() + BRIDGE
    assert nowcast(stated(config, "series_id,transform", "y_ytd,pch"))["value"] == pytest.approx(
        right
    )
    ratio = predictor("x_ytd", more='over = "prices"\npublished_as = "ytd"')
    config = TARGET + ratio + predictor("x_ytd") + BRIDGE + 'include = ["x_ytd"]\n'
    assert nowcast(stated(config))["value"] == pytest.approx(right)
    config = (
        TARGET.replace('"y"', '"nominal_previous"') + 'over = "deflator"\n' + predictor() + BRIDGE
    )
    workspace = stated(config, "series_id,published_as", "nominal_previous,index_previous")
    assert (result := nowcast(workspace))["value"] == pytest.approx(right)
    assert workspace.reproduce(result["run_id"])["verdict"].to_list() == ["reproduced"]


def test_one_targets_key_holds_for_the_others(stated):
    right = nowcast(stated(TARGET + predictor() + BRIDGE))["value"]
    workspace = stated(TARGET + predictor("x_ytd") + BRIDGE)
    (workspace.path / "targets").mkdir()
    other = MONTHLY.format("x_ytd") + 'published_as = "ytd"\n' + RIDGE
    (workspace.path / "targets" / "other.toml").write_text(other)
    assert nowcast(workspace)["value"] == pytest.approx(right)


def test_a_rate_that_only_a_key_describes_may_divide_as_a_number(stated):
    blocks = predictor("x_growth", more='published_as = "pch"') + predictor(
        "x", "level", 'over = "x_growth"'
    )
    assert nowcast(stated(TARGET + blocks + BRIDGE))["left_out"] is None


def test_a_pattern_cannot_shorten_the_sheets_lag(stated):
    config = TARGET + '[[predictors]]\nmatch = "u*"\npublication_lag = 0\n' + BRIDGE
    workspace = stated(config, "series_id,publication_lag", "undated,60")
    assert workspace._context.config.publication_lag("undated", "monthly") == 60


def test_components_add_up_at_a_cap(stated):
    workspace = stated(
        TARGET + predictor() + ACCOUNTS, "series_id,cap", f"y,{0.9 * Y['2024Q2']:.1f}"
    )
    value = nowcast(workspace)["value"]
    assert value == pytest.approx(-10, abs=0.1)
    assert workspace.sql("SELECT sum(contribution) FROM components").item() == pytest.approx(value)


def test_other_units_change_neither_the_factor_model_nor_a_what_if(stated):
    model = '[models.m]\ntype = "dfm"\nwindow = 24\n'
    workspace = stated(TARGET + predictor("x", "diff") + predictor("money") + model)
    before = nowcast(workspace)["value"]
    rows = long("x", 1024 * X["2024-05":"2024-08"], 10).assign(released="2024-09-15")
    feed(workspace, rows.to_csv(index=False))
    assert nowcast(workspace)["value"] == pytest.approx(before, abs=0.01)
    same = f"x:2024-04={X['2024-04']}"  # as it is stored, in the old units
    result = stated(TARGET + predictor() + BRIDGE).nowcast(DAY, period=QUARTER, assume=same)
    assert result["change"][0] == pytest.approx(0, abs=1e-9)
