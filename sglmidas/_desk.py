"""All the targets of a workspace, and what they say together of the series that they share.

The store dates each series once, whichever target asks. So lags are the desk's, not a target's.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from sglmidas._config import Config, config_from, doubts_about, load_config, read_tables
from sglmidas._errors import ConfigError, NotEnoughDataError, SglmidasError
from sglmidas._series_sheet import read_sheet
from sglmidas._util._code import files_checksum
from sglmidas.settings._facts import SHEET_NAME, can_be_had
from sglmidas.settings._seat import MAIN, TARGETS, Lag, Seat
from sglmidas.settings._section import FILE_NAME, suggestion
from sglmidas.settings._series import Predictors, Target
from sglmidas.store._database import Store
from sglmidas.store._targets import noted_targets

#: The tables of a target's file. It shares the others with ``sglmidas.toml``.
_OWN = ("target", "predictors", "models", "nowcast", "backtest")


@dataclass(frozen=True, eq=False)
class Desk:
    """The targets by name, `MAIN` first."""

    #: For a broken file, what it said when it was last sound, if it ever was.
    configs: dict[str, Config]
    broken: dict[str, str] = field(default_factory=dict)  # why a file cannot be used
    doubts: dict[str, list[str]] = field(default_factory=dict)  # what each target is warned of
    broken_text: str = ""
    _lags: dict[tuple[str, str], Lag] = field(default_factory=dict)  # answers of `lag_of`

    @property
    def names(self) -> list[str]:
        """Of all targets, the broken ones included."""
        return [MAIN, *sorted({*self.configs, *self.broken} - {MAIN})]

    @property
    def has_several(self) -> bool:
        return len(self.configs) > 1 or bool(self.broken)

    def config_of(self, name: str) -> Config:
        """The config of a target whose file is sound."""
        if name in self.broken:
            raise ConfigError(self.broken[name])
        if name not in self.configs:
            raise ConfigError(f"there is no target '{name}'{suggestion(name, self.names)}")
        return self.configs[name]

    @cached_property
    def specifications(self) -> dict[str, str]:
        """What the store keeps of the targets besides the main one."""
        return {name: c.specification() for name, c in self.configs.items() if name != MAIN}

    @property
    def targets(self) -> list[Target]:
        return [config.target for config in self.configs.values()]

    def reads(self, series_id: str) -> bool:
        """Whether any target does."""
        return any(config.reads(series_id) for config in self.configs.values())

    @cached_property
    def named_series(self) -> set[str]:
        """The ids that stand in any target's file."""
        named = {name for config in self.configs.values() for name in config.named_series}
        return named | {name for name in self.configs[MAIN].facts if name in self.broken_text}

    def known_ahead(self, series_id: str) -> bool:
        """Whether the series' values may be released before their periods begin."""
        blocks = (block for _, block in self._blocks_of(series_id))
        keys = [block.known_ahead for block in blocks if block.states("known_ahead")]
        return any(keys) if keys else bool(self.configs[MAIN].calendar_facts(series_id).known_ahead)

    def require_early_ones_known(self) -> None:
        """Refuse a lag below 0 in the sheet, unless some target or the sheet allows it."""
        for series_id, facts in self.configs[MAIN].facts.items():
            if (facts.publication_lag or 0) < 0 and not self.known_ahead(series_id):
                raise ConfigError(f"{facts.place}: a publication_lag below 0 goes with known_ahead")

    def stated_lags(self, series_id: str) -> list[tuple[int, str]]:
        """The lags that the targets' keys give the series itself, each with the target's name."""
        blocks = self._blocks_of(series_id)
        found = [(self.configs[name].lag_by(block, series_id), name) for name, block in blocks]
        found += [(self.configs[n].target.publication_lag, n) for n in self._aimed_at(series_id)]
        return sorted({(days, name) for days, name in found if days is not None})

    def lag_of(self, series_id: str, frequency: str) -> Lag:
        """The longest that a key states, else the sheet's, else the longest that anyone assumes."""
        if (key := (series_id, frequency)) not in self._lags:
            self._lags[key] = self._lag_of(series_id, frequency)
        return self._lags[key]

    def _lag_of(self, series_id: str, frequency: str) -> Lag:
        main = self.configs[MAIN]
        if len(self.configs) == 1:
            return main.lag_of(series_id, frequency)
        readers = [config for config in self.configs.values() if config.reads(series_id)]
        lags = [config.lag_of(series_id, frequency) for config in readers or [main]]
        if stated := self.stated_lags(series_id):
            # A pattern does not name the series, so it cannot shorten another target's formula.
            lent = [] if self._is_named(series_id) else [lag for lag in lags if lag.borrowed_from]
            return max([Lag(stated[-1][0]), *lent], key=lambda lag: lag.days)
        if (days := main.calendar_facts(series_id).publication_lag) is not None:
            return Lag(days)
        return max(lags, key=lambda lag: (lag.days, lag.borrowed_from or ""))

    def _is_named(self, series_id: str) -> bool:
        """Whether it is a target, or a block that has its id states its lag."""
        return bool(self._aimed_at(series_id)) or any(
            not block.match and block.publication_lag is not None
            for _, block in self._blocks_of(series_id)
        )

    def publication_lag(self, series_id: str, frequency: str) -> int:
        """The days of `lag_of`."""
        return self.lag_of(series_id, frequency).days

    def dated(self, config: Config, held: Mapping[str, str]) -> Config:
        """A config with the desk's lags for the series `held`, which gives their frequencies."""
        own = config.seated(lags={})
        lags = {
            name: lag
            for name, frequency in sorted(held.items())
            if config.reads(name)
            and (lag := self.lag_of(name, frequency)) != own.lag_of(name, frequency)
        }
        return config if lags == config.seat.lags else config.seated(lags=lags)

    def _aimed_at(self, series_id: str) -> list[str]:
        return [name for name, config in self.configs.items() if config.target.is_of(series_id)]

    def _blocks_of(self, series_id: str) -> list[tuple[str, Predictors]]:
        """A pattern may take another target as a predictor, but says nothing of its calendar."""
        is_target = bool(self._aimed_at(series_id))
        return [
            (name, block)
            for name, config in self.configs.items()
            for block in config.blocks_of(series_id)
            if not (is_target and block.match)
        ]


