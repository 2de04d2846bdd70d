"""What a user has stated about one series: a row of ``series.csv``, or keys of the config."""

from datetime import date
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sglmidas.settings._section import Section, Transform

SHEET_NAME = "series.csv"

#: How stored values are written: as a transform of levels, or in one of `FORMS`.
PublishedAs = Literal[Transform, "ytd", "index_previous", "index_year_ago"]

#: The forms in which offices publish, each with the transform that it becomes when it is read.
FORMS = {"ytd": "level", "index_previous": "pch", "index_year_ago": "yoy"}

_OF_GROWTH = ("pch", "pca", "dlog", "yoy", "dpch", "dlog2")
#: By the transform in which a series is published, the others that can be had from it.
_CONVERSIONS = {
    **dict.fromkeys(("pch", "pca", "dlog"), _OF_GROWTH),
    "log": ("level", "diff", "diff2", *_OF_GROWTH),
    "diff": ("diff2",),
}


def units_of(published_as: str | None) -> str:
    """The transform that values have once their published form has been undone."""
    return FORMS.get(published_as or "", published_as or "level")


def can_be_had(transform: str, published_as: str | None) -> bool:
    """Whether a transform can be computed from values that are published so."""
    units = units_of(published_as)
    return units in ("level", transform) or transform in _CONVERSIONS.get(units, ())


def cannot_be_had(transform: str, published_as: str | None) -> str:
    """The message for a transform that fails `can_be_had`."""
    return f"'{transform}' cannot be had from values published as '{published_as}'"


class Facts(Section):
    """The facts about a series. None means that nothing was stated. docs/series.md has each."""

    label: str | None = None
    category: str | None = None
    kind: str | None = None
    transform: Literal[Transform, "provider"] | None = None
    published_as: PublishedAs | None = None
    year_start: Annotated[int, Field(ge=1, le=12)] | None = None  # of totals that are `ytd`
    seasonal: bool | None = None
    holidays: str | None = None
    stock: bool | None = None
    carry_forward: bool | None = None
    known_ahead: bool | None = None
    publication_lag: int | None = None
    floor: float | None = None
    cap: float | None = None
    new_base: tuple[date, ...] = ()  # each the first day of the first period after a seam
    new_base_released: tuple[date, ...] = ()  # if any, the day on which each of those came out
    new_base_factor: tuple[float, ...] = ()  # if any, a value in each new base over the old one
    true_step: tuple[date, ...] = ()
    #: Where the sheet says so, for messages. It decides no result, so a run does not store it.
    line: int | None = Field(default=None, exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _in_one_order(cls, stated: Any) -> Any:
        """So that the order in which seams are written changes nothing, unless days go with it."""
        if not isinstance(stated, dict):
            return stated
        keys = ["true_step"] if stated.get("new_base_released") else ["true_step", "new_base"]
        return stated | {key: tuple(sorted({*stated[key]})) for key in keys if key in stated}

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.transform and not can_be_had(self.transform, self.published_as):
            raise ValueError(cannot_be_had(self.transform, self.published_as))
        if self.floor is not None and self.cap is not None and self.floor >= self.cap:
            raise ValueError(f"the floor, {self.floor:g}, is not below the cap, {self.cap:g}")
        if not self.new_base_released and (both := set(self.new_base) & set(self.true_step)):
            raise ValueError(
                f"{min(both)} is both a new_base and a true_step. If it has both, give the day of "
                "the release that brought the new base, as new_base_released"
            )
        if len(self.new_base_released) not in (0, len(self.new_base)):
            raise ValueError("new_base_released needs one day for each new_base")
        releases = list(zip(self.new_base, self.new_base_released, strict=False))
        if len(set(releases)) < len(releases):
            raise ValueError("a new_base stands twice with the same day in new_base_released")
        if len(self.new_base_factor) not in (0, len(self.new_base_released)):
            raise ValueError("new_base_factor needs one number for each day in new_base_released")
        if min(self.new_base_factor, default=1) <= 0:
            raise ValueError("a new_base_factor must be above 0")
        if self.carry_forward and units_of(self.published_as) != "level":
            raise ValueError("carry_forward goes with levels, so without that published_as")
        return self

    @property
    def limits(self) -> tuple[float, float]:
        """The floor and the cap, which are infinite where none is stated."""
        return -inf if self.floor is None else self.floor, inf if self.cap is None else self.cap

    @property
    def place(self) -> str:
        """The start of a message about these facts."""
        return f"{SHEET_NAME}, line {self.line}" if self.line else SHEET_NAME


NO_FACTS = Facts()
