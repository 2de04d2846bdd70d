"""The workspace's ``sglmidas.toml``. docs/config.md describes every key."""

import difflib
import re
import tomllib
from collections.abc import Sequence
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from sglmidas._calendar import MONTHS, Period
from sglmidas._errors import ConfigError

FILE_NAME = "sglmidas.toml"

Transform = Literal["level", "diff", "diff2", "log", "dlog", "dlog2", "pch", "pca", "dpch"]
Frequency = Literal["daily", "weekly", "monthly", "quarterly", "annual"]
DictionaryName = Literal[
    "legendre", "jacobi", "gegenbauer", "chebyshev", "almon", "bspline", "unrestricted"
]
Count = Annotated[int, Field(ge=1)]
Whole = Annotated[int, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'{suggestion(key, list(cls.model_fields))}")
        return data


class Target(_Section):
    series: str
    transform: Transform = "level"
    frequency: Literal["monthly", "quarterly", "annual"] = "quarterly"
    label: str | None = None
    unit: str = ""
    publication_lag: Whole | None = None

    @property
    def months(self) -> int:
        return MONTHS[self.frequency]


class Predictors(_Section):
    """Series that are treated alike."""

    series: dict[str, str] = {}  # id to label
    match: str | None = None
    minus: str | None = None
    name: str | None = None
    transform: Transform | Literal["provider"] = "level"
    kind: str = "macro"
    category: str | None = None
    group: Literal["series", "category"] = "series"
    lags: Count | None = None
    aggregate: Literal["mean", "last", "sum", "none"] = "mean"
    dictionary: DictionaryName | list[list[float]] = "legendre"
    degree: Whole = 3
    parameters: tuple[float, ...] = ()
    stock: bool = False
    publication_lag: Whole | None = None
    hindsight: bool = False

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
        return self.name or (f"{series_id} - {self.minus}" if self.minus else series_id)

    def covers(self, series_id: str) -> bool:
        if self.match is not None:
            return fnmatchcase(series_id, self.match)
        return bool({series_id, without_units(series_id)} & {*self.series, self.minus})


class Model(_Section):
    type: Literal["ar", "sglasso", "ridge", "elastic_net", "pca", "dfm", "combination"]
    members: list[str] = []
    kinds: list[str] | None = None
    include: list[str] | None = None
    exclude: list[str] = []
    ar_lags: Whole = 4
    window: Annotated[int, Field(ge=12)] | Literal["expanding"] = 60
    dictionary: DictionaryName | Literal["accounts"] | None = None
    logs: bool = False
    outliers: Annotated[float, Field(gt=1)] | None = None
    half_life_years: Annotated[float, Field(ge=1)] | None = None
    drift_years: Annotated[float, Field(gt=0)] | None = None
    impute: Literal["mean", "zero"] = "mean"
    backfill: bool = False
    standardize: bool = True
    l1_ratios: Annotated[list[Share], Field(min_length=1)] = [0.0, 0.25, 0.5, 0.75, 1.0]
    n_lambdas: Annotated[int, Field(ge=2)] = 100
    lambda_min_ratio: Annotated[float, Field(gt=0, lt=1)] = 0.01
    group_weights: Literal["one", "sqrt_size"] = "one"
    tuning: Literal["blocked", "forward", "aic", "aicc", "bic"] = "blocked"
    folds: Annotated[int, Field(ge=2)] = 5
    gap: Whole = 0
    one_se: bool = False
    factors: Count = 1

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if bool(self.members) != (self.type == "combination"):
            raise ValueError("'members' goes with type = \"combination\", which needs it")
        if self.tuning in ("aic", "aicc", "bic") and (self.type != "sglasso" or self.one_se):
            raise ValueError(f'tuning = "{self.tuning}" goes with type "sglasso", without one_se')
        if self.one_se and self.type != "sglasso":
            raise ValueError("'one_se' goes with type \"sglasso\"")
        if self.type == "elastic_net" and 0 in self.l1_ratios:
            raise ValueError("an elastic net needs 'l1_ratios' above 0; at 0 it is type \"ridge\"")
        return self


class Nowcast(_Section):
    models: list[str] | None = None
    periods: Annotated[list[Literal["previous", "current", "next"]], Field(min_length=1)] = [
        "previous",
        "current",
        "next",
    ]


class Backtest(_Section):
    models: list[str] | None = None
    start: str | date | None = None
    end: str | date | None = None
    horizons: Annotated[list[int], Field(min_length=1)] | None = None
    outside: list[str] = []
    benchmarks: list[str] = []
    recessions: str | None = None


class Source(_Section):
    type: Literal["path", "url", "fred"]
    enabled: bool = True
    path: str | None = None
    url: str | None = None
    kinds: list[str] | None = None
    extra: list[str] = []
    frequency: Frequency | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    series: str | None = None
    released: date | None = None
    prefix: str | None = None

    @model_validator(mode="after")
    def _located(self) -> Self:
        if self.type != "fred" and not getattr(self, self.type):
            raise ValueError(f"a source of type \"{self.type}\" needs the key '{self.type}'")
        return self


class PublicationLags(_Section):
    """Days from a period's end to its release. Late guesses cost accuracy; early ones leak."""

    daily: Whole = 1
    weekly: Whole = 7
    monthly: Whole = 45
    quarterly: Whole = 90
    annual: Whole = 270


class Tracking(_Section):
    enabled: bool = True
    uri: str | None = None
    experiment: str | None = None
    alias: str = "published"

    @field_validator("alias")
    @classmethod
    def _fit_for_mlflow(cls, value: str) -> str:
        if not re.fullmatch(r"(?!latest$|v\d+$)[\w-]+", value, re.IGNORECASE):
            raise ValueError("MLflow takes letters, digits, _ and -, but not 'latest' or 'v1'")
        return value


class Schedule(_Section):
    cron: str = "0 9 * * 1-5"
    timezone: str = "UTC"


class Config(_Section):
    simulated: bool = False
    target: Target
    predictors: list[Predictors] = []
    models: Annotated[dict[str, Model], Field(min_length=1)]
    nowcast: Nowcast = Nowcast()
    backtest: Backtest = Backtest()
    sources: list[Source] = []
    publication_lags: PublicationLags = PublicationLags()
    tracking: Tracking = Tracking()
    schedule: Schedule = Schedule()

    @model_validator(mode="after")
    def _references_resolve(self) -> Self:
        names = [block.name_of(s) for block in self.predictors for s in block.series]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"predictors: '{name}' stands twice; give one a 'name'")
        if any(self.backtest.recessions in block.series for block in self.predictors):
            raise ValueError(
                f"predictors: '{self.backtest.recessions}' dates recessions after the fact"
            )
        kinds = sorted({block.kind for block in self.predictors})
        for name, model in self.models.items():
            _all_known(f"models.{name}.kinds", model.kinds or [], kinds)
            if not any(block.match for block in self.predictors):
                _all_known(f"models.{name}.exclude", model.exclude, names)
                _all_known(f"models.{name}.include", model.include or [], names)
            linear = [n for n, m in self.models.items() if m.type not in ("combination", "dfm")]
            _all_known(f"models.{name}.members", model.members, linear)
            if name in self.backtest.outside:
                raise ValueError(f"models.{name} has the name of an outside nowcast")
        _all_known("nowcast.models", self.nowcast.models or [], list(self.models))
        _all_known("backtest.models", self.backtest.models or [], list(self.models))
        _all_known(
            "backtest.benchmarks", self.backtest.benchmarks, [*self.models, *self.backtest.outside]
        )
        for key in ("start", "end"):
            if (value := getattr(self.backtest, key)) is not None:
                Period.parse(value, self.target.months, f"{FILE_NAME}: backtest.{key}")
        return self

    @property
    def horizons(self) -> list[int]:
        """The backtest's horizons, longest first: by default each month end of the period."""
        return sorted(set(self.backtest.horizons or range(self.target.months)), reverse=True)

    @property
    def published_model(self) -> str:
        return self.choose_models(None, self.nowcast.models)[0]

    def members(self, name: str) -> dict[str, Model]:
        """The models that `name` averages: itself, unless it is a combination."""
        return {member: self.models[member] for member in self.models[name].members or [name]}

    def choose_models(
        self, asked: Sequence[str] | str | None, default: list[str] | None
    ) -> list[str]:
        names = [asked] if isinstance(asked, str) else asked or default or list(self.models)
        for name in names:
            if name not in self.models:
                raise ConfigError(
                    f"{FILE_NAME} has no model '{name}'; it has {', '.join(self.models)}"
                )
        return list(dict.fromkeys(names))

    def publication_lag(self, series_id: str, frequency: str) -> int:
        lags = [
            block.publication_lag
            for block in sorted(self.predictors, key=lambda block: block.match is not None)
            if block.covers(series_id)
        ]
        if self.target.series in (series_id, without_units(series_id)):
            lags.insert(0, self.target.publication_lag)
        default: int = getattr(self.publication_lags, frequency)
        return next((lag for lag in lags if lag is not None), default)

    def specification(self) -> str:
        """All that decides results, as JSON. Addresses are left out, as they may hold secrets."""
        return self.model_dump_json(exclude={"sources", "tracking", "schedule"})


