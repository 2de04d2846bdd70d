"""Guess publication lags for series without release dates, from where their files end."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from sglmidas._calendar import MONTHS, month_end, month_of
from sglmidas.drafting._guesses import Guess
from sglmidas.drafting._held import Held
from sglmidas.drafting._signs import copies_in, filled_at_end
from sglmidas.settings._series import PublicationLags

_DEFAULTS = PublicationLags()
_RECENT_VALUES = 260  # a year of working days
_FREQUENCY_OF = {months: name for name, months in MONTHS.items()}


class Edge(NamedTuple):
    """When the files were made, as far as that is known."""

    day: date  # on which all their values were out
    is_download: bool  # and on which no later ones were
    file_ends: dict[int, date]  # by `Held.file`, its latest day with data

    @classmethod
    def of(cls, series: Iterable[Held], today: date, downloaded: date | None) -> "Edge":
        day, ends = downloaded or today, dict[int, date]()
        for held in series:
            if held.last_day <= day:
                ends[held.file] = max(held.last_day, ends.get(held.file, date.min))
        return cls(day, downloaded is not None, ends)


def lag_guess(held: Held, edge: Edge, target: Held | None) -> Guess:
    """A late guess, since an early one would leak, unless the file shows an earlier release."""
    months, last = held.levels.months, month_of(held.last_day)
    if copies := copies_in(held.levels):
        # The first copy must wait for the end of the whole quarter or year, and for its release.
        last += (copies.shift - 1 - last) % copies.span
        whole = replace(held, last_day=month_end(last))
        days, _ = _days(whole, copies.span, edge, target)
        wait = 31 * (copies.span - months)
        reason = (
            f"its {_FREQUENCY_OF[copies.span]} values are copied into shorter periods, so its lag "
            f"is {wait} days to the end of its own period, and a guess of {days} more"
        )
        return Guess("publication_lag", wait + days, reason, doubtful=True)
    if not held.is_fast and (filled := filled_at_end(held.levels)):
        published = replace(held, last_day=month_end(last - filled * months))
        days, _ = _days(published, months, edge, target)
        reason = (
            f"its values after {published.last_day} are all alike, as if filled in, so it is "
            "taken to end there; if they were, clear those cells"
        )
        return Guess("publication_lag", days, reason, doubtful=True)
    return Guess("publication_lag", *_days(held, months, edge, target))


def _days(held: Held, months: int, edge: Edge, target: Held | None) -> tuple[int, str]:
    """The lag and its reason. `months` are those in a period, which copies do not show."""
    frequency = held.frequency if months == held.levels.months else _FREQUENCY_OF[months]
    days, reason = _late_guess(held, frequency, edge)
    if target and frequency == target.frequency and not held.runs_ahead_of(target):
        target_lag = (target.facts.publication_lag if target.is_assumed else target.usual_lag) or 0
        if days < target_lag:
            days, reason = target_lag, "nothing shows that it comes out before the target"
    age = (edge.day - held.last_day).days
    # Copies of a period that is still under way show nothing of when it will be published.
    if age < days and (age >= 0 or (edge.is_download and frequency == held.frequency)):
        days, reason = max(age, 0), f"its last value was out by {edge.day}"
    return days, reason


def _late_guess(held: Held, frequency: str, edge: Edge) -> tuple[int, str]:
    days: int = getattr(_DEFAULTS, frequency)
    usual = days, f"a late guess for {frequency} data without release dates"
    if frequency not in MONTHS:
        ends = held.levels.sources[0].ends
        longest_step = int(np.diff(ends[-_RECENT_VALUES:]).max(initial=0))  # holidays included
        following = held.last_day + timedelta(longest_step)
    else:
        following = month_end(month_of(held.last_day) + MONTHS[frequency])
    file_end = edge.file_ends.get(held.file, held.last_day)
    if held.has_stopped_by(file_end) and frequency == held.frequency:
        return usual
    if edge.is_download:
        waited = (edge.day - held.last_day).days, f"its next value was not out by {edge.day}"
        return waited if (edge.day - following).days >= days else usual
    # In whole months, so that series which trail alike get one lag.
    late = _DEFAULTS.monthly + 30 * round((file_end - following).days / 30)
    trails = late > days and frequency in MONTHS
    return (late, "it trails the other series of its file") if trails else usual
