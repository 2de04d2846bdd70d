"""Each stored series as it stands today, for the guesses of a drafted config."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from sglmidas._calendar import MONTHS
from sglmidas._config import Config
from sglmidas.design._history import History
from sglmidas.design._panel import Panel
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import SlowSeries
from sglmidas.store._database import Connection
from sglmidas.store._releases import usual_lag
from sglmidas.store._vintages import last_ingestion

#: A config that reads every series, and knows nothing of any. No series has an empty id.
READS_EVERYTHING = Config.model_validate(
    {"target": {"series": ""}, "predictors": [{"match": "*"}], "models": {"ar": {"type": "ar"}}}
)


@dataclass(frozen=True)
class Held:
    """One series of the store."""

    series_id: str
    history: History
    levels: SlowSeries  # today's vintage as stored; days and weeks as monthly means
    last_day: date  # of its last period
    file: int  # the ingestion that brought that period

    @property
    def frequency(self) -> str:
        return self.history.rows.frequency

    @property
    def is_fast(self) -> bool:
        """Whether it is daily or weekly."""
        return self.frequency not in MONTHS

    @property
    def per_year(self) -> int:
        """How many of `levels` make a year."""
        return 12 // self.levels.months

    @property
    def lowest(self) -> float:
        """The least value of any vintage."""
        return float(np.nanmin(self.history.rows.values))

    @property
    def is_assumed(self) -> bool:
        """Whether some of its release dates come from a publication lag."""
        return bool(self.history.assumed.any())

    @property
    def usual_lag(self) -> int | None:
        """Days from a period's end to its release, of late. None without first releases."""
        return usual_lag(self.history.lags()[-2 * self.per_year :])

    def runs_ahead_of(self, other: "Held") -> bool:
        """Whether it has later periods in the same file, and so is released earlier."""
        return self.file == other.file and self.last_day > other.last_day


def held_series(connection: Connection, today: date) -> dict[str, Held | None]:
    """Every stored series by id; None if it has no value today, or too few to show a frequency."""
    panel = Panel(connection, READS_EVERYTHING, last_ingestion(connection))
    vintage = panel.as_of(today)
    found: dict[str, Held | None] = {}
    for name, file, last_day in connection.rows(
        "SELECT series_id, arg_max(ingest_id, period), max(period_end(period, frequency))"
        " FROM series LEFT JOIN (FROM vintages WHERE superseded IS NULL AND value IS NOT NULL)"
        " USING (series_id) GROUP BY series_id ORDER BY series_id"
    ):
        found[name] = None
        if name in vintage.series:
            levels = prepare(vintage, Recipe(name, "level", published_as="level"))
            assert isinstance(levels, SlowSeries)
            found[name] = Held(name, panel.histories[name], levels, last_day, file)
    return found
