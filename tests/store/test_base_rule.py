"""The rule for new bases, on rows in memory. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

from sglmidas.store import _bases
from sglmidas.store._bases import FOREVER, Rows, find_base_changes
from sglmidas.store._links import NewBase
from sglmidas.store._stated_bases import settled
from tests.store.seams import (
    SEASON,
    balance,
    history,
    judge,
    number,
    rows_of,
    scaled,
    standing,
    to_date,
    walk,
)
from tests.store.series import MONTHS, index


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("digits", [1, 12])
@pytest.mark.parametrize(("factor", "overlap"), [(0.93, 3), (1.4, 2), (0.9, 24), (1000, 1)])
def test_an_overlap_that_shows_one_factor_is_linked(seed, digits, factor, overlap):
    x = 1.5 * index(seed).to_numpy()
    start = len(x) - 1 - overlap
    found = judge(x[:-1].round(digits), (factor * x[start:]).round(digits), start)
    assert found == [("linked", pytest.approx(factor, rel=1e-3))]


@pytest.mark.parametrize(
    "x",
    [-index(), index() * SEASON, walk("Q", 40), walk("W", 200), walk("D", 900), walk("Y", 30)],
    ids=["negative", "seasonal", *"QWDY"],
)
@pytest.mark.parametrize("factor", [0.8, 1.15, 0.001])
def test_any_level_is_linked(x, factor):
    linked = history((x[:-1], None), (factor * x[-4:], "2025-01-20"))
    assert linked.on(number("2025-01-20")).values == pytest.approx(factor * x.to_numpy())
    assert linked.on(number("2025-01-19")).values == pytest.approx(x[:-1].to_numpy())


def test_a_balance_is_linked_from_thousands_to_millions():
    x = balance().to_numpy()[:60]
    assert judge(x[:-1], (x[55:] / 1000).round(1), 55) == [("linked", 0.001)]
    assert judge(x[:55], x[55:] / 1000, 55)[0][0] == "break"


def test_new_units_are_linked_beside_a_routine_revision():
    x = index().to_numpy()
    assert judge(x[:-1], 1000 * x[-4:] * [1, 1, 1.003, 1], 116) == [("linked", 1000)]


@pytest.mark.parametrize("seed", range(10))
def test_an_ordinary_revision_is_no_new_base(seed):
    rng = np.random.default_rng(seed)
    rate = (5 + rng.normal(0, 0.05, 60).cumsum()).round(2)
    survey = (50 + rng.normal(0, 1, 60).cumsum()).round(1)
    balance, x = rng.normal(0, 10, 60), index(seed).to_numpy()[:60]
    for old, new in (
        (rate, rate[-3:] + 0.3),
        (rate, rate[-3:] + np.array([0.3, 0.4, 0.2])),
        (rate.round(1), rate[-3:].round(1) + 0.2),
        (survey, survey[-3:] + 1),
        (balance, balance[-3:] + 8),
        (balance, 2 * balance[-2:]),
        (np.append(balance[:-3].round(1), [0.1] * 3), np.array([1.0, 0.9, 1.0])),
        (x, 1.004 * x[-3:]),
        (x, x[-6:] * rng.normal(1, 0.01, 6)),
        (x, 0.95 * x[-1:]),
    ):
        assert judge(old, new, 60 - len(new)) == []
    assert judge(np.append(balance[:-1].round(), -1), np.array([-10.0, -12]), 59) == []


@pytest.mark.parametrize("seed", range(10))
def test_what_a_revision_may_explain_is_never_linked(seed):
    smooth, x = walk("M", 120, seed, 0.001).to_numpy(), index(seed).to_numpy()
    share = (smooth / 2.4).round(2)
    for old, new in (
        (smooth, 0.99 * smooth[-3:]),
        (x, 0.97 * x[-24:]),
        (share, share[-3:] + 2),
        (x, 0.9 * x[-1:]),
    ):
        assert "linked" not in dict(judge(old, new, 120 - len(new)))


def test_a_correction_of_values_in_wrong_units_is_no_new_base():
    for x in index(), balance():
        assert standing((scaled(x, "2024-10", 1000), None), (x[-3:], "2025-02-01")) == []


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("factors", "overlap", "outcome"),
    [
        ([0.8, 0.81, 0.79, 0.8], 3, "break"),
        ([0.96, 0.96, 0.963, 0.96], 3, "break"),
        ([0.97] * 25, 24, "break"),
        ([0.8, 0.8], 1, "break"),
        ([0.001], 0, "break"),
        ([900], 0, "break"),
        ([1000], 1, "break"),
        ([10, 10], 0, "jump"),
        ([0.8, 0.8], 0, "jump"),
    ],
)
def test_what_cannot_be_linked_is_named(seed, factors, overlap, outcome):
    x = index(seed).to_numpy()
    start = len(x) - len(factors)
    found = judge(x[: start + overlap], x[start:] * factors, start)
    assert [kind for kind, _ in found] == [outcome]


@pytest.mark.parametrize("day", [None, "2025-01-20"])
@pytest.mark.parametrize("seed", range(5))
def test_seams_inside_one_file_stand_for_good(day, seed):
    x = scaled(scaled(index(seed), "2018-03", 0.7), "2019-01", 1000)
    assert standing((x, day)) == [("jump", "2018-03"), ("break", "2019-01")]
    for series in balance(seed), index(seed) * SEASON:
        assert standing((scaled(series, "2019-05", 0.001), day)) == [("break", "2019-05")]


@pytest.mark.parametrize("day", [None, "2025-01-20"])
@pytest.mark.parametrize("seed", range(3))
def test_seasons_and_yearly_totals_draw_no_doubt(day, seed):
    flows = [index(seed), walk("Q", 40, seed), walk("W", 300, seed), walk("D", 1200, seed)]
    totals = [flow.groupby(flow.index.year).cumsum() for flow in flows]
    december = index(seed) * np.where(MONTHS.month == 12, 3, 1)
    policy = pd.Series(np.repeat([4, 0.25, 0.5], 40), MONTHS)
    for x in *totals, totals[0][MONTHS.month > 1], index(seed) * SEASON, december, policy:
        assert find_base_changes(rows_of((x, day))) == []


@pytest.mark.parametrize("path", [[0.7, 0.7], [0.8, 0.88, 0.93], np.linspace(0.75, 1, 10)])
def test_a_true_fall_is_doubted_only_until_it_mends(path):
    x = index()
    x.iloc[63 : 63 + len(path)] *= path
    (doubt,) = find_base_changes(rows_of((x, None)))
    assert (doubt.outcome, doubt.released) == ("jump", number("2020-05-10"))
    assert doubt.ended < number("2021-01-01")
    assert find_base_changes(rows_of((x, "2025-01-20"))) == []


def test_old_history_is_brought_into_todays_base():
    x = index()
    files = (x["2018":"2024-10"], None), (1.2 * x[:"2019"], "2024-11-20"), (x["2024-11":], None)
    assert history(*files).on(FOREVER - 1).values == pytest.approx(x.to_numpy())
    assert standing(files[0], (1.3 * x[:"2017"], "2024-11-20")) == [("jump", "2018-01")]


def test_a_restated_middle_is_doubted_at_both_ends():
    x = index()
    found = standing((x, None), (1.2 * x["2018":"2019"], "2025-02-01"))
    assert found == [("break", "2018-01"), ("break", "2020-01")]


def test_links_follow_each_other_move_and_end():
    x = index()
    files = [
        (x[:"2021-05"], None),
        (0.8 * x["2021-03":"2022-06"], "2022-07-10"),
        (720 * x["2022-04":], "2025-01-10"),
        (720 * x["2021-09":"2022-03"], "2025-02-10"),
        (720 * x, "2025-03-10"),
    ]
    linked = history(*files)
    for day, seams in ("2025-01-10", 2), ("2025-02-10", 2), ("2025-03-10", 0):
        seen = linked.on(number(day))
        assert seen.values == pytest.approx(720 * x.to_numpy()) and len(seen.caveats) == seams


def test_a_link_ends_when_the_provider_goes_back_to_the_old_base():
    x = index()
    seen = history((x, None), (0.8 * x[-3:], "2025-02-01"), (x[-3:], "2025-03-01")).on(FOREVER - 1)
    assert (seen.values == x).all() and not seen.caveats


def random_files(rng):
    x = [index, balance][rng.integers(2)](rng.integers(99))
    x = x * np.where(rng.random(len(x)) < 0.03, 0, 1)
    x = scaled(x, MONTHS[rng.integers(120)], rng.choice([0.7, 1000, 0.001]))
    files = [(x[rng.integers(30) :].sample(frac=0.95, random_state=rng), None)]
    for _ in range(8):
        last = rng.integers(20, 120)
        stop = rng.choice([last, rng.integers(1, last)])
        part = x.iloc[max(stop - rng.choice([1, 2, 3, 12, 200]), 0) : stop]
        factor = rng.choice([1, 0.96, 0.8, 1000, 0.001, np.nan])
        noise = rng.normal(1, rng.choice([0, 0.003]), len(part))
        files.append((part * factor * noise, f"{MONTHS[last]}-20"))
    return files


@pytest.mark.parametrize("seed", range(20))
def test_later_rows_change_nothing_and_the_shortcuts_miss_nothing(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    rows = rows_of(*random_files(rng))
    found = find_base_changes(rows)

    def until(day, changes):
        ends = [c._replace(ended=c.ended if c.ended <= day else FOREVER) for c in changes]
        return [change for change in ends if change.released <= day]

    for day in rng.choice(rows.released, 6):
        early = Rows._make(column[rows.released <= day] for column in rows)
        early = early._replace(
            valid_until=np.where(early.valid_until > day, FOREVER, early.valid_until)
        )
        assert find_base_changes(early) == until(day, found)
        seams = [change.period for change in (*until(day, found)[:3], *found[-2:])]
        known = dict.fromkeys([*seams, int(rows.periods[len(rows.periods) // 2])])
        known |= {change.period: change.released for change in found[:1]}
        stated = [NewBase(*base) for base in known.items()]
        linked = settled(rows, found, stated, [])
        assert settled(early, until(day, found), stated, []) == until(day, linked)
    monkeypatch.setattr(_bases, "_beside_large_steps", lambda _, among: among)
    monkeypatch.setattr(_bases, "_days_of_alike_revisions", lambda _: rows.released.tolist())
    assert find_base_changes(rows) == found


@pytest.mark.parametrize("seed", range(5))
def test_a_small_new_base_is_named_whatever_else_is_revised(seed):
    x = index(seed)
    new = 0.96 * x["2024-06":"2024-09"]
    old_month = pd.concat([1.001 * x["2016-03":"2016-03"], new])
    for update in old_month, scaled(new, "2024-08", 1.02), new * [1.02, 1, 1, 1]:
        ((outcome, period),) = standing((x[:"2024-08"], None), (update, "2024-10-10"))
        assert period == "2024-06" and (outcome == "break" or update is old_month)


@pytest.mark.parametrize("day", [None, "2025-01-20"])
@pytest.mark.parametrize("seed", range(5))
def test_a_seam_in_a_season_is_named(day, seed):
    for x in to_date(index(seed)), index(seed) * SEASON:
        assert standing((scaled(x, "2023-01", 0.7), day)) == [("jump", "2023-01")]


def test_a_total_that_drops_its_january_draws_no_doubt():
    total = to_date(index())[(MONTHS.month > 1) | (MONTHS.year < 2021)]
    assert find_base_changes(rows_of((total, None))) == []


def test_a_doubt_is_short_and_says_how_to_settle_it():
    (doubt,) = history((scaled(index(), "2024-06", 0.8), None)).on(FOREVER - 1).caveats
    assert all(word in doubt for word in ("X", "2024-06", "new base", "new_base", "true_step"))
    assert len(doubt) < 100
    assert "; " not in doubt  # which parts one caveat from the next


def test_one_exact_factor_is_doubted_even_in_a_noisy_series():
    x = walk("M", 120, deviation=0.05).to_numpy()
    assert judge(x, 0.96 * x[-3:], 117) == [("break", pytest.approx(0.96))]


def test_a_growth_rate_near_zero_after_a_year_of_rises_draws_no_doubt():
    x = index() / 500
    x["2021-03"], x["2024-06"] = -0.1, 0.0005
    assert find_base_changes(rows_of((x, None))) == []


def test_a_rate_that_triples_draws_no_doubt():
    assert standing((scaled(index() / 25, "2020-04", 3), None)) == []


def test_a_fall_that_is_slowly_regained_is_doubted_no_longer():
    x = walk("M", 120, deviation=0.001)
    x["2020-04":] *= np.append([0.86, 0.875, 0.9, 0.915, 0.925, 0.935], [0.94] * 51)
    assert standing((x, None)) == []


@pytest.mark.parametrize("seed", range(10))
def test_old_history_in_a_near_base_is_linked(seed):
    x = index(seed)
    files = (x["2018":], None), (1.05 * x[:"2019"], "2025-02-01")
    assert history(*files).on(FOREVER - 1).values == pytest.approx(x.to_numpy())
