"""The sections that describe series: the target, the predictors and their lags."""

from datetime import date
from fnmatch import fnmatchcase
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_serializer, model_validator

from sglmidas._calendar import MONTHS, Period
from sglmidas.settings._facts import Facts, PublishedAs, can_be_had, cannot_be_had, units_of
from sglmidas.settings._section import Count, DictionaryName, Section, Transform, Whole

#: The kinds of predictor that any config may speak of. The first is the default.
USUAL_KINDS = ("macro", "financial", "text")

#: FRED's suffixes for downloads in other units, and the transform that each has applied.
UNIT_SUFFIXES = {"_PCH": "pch", "_CHG": "diff", "_PCA": "pca", "_CCH": "dlog", "_LOG": "log"}


def without_units(series_id: str) -> str:
    """The id without a suffix of `UNIT_SUFFIXES`."""
    return series_id[:-4] if series_id[-4:] in UNIT_SUFFIXES else series_id


#: For each transform of a target, its unit and what it means.
_IN_WORDS = {
    "level": ("in the series' own units", "the value of {series}"),
    "log": ("natural log", "the natural log of {series}"),
    "diff": ("change on the {noun}", "the change in {series} from the {noun} before"),
    "diff2": ("change in the change", "how much the change in {series} differs from the last one"),
    "pch": ("% on the {noun}", "the percent change in {series} from the {noun} before"),
    "pca": ("% at an annual rate", "the growth of {series} from the {noun} before, annualised"),
    "yoy": ("% on the year", "the percent change in {series} from a year before"),
    "dlog": ("log points on the {noun}", "100 times the change in the log of {series}"),
    "dpch": ("percentage points", "how much the growth of {series} differs from the last one"),
    "dlog2": ("log points", "how much the log growth of {series} differs from the last one"),
}


class SeriesKeys(Section):
    """The keys that say how stored values become the series that a model sees."""

    #: The keys that the series' `Facts` fill where the config leaves them out.
    from_facts: ClassVar[tuple[str, ...]]
    #: The keys whose defaults, if they were written out, would overrule a fact.
    overruling: ClassVar[set[str]]

    transform: Transform | Literal["provider"] = "level"
    published_as: PublishedAs | None = None
    minus: str | None = None
    over: str | None = None

    @model_validator(mode="after")
    def _can_be_had(self) -> Self:
        if not self.states("transform"):  # a default, which the facts may still replace
            vars(self)["transform"] = "level" if self.minus else units_of(self.published_as)
        if not (self.minus or can_be_had(self.transform, self.published_as)):
            raise ValueError(cannot_be_had(self.transform, self.published_as))
        return self

    @model_serializer(mode="wrap")
    def _without_defaults_for_facts(self, dump: Any) -> dict[str, Any]:
        """In a stored config, a default must not pass for a key that overrules the facts."""
        open_keys = self.overruling - self.model_fields_set
        return {key: value for key, value in dump(self).items() if key not in open_keys}

    def states(self, key: str) -> bool:
        """Whether the config itself gives the key."""
        return key in self.model_fields_set and getattr(self, key) is not None

    def filled_from(self, facts: Facts) -> Self:
        """With a series' facts for the keys that the config leaves out."""
        filled = (
            {} if self.minus else {"transform": units_of(self.published_as or facts.published_as)}
        )
        filled |= facts.model_dump(include=set(self.from_facts), exclude_none=True)
        return self.model_copy(update={k: v for k, v in filled.items() if not self.states(k)})

    @property
    def operands(self) -> list[str]:
        """The series that are subtracted, and divided by."""
        return [name for name in (self.minus, self.over) if name]

    def formula(self, series_id: str) -> str:
        difference = f"{series_id} - {self.minus}" if self.minus else series_id
        if not self.over:
            return difference
        return f"({difference}) / {self.over}" if self.minus else f"{difference} / {self.over}"


