"""The keys of a model that shape its design matrix."""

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


class MatrixKeys(TargetKeys):
    """All keys that shape a matrix. Models that agree on them share one."""

    kinds: list[str] | None = None
    include: list[str] | None = None
    exclude: list[str] = []
    dictionary: DictionaryName | Literal["accounts"] | None = None
