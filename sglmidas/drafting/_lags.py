"""Guess publication lags for series without release dates, from where their files end."""

from collections.abc import Iterable
from datetime import date

from sglmidas._calendar import month_end
from sglmidas.drafting._guesses import Guess
from sglmidas.drafting._held import Held
from sglmidas.settings._series import PublicationLags

_DEFAULTS = PublicationLags()


def file_ends(series: Iterable[Held], today: date) -> dict[int, date]:
    """By `Held.file`, its latest day with data. The file was made no earlier."""
    ends: dict[int, date] = {}
    for held in series:
        if held.last_day <= today:
            ends[held.file] = max(held.last_day, ends.get(held.file, date.min))
    return ends


def lag_guess(held: Held, ends: dict[int, date], today: date) -> Guess:
    """A late guess, since an early one would leak, unless the file shows an earlier release."""
    days: int = getattr(_DEFAULTS, held.frequency)
    reason = f"its file has no release dates; this is a late guess for a {held.frequency} series"
    if held.is_fast:
        return Guess("publication_lag", days, reason)
    following = month_end(held.levels.last_period.last_month + held.levels.months)
    overdue = (ends.get(held.file, held.last_day) - following).days
    # In whole months, so that series which trail alike get one lag.
    if (late := _DEFAULTS.monthly + 30 * round(overdue / 30)) > days:
        days, reason = late, "its file has no release dates, and it trails the file's other series"
    age = (today - held.last_day).days
    if 0 <= age < days:
        days, reason = age, f"its last period ended {age} days before {today}, and was out by then"
    return Guess("publication_lag", days, reason)


def not_before_target(guess: Guess, held: Held, target: Held, target_lag: int) -> Guess:
    """Keep a series that may come out with the target from being dated before it."""
    alike = held.frequency == target.frequency and not held.runs_ahead_of(target)
    if not alike or int(guess.value) >= target_lag:
        return guess
    reason = "its file has no release dates, and nothing shows that it comes before the target"
    return Guess("publication_lag", target_lag, reason)
