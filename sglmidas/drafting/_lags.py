"""Guess publication lags for series without release dates, from where their files end."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from sglmidas._calendar import MONTHS, month_end, month_of
from sglmidas.drafting._guesses import Guess
from sglmidas.drafting._held import Held
from sglmidas.drafting._signs import months_copied
from sglmidas.settings._series import PublicationLags

_DEFAULTS = PublicationLags()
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


def lag_guess(held: Held, edge: Edge, target: Held | None = None, target_lag: int = 0) -> Guess:
    """A late guess, since an early one would leak, unless the file shows an earlier release."""
    if span := months_copied(held.levels):
        return _lag_of_copies(held, span, edge)
    days, reason = _late_guess(held, edge)
    alike = target and held.frequency == target.frequency and not held.runs_ahead_of(target)
    if alike and days < target_lag:
        days, reason = target_lag, "nothing shows that it comes out before the target"
    age = (edge.day - held.last_day).days
    if age < days and (age >= 0 or edge.is_download):
        days, reason = max(age, 0), f"its last value was out by {edge.day}"
    return Guess("publication_lag", days, reason)


def _late_guess(held: Held, edge: Edge) -> tuple[int, str]:
    days: int = getattr(_DEFAULTS, held.frequency)
    usual = days, f"a late guess for {held.frequency} data without release dates"
    following = month_end(held.levels.last_period.last_month + held.levels.months)
    file_end = edge.file_ends.get(held.file, held.last_day)
    if held.is_fast or held.has_stopped_by(file_end):
        return usual
    if edge.is_download:
        waited = (edge.day - held.last_day).days, f"its next value was not out by {edge.day}"
        return waited if (edge.day - following).days >= days else usual
    # In whole months, so that series which trail alike get one lag.
    late = _DEFAULTS.monthly + 30 * round((file_end - following).days / 30)
    return (late, "it trails the other series of its file") if late > days else usual


def _lag_of_copies(held: Held, span: int, edge: Edge) -> Guess:
    """The first copy must wait for the end of the whole quarter or year, and for its release."""
    whole = _FREQUENCY_OF[span]
    days: int = getattr(_DEFAULTS, whole)
    last = month_end((month_of(held.last_day) // span + 1) * span - 1)
    days = min(days, age) if (age := (edge.day - last).days) >= 0 else days
    wait = 31 * (span - held.levels.months)
    reason = (
        f"it is a {whole} series copied into shorter periods, so its lag is {wait} days to the "
        f"end of its own period, and a guess of {days} more"
    )
    return Guess("publication_lag", wait + days, reason, doubtful=True)
