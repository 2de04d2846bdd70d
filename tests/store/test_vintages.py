import hashlib
from datetime import date, timedelta

import duckdb
import numpy as np
import polars as pl
import pytest

from sglmidas import DataWarning, SglmidasError, _calendar
from sglmidas.sources._batch import OBSERVATIONS, SERIES, SNAPSHOTS, Batch
from sglmidas.store._merge import merge
from tests.workspaces import LONG, edit_config, feed, make_workspace, vintages

JAN, FEB, MAR, APR = (date(2020, month, 1) for month in (1, 2, 3, 4))
HISTORY = LONG + (
    "A,2020-01-01,1,2020-03-10\nA,2020-02-01,2,2020-03-10\n"
    "A,2020-01-01,1,2020-04-10\nA,2020-02-01,2.5,2020-04-10\nA,2020-03-01,3,2020-04-10\n"
    "A,2020-01-01,,2020-05-10\nA,2020-04-01,4,2020-05-10\n"
)
UNDATED = "date,U\n2020-01-01,1\n2020-02-01,2\n2020-03-01,3\n"


def known(workspace, day):
    return dict(workspace.sql("SELECT period, value FROM as_of(?)", [day]).iter_rows())


def test_as_of_gives_what_was_known_at_the_end_of_each_day(empty):
    feed(empty, HISTORY)
    assert vintages(empty).height == 6  # January's repeated value is no vintage
    assert known(empty, "2020-03-09") == {}
    assert known(empty, "2020-03-10") == known(empty, "2020-04-09") == {JAN: 1, FEB: 2}
    assert known(empty, "2020-04-10") == {JAN: 1, FEB: 2.5, MAR: 3}
    assert known(empty, "2020-05-10") == {FEB: 2.5, MAR: 3, APR: 4}


def test_old_periods_of_an_archive_are_no_first_releases(empty):
    feed(empty, HISTORY + "A,2019-12-01,0,2020-06-10\n")
    feed(empty, LONG + "A,2020-05-01,5,2022-01-10\nA,2021-12-01,6,2022-01-10\n")
    firsts = empty.sql("SELECT period, value FROM first_releases ORDER BY 1").rows()
    assert firsts == [(MAR, 3), (APR, 4), (date(2021, 12, 1), 6)]


def test_any_duckdb_client_can_use_the_names(empty):
    feed(empty, HISTORY)
    with duckdb.connect(empty.path / "sglmidas.duckdb", read_only=True) as client:
        assert client.sql("SELECT count(*) FROM as_of(DATE '2020-04-10')").fetchall() == [(3,)]
        assert client.sql("FROM first_releases").columns[:4] == LONG.strip().split(",")
        feed(empty, LONG + "A,2020-05-01,5,2020-06-10\n")  # the open session blocks nothing
        assert len(known(empty, "2020-06-10")) == 4


def test_ingesting_twice_changes_nothing(empty):
    feed(empty, HISTORY, "a.csv")
    before = (empty.path / "sglmidas.duckdb").read_bytes()
    assert feed(empty, HISTORY, "a.csv")["outcome"].to_list() == ["unchanged"]
    assert (empty.path / "sglmidas.duckdb").read_bytes() == before
    assert feed(empty, HISTORY, "copy.csv")["rows"].to_list() == [0]


def test_each_row_names_its_file_line_and_checksum(empty):
    feed(empty, HISTORY, "a.csv")
    row = empty.sql("FROM provenance WHERE value = 2.5").row(0, named=True)
    assert (row["origin"], row["line"]) == (str(empty.path / "a.csv"), 5)
    assert row["sha256"] == hashlib.sha256(HISTORY.encode()).hexdigest()
    assert row["ingested_at"] is not None


