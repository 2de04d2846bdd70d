"""Values here encode their own dates, so that a matrix shows which observations it took."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from sglmidas import SglmidasError
from sglmidas._calendar import month_end, month_of, month_start
from sglmidas.design._bridge import OwnForecast, accounts_weights
from sglmidas.design._transforms import convert, transform
from sglmidas.estimators._dictionaries import dictionary
from tests.workspaces import LONG, feed, make_workspace

FIRST, LAST = 12 * 2010, 12 * 2020 + 11
BASE = """
[target]
series = "{target}"
frequency = "{frequency}"
[models.m]
type = "ridge"
ar_lags = 2
window = {window}
{model}
[[predictors]]
"""


def code(day):
    return day.year * 10_000 + day.month * 100 + day.day


def slow(name, months, lag, first=FIRST, last=LAST, value=code):
    return [
        (
            name,
            month_start(m),
            float(value(month_start(m))),
            month_end(m + months - 1) + timedelta(lag),
        )
        for m in range(first, last + 1, months)
    ]


def fast(name, step, value):
    days = [date(2010, 1, 1) + timedelta(k) for k in range(0, 4000, step)]
    days = [day for day in days if day.weekday() < 5]
    return [(name, day - timedelta(step - 1), float(value(day)), day) for day in days]


@pytest.fixture(scope="module")
def matrix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dated")
    rows = [
        *slow("Y", 3, 28),
        *slow("M", 1, 15),
        *slow("Q", 3, 60),
        *slow("LATE", 1, 15, first=12 * 2016),
        *slow("SHORT", 1, 15, first=12 * 2019),
        *slow("ENDED", 1, 15, last=12 * 2018),
        *slow("G_PCH", 1, 15, value=lambda day: day.month),
        *[row for row in slow("HOLE", 1, 15) if row[1] != date(2019, 6, 1)],
        *fast("D", 1, code),
        *fast("DAY", 1, lambda day: day.day),
        *fast("W", 7, code),
        *fast("ONES", 7, lambda day: 1),
    ]
    # A new base year in August 2019: the levels double, and those before 2012 are withdrawn.
    for _, period, value, released in slow(
        "B", 1, 15, value=lambda d: 1.01 ** (month_of(d) - FIRST)
    ):
        rebased = date(2019, 8, 1)
        rows += [("B", period, value, released)] if released < rebased else []
        rows += [("B", period, 2 * value if period.year > 2011 else None, max(released, rebased))]
    feed(make_workspace(folder), pl.DataFrame(rows, LONG.strip().split(","), orient="row"))

    def build(
        predictor, day, *, target="Y", window=20, model='dictionary = "unrestricted"', **more
    ):
        frequency = {"Y": "quarterly", "M": "monthly"}[target]
        config = BASE.format(target=target, frequency=frequency, window=window, model=model)
        build.workspace = make_workspace(folder, config + predictor)
        return build.workspace.design(day, **more)

    return build


def last_rows(frame, name, count=2):
    return frame.select(pl.selectors.starts_with(name + ":")).tail(count).rows()


def test_training_rows_have_the_ragged_edge_of_the_row_being_nowcast(matrix):
    frame = matrix('series = ["M", "Q"]\nlags = 2', "2019-08-20")
    assert frame["period"].tail(2).to_list() == [date(2019, 4, 1), date(2019, 7, 1)]
    assert frame["y"].tail(2).to_list() == [20190401, None]
    assert last_rows(frame, "M") == [(20190401, 20190301), (20190701, 20190601)]
    assert last_rows(frame, "Q") == [(20181001, 20180701), (20190101, 20181001)]
    assert last_rows(frame, "Own lags") == [(20190101, 20181001), (20190401, 20190101)]


def test_own_lags_skip_a_quarter_that_is_unpublished(matrix):
    frame = matrix('series = "M"', "2019-07-10")
    assert last_rows(frame, "Own lags") == [(20180701, 20180401), (20190101, 20181001)]


def test_a_backcast_uses_nothing_from_after_its_period(matrix):
    frame = matrix(
        'series = ["M", "D"]\nlags = 1\naggregate = "last"', "2019-07-20", period="2019Q2"
    )
    assert (last_rows(frame, "M", 1), last_rows(frame, "D", 1)) == ([(20190601,)], [(20190628,)])


def test_windows_roll_or_expand(matrix):
    assert matrix('series = "M"', "2019-08-20", window=14).height == 15
    expanding = matrix('series = "M"', "2019-08-20", window='"expanding"')
    assert expanding["period"][0] == date(2010, 4, 1)


def test_growth_is_taken_inside_one_vintage(matrix):
    for day in ("2019-07-31", "2019-08-20"):
        frame = matrix('series = "B"\ntransform = "pch"', day, window='"expanding"')
        np.testing.assert_allclose(frame.select(pl.selectors.starts_with("B:")).to_numpy(), 1)


def test_a_stored_growth_rate_serves_where_levels_are_absent(matrix):
    frame = matrix('series = "G"\ntransform = "pch"\nlags = 2', "2019-08-20")
    assert last_rows(frame, "G", 1) == [(7, 6)]
    frame = matrix('series = "G"\ntransform = "dlog"\nlags = 1', "2019-08-20")
    assert last_rows(frame, "G", 1)[0][0] == pytest.approx(100 * np.log(1.07))


def test_a_month_so_far_is_cut_at_the_same_day_in_training_rows(matrix):
    frame = matrix('series = "D"\naggregate = "last"\nlags = 2', "2019-08-14")
    assert last_rows(frame, "D") == [(20190514, 20190430), (20190814, 20190731)]
    whole = matrix('series = "DAY"\nlags = 1', "2019-08-31")
    weekdays = [day for day in range(1, 32) if date(2019, 5, day).weekday() < 5]
    assert last_rows(whole, "DAY")[0][0] == pytest.approx(np.mean(weekdays))


def test_the_difference_of_two_series(matrix):
    frame = matrix('series = "D"\nminus = "DAY"\nlags = 1', "2019-08-31")
    assert last_rows(frame, "D - DAY") == [(20190500,), (20190800,)]


def test_months_have_four_or_five_weeks(matrix):
    frame = matrix('series = "ONES"\naggregate = "sum"\nlags = 4', "2019-08-31")
    assert last_rows(frame, "ONES", 1) == [(5, 4, 4, 5)]  # Fridays of August back to May


def test_lags_at_a_series_own_frequency(matrix):
    frame = matrix('series = ["D", "W"]\naggregate = "none"\nlags = 2', "2019-08-19")
    assert last_rows(frame, "D") == [(20190517, 20190516), (20190819, 20190816)]
    assert last_rows(frame, "W") == [(20190510, 20190503), (20190816, 20190809)]


def test_a_monthly_target(matrix):
    frame = matrix('series = ["D", "Q"]\naggregate = "last"\nlags = 1', "2019-08-31", target="M")
    assert frame["period"].tail(2).to_list() == [date(2019, 7, 1), date(2019, 8, 1)]
    assert last_rows(frame, "D") == [(20190731,), (20190830,)]
    assert last_rows(frame, "Q") == [(20190101,), (20190401,)]


def test_late_starts_and_holes_are_imputed(matrix):
    spec, plain = 'series = ["LATE", "HOLE"]\nlags = 2', 'dictionary = "unrestricted"'
    frame = matrix(spec, "2019-08-20", model=plain + '\nimpute = "zero"')
    assert frame["LATE:lag0"][0] == frame["HOLE:lag1"][-1] == 0
    frame = matrix(spec, "2019-08-20")
    assert 20160101 < frame["LATE:lag0"][0] < 20190701


def test_unusable_predictors_are_left_out_and_listed(matrix):
    frame = matrix('series = ["M", "SHORT", "ENDED", "NEVER"]', "2019-08-20")
    assert {name.split(":")[0] for name in frame.columns[2:]} == {"Own lags", "M"}
    assert matrix.workspace.nowcast("2019-08-20", period="2019Q3")["left_out"][0] == (
        "SHORT (it covers 2 of the 20 training periods); ENDED (it ends on 2018-01-31); "
        "NEVER (no vintage yet)"
    )


@pytest.mark.parametrize(
    ("keys", "weights"),
    [
        ("degree = 2", dictionary("legendre", 4, degree=2)),
        ('dictionary = "jacobi"\nparameters = [1, 2]', dictionary("jacobi", 4, parameters=(1, 2))),
        ("dictionary = [[1], [2], [0], [-1]]", np.array([[1], [2], [0], [-1]])),
    ],
)
def test_each_predictor_has_its_dictionary(matrix, keys, weights):
    frame = matrix(f'series = "M"\nlags = 4\n{keys}', "2019-08-20", model="")
    lags = np.array([20190701, 20190601, 20190501, 20190401])
    np.testing.assert_allclose(last_rows(frame, "M", 1)[0], lags @ weights, atol=1e-6)


def test_a_bad_dictionary_names_its_predictor(matrix):
    with pytest.raises(SglmidasError, match="the dictionary of M"):
        matrix('series = "M"\ndictionary = "jacobi"\nparameters = [-5, 1]', "2019-08-20", model="")


def test_the_matrix_can_be_queried_with_its_groups(matrix):
    frame = matrix('match = "[MQ]"\ngroup = "category"\ncategory = "Both"\nlags = 2', "2018-02-20")
    stored = matrix.workspace.sql("FROM designs WHERE as_of = '2018-02-20'")
    assert stored.height == frame.height * (frame.width - 2)
    groups = dict(stored.select("predictor", "group_name").unique().iter_rows())
    assert groups == {"Own lags": "Own lags", "M": "Both", "Q": "Both"}


def test_transforms_match_their_definitions():
    levels = np.array([100.0, 110.0, 99.0])
    expected = {
        "level": 99,
        "log": np.log(99),
        "diff": -11,
        "diff2": -21,
        "pch": -10,
        "dpch": -20,
        "pca": 100 * (0.9**4 - 1),
        "dlog": 100 * np.log(0.9),
        "dlog2": 100 * np.log(0.9 / 1.1),
    }
    for name, value in expected.items():
        assert transform(levels, name, 4)[-1] == pytest.approx(value), name
    assert convert(np.array([expected["pca"]]), "pca", "pch", 4)[0] == pytest.approx(-10)
    assert np.isnan(transform(np.array([1.0, 0.0, 1.0]), "dlog", 4)).all()


def test_accounts_weights_give_the_change_of_a_quarterly_mean():
    path = np.random.default_rng(0).normal(size=9).cumsum()
    changes = np.diff(path)[::-1]
    flow = accounts_weights(3, change=True, stock=False)
    assert changes[:5] @ flow == pytest.approx(path[6:].mean() - path[3:6].mean())
    stock = accounts_weights(3, change=True, stock=True)
    assert changes[:6] @ stock == pytest.approx((path[8] - path[5]) - (path[5] - path[2]))


def test_missing_months_are_forecast_without_echoing_a_shock():
    rng = np.random.default_rng(1)
    values = np.zeros(180)
    for k in range(1, 180):
        values[k] = 0.7 * values[k - 1] + rng.normal()
    values[100] = -500
    model = OwnForecast.fit(values)
    assert model.weights[0] == pytest.approx(0.7, abs=0.15)
    after_shock = model.ahead(np.r_[-500, np.zeros(11)][None, :], 1)[0, 0]
    assert -8 < after_shock < 0