#: FRED's suffixes for downloads in other units, and the transform that each has applied.
UNIT_SUFFIXES = {"_PCH": "pch", "_CHG": "diff", "_PCA": "pca", "_CCH": "dlog", "_LOG": "log"}


def without_units(series_id: str) -> str:
    return series_id[:-4] if series_id[-4:] in UNIT_SUFFIXES else series_id


def suggestion(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word, known, n=1)
    return f"; did you mean '{close[0]}'?" if close else f"; choose from {', '.join(known)}"


def _all_known(key: str, words: list[str], known: list[str]) -> None:
    for word in words:
        if word not in known:
            raise ValueError(f"{key}: '{word}' is not defined{suggestion(word, known)}")


def load_config(path: Path) -> Config:
    try:
        raw = path.read_bytes()
        utf16 = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
        return Config.model_validate(tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig")))
    except (FileNotFoundError, NotADirectoryError):
        raise ConfigError(
            f"{path.parent} is not a workspace: it has no {FILE_NAME}. Make one with "
            "'sglmidas init DIR --preset NAME', or name yours with -w DIR."
        ) from None
    except UnicodeDecodeError as error:
        raise ConfigError(f"{path}: byte {error.start} is not UTF-8; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: {error}") from None
    except ValidationError as error:
        raise ConfigError(f"{path}: {_describe(error)}") from None


def _describe(error: ValidationError) -> str:
    problems: dict[str, list[str]] = {}
    for item in error.errors():
        # pydantic names the branches of a union in the path, such as "literal['a','b']".
        steps = [
            f"[{step + 1}]" if isinstance(step, int) else f".{step}"
            for step in item["loc"]
            if not (isinstance(step, str) and ("[" in step or step in _BRANCHES))
        ]
        message = item["msg"].removeprefix("Value error, ")
        problems.setdefault("".join(steps).lstrip("."), []).append(message)
    return "\n  ".join(
        f"{place}{': ' if place else ''}{', or '.join(messages)}"
        for place, messages in problems.items()
    )


_BRANCHES = ("constrained-int", "str", "date")