def load_desk(root: Path, store: Store, name: str) -> Desk:
    """Read every target's file, and warn of what is odd in that of `name`."""
    if not (files := target_files(root)):
        desk = Desk({MAIN: load_config(root / FILE_NAME)})
        desk.require_early_ones_known()
        return desk
    paths = [root / FILE_NAME, root / SHEET_NAME, *files.values()]
    state = tuple(map(_state, paths))
    desk = _read_desk(root, state)
    if desk.broken and store.path.exists():
        with store.read() as connection:
            noted = noted_targets(connection)
        desk = _read_desk(root, state, tuple(i for i in noted.items() if i[0] in desk.broken))
    for message in desk.doubts.get(name, []):
        warnings.warn(message, stacklevel=1)  # so that Python shows it once
    return desk


def target_files(root: Path) -> dict[str, Path]:
    """By name. Hidden files, such as an editor's, are none."""
    found = sorted((root / TARGETS).glob("[!.]*.[tT][oO][mM][lL]"))
    files = {path.stem: path for path in found if not path.is_dir()}
    for path in found:
        if path.stem == MAIN or files.get(path.stem, path) != path:
            raise ConfigError(f"{path}: the name '{path.stem}' is taken. Rename the file.")
    return files


def _state(path: Path) -> object:
    try:
        return path.name, files_checksum([path])
    except OSError:
        return path.name


@lru_cache(maxsize=4)
def _read_desk(root: Path, state: object, noted: tuple[tuple[str, str], ...] = ()) -> Desk:
    """Each stage of each target asks again, so the answer is kept while the files' `state` is."""
    tables = read_tables(root / FILE_NAME)
    facts = read_sheet(root / SHEET_NAME)
    shared = {key: value for key, value in tables.items() if key not in _OWN}
    configs = {MAIN: config_from(root / FILE_NAME, tables, facts)}
    doubts = {MAIN: doubts_about(root / FILE_NAME, tables, configs[MAIN])}
    broken, text = {}, ""
    for name, path in target_files(root).items():
        try:
            own = _own_tables(path)
            with said_of(Seat(name=name)):
                configs[name] = config_from(path, shared | own, facts).seated(name=name)
            doubts[name] = doubts_about(path, own, configs[name])
        except (SglmidasError, OSError, ValueError) as error:
            named = isinstance(error, SglmidasError) and path.name in str(error)
            broken[name] = str(error) if named else f"{path}: {error}"
            with suppress(OSError):
                text += path.read_bytes().replace(b"\0", b"").decode(errors="replace")
            with suppress(KeyError, SglmidasError, ValueError):
                configs[name] = Config.model_validate_json(dict(noted)[name])
    recessions = sorted({c.backtest.recessions for c in configs.values() if c.backtest.recessions})
    for name, config in configs.items():
        others = [each for each in recessions if each != config.backtest.recessions]
        if taken := [s for s in others if any(b.match for b in config.blocks_of(s))]:
            configs[name] = config.seated(recessions=taken)
    desk = Desk(_sharing_forms(configs), broken, doubts, text)
    if not broken:
        desk.require_early_ones_known()
    _add_lag_doubts(desk)
    return desk


def _sharing_forms(configs: dict[str, Config]) -> dict[str, Config]:
    """How one target's keys say that a series is published holds for the other targets too."""
    forms = {
        series_id: form
        for config in reversed(configs.values())
        for series_id in config.named_series
        if (form := config.stated_keys(series_id).get("published_as"))
    }
    shared = {}
    for name, config in configs.items():
        new = {
            s: f
            for s, f in forms.items()
            if config.reads(s) and not config.facts_of(s).published_as
        }
        if (form := new.get(config.target.series)) and can_be_had(config.target.transform, form):
            target = config.target.model_copy(update={"published_as": form})
            config = config.model_copy(update={"target": target})
        shared[name] = config.seated(published_as=new) if new else config
    return shared


def _own_tables(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise ConfigError(f"{path}: the link leads nowhere")
    tables = read_tables(path)
    for key in tables.keys() - set(_OWN):
        if key in Config.model_fields:
            raise ConfigError(
                f"{path}: '{key}' is shared by all targets, so it goes in {FILE_NAME}"
            )
    return tables


def _add_lag_doubts(desk: Desk) -> None:
    for series_id in sorted(desk.named_series):
        stated = desk.stated_lags(series_id)
        if len({days for days, _ in stated}) > 1 and len({name for _, name in stated}) > 1:
            lags = " and ".join(f"{d} days in {Seat(name=name).file}" for d, name in stated)
            for name, doubts in desk.doubts.items():
                if desk.configs[name].reads(series_id):
                    doubts.append(f"{series_id} has publication lags of {lags}; the longer holds")


@contextmanager
def said_of(seat: Seat) -> Iterator[None]:
    """Have the block's errors name the target's own file, and its own command for the status."""
    try:
        yield
    except (ConfigError, NotEnoughDataError) as error:
        text = str(error).replace("'sglmidas status", f"'{seat.command} status")
        error.args = (text.replace(FILE_NAME, seat.file),)
        raise
