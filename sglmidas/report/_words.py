"""Names, numbers and dates as a reader wants them."""

import re
from collections.abc import Iterable
from datetime import date

from sglmidas._calendar import MONTHS, Period, month_of
from sglmidas._config import Config
from sglmidas.settings._series import without_units

SIMULATED = "simulated data"
#: In a legend, the periods in which a target of zeros and ones was 1.
EVENT = "Outcome was 1"


def phrases(*caveats: str | None) -> list[str]:
    """The distinct phrases of some caveats, but for the one that says the data are simulated."""
    parts = (part for text in caveats if text for part in text.split("; "))
    return [part for part in dict.fromkeys(parts) if part != SIMULATED]


def with_period_caveats(
    general: str | None, periods: Iterable[tuple[str, str | None]], most: int
) -> str | None:
    """`general` caveats, then up to `most` that only some periods have, each with its period.

    `periods` pairs labels with caveats. Another count or list of series makes no new phrase.
    """

    def kind(phrase: str) -> str:
        return re.sub(r"\d+ series |(?<=it seems:).*", "", phrase)

    known = set(map(kind, phrases(general)))
    own = {
        f"for {period}, {phrase}": None
        for period, text in periods
        for phrase in phrases(text)
        if kind(phrase) not in known
    }
    found = list(own)[:most]
    if len(own) > most:
        found.append(f"{len(own) - most} more on single periods in the table nowcasts")
    return "; ".join(filter(None, [general, *found])) or None


def period_noun(config: Config) -> str:
    """What the target's periods are called."""
    return {1: "month", 3: "quarter", 12: "year"}[config.target.months]


def horizon_name(config: Config, horizon: int) -> str:
    """A horizon, in months, as the heading of a column."""
    if horizon > 0:
        return f"{horizon}-month horizon"
    if horizon == 0:
        return f"End of {period_noun(config)}"
    return f"{count(-horizon, 'month')} after the {period_noun(config)}"


def horizon_phrase(config: Config, horizon: int) -> str:
    """The horizon as it ends a sentence such as "The nowcast was made ..."."""
    if horizon == 0:
        return f"at the end of the {period_noun(config)}"
    return ("at the " if horizon > 0 else "") + horizon_name(config, horizon)


def target_name(config: Config) -> str:
    """The target's label, or else its id."""
    return config.target.label or config.target.series


def label(config: Config, name: str) -> str:
    """The config's label for a predictor or a stored series, or else the name itself."""
    for block in config.predictors:
        for series_id, text in block.series.items():
            if text != series_id and block.name_of(series_id) == name:
                return text
    labels = (
        text for each in (name, without_units(name)) if (text := config.label_of(each)) != each
    )
    return next(labels, name)


def count(number: int, noun: str) -> str:
    """A number with its noun, such as "2 categories"."""
    if number != 1 and not noun.endswith("s"):
        noun = re.sub(r"(?<![aeiou])y$", "ie", noun) + "s"
    return f"{number:,} {noun}"


def listing(words: Iterable[str]) -> str:
    """Words joined as in "a, b and c"."""
    *rest, last = words
    return f"{', '.join(rest)} and {last}" if rest else last


def shorten(text: str, width: int) -> str:
    """Text cut to `width` characters, with an ellipsis."""
    return text if len(text) <= width else text[: width - 1] + "…"


def day_name(day: date) -> str:
    """A day such as "3 Oct 2024"."""
    return f"{day.day} {day:%b %Y}"


def period_from(start: date, months: int) -> Period:
    """The period that begins on a day, be it the calendar's or a fiscal one."""
    return Period.ending(month_of(start) + months - 1, months)


def period_name(day: date, frequency: str | None) -> str:
    """The period that begins on a day. A week goes by the day itself."""
    if frequency not in MONTHS:
        return day_name(day)
    return f"{day:%b %Y}" if frequency == "monthly" else str(period_from(day, MONTHS[frequency]))


def fixed(value: float | None, digits: int) -> str:
    """A number to so many decimals, or nothing."""
    return "" if value is None else f"{value:z.{digits}f}"


def percent(share: float | None) -> str:
    """A share from 0 to 1 in whole percent, or nothing."""
    return "" if share is None else f"{share:.0%}"


def chance(share: float) -> str:
    """A probability in whole percent, never rounded to a certainty."""
    return "<1%" if share < 0.005 else ">99%" if share >= 0.995 else percent(share)


def pvalue(value: float | None) -> str:
    """A p-value to three decimals, or nothing."""
    return "<0.001" if value is not None and value < 0.0005 else fixed(value, 3)
