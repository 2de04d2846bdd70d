"""Names, numbers and dates as a reader wants them."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

from sglmidas._calendar import MONTHS, Period, month_of
from sglmidas._config import Config
from sglmidas.settings._series import without_units

SIMULATED = "simulated data"
#: In a legend, the periods in which a target of zeros and ones was 1.
EVENT = "Outcome was 1"
#: Beyond these, a number of ordinary size has only rounding errors.
_MOST_DECIMALS = 12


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


def horizon_name(config: Config, horizon: int) -> str:
    """A horizon, in months, as the heading of a column."""
    if horizon > 0:
        return f"{horizon}-month horizon"
    if horizon == 0:
        return f"End of {config.target.noun}"
    return f"{count(-horizon, 'month')} after the {config.target.noun}"


def horizon_phrase(config: Config, horizon: int) -> str:
    """The horizon as it ends a sentence such as "The nowcast was made ..."."""
    if horizon == 0:
        return f"at the end of the {config.target.noun}"
    return ("at the " if horizon > 0 else "") + horizon_name(config, horizon)


def target_name(config: Config) -> str:
    """The target's label, or else its id."""
    return config.label_of(config.target.series)


def unit_of(config: Config, probability: bool = False) -> str:
    """The unit of the target's nowcasts."""
    return "probability" if probability else config.target.unit_text


def target_with_unit(config: Config, probability: bool = False) -> str:
    """The target's name and unit, for a title."""
    return f"{target_name(config)} ({unit_of(config, probability)})"


def what_is_nowcast(config: Config, probability: bool = False) -> str:
    """A sentence that says it in words."""
    meaning = config.target.meaning
    if probability:
        meaning = f"the probability that {meaning} is 1"
    return f"What is nowcast: {meaning}."


def model_name(config: Config, name: str) -> str:
    """A model's name, which says so if it is a pool with outside nowcasts."""
    return f"{name} (pool)" if name != "pool" and pooled(config, name) else name


def pooled(config: Config, name: str) -> list[str]:
    """The outside nowcasts that a model holds; none for a name that is no model's."""
    return config.outside_members(name) if name in config.models else []


def sample_name(config: Config, sample: str) -> str:
    """A sample of a backtest, as it ends a sentence."""
    if sample == "all":
        return f"over all {config.target.noun}s"
    return f"without {listing(config.backtest.without) if sample == 'without' else 'recessions'}"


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


def capitalised(text: str) -> str:
    """With a capital at the start, and the other letters as they are."""
    return text[:1].upper() + text[1:]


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


def decimals(size: float | None, figures: int, fewest: int) -> int:
    """The decimals that show so many significant figures of a number, and at least `fewest`."""
    if not size or not math.isfinite(size):
        return fewest
    return max(min(figures - 1 - math.floor(math.log10(abs(size))), _MOST_DECIMALS), fewest)


def nowcast_decimals(nowcast: Mapping[str, Any]) -> int:
    """As many as the uncertainty of a row of `nowcasts` leaves a meaning to."""
    if nowcast["is_probability"]:
        return 2  # whole percent
    width = nowcast["upper_90"] - nowcast["lower_90"]
    return decimals(width, 2, int(width < 100)) if width else 2


def smallest(digits: int) -> float:
    """Anything less shows as zero."""
    return 0.5 * 10.0**-digits


def never_zero(value: float, digits: int) -> int:
    """`digits`, or as many more as it takes for a small number not to read as zero."""
    shows = round(value, digits) or not round(value, _MOST_DECIMALS)
    return digits if shows else decimals(value, 1, digits)


def fixed(value: float | None, digits: int) -> str:
    """A number to so many decimals, or nothing."""
    return "" if value is None else f"{value:z.{digits}f}"


def minus(text: str) -> str:
    """Numbers with a true minus sign in place of a hyphen, as a page has them."""
    return text.replace("-", "−")


def percent(share: float | None) -> str:
    """A share from 0 to 1 in whole percent, or nothing."""
    return "" if share is None else f"{share:.0%}"


def chance(share: float) -> str:
    """A probability in whole percent, never rounded to a certainty."""
    return "<1%" if share < 0.005 else ">99%" if share >= 0.995 else percent(share)


def pvalue(value: float | None) -> str:
    """A p-value to three decimals, or nothing."""
    return "<0.001" if value is not None and value < 0.0005 else fixed(value, 3)


@dataclass(frozen=True)
class Numbers:
    """How a page writes one nowcast, and the amounts around it."""

    digits: int
    probability: bool  # then they are in percent

    @classmethod
    def of(cls, nowcast: Mapping[str, Any]) -> Self:
        """For a row of `nowcasts`."""
        return cls(nowcast_decimals(nowcast), nowcast["is_probability"])

    @property
    def smallest(self) -> float:
        """Anything less shows as zero, even in `fine`."""
        return smallest(self.digits + 1)

    def number(self, value: float) -> str:
        """To the decimals of the nowcast."""
        return chance(value) if self.probability else self._text(value, self.digits)

    def headline(self, value: float) -> str:
        """As `number`, but a small one does not read as zero."""
        digits = never_zero(value, self.digits)
        return chance(value) if self.probability else self._text(value, digits)

    def outcome(self, value: float) -> str:
        """A value of the target itself."""
        return fixed(value, 0) if self.probability else self.headline(value)

    def fine(self, value: float) -> str:
        """With one more decimal."""
        return self._text(value, self.digits + 1) + "%" * self.probability

    def signed(self, step: float) -> str:
        """A difference, with its sign and one more decimal."""
        return self._text(step, self.digits + 1, sign="+")

    def distance(self, step: float) -> str:
        """The size of a difference, for a sentence."""
        return self._text(abs(step), self.digits + 1) + " points" * self.probability

    def change(self, step: float) -> str:
        """A signed difference that stands alone."""
        if abs(step) < self.smallest:
            return "unchanged"
        return self.signed(step) + " points" * self.probability

    def _text(self, value: float, digits: int, sign: str = "") -> str:
        if self.probability:
            value, digits = 100 * value, digits - 2
        text = f"{value:{sign}z,.{digits}f}"
        return minus(text) if text.strip("+0.") else text.lstrip("+")