def test_a_different_value_for_a_held_day_refuses_the_batch_unless_replaced(empty):
    feed(empty, HISTORY, "a.csv")
    before = vintages(empty)
    clash = LONG + "A,2020-05-01,5,2020-06-10\nA,2020-01-01,9,2020-04-10\n"
    with pytest.raises(
        SglmidasError, match=r"line 3: A for 2020-01-01.* 9.0 here but 1.0 in .*a.csv"
    ):
        feed(empty, clash)
    assert vintages(empty).equals(before)
    with pytest.warns(DataWarning, match="replaced 1 value"):
        feed(empty, clash, replace=True)
    assert known(empty, "2020-04-10")[JAN] == 9


def test_outside_nowcasts_are_never_overwritten_silently(empty):
    row = "source,target_quarter,as_of,value,status\nbank,2020Q1,2020-02-01,{},live\n"
    feed(empty, row.format(1.5))
    with pytest.raises(SglmidasError, match="bank for 2020-01-01"):
        feed(empty, row.format(2.5))
    feed(empty, row.format(2.5), replace=True)
    assert empty.sql("SELECT value FROM outside_nowcasts").rows() == [(2.5,)]


def test_one_bad_file_does_not_lose_the_others(empty, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "bad.csv").write_text(LONG + "B,2020-02-30,1,2020-05-01\n")
    (tmp_path / "in" / "good.csv").write_text(HISTORY)
    with pytest.raises(SglmidasError, match=r"bad\.csv"):
        empty.ingest(tmp_path / "in")
    assert vintages(empty)["series_id"].unique().to_list() == ["A"]


def test_undated_data_is_dated_by_its_lag_and_later_changes_by_their_day(empty, monkeypatch):
    monkeypatch.setattr(_calendar, "today", lambda: date(2020, 7, 1))
    feed(empty, UNDATED, "u.csv")
    assert vintages(empty)["released"][0] == date(2020, 1, 31) + timedelta(45)
    past = known(empty, "2020-07-01")
    monkeypatch.setattr(_calendar, "today", lambda: date(2020, 8, 1))
    feed(empty, UNDATED.replace(",2\n", ",7\n") + "2020-04-01,4\n", "u.csv")
    assert known(empty, "2020-07-31") == past
    assert known(empty, "2020-08-01") == {JAN: 1, FEB: 7, MAR: 3, APR: 4}
    monkeypatch.setattr(_calendar, "today", lambda: date(2020, 9, 1))
    feed(empty, UNDATED, "u.csv")  # the provider takes its revision back
    assert known(empty, "2020-09-01")[FEB] == 2
    feed(empty, UNDATED.replace(",3\n", ",8\n"), released="2020-08-15")
    assert (known(empty, "2020-08-14")[MAR], known(empty, "2020-08-15")[MAR]) == (3, 8)


def test_assumed_dates_follow_a_lag_that_is_set_after_the_ingest(empty):
    feed(empty, UNDATED)
    edit_config(empty, "[models", '[[predictors]]\nseries = "U"\npublication_lag = 70\n[models')
    empty.ingest()
    assert vintages(empty)["released"][0] == date(2020, 1, 31) + timedelta(70)
    then = empty.sql("SELECT min(released) FROM vintages_held(1, ['U'])").item()
    assert then == date(2020, 1, 31) + timedelta(45)


def test_a_short_update_takes_the_frequency_that_is_held(empty):
    feed(empty, HISTORY)
    feed(empty, LONG + "A,2020-05-31,5,2020-06-10\n")
    assert known(empty, "2020-06-10")[date(2020, 5, 1)] == 5
    with pytest.raises(SglmidasError, match="--frequency"):
        feed(empty, LONG + "NEW,2020-05-31,5,2020-06-10\n")


def test_one_id_at_two_frequencies_needs_a_prefix(empty):
    feed(empty, HISTORY)
    quarters = "date,A\n2020Q1,1\n2020Q2,2\n"
    with pytest.raises(SglmidasError, match=r"quarterly here but monthly.*--prefix"):
        feed(empty, quarters)
    feed(empty, quarters, prefix="Q_")
    assert set(vintages(empty)["series_id"]) == {"A", "Q_A"}


