"""`init --from` on simulated series whose nature is known, under ids that say nothing."""

import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

from sglmidas import SglmidasError, Workspace, _calendar
from sglmidas.cli._main import main
from tests.series import growth, index, long, quarters

pytestmark = pytest.mark.filterwarnings("ignore::sglmidas.DataWarning")

MONTHS = index().index
SEASON = np.tile([0.9, 0.95, 1.05, 1, 1, 1.05, 0.95, 0.85, 1.05, 1.05, 1.05, 1.1], 25)
ODD_IDS = ['a "b" \\ c', "# ] = [", "Größe €𝄞", "x*", "it's {x}"]


@pytest.fixture(scope="module", autouse=True)
def early_2025():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_calendar, "today", lambda: date(2025, 4, 15))
        yield


def noise(seed, size=300):
    return np.random.default_rng(seed).normal(size=size)


def waves(seed, memory=0.85):
    return pd.Series(noise(seed), MONTHS).ewm(alpha=1 - memory, adjust=False).mean()


def undated(**series):
    rows = pd.concat(long(name, values.dropna(), 0) for name, values in series.items())
    return rows.drop(columns="released").reset_index(drop=True)


def dated(lag, **series):
    rows = [long(name, values.dropna(), lag) for name, values in series.items()]
    return pd.concat(rows, ignore_index=True)


def text(workspace):
    return (workspace.path / "sglmidas.toml").read_text(encoding="utf-8")


def config(workspace):
    return tomllib.loads(text(workspace))


def predictors(workspace):
    blocks = config(workspace).get("predictors", [])
    return {name: block for block in blocks for name in block["series"]}


def left_out(workspace):
    return dict(line[4:].split(": ", 1) for line in text(workspace).split("\n") if "#   " in line)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory, early_2025):
    y, days = quarters(index() + index(1), noise=0.004), pd.period_range("2015", "2025", freq="D")
    slow = {
        "y": y,
        "in_cents": 100 * y,
        "rounded_growth": growth(y).round(1),
        "annualised": 100 * ((y / y.shift()) ** 4 - 1),
        "on_the_year": 100 * y.pct_change(4),
        "its_change": y.diff(),
        "unadjusted": y * np.tile([0.95, 1, 1.01, 1.04], 25),
        "part": quarters(100 * index(1)),
    }
    monthly = {
        "index": 100 * index(),
        "growth": growth(index(2)),
        "change": pd.Series(80 * noise(3), MONTHS),
        "survey": 50 + 10 * waves(4),
        "balance": 40 * waves(5),
        "deficit": pd.Series(np.linspace(30, -60, 300) + noise(6), MONTHS),
        "rate": 7 + 2 * np.sin(np.arange(300) / 30) + 0.1 * waves(7),
        "with_season": 100 * index(8) * SEASON,
        "stopped": index(9)[:"2020-12"],
        "constant": 0 * index() + 5,
        "short": index(10)["2023-01":],
    }
    odd = {name: 100 * index(20 + k) for k, name in enumerate(ODD_IDS)}
    prices = pd.Series(900 * np.exp(0.01 * noise(11, len(days)).cumsum()), days)
    data = [dated(50, **slow), dated(20, **monthly, **odd), dated(1, daily=prices)]
    data.append(dated(50, its_years=y.groupby(y.index.asfreq("Y")).sum()))
    return Workspace.init(tmp_path_factory.mktemp("mixed") / "w", data=data, target="y")


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("index", {"transform": "pch"}),
        ("part", {"transform": "pch"}),  # its dates are real, so it gives nothing away
        ("growth", {"transform": "pch", "published_as": "pch"}),
        ("change", {"transform": "diff", "published_as": "diff"}),
        ("survey", {"transform": "level"}),
        ("balance", {"transform": "level"}),
        ("deficit", {"transform": "diff"}),
        ("rate", {"transform": "diff"}),
        ("with_season", {"transform": "pch", "seasonal": True}),
        ("daily", {"transform": "pch", "kind": "financial"}),
    ],
)
def test_a_series_enters_by_its_nature(mixed, name, keys):
    block = predictors(mixed)[name]
    assert {key: value for key, value in block.items() if key != "series"} == keys


def test_the_target_in_disguise_and_useless_series_are_named_and_left_out(mixed):
    twins = ["in_cents", "rounded_growth", "annualised", "on_the_year", "its_change", "unadjusted"]
    twins.append("its_years")
    expected = dict.fromkeys(twins, "the target") | {n: n for n in ("stopped", "constant", "short")}
    reasons = left_out(mixed)
    assert set(reasons) == set(expected)
    assert all(expected[name] in reason for name, reason in reasons.items())
    assert not set(reasons) & set(predictors(mixed))


def test_every_guess_has_its_reason_and_any_id_stays_itself(mixed):
    keys = ("transform", "published_as", "frequency", "seasonal", "kind", "start")
    assert all("  # " in line for line in text(mixed).split("\n") if line.startswith(keys))
    assert set(ODD_IDS) <= set(predictors(mixed))


def test_every_predictor_reaches_the_model_and_the_backtest_can_start_where_it_says(mixed):
    columns = mixed.design("2024-12-31").columns
    assert all(any(f"/{name}:" in column for column in columns) for name in predictors(mixed))
    start = config(mixed)["backtest"]["start"]
    assert mixed.backtest(start, start, "ar1")["n"].to_list() == [1] * 3


