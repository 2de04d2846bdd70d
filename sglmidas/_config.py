"""The workspace's ``sglmidas.toml``. docs/config.md describes every key."""

import tomllib
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import reduce
from operator import and_
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from sglmidas._errors import ConfigError
from sglmidas._series_sheet import read_sheet
from sglmidas.models._protocol import Abilities, Model, SingleModel
from sglmidas.models._tables import AnyModel, ignored_keys
from sglmidas.settings._data import DataSettings
from sglmidas.settings._facts import SHEET_NAME, Facts
from sglmidas.settings._operations import Schedule, Tracking
from sglmidas.settings._runs import Nowcast
from sglmidas.settings._section import FILE_NAME, require_known
from sglmidas.settings._series import USUAL_KINDS
from sglmidas.settings._sources import Source


class Config(DataSettings):
    """A whole config. A run stores its `specification`, which loads as one too."""

    simulated: bool = False
    models: Annotated[dict[str, AnyModel], Field(min_length=1)]
    nowcast: Nowcast = Nowcast()
    sources: list[Source] = []
    tracking: Tracking = Tracking()
    schedule: Schedule = Schedule()

    @field_validator("models")
    @classmethod
    def _completed(cls, models: dict[str, Model]) -> dict[str, Model]:
        return {name: model.completed(name, models) for name, model in models.items()}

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
        stated = [facts.kind for facts in self.facts.values() if facts.kind]
        kinds = sorted({*stated, *(block.kind for block in self.predictors)})
        # A model's own mistake is reported before that of a mean which has it as a part.
        for name in sorted(self.models, key=lambda name: name not in self.parts(name)):
            for part in self.parts(name).values():
                require_known(f"models.{name}.kinds", part.matrix.kinds or [], kinds)
                bounded = [kind for kind in part.matrix.bounded if kind not in USUAL_KINDS]
                require_known(f"models.{name}.bounded", bounded, kinds)
                if not any(block.match for block in self.predictors):
                    require_known(f"models.{name}", part.named_predictors, names)
            for source in set(self.outside_members(name)) - set(self.backtest.outside):
                if get_close_matches(source, self.models, cutoff=0.8):  # a slip, more likely
                    require_known(f"models.{name}.members", [source], list(self.models))
            if name in self.backtest.outside:
                raise ValueError(f"models.{name} has the name of an outside nowcast")
        require_known("nowcast.models", self.nowcast.models or [], list(self.models))
        require_known("backtest.models", self.backtest.models or [], list(self.models))
        require_known(
            "backtest.benchmarks", self.backtest.benchmarks, [*self.models, *self.backtest.outside]
        )
        for key in ("start", "end"):
            if (value := getattr(self.backtest, key)) is not None:
                self.target.parse_period(value, f"{FILE_NAME}: backtest.{key}")
        self.backtest.omitted(self.target)
        return self

    @property
    def horizons(self) -> list[int]:
        """The backtest's horizons, longest first: by default each month end of the period."""
        return sorted(set(self.backtest.horizons or range(self.target.months)), reverse=True)

    @property
    def published_model(self) -> str:
        return self.choose_models(None, self.nowcast.models)[0]

    def parts(self, name: str) -> dict[str, SingleModel]:
        """The models that `name` averages: itself, unless it is made of others."""
        return self.models[name].parts(name, self.models)

    def shares(self, name: str, absent: Collection[str] = ()) -> dict[str, float]:
        """The weight of each of those, on a day on which some are `absent`."""
        return self.models[name].shares(name, self.models, absent)

    def outside_members(self, name: str) -> list[str]:
        """The outside nowcasts that a model holds. With any, it is a pool."""
        sources = (part.outside_source for part in self.parts(name).values())
        return list(dict.fromkeys(filter(None, sources)))

    @property
    def pooled_sources(self) -> list[str]:
        return sorted({source for name in self.models for source in self.outside_members(name)})

    def abilities(self, name: str) -> Abilities:
        """What the model can do. News needs real releases, which back-filled data lack."""
        parts = self.parts(name).values()
        shared = reduce(and_, (part.abilities for part in parts))
        backfills = any(part.matrix.backfill for part in parts)
        return replace(shared, explains_news=False) if backfills else shared

    @property
    def own_series(self) -> dict[str, bool]:
        """The series that models read besides the predictors, and whether each is needed."""
        singles = (part for name in self.models for part in self.parts(name).values())
        return {series: needed for part in singles for series, needed in part.own_series.items()}

    @property
    def named_series(self) -> list[str]:
        extra = [name for source in self.sources for name in source.extra]
        return [*super().named_series, *self.own_series, *extra]

    @property
    def backfills(self) -> bool:
        return any(
            part.matrix.backfill for name in self.models for part in self.parts(name).values()
        )

    def reads(self, series_id: str) -> bool:
        return super().reads(series_id) or series_id in self.own_series

    def outside_code(self, names: Sequence[str]) -> list[str]:
        """Checksums of the code that these models run besides ours."""
        return [part.outside_code() for name in names for part in self.parts(name).values()]

    def specification_of(self, name: str) -> str:
        """All that decides the cells of one model, unless it has `outside_code`."""
        keys: Any = dict.fromkeys(("target", "predictors", "publication_lags"), True)
        keys |= {"facts": set(filter(self.reads, self.facts)), "backtest": {"recessions"}}
        keys["seat"] = {"lags", "recessions", "published_as"}
        parts = {key: part.model_dump_json() for key, part in self.parts(name).items()}
        return self.model_dump_json(include=keys) + repr((parts, self.shares(name)))

    def uses_predictors(self, name: str) -> bool:
        return any(p.uses_predictors or p.outside_source for p in self.parts(name).values())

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


