"""The sections that say what a nowcast and a backtest cover."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from sglmidas._errors import ConfigError
from sglmidas.settings._section import FILE_NAME, Section
from sglmidas.settings._series import Target


class Nowcast(Section):
    """The models and periods of a nowcast. The first model is the published one."""

    models: list[str] | None = None
    periods: Annotated[list[Literal["previous", "current", "next"]], Field(min_length=1)] = [
        "previous",
        "current",
        "next",
    ]


class Backtest(Section):
    """The models, span and horizons of a backtest, and what it is compared with."""

    models: list[str] | None = None
    start: str | date | None = None
    end: str | date | None = None
    horizons: Annotated[list[int], Field(min_length=1)] | None = None
    outside: list[str] = []
    benchmarks: list[str] = []
    recessions: str | None = None
    without: list[str] = []

    @field_validator("without", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """TOML has its own types for a year or a day that stands without quotes."""
        return [str(each) for each in (value if isinstance(value, list) else [value])]

    def omitted(self, target: Target) -> set[date]:
        """The first days of the target's periods that `without` names, in whole or in part."""
        option, starts = f"{FILE_NAME}: backtest.without", set()
        for text in self.without:
            first, last = (target.parse_period(text, option, last=end) for end in (False, True))
            if "/" in text and text.strip() != str(first):
                raise ConfigError(f"{option}: {text!r} is a range; list its years or months")
            starts |= {(first + k).start for k in range(last.index - first.index + 1)}
        return starts
