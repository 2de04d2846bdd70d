"""What later releases do to a stated link, on rows in memory. All data are simulated."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from sglmidas.store._bases import FOREVER
from tests.store.seams import (
    ALONE,
    FROM_THE_START,
    JUNE,
    RESTATED,
    balance,
    history,
    number,
    scaled,
    standing,
    walk,
)

LATER = "2025-02-10"
GUESS = "give new_base_released"


def last(*files, **stated):
    return history(*files, **stated).on(FOREVER - 1)


def rising(change, seed=0):
    """A series with a true change in June."""
    return scaled(walk("M", 120, seed), "2024-06", change)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("change", [1, 1.15, 0.75])
@pytest.mark.parametrize("factor", [1.1, 0.9, 0.8, 1.01, 1.02])
def test_a_full_history_ends_an_estimate_whatever_the_true_change(factor, change, seed):
    x = rising(change, seed)
    files = (scaled(x, "2024-06", factor), None), (factor * x, LATER)
    assert (last(*files, **FROM_THE_START).values == factor * x).all()
    guessed = last(*files, **ALONE)
    assert (guessed.values == factor * x).all() or GUESS in guessed.caveats[0]


def test_the_named_release_tells_a_mended_seam_from_an_old_history():
    x = rising(1.15)
    given = scaled(x, "2024-06", 0.9)
    files = (given, None), (0.9 * x[:"2024-05"], LATER)
    assert last(*files, **FROM_THE_START).values == pytest.approx(0.9 * x.to_numpy())
    old_history = {"new_base": (JUNE,), "new_base_released": (date(2025, 2, 10),)}
    assert last(*files, **old_history).values == pytest.approx(given.to_numpy())
    assert GUESS in last(*files, **ALONE).caveats[0]


@pytest.mark.parametrize("seed", range(10))
def test_an_old_history_that_drew_a_doubt_is_linked(seed):
    x, noise = walk("M", 120, seed), np.random.default_rng(seed).normal(1, 0.002, 60)
    files = (x["2018":], None), (1.1 * x[:"2019"] * noise, LATER)
    assert standing(*files) == [("break", "2020-01")]
    seen = last(*files, new_base=(date(2020, 1, 1),))
    assert seen.values == pytest.approx(x.to_numpy(), rel=0.01)


@pytest.mark.parametrize(("factor", "change"), [(0.95, 1.06), (1.05, 1.06), (0.97, 1.025)])
def test_a_restating_release_takes_over_from_an_estimate(factor, change):
    x = rising(change)
    files = (x[:"2024-08"], None), (factor * x["2024-06":], "2025-01-10")
    seen = last(*files, **ALONE)
    assert seen.values == pytest.approx(factor * x.to_numpy()) and GUESS in seen.caveats[0]
    seen = last(*files, (factor * x, LATER), **ALONE)
    assert (seen.values == factor * x).all() and not seen.caveats


@pytest.mark.parametrize("months", [slice("2024-06", "2024-06"), slice("2024-06", None)])
@pytest.mark.parametrize("revision", [0.983, 0.96, 1.03])
def test_an_ordinary_revision_leaves_a_named_link_as_it_is(months, revision):
    x = walk("M", 120)
    for stated, files in (
        (FROM_THE_START, [(scaled(x, "2024-06", 1.03), None)]),
        (RESTATED, [(x[:"2024-08"], None), (1.03 * x["2024-06":], "2024-10-10")]),
    ):
        before, after = (
            last(*files, *more, **stated) for more in ([], [(1.03 * revision * x[months], LATER)])
        )
        assert after.values[0] == before.values[0] != x.iloc[0]
        assert before.caveats[0] in after.caveats


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("level", [1, 1.03, 1000])
def test_a_revised_history_that_keeps_the_seam_keeps_its_link(seed, level):
    x = walk("M", 120, seed)
    given, noise = scaled(x, "2024-06", 0.9), np.random.default_rng(seed).normal(1, 0.004, 120)
    seen = last((given, None), (level * given * noise, LATER), **FROM_THE_START)
    assert seen.values == pytest.approx(0.9 * level * x.to_numpy(), rel=0.05)


@pytest.mark.parametrize("start", ["2024-05", "2024-04", "2022-03"])
@pytest.mark.parametrize("factor", [0.8, 1.03, 1000])
def test_a_link_moves_back_with_its_seam(start, factor):
    x = walk("M", 120)
    files = [(x[:"2024-08"], None), (factor * x["2024-06":], "2024-10-10")]
    files.append((factor * x[start:], LATER))
    for stated in ALONE, RESTATED, RESTATED | {"true_step": (JUNE,)}:
        seen = last(*files, **stated)
        assert seen.values == pytest.approx(factor * x.to_numpy())
        assert len(seen.caveats) == 1 and f"at {start}-01" in seen.caveats[0]
        assert not last(*files, (factor * x, "2025-03-10"), **stated).caveats


@pytest.mark.parametrize("factor", [0.8, 1.03])
def test_a_link_ends_when_the_provider_goes_back(factor):
    x = walk("M", 120)
    files = (x[:"2024-08"], None), (factor * x["2024-06":], "2024-10-10")
    for stated in ALONE, RESTATED:
        seen = last(*files, (x, LATER), **stated)
        assert (seen.values == x).all() and not seen.caveats
        seen = last(*files, (x[:"2024-08"], LATER), **stated)
        assert seen.values == pytest.approx(factor * x.to_numpy())


@pytest.mark.parametrize("first", [0.8, 1.1, 0.75, 0.97, 1000])
@pytest.mark.parametrize("period", ["2018-03", "2024-04"])
def test_one_restatement_mends_or_moves_two_seams(first, period):
    x, day = walk("M", 120), date.fromisoformat(f"{period}-01")
    files = [(scaled(scaled(x, period, first), "2024-06", 1.25), None)]
    released = (pd.Period(period).end_time + pd.Timedelta(days=10)).date()
    stated = {"new_base": (day, JUNE), "new_base_released": (released, date(2024, 7, 10))}
    stated["new_base_factor"] = (first, 1.25)
    for start in "2015", "2016-07", period:
        seen = last(*files, (1.25 * first * x[start:], LATER), **stated)
        assert seen.values == pytest.approx(1.25 * first * x.to_numpy())


@pytest.mark.parametrize("start", ["2015", "2016-07", "2018-03"])
@pytest.mark.parametrize("factors", [(1.05, 0.96), (0.96, 1.05), (0.001, 1.05), (0.9, 1.05)])
def test_small_seams_are_followed_beside_others(start, factors):
    x, noise = walk("M", 120), np.random.default_rng(0).normal(1, 0.002, 120)
    given, whole = scaled(scaled(x, "2018-03", factors[0]), "2024-06", factors[1]), np.prod(factors)
    stated = {"new_base": (date(2018, 3, 1), JUNE), "new_base_factor": factors}
    stated["new_base_released"] = date(2018, 4, 10), date(2024, 7, 10)
    seen = last((given, None), ((whole * x * noise)[start:], LATER), **stated)
    assert seen.values == pytest.approx(whole * x.to_numpy(), rel=0.012)


def test_a_restatement_leaves_a_seam_that_it_does_not_reach():
    x = walk("M", 120)
    given = scaled(scaled(x, "2023-01", 1.04), "2024-06", 1.25)
    x["2023-01"] *= 0.978
    update = pd.concat([1.04 * x["2023-01":"2023-01"], 1.3 * x["2024-01":]])
    stated = {"new_base": (date(2023, 1, 1), JUNE), "new_base_factor": (1.04, 1.25)}
    stated["new_base_released"] = date(2023, 2, 10), date(2024, 7, 10)
    assert last((given, None), (update, LATER), **stated).values == pytest.approx(
        1.3 * x.to_numpy()
    )


@pytest.mark.parametrize("until", ["2023-12", "2024-04"])
def test_a_history_that_stops_short_of_the_seam_leaves_its_link(until):
    x = walk("M", 120)
    files = (scaled(x, "2024-06", 0.8), None), (0.8 * x[:until], LATER)
    seen = last(*files, **FROM_THE_START, new_base_factor=(0.8,))
    assert seen.values == pytest.approx(0.8 * x.to_numpy())


def test_a_history_that_is_withdrawn_and_given_anew_is_not_linked_twice():
    x = walk("M", 120)
    files = (scaled(x, "2024-06", 0.8), None), (np.nan * x[:"2024-05"], "2025-01-20")
    assert (last(*files, (0.8 * x, LATER), **FROM_THE_START).values == 0.8 * x).all()


def test_a_balance_keeps_its_units_through_revisions():
    x = balance()
    revised = 1000 * x["2024-06":"2024-07"] * [-0.5, 2]
    seen = last((scaled(x, "2024-06", 1000), None), (revised, LATER), **ALONE)
    assert seen.values[:100] == pytest.approx(1000 * x.to_numpy()[:100])


@pytest.mark.parametrize("factor", [0.9, 1.02, 1000])
def test_a_stated_factor_keeps_the_true_change(factor):
    x, noise = rising(1.15), np.random.default_rng(0).normal(1, 0.003, 120)
    stated, first = FROM_THE_START | {"new_base_factor": (factor,)}, scaled(x, "2024-06", factor)
    seen = last((first, None), **stated)
    assert seen.values == pytest.approx(factor * x.to_numpy())
    assert len(seen.caveats) == 1 and "by its new_base_factor" in seen.caveats[0]
    seen = last((first, None), (factor * x * noise, LATER), **stated)
    assert (seen.values == factor * x * noise).all() and not seen.caveats


def test_a_factor_that_is_upside_down_is_questioned():
    given = scaled(walk("M", 120), "2024-06", 1000)
    (caveat,) = last((given, None), **FROM_THE_START, new_base_factor=(0.001,)).caveats
    assert caveat.endswith("though the data suggest 1000")


def test_a_link_that_moves_keeps_its_factor_and_the_revision_beside_it():
    level, sums = walk("M", 120), balance()
    for x, revised, factor in (
        (level, scaled(level, "2024-01", 1.04)["2024-01":], 0.8),
        (sums, 3 * sums["2024-05":"2024-05"], 1000),
        (sums, 3 * sums["2024-05":"2024-05"], 0.001),
    ):
        files = (scaled(x, "2024-06", factor), None), (factor * revised, LATER)
        seen = last(*files, **FROM_THE_START, new_base_factor=(factor,))
        assert seen.values == pytest.approx(factor * revised.combine_first(x).to_numpy())


@pytest.mark.parametrize("stated", [ALONE, FROM_THE_START])
@pytest.mark.parametrize("comes_back_in", [0.8, 1])
def test_a_history_that_is_dropped_with_the_new_base_may_come_back(stated, comes_back_in):
    x = walk("M", 120)
    files = [(x[:"2024-05"], None), (np.nan * x[:"2024-05"], "2024-07-10")]
    files += [(0.8 * x["2024-06":], None), (comes_back_in * x[:"2024-05"], LATER)]
    error = 0.02 if comes_back_in == 1 else 0
    assert last(*files, **stated).values == pytest.approx(0.8 * x.to_numpy(), rel=error)


@pytest.mark.parametrize("times", [1 / 40, 12, -300])
@pytest.mark.parametrize("factor", [0.5113, 1000, 0.001])
@pytest.mark.parametrize("month", ["2024-05", "2024-06"])
def test_a_balance_near_zero_may_be_revised_by_any_factor(times, factor, month):
    x = balance()
    x[month] = 123
    given = scaled(x, "2024-06", factor)
    files = (given, None), (times * given[month:month], LATER)
    seen = last(*files, **FROM_THE_START, new_base_factor=(factor,))
    assert seen.values[0] == pytest.approx(factor * x.iloc[0])


@pytest.mark.parametrize("again", [0.97, 0.9, 0.001])
def test_the_next_base_may_reach_back_beyond_a_stated_seam(again):
    x = walk("M", 120)
    files = (scaled(x, "2024-06", 0.9), None), (0.9 * again * x["2021":], LATER)
    seen = last(*files, **FROM_THE_START, new_base_factor=(0.9,))
    assert seen.values == pytest.approx(0.9 * again * x.to_numpy())


def test_a_revision_of_one_period_does_not_pass_for_a_return_to_the_old_base():
    x = walk("M", 120)[:"2024-06"]
    files = (scaled(x, "2024-06", 1.02), None), (0.98 * 1.02 * x[-1:], LATER)
    seen = last(*files, **FROM_THE_START, new_base_factor=(1.02,))
    assert seen.values[0] == pytest.approx(1.02 * x.iloc[0])


@pytest.mark.parametrize("seed", range(10))
def test_a_full_history_with_new_seasonal_factors_leaves_no_link(seed):
    x, noise = walk("M", 120, seed, 0.04), np.random.default_rng(seed + 99).normal(1, 0.02, 120)
    files = (scaled(x, "2024-06", 0.95), None), (0.95 * x * noise, LATER)
    seen = last(*files, **FROM_THE_START, new_base_factor=(0.95,))
    assert (seen.values == 0.95 * x * noise).all()


def test_a_release_that_was_wrongly_taken_to_mend_the_seam_can_be_named():
    x = walk("M", 120)
    files = (scaled(x, "2024-06", 0.7), None), (1.02 * x[:"2024-05"], LATER)
    assert "taken to have mended" in last(*files, **FROM_THE_START).caveats[0]
    twice = {"new_base": (JUNE, JUNE), "new_base_released": (date(2024, 7, 10), date(2025, 2, 10))}
    before = history(*files, **twice).on(number(LATER) - 1)
    assert last(*files, **twice).values == pytest.approx(before.values)


def test_a_true_step_beside_a_named_release_silences_the_other_doubts():
    x = rising(0.85)
    files = (x[:"2024-08"], None), (0.8 * x["2024-06":], "2024-10-10")
    assert len(last(*files, **RESTATED).caveats) == 2
    seen = last(*files, **RESTATED, true_step=(JUNE,))
    assert seen.values == pytest.approx(0.8 * x.to_numpy()) and len(seen.caveats) == 1


@pytest.mark.parametrize("seed", range(10))
def test_with_nothing_stated_a_history_that_narrows_a_step_is_not_linked(seed):
    x = walk("M", 120, seed)
    x["2024-06":] *= x["2024-05"] / x["2024-06"]
    assert (last((scaled(x, "2024-06", 0.97), None), (0.97 * x, LATER)).values == 0.97 * x).all()
