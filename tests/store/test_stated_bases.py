"""Seams that the user has settled, on rows in memory. All data are simulated."""

from datetime import date

import numpy as np
import pytest

from sglmidas._errors import ConfigError
from sglmidas.store._bases import FOREVER
from tests.store.seams import (
    FROM_THE_START,
    JUNE,
    RESTATED,
    SEASON,
    balance,
    history,
    number,
    scaled,
    standing,
    to_date,
    walk,
)
from tests.store.series import index


def test_a_stated_new_base_is_linked_by_its_overlap_from_that_day():
    x = index(1)
    new = 0.96 * x["2024-06":"2024-09"] * [1, 1, 1.003, 1]
    files = (x[:"2024-08"], None), (new, "2024-10-10")
    assert "X has a break at 2024-06-01" in history(*files).on(number("2024-10-10")).caveats[0]
    linked = history(*files, new_base=(JUNE,))
    seen = linked.on(number("2024-10-10"))
    assert seen.values == pytest.approx([*0.96 * x[:"2024-05"], *new])
    assert len(seen.caveats) == 1 and "held in both bases" in seen.caveats[0]
    assert (linked.on(number("2024-10-09")).values == x[:"2024-08"]).all()


def test_a_stated_new_base_needs_no_seam_that_was_found():
    x = index()
    files = (x[:"2024-08"], None), (0.99 * x["2024-06":"2024-09"], "2024-10-10")
    assert standing(*files) == []
    seen = history(*files, new_base=(JUNE,)).on(number("2024-10-10"))
    assert seen.values == pytest.approx(0.99 * x[:"2024-09"].to_numpy())


@pytest.mark.parametrize(
    ("x", "factor", "error", "word"),
    [
        (index(), 0.001, 1e-12, "power of ten"),
        (balance(), 1000, 1e-12, "power of ten"),
        (index(), 0.95, 0.03, "estimate"),
        (index() * SEASON, 1.3, 0.04, "estimate"),
    ],
)
def test_without_an_overlap_the_factor_comes_from_the_past(x, factor, error, word):
    linked = history((scaled(x, "2024-06", factor), None), new_base=(JUNE,))
    early, first, last = (linked.on(number(f"2024-{day}")) for day in ("07-09", "07-10", "12-31"))
    assert (early.values == x[:"2024-05"]).all() and not early.caveats
    assert last.values == pytest.approx(factor * x[:"2024-11"].to_numpy(), rel=error)
    assert (first.values == last.values[: len(first.values)]).all()
    assert len(last.caveats) == 1 and word in last.caveats[0]


@pytest.mark.parametrize("stated", [{"new_base": (JUNE,)}, FROM_THE_START])
def test_neither_a_routine_revision_nor_a_full_history_brings_the_seam_back(stated):
    x = walk("M", 120, deviation=0.03)[:"2024-08"]
    given = scaled(x, "2024-06", 0.88)
    revised = given["2024-06":"2024-07"] * [1.02, 1.021]
    seen = history((given, None), (revised, "2024-10-10"), **stated).on(FOREVER - 1)
    assert seen.values[0] == pytest.approx(0.88 * x.iloc[0], rel=0.06)
    seen = history((given, None), (0.88 * x, "2024-10-10"), **stated).on(FOREVER - 1)
    assert (seen.values == 0.88 * x).all() and not seen.caveats


def test_a_named_release_keeps_a_true_fall_of_the_same_period():
    x = scaled(index(), "2024-06", 0.85)
    linked = history(
        (x[:"2024-08"], None), (0.8 * x["2024-06":"2024-09"], "2024-10-10"), **RESTATED
    )
    assert (linked.on(number("2024-10-09")).values == x[:"2024-08"]).all()
    assert linked.on(FOREVER - 1).values == pytest.approx(0.8 * x[:"2024-09"].to_numpy())


