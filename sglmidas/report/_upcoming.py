"""The next releases, and how far a usual surprise in each would move the nowcast."""

import math
import shlex
from dataclasses import dataclass
from datetime import date

from sglmidas.nowcasting._what_if import Sensitivity, sensitivities
from sglmidas.report._published import Input, PublishedNowcast
from sglmidas.report._words import minus, period_name

#: Each costs two fits.
_MOST_RELEASES = 8


@dataclass(frozen=True)
class Upcoming:
    """A series' next value. `value` and `surprise` are in the units in which it is stored."""

    series_id: str
    period: str
    day: date  # on which it is expected
    value: str
    surprise: str
    effect: float  # of a value that much higher, in the target's units
    option: str  # what to type to try that value


def upcoming(
    published: PublishedNowcast, inputs: list[Input], until: date | None
) -> list[Upcoming]:
    """Of these series, the first that are due and can move the nowcast.

    `until` is the day on which the outcome is expected, after which nothing moves it.
    """
    due = sorted((item.expected, item.series_id) for item in inputs if item.expected)
    days = {
        series_id: day
        for day, series_id in due
        if day <= (until or day) and not _is_outcome(published, series_id)
    }
    found = sensitivities(
        published.cells, published.question(published.as_of), days, _MOST_RELEASES
    )
    histories = published.panel.histories
    return [
        _describe(name, histories[name].rows.frequency, days[name], found[name]) for name in found
    ]


def what_if_command(published: PublishedNowcast) -> str:
    """The command to which a reader adds an `Upcoming.option`."""
    period = shlex.quote(str(published.period))
    return f"{published.config.seat.command} nowcast --as-of {published.as_of} --period {period}"


def _is_outcome(published: PublishedNowcast, series_id: str) -> bool:
    """Whether the series' next value is what is being nowcast, or can only be 0 or 1."""
    is_next = published.previous[0] + 1 >= published.period
    return published.config.target.covers(series_id) and (published.is_probability or is_next)


def _describe(series_id: str, frequency: str, day: date, found: Sensitivity) -> Upcoming:
    digits = max(1 - math.floor(math.log10(abs(found.surprise))), 0)  # two of the surprise
    assumption = f"{series_id}:{found.period}={found.expected + found.surprise:z.{digits}f}"
    gap = "=" if assumption.startswith("-") else " "  # else it would be read as an option
    return Upcoming(
        series_id,
        period_name(found.period.start, frequency),
        day,
        value=minus(f"{found.expected:z,.{digits}f}"),
        surprise=minus(f"{found.surprise:+,.{digits}f}"),
        effect=found.effect,
        option=f"--assume{gap}{shlex.quote(assumption)}",
    )
