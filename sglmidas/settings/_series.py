"""The sections that describe series: the target, the predictors and their lags."""

from datetime import date
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sglmidas._calendar import MONTHS, Period
from sglmidas.settings._runs import Backtest
from sglmidas.settings._section import Count, DictionaryName, Section, Transform, Whole

#: The kinds of predictor that any config may speak of. The first is the default.
USUAL_KINDS = ("macro", "financial", "text")

#: FRED's suffixes for downloads in other units, and the transform that each has applied.
UNIT_SUFFIXES = {"_PCH": "pch", "_CHG": "diff", "_PCA": "pca", "_CCH": "dlog", "_LOG": "log"}


def without_units(series_id: str) -> str:
    """The id without a suffix of `UNIT_SUFFIXES`."""
    return series_id[:-4] if series_id[-4:] in UNIT_SUFFIXES else series_id


#: By the transform in which a series is published, the others that can be had from it.
_OF_GROWTH = ("pch", "pca", "dlog", "yoy", "dpch", "dlog2")
CONVERSIONS = {
    **dict.fromkeys(("pch", "pca", "dlog"), _OF_GROWTH),
    "log": ("level", "diff", "diff2", *_OF_GROWTH),
    "diff": ("diff2",),
}


class SeriesKeys(Section):
    """The keys that say how stored values become the series that a model sees."""

    transform: Transform | Literal["provider"] = "level"
    published_as: Transform | None = None
    minus: str | None = None
    over: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _as_published_by_default(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("published_as"):
            return {"transform": data["published_as"], **data}
        return data

    @model_validator(mode="after")
    def _can_be_had(self) -> Self:
        held = self.published_as or "level"
        if held != "level" and self.transform not in (held, *CONVERSIONS.get(held, ())):
            raise ValueError(f"'{self.transform}' cannot be had from values published as '{held}'")
        if held != "level" and self.operands:
            raise ValueError("'minus' and 'over' need levels, so they go without 'published_as'")
        return self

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

    series: str
    transform: Transform = "level"
    frequency: Literal["monthly", "quarterly", "annual"] = "quarterly"
    first_month: Annotated[int, Field(ge=1, le=12)] = 1
    label: str | None = None
    unit: str = ""
    publication_lag: Whole | None = None

    @property
    def months(self) -> int:
        return MONTHS[self.frequency]

    @property
    def shift(self) -> int:
        """As in `Period`: 0 unless the periods are fiscal ones."""
        return (self.first_month - 1) % self.months

    def period_of(self, day: date) -> Period:
        return Period.of(day, self.months, self.shift)

    def parse_period(self, value: date | str, option: str, *, last: bool = False) -> Period:
        return Period.parse(value, self.months, option, last=last, shift=self.shift)

    def covers(self, series_id: str) -> bool:
        return self.series in (series_id, without_units(series_id)) or series_id in self.operands


class Predictors(SeriesKeys):
    """Series that are treated alike."""

    series: dict[str, str] = {}  # id to label
    match: str | None = None
    name: str | None = None
    seasonal: bool = False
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
        if self.group == "category" and self.category is None:
            raise ValueError("group = \"category\" needs a 'category'")
        if isinstance(self.dictionary, list):
            rows = self.dictionary
            if not rows or not rows[0] or any(len(row) != len(rows[0]) for row in rows):
                raise ValueError("'dictionary' must have rows of equal length, one a lag")
            if self.lags not in (None, len(rows)):
                raise ValueError(f"'dictionary' has {len(rows)} rows, but 'lags' is {self.lags}")
        return self

    def name_of(self, series_id: str) -> str:
        return self.name or self.formula(series_id)

    def covers(self, series_id: str) -> bool:
        return self.lists(series_id) or series_id in self.operands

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


class DataSettings(Section):
    """The part of a config that decides which series are read, and how."""

    target: Target
    predictors: list[Predictors] = []
    backtest: Backtest = Backtest()
    publication_lags: PublicationLags = PublicationLags()

    def reads(self, series_id: str) -> bool:
        """Whether a stored series is the target, or one that a predictor may use."""
        return self.target.covers(series_id) or any(b.covers(series_id) for b in self.predictors)

    def known_ahead(self, series_id: str) -> bool:
        """Whether the series' values may be released before their periods begin."""
        return any(block.known_ahead and block.lists(series_id) for block in self.predictors)

    def publication_lag(self, series_id: str, frequency: str) -> int:
        """Days from a period's end to its release, for data without release dates."""
        lags = [
            block.publication_lag
            for block in sorted(self.predictors, key=lambda block: block.match is not None)
            if block.covers(series_id)
        ]
        if self.target.covers(series_id):
            lags.insert(0, self.target.publication_lag)
        default: int = getattr(self.publication_lags, frequency)
        return next((lag for lag in lags if lag is not None), default)