def test_without_release_dates_components_go_and_lags_follow_the_files_edge(tmp_path):
    large, small = quarters(100 * index(1)), quarters(35 * index(2))
    total = large + small
    data = undated(
        y=total,
        large=large,
        small=small,  # too little correlated to tell, but it completes the sum
        its_months=100 * index(1) + 35 * index(2),
        unrelated=quarters(100 * index(3)),
        prompt=100 * index(4),
        slow=100 * index(5)[:"2024-09"],
        recession=(waves(6) > 0.3).astype(float),
    )
    fresh = undated(survey=(50 + 10 * waves(7)).shift(3, "M"))
    w = Workspace.init(tmp_path / "w", data=[data, fresh], target="y")
    assert set(left_out(w)) == {"large", "small", "its_months", "recession"}
    lags = {name: block["publication_lag"] for name, block in predictors(w).items()}
    assert lags == {"unrelated": 90, "prompt": 45, "slow": 105, "survey": 15}
    released = w.sql("SELECT max(released) FROM vintages WHERE series_id = 'slow'").item()
    assert (released - date(2024, 9, 30)).days == 105


def test_a_source_is_recognised_by_its_first_releases_when_revisions_have_parted_it(tmp_path):
    first = quarters(100 * index())
    revised = long("y", first * np.exp(0.007 * noise(1, 100)), 0).assign(released=date(2025, 3, 1))
    data = pd.concat([dated(30, y=first, headline=growth(first).round(1)), revised])
    w = Workspace.init(tmp_path / "w", data=data.reset_index(drop=True), target="y")
    assert list(left_out(w)) == ["headline"]
    assert "no predictor" in text(w)


def test_a_stock_is_told_from_a_flow_by_the_periods_before_the_backtest(tmp_path):
    def stock(seed):
        return 100 * np.exp((0.003 + 0.02 * waves(seed, 0.7)).cumsum())

    def added(series):
        return np.log(series[2::3]).diff().diff().fillna(0).to_numpy()

    scored = np.arange(100) >= 34
    rates = 0.005 + added(stock(1)) + 3 * scored * added(stock(2)) + 0.002 * noise(3, 100)
    y = pd.Series(1000 * np.exp(rates.cumsum()), quarters(index()).index)
    data = dated(30, y=y, stock=stock(1), only_later=stock(2))
    found = predictors(Workspace.init(tmp_path / "w", data=data, target="y"))
    assert [name for name, block in found.items() if block.get("stock")] == ["stock"]


def test_an_unadjusted_fiscal_target(tmp_path):
    y = quarters(100 * index() * SEASON, "Q-JAN")[1:-1]
    rows = long("y", y, 40).assign(period_end=y.index.end_time.date)
    w = Workspace.init(tmp_path / "w", data=[rows, dated(20, x=100 * index())], target="y")
    target = config(w)["target"]
    assert (target["first_month"], target["transform"]) == (2, "yoy")
    assert w.nowcast("2024-11-30", "ar1")["period_label"][0] == "2024-08/2024-10"


@pytest.fixture
def german_file(tmp_path):
    frame = pd.DataFrame({"Umsatz": 100 * index(), "Aufträge": 100 * index(1)}).round(3)
    path = tmp_path / "it's.csv"
    frame.to_csv(path, sep=";", decimal=",", encoding="cp1250", index_label="Monat")
    return path


def test_the_flags_of_ingest_hold_for_later_runs_too(german_file, tmp_path, capsys):
    flags = ["--decimal", ",", "--encoding", "cp1250", "--prefix", "DE_", "--target", "DE_Umsatz"]
    assert main(["init", str(tmp_path / "w"), "--from", str(german_file), *flags]) == 0
    assert "Target: DE_Umsatz, monthly, as pch" in capsys.readouterr().out
    w = Workspace(tmp_path / "w")
    assert list(predictors(w)) == ["DE_Aufträge"]
    assert w.ingest()["outcome"].to_list() == ["unchanged"]


def test_a_file_of_one_release_day_nowcasts_and_says_how_to_get_a_backtest(german_file, tmp_path):
    options = {"decimal": ",", "encoding": "cp1250", "released": "2025-01-20"}
    w = Workspace.init(tmp_path / "w", data=german_file, target="Umsatz", **options)
    assert "no backtest yet" in text(w)
    assert "start" not in config(w)["backtest"]
    assert config(w)["sources"] == [{"type": "path", "path": "inbox"}]
    assert w.nowcast(period="2025-01")["value"].is_finite().all()
    w.export(tmp_path / "undated.csv", as_of="2025-01-20")
    again = Workspace.init(tmp_path / "again", data=tmp_path / "undated.csv", target="Umsatz")
    assert config(again)["backtest"]["start"] == "2015-01"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": "output"}, "nearest ids, of 4 in all:\n  REAL_OUTPUT\n"),
        ({"target": "weeks"}, "must be monthly, quarterly or annual"),
        ({"target": "brief"}, "5 periods to learn from"),
        ({"target": "flat"}, "constant"),
        ({"target": "REAL_OUTPUT", "more": "absent.csv"}, "No workspace was made"),
        ({"target": "REAL_OUTPUT", "preset": "demo"}, "--preset goes alone"),
        ({}, "needs --from"),
    ],
)
def test_a_failure_leaves_nothing_behind(tmp_path, arguments, message):
    weeks = pd.Series(noise(1, 60), pd.period_range("2023-01-01", periods=60, freq="W"))
    few = 100 * index()[-30:]
    data = [undated(REAL_OUTPUT=few, brief=few[-6:], flat=0 * few + 1, weeks=weeks)]
    arguments = dict(arguments)
    data += [tmp_path / arguments.pop("more")] if "more" in arguments else []
    with pytest.raises(SglmidasError, match=message):
        Workspace.init(tmp_path / "new" / "w", data=data, **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["sglmidas.toml", "sglmidas.duckdb"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(SglmidasError, match="left as it is"):
        Workspace.init(tmp_path, data=undated(y=index()), target="y")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
