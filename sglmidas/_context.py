"""The parts of a workspace that every stage needs."""

from dataclasses import dataclass, replace
from pathlib import Path

from sglmidas._config import Config
from sglmidas._desk import Desk, load_desk
from sglmidas._util._cache import Cache
from sglmidas.quality._gate import Gate
from sglmidas.settings._seat import MAIN, TARGETS
from sglmidas.store._database import Store
from sglmidas.store._targets import frequencies

_STORE = "sglmidas.duckdb"


@dataclass(frozen=True)
class Context:
    """A workspace's folder and one target's config, as read at the start of a command."""

    root: Path
    config: Config
    _desk: Desk | None = None

    @classmethod
    def load(cls, root: Path, target: str | None = None) -> "Context":
        """For the target of that name, by default that of ``sglmidas.toml``."""
        name = MAIN if target is None else target
        desk = load_desk(root, Store(root / _STORE), name)
        return cls(root, desk.config_of(name), desk)

    @property
    def name(self) -> str:
        """The target's."""
        return self.config.seat.name

    @property
    def desk(self) -> Desk:
        """All the targets."""
        return self._desk or Desk({MAIN: self.config})

    def dated(self) -> "Context":
        """With a config that knows the desk's lag of each held series that it reads."""
        if not self.desk.has_several:
            return self
        with self.store.read() as connection:
            held = frequencies(connection)
        return replace(self, config=self.desk.dated(self.config, held))

    @property
    def store(self) -> Store:
        return Store(self.root / _STORE)

    @property
    def cache(self) -> Cache:
        return Cache(self.root / ".cache")

    @property
    def gate(self) -> Gate:
        return Gate(self.root / "expectations", self.desk.known_ahead)

    @property
    def report_path(self) -> Path:
        """Where the target's page goes."""
        page = "nowcast.html" if self.name == MAIN else f"{TARGETS}/{self.name}.html"
        return self.root / "reports" / page