def changes(tables):
    """The rows at which a sequence of whole vintages, {day: {period: value}}, changes."""
    rows, state = [], {}
    for day, table in sorted(tables.items()):
        rows += [
            ("A", period, table.get(period), day)
            for period in state | table
            if table.get(period) != state.get(period)
        ]
        state = table
    return sorted(rows, key=lambda row: (row[1], row[3]))


@pytest.mark.parametrize("seed", range(6))
def test_whole_vintages_give_one_history_in_any_order_and_grouping(empty, seed):
    rng = np.random.default_rng(seed)
    periods = [date(2019, month, 1) for month in range(1, 13)]
    tables = {
        date(2020, month, 15): {p: float(rng.integers(2)) for p in periods if rng.random() < 0.85}
        for month in range(1, 11)
    }
    days = [list(tables)[k] for k in rng.permutation(10)]
    groups = [days[:3], days[3:4], days[4:8], days[2:5], days[8:]]
    series = pl.DataFrame([("A", "monthly", None, "published")], SERIES, orient="row")
    with empty._context.store.write() as connection:
        for number, group in enumerate(groups):
            rows = [(*row, None) for row in changes({day: tables[day] for day in group})]
            shown = [("A", day, periods[0], periods[-1]) for day in group]
            batch = Batch(
                f"part{number}",
                str(number),
                "test",
                observations=pl.DataFrame(rows, OBSERVATIONS, orient="row"),
                series=series,
                snapshots=pl.DataFrame(shown, SNAPSHOTS, orient="row"),
            )
            merge(connection, batch, options="", lag=None, day=APR, held_before=0, replace=False)
    assert vintages(empty).rows() == changes(tables)


def test_weekly_data_survive_an_export_and_short_updates(empty, tmp_path):
    feed(empty, "date,W\n2020-01-04,1\n2020-01-11,2\n2020-01-18,3\n")
    feed(empty, "date,W\n2020-01-25,4\n", released="2020-01-30")
    feed(empty, LONG + "W,2020-01-26,5,2020-02-06\n")
    weeks = [date(2019, 12, 29) + timedelta(7 * k) for k in range(5)]
    assert vintages(empty)["period"].to_list() == weeks
    empty.export(tmp_path / "all.csv")
    copy = make_workspace(tmp_path / "copy")
    copy.ingest(tmp_path / "all.csv")
    assert vintages(copy).equals(vintages(empty))


@pytest.mark.parametrize("names", [("a.csv", "b.csv"), ("b.csv", "a.csv")])
def test_todays_values_never_leak_in_among_real_vintages(empty, tmp_path, names):
    (tmp_path / "in").mkdir()
    latest = "date,A\n2020-01-01,91\n2020-02-01,92\n2020-03-01,93\n2020-04-01,94\n"
    for name, content in zip(names, (latest, HISTORY), strict=True):
        (tmp_path / "in" / name).write_text(content)
    empty.ingest(tmp_path / "in")
    real = make_workspace(tmp_path / "real")
    feed(real, HISTORY)
    past = pl.col("released") < date(2021, 1, 1)
    assert vintages(empty).filter(past).equals(vintages(real))


def test_assumed_dates_stay_before_an_archive_begins_and_never_move_into_it(empty):
    feed(empty, "date,A\n2019-10-01,90\n2019-11-01,90\n2019-12-01,90\n2020-01-01,91\n")
    feed(empty, HISTORY + "A,2019-12-01,0,2020-03-10\n")
    december = date(2019, 12, 1)
    assert (known(empty, "2020-03-09")[december], known(empty, "2020-04-01")[december]) == (90, 0)
    edit_config(empty, "[models", "[publication_lags]\nmonthly = 80\n[models")
    empty.ingest()
    assert december not in known(empty, "2020-03-09")
    assert known(empty, "2020-04-01")[december] == 0