def load_config(path: Path) -> Config:
    """Read a lone config, and the sheet beside it. A mistake raises `ConfigError`."""
    tables = read_tables(path)
    config = config_from(path, tables, read_sheet(path.with_name(SHEET_NAME)))
    for message in doubts_about(path, tables, config):
        warnings.warn(message, stacklevel=1)  # so that Python shows it once
    return config


def read_tables(path: Path) -> dict[str, Any]:
    """A config file as it is written."""
    try:
        raw = path.read_bytes()
        utf16 = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
        tables = tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        raise ConfigError(
            f"{path.parent} is not a workspace: it has no {FILE_NAME}. Make one with "
            "'sglmidas init DIR --from PATH --target ID' or 'sglmidas init DIR --preset NAME', or "
            "name yours with -w DIR."
        ) from None
    except UnicodeDecodeError as error:
        raise ConfigError(f"{path}: byte {error.start} is not UTF-8; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: {error}") from None
    if "facts" in tables:
        raise ConfigError(f"{path}: unknown key 'facts'; they go into {SHEET_NAME}")
    if "seat" in tables:
        raise ConfigError(f"{path}: unknown key 'seat'")
    return tables


def config_from(path: Path, tables: dict[str, Any], facts: dict[str, Facts]) -> Config:
    """The config of the file `path`, from its tables and the sheet's rows."""
    try:
        return Config.model_validate(tables | {"facts": facts})
    except ValidationError as error:
        raise ConfigError(f"{path}: {_describe(error)}") from None


def doubts_about(path: Path, tables: dict[str, Any], config: Config) -> list[str]:
    """What the writer of a sound file should be warned of."""
    doubts = []
    for name, table in tables["models"].items():
        if ignored := ignored_keys(table):
            keys = ", ".join(f"'{key}'" for key in ignored)
            doubts.append(f'{path}: models.{name}: type "{table["type"]}" ignores {keys}')
    for series_id in {name: None for block in config.predictors for name in block.series}:
        if len(lags := sorted(set(config.stated_lags(series_id)))) > 1:
            days = " and ".join(map(str, lags))
            doubts.append(
                f"{path}: {series_id} has publication lags of {days} days; the longer holds"
            )
    return doubts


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
