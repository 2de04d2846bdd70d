"""The sections that say what a nowcast and a backtest cover."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from sglmidas.settings._section import Section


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