class Target(SeriesKeys):
    """The series to nowcast, and how it is transformed."""

    from_facts = ("transform", "published_as", "label", "seasonal")
    overruling = {"seasonal"}

    series: str
    transform: Transform = "level"
    frequency: Literal["monthly", "quarterly", "annual"] = "quarterly"
    first_month: Annotated[int, Field(ge=1, le=12)] = 1
    label: str | None = None
    unit: str = ""
    seasonal: bool = False
    publication_lag: Whole | None = None

    @property
    def months(self) -> int:
        return MONTHS[self.frequency]

    @property
    def shift(self) -> int:
        """As in `Period`: 0 unless the periods are fiscal ones."""
        return (self.first_month - 1) % self.months

    @property
    def is_adjusted(self) -> bool:
        """Growth on the year has no season, and is nowcast as it will be published."""
        return self.seasonal and self.transform != "yoy"

    @property
    def noun(self) -> str:
        """What one of its periods is called."""
        return {"monthly": "month", "quarterly": "quarter", "annual": "year"}[self.frequency]

    @property
    def unit_text(self) -> str:
        """The unit of a nowcast: the stated one, or else what the transform implies."""
        return self.unit or _IN_WORDS[self.transform][0].format(noun=self.noun)

    @property
    def meaning(self) -> str:
        """What is nowcast, such as "the percent change in GDP from the quarter before"."""
        if self.published_as == self.transform != "level":
            unit = _IN_WORDS[self.transform][0].format(noun=self.noun)
            return f"{self.series} as it is published, in {unit}"
        name = self.formula(self.series)
        if self.published_as == "ytd":
            name = f"what each {self.noun} adds to {name}"
        elif units_of(self.published_as) != "level":
            name = f"the level behind {name}"
        adjusted = ", seasonally adjusted by sglmidas" * self.is_adjusted
        return _IN_WORDS[self.transform][1].format(series=name, noun=self.noun) + adjusted

    def period_of(self, day: date) -> Period:
        return Period.of(day, self.months, self.shift)

    def parse_period(self, value: date | str, option: str, *, last: bool = False) -> Period:
        return Period.parse(value, self.months, option, last=last, shift=self.shift)

    def is_of(self, series_id: str) -> bool:
        """Whether a stored series is the target's own, in whatever units."""
        return self.series in (series_id, without_units(series_id))

    def covers(self, series_id: str) -> bool:
        return self.is_of(series_id) or series_id in self.operands


class Predictors(SeriesKeys):
    """Series that are treated alike."""

    from_facts = ("transform", "published_as", "seasonal", "kind", "category", "stock")
    overruling = {*from_facts, "known_ahead"}

    series: dict[str, str] = {}  # id to label
    match: str | None = None
    name: str | None = None
    seasonal: bool = False
    season_from: str | None = None
    kind: str = USUAL_KINDS[0]
    category: str | None = None
    group: Literal["series", "category"] = "series"
    lags: Count | None = None
    aggregate: Literal["mean", "last", "sum", "none"] = "mean"
    dictionary: DictionaryName | list[list[float]] = "legendre"
    degree: Whole = 3
    parameters: tuple[float, ...] = ()
    stock: bool = False
    publication_lag: int | None = None
    known_ahead: bool = False
    hindsight: bool = False
    optional: bool = False

    @field_validator("series", mode="before")
    @classmethod
    def _labelled(cls, value: Any) -> Any:
        names = [value] if isinstance(value, str) else value
        if isinstance(names, list) and all(isinstance(name, str) for name in names):
            return {name: name for name in names}
        return value

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if bool(self.series) == (self.match is not None):
            raise ValueError("give either 'series' or 'match'")
        if (self.name or self.minus) and len(self.series) != 1:
            raise ValueError("'name' and 'minus' go with a single series")
        if (self.publication_lag or 0) < 0 and not self.known_ahead:
            raise ValueError("a 'publication_lag' below 0 goes with known_ahead = true")
        if self.season_from and (self.seasonal or self.aggregate == "none"):
            raise ValueError(
                "'season_from' goes with months or quarters, and in place of 'seasonal'"
            )
        if isinstance(self.dictionary, list):
            rows = self.dictionary
            if not rows or not rows[0] or any(len(row) != len(rows[0]) for row in rows):
                raise ValueError("'dictionary' must have rows of equal length, one a lag")
            if self.lags not in (None, len(rows)):
                raise ValueError(f"'dictionary' has {len(rows)} rows, but 'lags' is {self.lags}")
        return self

    @property
    def also_reads(self) -> list[str]:
        """The series that go into the block's own: its operands, and the source of its season."""
        return [*self.operands, *filter(None, [self.season_from])]

    def name_of(self, series_id: str) -> str:
        return self.name or self.formula(series_id)

    def covers(self, series_id: str) -> bool:
        return self.lists(series_id) or series_id in self.also_reads

    def lists(self, series_id: str) -> bool:
        """Whether the series is one of the block's own, rather than an operand."""
        if self.match is not None:
            return fnmatchcase(series_id, self.match)
        return series_id in self.series or without_units(series_id) in self.series


class PublicationLags(Section):
    """Days from a period's end to its release. Late guesses cost accuracy; early ones leak."""

    daily: Whole = 1
    weekly: Whole = 7
    monthly: Whole = 45
    quarterly: Whole = 90
    annual: Whole = 270
