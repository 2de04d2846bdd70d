"""The keys of a model that shape its design matrix, and the accounts of a target's components."""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from sglmidas.settings._section import DictionaryName, Section, Whole


class TargetKeys(Section):
    """The keys that shape the training rows and the target's own lags."""

    ar_lags: Whole = 4
    window: Annotated[int, Field(ge=12)] | Literal["expanding"] = 60
    logs: bool = False
    outliers: Annotated[float, Field(gt=1)] | None = None
    impute: Literal["mean", "zero"] = "mean"
    backfill: bool = False
    whole_rate: bool | None = None  # for growth on the year; by default the data decide


class MatrixKeys(TargetKeys):
    """All keys that shape a matrix. Models that agree on them share one."""

    kinds: list[str] | None = None
    include: list[str] | None = None
    exclude: list[str] = []
    dictionary: DictionaryName | Literal["accounts"] | None = None
    polynomials: Whole = 0
    level_changes: bool = False
    train_on: Literal["complete", "ragged"] = "complete"
    bounded: list[str] = []

    @cached_property
    def text(self) -> str:
        """Equal for two models whose matrices have the same columns."""
        return self.model_dump_json(exclude={"train_on"})


class Accounts(Section):
    """The series, in levels, of a total and of its components. A leading minus subtracts one."""

    total: str | None = None  # by default the target's series
    components: Annotated[dict[str, Annotated[list[str], Field(min_length=1)]], Field(min_length=1)]

    @staticmethod
    def signed(terms: list[str]) -> list[tuple[int, str]]:
        return [(-1 if term.startswith("-") else 1, term.removeprefix("-")) for term in terms]

    @property
    def series(self) -> list[str]:
        own = [name for terms in self.components.values() for _, name in self.signed(terms)]
        return [self.total, *own] if self.total else own
