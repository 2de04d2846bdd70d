"""A cell is one model's nowcast of one period on one day: plan it, then fit it.

Planning reads the data. Fitting needs nothing but the plan, so it can run on any worker.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sglmidas._calendar import Period
from sglmidas._config import Config
from sglmidas._errors import ConfigError, NotEnoughDataError
from sglmidas.design._assumptions import Assumption
from sglmidas.design._design import Design
from sglmidas.design._panel import KnownData
from sglmidas.models._protocol import Fit, SingleModel

_FARTHEST_MONTHS = 24


class Question(NamedTuple):
    """Which cell is wanted. With `assumptions` it is a what-if."""

    model: str
    period: Period
    as_of: date
    assumptions: tuple[Assumption, ...] = ()
    without: tuple[str, ...] = ()  # parts of a pool to leave out, though they may be there

    @property
    def horizon(self) -> int:
        return self.period.horizon(self.as_of)

    def __str__(self) -> str:
        return f"{self.model} {self.period} {self.as_of}"


class Part(NamedTuple):
    """One of the models that a cell averages, its design, and its weight."""

    model: SingleModel
    design: Design
    share: float


@dataclass(frozen=True)
class Cell:
    """The plan of one nowcast: a model's name, the period, the day, and the finished designs."""

    model: str
    period: Period
    as_of: date
    parts: dict[str, Part]
    absent: dict[str, str]  # the outside nowcasts that a pool must do without, and why

    @property
    def designs(self) -> list[Design]:
        """Each design once, though parts may share one."""
        return list({id(part.design): part.design for part in self.parts.values()}.values())

    @property
    def shares(self) -> list[float]:
        return [part.share for part in self.parts.values()]

    def column_names(self, part: str) -> list[str]:
        prefix = "" if part == self.model else f"{part}/"
        return [prefix + name for name in self.parts[part].design.names]


def plan(
    config: Config, data: KnownData, name: str, period: Period, without: Collection[str] = ()
) -> Cell:
    """Build the designs with which the model `name` nowcasts `period` from `data`."""
    if period.horizon(data.day) > _FARTHEST_MONTHS:
        raise ConfigError(f"{period} ends over two years after {data.day}: too far to nowcast")
    models = config.parts(name)
    absent = dict.fromkeys(without, "it was left out") | absent_parts(config, data, name, period)
    shares = config.shares(name, absent)
    ours_first = sorted(models, key=lambda key: bool(models[key].outside_source))
    parts = {
        key: Part(models[key], models[key].design(data, period), shares[key])
        for key in ours_first
        if key not in absent
    }
    return Cell(name, period, data.day, parts, absent)


def absent_parts(config: Config, data: KnownData, name: str, period: Period) -> dict[str, str]:
    """The outside nowcasts that a pool must do without, each with the reason."""
    reasons = {key: part.why_absent(data, period) for key, part in config.parts(name).items()}
    return {key: reason for key, reason in reasons.items() if reason}


def fit_parts(cell: Cell, threads: int = 1) -> dict[str, Fit]:
    """The fitted models whose mean is the cell's nowcast, by name."""
    fits = {}
    for name, part in cell.parts.items():
        try:
            fits[name] = part.model.fit(part.design, threads)
        except NotEnoughDataError as error:
            raise NotEnoughDataError(f"{name}, as of {cell.as_of}: {error}") from None
    return fits
