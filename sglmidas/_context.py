"""The parts of a workspace that every stage needs."""

from dataclasses import dataclass
from pathlib import Path

from sglmidas._config import Config, load_config
from sglmidas._util._cache import Cache
from sglmidas.quality._gate import Gate
from sglmidas.settings._section import FILE_NAME
from sglmidas.store._database import Store


@dataclass(frozen=True)
class Context:
    """A workspace's folder and its config, as read at the start of a command."""

    root: Path
    config: Config

    @classmethod
    def load(cls, root: Path) -> "Context":
        return cls(root, load_config(root / FILE_NAME))

    @property
    def store(self) -> Store:
        return Store(self.root / "sglmidas.duckdb")

    @property
    def cache(self) -> Cache:
        return Cache(self.root / ".cache")

    @property
    def gate(self) -> Gate:
        return Gate(self.root / "expectations", self.config.known_ahead)
