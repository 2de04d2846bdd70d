"""Files arrive in any order, twice, late and corrected. All data are simulated."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sglmidas import DataWarning, SglmidasError, _calendar
from sglmidas._calendar import month_start
from sglmidas.ingestion._collect import from_paths
from sglmidas.ingestion._ingest import ingest
from sglmidas.sources._batch import OBSERVATIONS, SERIES, SNAPSHOTS, Batch
from sglmidas.store._merge import merge
from tests.store.series import give, held, index
from tests.workspaces import LONG, TINY, feed, make_workspace, vintages

AHEAD = '[[predictors]]\nseries = "X"\nknown_ahead = true\npublication_lag = -100\n'


@pytest.fixture(autouse=True)
def in_march_2025(monkeypatch):
    monkeypatch.setattr(_calendar, "today", lambda: date(2025, 3, 1))


@pytest.mark.parametrize("begins", ["2015-01", "2017-01"])
def test_todays_download_and_an_old_vintage_give_one_history_in_either_order(tmp_path, begins):
    x, found = index(), []
    files = [(1.2 * x, {}), (x[begins:"2019-12"], {"released": "2020-02-20"})]
    for order in (1, -1):
        workspace = make_workspace(tmp_path / str(order))
        for series, options in files[::order]:
            give(workspace, "X", series, **options)
        found.append(vintages(workspace))
    assert found[0].equals(found[1])
    assert held(workspace) == pytest.approx(1.2 * x.to_numpy())
    assert held(workspace, "2024-01-01") == pytest.approx(x[begins:"2019-12"].to_numpy())


def random_files(rng):
    """An undated history and three vintages, as (months, release day, edition, is a snapshot)."""
    files = []
    for place, end in enumerate(12 * 2020 + rng.choice(np.arange(20, 48), 4, replace=False)):
        start = rng.choice([12 * 2020, 12 * 2020 + 6, end - 5 if place else 12 * 2020])
        day = month_start(int(end)).replace(day=15) if place else None
        files.append((range(start, end), day, int(rng.integers(3)), rng.random() < 0.5))
    return files


def test_random_files_give_one_history_in_any_order(empty):
    rng, turns = np.random.default_rng(0), [{} for _ in range(4)]
    for case in range(100):
        files = random_files(rng)
        for copy in "ab":
            for turn, place in zip(turns, rng.permutation(4), strict=True):
                turn[f"{copy}{case}"] = files[place]
    with empty._context.store.write() as connection:
        for number, turn in enumerate(turns):
            rows, series, shown = [], [], []
            for name, (months, day, edition, whole) in turn.items():
                rows += [
                    (name, month_start(m), np.sin(7 * m) + edition * (m % 3) / 4, day, None)
                    for m in months
                ]
                series.append((name, "monthly", None, "published" if day else "none"))
                if whole and day:
                    shown.append((name, day, month_start(months[0]), month_start(months[-1])))
            parts = zip((rows, series, shown), (OBSERVATIONS, SERIES, SNAPSHOTS), strict=True)
            batch = Batch(str(number), "", "", *(pl.DataFrame(*p, orient="row") for p in parts))
            options = {"day": date(2025, 3, 1), "held_before": number, "replace": True}
            merge(connection, batch, options="", lag=lambda *_: 10, **options)
    query = "SELECT series_id[2:], period, value, released, dating FROM vintages"
    a, b = (empty.sql(f"{query} WHERE series_id[1] = ? ORDER BY ALL", [copy]) for copy in "ab")
    assert a.height > 3000 and a.equals(b)


def test_a_dated_correction_of_undated_data_holds(empty):
    x = index()
    give(empty, "X", x)
    give(empty, "X", 1.01 * x["2020-05":"2020-05"], lag=45)
    assert held(empty)[64] == pytest.approx(1.01 * x["2020-05"])


def test_a_superseded_download_is_never_news(empty, monkeypatch):
    x = index()
    old, new = x[:"2024-11"], x.where(x.index != "2024-11", 1.01 * x)
    give(empty, "X", old, file="data.csv")
    give(empty, "X", new, file="data (1).csv")
    monkeypatch.setattr(_calendar, "today", lambda: date(2025, 3, 2))
    for name, series, options in (
        ("renamed.csv", old, {}),
        ("data.csv", old, {"frequency": "monthly"}),
        ("never seen.csv", 0.99 * x[:"2024-10"], {}),
    ):
        with pytest.warns(DataWarning) as caught:
            give(empty, "X", series, file=name, **options)
        assert any("a later download is held" in str(warning.message) for warning in caught)
        assert held(empty) == pytest.approx(new.to_numpy())
    empty.ingest(empty.path / "data.csv", replace=True)
    assert held(empty)[:-1] == pytest.approx(old.to_numpy())


def test_of_two_downloads_in_one_folder_the_later_one_holds(empty):
    x = index()
    for name, series in ("a.csv", 1.01 * x[:"2024-11"]), ("b.csv", x):
        series.rename("X").rename_axis("date").to_csv(empty.path / name)
    empty.ingest(empty.path / "a.csv", empty.path / "b.csv")
    assert held(empty) == pytest.approx(x.to_numpy())


def test_a_late_download_holds_at_most_one_first_release(empty):
    x = index()
    give(empty, "X", x[:"2023-12"], lag=10)
    give(empty, "X", x[:"2024-03"], released="2024-04-12")
    give(empty, "X", x[:"2024-06"], released="2025-02-01")
    firsts = empty.sql("SELECT period FROM first_releases WHERE period >= '2024-01-01'")
    assert firsts.rows() == [(date(2024, 3, 1),)]


def test_a_provider_may_correct_its_own_download_on_the_day(empty):
    context, path = empty._context, empty.path / "feed.csv"

    def fetch(value):
        path.write_text(LONG + f"X,2024-11-01,1,2025-01-10\nX,2024-12-01,{value},2025-01-10\n")
        found = [replace(delivery, download=True) for delivery in from_paths([path], {})]
        return ingest(context.store, context.desk, context.gate, found, overwrite=False)

    fetch(2)
    with pytest.warns(DataWarning, match="replaced 1 value"):
        assert fetch(3)["outcome"].item() == "stored"
    assert held(empty).tolist() == [1, 3]
    feed(empty, LONG + "X,2024-12-01,4,2025-01-10\n", replace=True)
    assert fetch(5)["outcome"].item() == "refused"  # it does not overrule the user


def test_values_known_ahead_need_the_config_and_follow_its_lag(tmp_path):
    workspace = make_workspace(tmp_path)
    days = pd.Series(20.0, pd.period_range("2024-01", "2025-12", freq="M"))
    with pytest.raises(SglmidasError, match="known_ahead = true"):
        give(workspace, "X", days)
    make_workspace(tmp_path, TINY + AHEAD)
    give(workspace, "X", days)
    assert vintages(workspace)["released"][-1] == date(2025, 9, 22)
    assert len(held(workspace, "2025-03-01")) == 17
    feed(workspace, LONG + "X,2026-01-01,21,2025-02-01\n")
    with pytest.raises(SglmidasError, match="dated in the future"):
        feed(workspace, LONG + "X,2026-02-01,21,2025-06-01\n")
    assert workspace.validate().filter(severity="critical")["success"].all()


def store_periods(workspace, frequency, starts):
    rows = pl.DataFrame([("X", day, 1.0, None, None) for day in starts], OBSERVATIONS, orient="row")
    series = pl.DataFrame([("X", frequency, None, "none")], SERIES, orient="row")
    options = {"options": "", "day": date(2025, 3, 1), "held_before": 0, "replace": False}
    with workspace._context.store.write() as connection:
        merge(connection, Batch("a", "", "test", rows, series), lag=lambda *_: 10, **options)


@pytest.mark.parametrize(
    ("frequency", "start", "released", "next_end"),
    [
        ("quarterly", date(2023, 8, 1), date(2023, 11, 10), date(2024, 1, 31)),
        ("annual", date(2022, 4, 1), date(2023, 4, 10), date(2024, 3, 31)),
    ],
)
def test_fiscal_periods_keep_their_months(empty, frequency, start, released, next_end):
    store_periods(empty, frequency, [start])
    assert vintages(empty)["released"].item() == released
    feed(empty, LONG + f"X,{next_end},2,2024-06-01\n")
    assert vintages(empty)["period"][-1] == released.replace(day=1)
    with pytest.raises(SglmidasError, match="different calendars"):
        store_periods(empty, frequency, [date(2020, 1, 1)])


@pytest.mark.parametrize(
    "row", ["2024-10-01,5,2024-11-20", "2024-11-01,5,2025-01-20", "2024-11-30,5,2025-01-20"]
)
def test_a_month_is_not_taken_for_a_quarter(empty, row):
    feed(empty, "date,X\n2024Q2,1\n2024Q3,2\n")
    with pytest.raises(SglmidasError, match="quarterly"):
        feed(empty, f"{LONG}X,{row}\n")
    feed(empty, LONG + "X,2024-12-31,3,2025-01-20\n")
    assert held(empty).tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("periods", "label", "released", "options"),
    [
        (("2024Q2", "2024Q3"), "2024-10", "2025-01-20", {}),
        (("2024Q2", "2024Q3"), "Oct 2024", "2025-01-20", {"prefix": "a."}),
        (("2022", "2023"), "2024-01", "2025-01-20", {}),
        (("2022", "2023"), "2024Q1", "2025-01-20", {}),
        (("2024-08", "2024-09"), "2024Q4", "2025-01-20", {}),
        (("2024-08", "2024-09"), "2024-10-15", "2025-01-20", {}),
        (("2024-08", "2024-09"), "2024-10-01", "2024-10-02", {}),
        (("2024-09-26", "2024-09-27"), "2024-10", "2025-01-20", {}),
    ],
)
def test_a_lone_period_of_another_length_is_refused(empty, periods, label, released, options):
    feed(empty, "date,X\n{},100\n{},101\n".format(*periods), **options)
    with pytest.raises(SglmidasError, match="--prefix"):
        feed(empty, f"{LONG}X,{label},102,{released}\n", **options)
    assert vintages(empty)["value"].to_list() == [100, 101]


@pytest.mark.parametrize(
    ("periods", "released", "options"),
    [
        (("2024Q2", "2024Q3"), "2025-01-20", {"frequency": "quarterly"}),
        (("2024-08", "2024-09"), "2024-10-02", {}),
    ],
)
def test_a_lone_month_is_taken_where_it_is_meant(empty, periods, released, options):
    feed(empty, "date,X\n{},100\n{},101\n".format(*periods))
    feed(empty, f"{LONG}X,2024-10,102,{released}\n", **options)
    assert vintages(empty).row(-1)[1:3] == (date(2024, 10, 1), 102)


def test_a_first_month_that_comes_after_its_quarter_is_known_by_its_size(empty):
    x = index()
    give(empty, "X", x.groupby(x.index.asfreq("Q")).sum()[:"2024Q3"])
    with pytest.raises(SglmidasError, match="--frequency"):
        give(empty, "X", x["2024-10":"2024-10"], released="2025-01-20")