def test_a_named_release_must_be_held():
    with pytest.raises(ConfigError, match=r"of X is 2024-07-11.*is of 2024-07-10"):
        history((index(), None), new_base=(JUNE,), new_base_released=(date(2024, 7, 11),))


def test_a_named_release_cannot_come_before_the_period():
    with pytest.raises(ConfigError, match="2024-06-01, on was out by then"):
        history((index(), None), new_base=(JUNE,), new_base_released=(date(2024, 6, 10),))


def test_a_named_release_must_give_a_value_beside_the_seam():
    with pytest.raises(ConfigError, match=r"no value beside.*is of 2024-07-10"):
        history((index(), None), new_base=(JUNE,), new_base_released=(date(2024, 8, 10),))


@pytest.mark.parametrize("factor", [1000, 0.001])
@pytest.mark.parametrize(("month", "day"), [("2024-06", "2024-09-10"), ("2024-07", "2024-08-10")])
def test_one_value_near_zero_does_not_settle_the_units_of_a_balance(factor, month, day):
    x = balance()
    x[month] = 30
    seen = history((scaled(x, "2024-06", factor), None), **FROM_THE_START).on(number(day))
    assert seen.values == pytest.approx(factor * x.to_numpy()[: len(seen.values)])


def test_a_named_release_may_leave_the_first_value_as_it_was_by_chance():
    x = index()
    new = 1.02 * x["2024-06":"2024-09"]
    new["2024-06"] = x["2024-06"]
    linked = history(
        (x[:"2024-08"], None), (new, "2024-10-10"), **RESTATED, new_base_factor=(1.02,)
    )
    assert linked.on(FOREVER - 1).values[0] == pytest.approx(1.02 * x.iloc[0])


@pytest.mark.parametrize(("factor", "word"), [(1 / 7.5345, "estimate"), (0.001, "power of ten")])
def test_a_short_series_does_not_make_every_factor_a_power_of_ten(factor, word):
    x = walk("M", 13)
    seen = history((scaled(x, "2024-06", factor), None), **FROM_THE_START).on(FOREVER - 1)
    assert seen.values == pytest.approx(factor * x.to_numpy(), rel=0.03) and word in seen.caveats[0]


def test_a_full_history_ends_a_stated_link():
    x = index()
    files = (scaled(x, "2024-06", 0.8), None), (0.8 * x, "2025-02-01")
    seen = history(*files, new_base=(JUNE,)).on(number("2025-02-01"))
    assert (seen.values == 0.8 * x).all() and not seen.caveats


def test_a_true_step_undoes_a_link_and_silences_a_doubt():
    x = index()
    given = scaled(x, "2024-06", 0.8)
    for files in [(given, None)], [(x, None), (given, "2025-02-01")]:
        assert history(*files).on(FOREVER - 1).caveats
        seen = history(*files, true_step=(JUNE,)).on(FOREVER - 1)
        assert (seen.values == given).all() and not seen.caveats


def test_back_filled_values_know_of_no_later_seam():
    x = index()
    for stated in {}, {"new_base": (JUNE,)}:
        late = history((scaled(x, "2024-06", 1000), "2025-02-01"), **stated)
        early = late.backfill(10, number("2024-07-09"))
        assert (early.values == x[:"2024-05"]).all() and not early.caveats
        assert late.backfill(10, number("2024-07-10")).caveats
    assert late.backfill(10).values == pytest.approx(1000 * x.to_numpy())


def test_a_stated_day_must_start_a_period():
    for x, start in (walk("Q", 40), "2024-04-01"), (walk("W", 40), "2024-05-27"):
        with pytest.raises(ConfigError, match=f"true_step of X is 2024-06-01.*starts on {start}"):
            history((x, None), true_step=(JUNE,))
    assert not history((index()[:"2023"], None), new_base=(JUNE,)).base_changes


