"""What a config knows of the other targets in its workspace. sglmidas fills this in."""

import shlex
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from sglmidas.settings._section import FILE_NAME

#: The name of the target of ``sglmidas.toml``.
MAIN = "main"
#: The folder of the other targets' files.
TARGETS = "targets"


class Lag(NamedTuple):
    """Days from a period's end to its release, for data without release dates."""

    days: int
    #: If nothing states the series' own lag: the predictor or target whose lag stands in for it.
    borrowed_from: str | None = None


class Seat(BaseModel):
    """A target's place at the desk. A run stores it, and so needs no other target's file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str = MAIN
    #: The lags of its series, where the other targets make them differ from its own.
    lags: dict[str, Lag] = {}
    #: The other targets' recession dates, which are hindsight, so that no pattern may take them.
    recessions: list[str] = []
    #: What the other targets' keys say of how its series are published.
    published_as: dict[str, str] = {}

    @property
    def file(self) -> str:
        """Where the target is configured, as seen from the workspace."""
        return FILE_NAME if self.name == MAIN else f"{TARGETS}/{self.name}.toml"

    @property
    def command(self) -> str:
        """How a command that works on this target begins."""
        flag = "-t=" if self.name.startswith("-") else "-t "
        return "sglmidas" if self.name == MAIN else f"sglmidas {flag}{shlex.quote(self.name)}"