def test_a_stated_day_before_the_series_is_a_slip():
    for column in "new_base", "true_step":
        with pytest.raises(ConfigError, match=f"{column} of X is 2014-06-01.*begins on 2015-01-01"):
            history((index(), None), **{column: (date(2014, 6, 1),)})


def test_a_stated_day_without_a_value_means_the_next_that_has_one():
    x = walk("D", 900, deviation=0.003)
    x = x[x.index.day_of_week < 5]  # 1 June is a Saturday
    new = 0.9 * x["2024-06":] * np.random.default_rng(1).normal(1, 0.001, len(x["2024-06":]))
    files = (x, None), (new, "2025-02-01")
    assert "has a break at 2024-06-03" in history(*files).on(FOREVER - 1).caveats[0]
    seen = history(*files, new_base=(JUNE,)).on(FOREVER - 1)
    assert seen.values == pytest.approx(0.9 * x.to_numpy(), rel=0.005) and len(seen.caveats) == 1
    assert not history(*files, true_step=(JUNE,)).on(FOREVER - 1).caveats
    twice = history(*files, new_base=(JUNE, date(2024, 6, 3))).on(FOREVER - 1)
    assert (twice.values == seen.values).all()


@pytest.mark.parametrize("factor", [0.8, 0.96, 0.99])
def test_a_stated_new_base_leaves_the_days_before_its_release_alone(factor):
    x = index()
    x["2024-06":] *= 1.03 * x["2024-05"] / x["2024-06"]  # a true rise
    files = (x[:"2024-08"], None), (factor * x["2024-06":"2024-09"], "2024-10-10")
    linked = history(*files, **RESTATED)
    assert (linked.on(number("2024-10-09")).values == x[:"2024-08"]).all()
    assert linked.on(FOREVER - 1).values == pytest.approx(factor * x[:"2024-09"].to_numpy())


@pytest.mark.parametrize("stated", [{"new_base": (JUNE,)}, FROM_THE_START])
@pytest.mark.parametrize("step", [1, 1.025, 0.7])
@pytest.mark.parametrize("shifts", [(1.05,), (0.99, 0.9), (1.3, 1), (1.002, 1.02)])
def test_no_later_release_changes_the_stated_link_of_a_day(stated, step, shifts):
    x = scaled(index(), "2024-06", step)[:"2024-08"]
    days = ["2024-09-15", "2024-10-10", "2024-11-10"]
    later = [(shift * x["2024-06":], day) for shift, day in zip(shifts, days[1:], strict=False)]
    files = [(x, None), *later]
    for count, day in enumerate(days[: len(files)], start=1):
        then, now = (history(*held, **stated).on(number(day)) for held in (files[:count], files))
        assert (then.values == now.values).all() and then.caveats == now.caveats


def test_a_stated_new_base_is_obeyed_at_an_ordinary_step():
    x = index()
    x["2024-06":] *= 0.99 * x["2024-05"] / x["2024-06"]
    revised = x["2024-06":"2024-07"] * [1.002, 1.003]  # routine, so no overlap of two bases
    files = (x, None), (revised, "2024-09-01")
    unnamed = history(*files, new_base=(JUNE,)).on(number("2024-08-01"))
    assert (unnamed.values == x[:"2024-06"]).all() and "new_base_released" in unnamed.caveats[0]
    (link,) = history(*files, **FROM_THE_START).base_changes
    assert link.released == number("2024-07-10") and link.factor == pytest.approx(0.99, abs=0.004)


@pytest.mark.parametrize("start", ["2023-01", "2022-07"])
@pytest.mark.parametrize("factor", [0.001, 1000, 0.7])
def test_a_settled_total_leaves_no_doubt_about_the_next_january(start, factor):
    given = scaled(to_date(index()), start, factor)
    (link,) = history((given, None), new_base=(date.fromisoformat(f"{start}-01"),)).base_changes
    assert link.stated and link.factor == pytest.approx(factor, rel=0.1)
