"""Each stored series as it stands today, for the guesses of a drafted config."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from sglmidas._calendar import MONTHS, day_number, month_of
from sglmidas._config import Config
from sglmidas.design._forms import carried_forward
from sglmidas.design._history import History
from sglmidas.design._panel import Panel, Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._timeline import SlowSeries
from sglmidas.drafting._specifications import Specification
from sglmidas.settings._facts import FORMS, NO_FACTS, Facts, units_of
from sglmidas.store._database import Connection
from sglmidas.store._identities import series_descriptions
from sglmidas.store._releases import usual_lag
from sglmidas.store._vintages import last_ingestion


def reading_everything(facts: Mapping[str, Facts] | None = None) -> Config:
    """A config that reads every series, and has no target: no series has an empty id."""
    tables = {"predictors": [{"match": "*"}], "models": {"ar": {"type": "ar"}}}
    return Config.model_validate(tables | {"facts": facts or {}, "target": {"series": ""}})


@dataclass(frozen=True)
class Held:
    """One series of the store."""

    series_id: str
    history: History
    levels: SlowSeries  # today's vintage as stored; days and weeks as monthly means
    last_day: date  # of its last period
    file: int  # the ingestion that brought that period
    description: str = ""  # from its source
    stated: Specification = Specification()  # noqa: RUF009  (a tuple)
    facts: Facts = NO_FACTS  # stated, or guessed so far

    @property
    def words(self) -> str:
        """All that its files call it."""
        return "\n".join([self.series_id, self.description, self.stated.label, self.stated.unit])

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
    def units(self) -> str:
        """The transform that it has in its standard form."""
        return units_of(self.facts.published_as)

    @property
    def wanted(self) -> str:
        """The transform that a model would see."""
        return self.facts.transform or self.units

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

    def has_stopped_by(self, day: date) -> bool:
        """Whether it ends so long before `day` that no publication lag explains it."""
        return month_of(day) - month_of(self.last_day) > max(12, 3 * self.levels.months)

    def runs_ahead_of(self, other: "Held") -> bool:
        """Whether it has later periods in the same file, and so is released earlier."""
        return self.file == other.file and self.last_day > other.last_day

    def transformed(self, day: int | None = None, *, adjusted: bool = False) -> SlowSeries:
        """As a model would see it, today or on a `day_number`, with its season or `adjusted`."""
        facts, name = self.facts, self.series_id
        observed = self.levels.sources[0] if day is None else self.history.on(day)
        if observed and facts.carry_forward:
            observed = carried_forward(observed, day or day_number(self.last_day))
        shares = facts.published_as == "ytd"  # January and February may have one total
        recipe = Recipe(name, self.wanted, facts.published_as, seasonal=adjusted, fill_holes=shares)
        calendar = Facts(year_start=facts.year_start, holidays=facts.holidays)
        settings = reading_everything({name: calendar}) if calendar != NO_FACTS else None
        vintage = Vintage(self.last_day, {name: observed} if observed else {}, settings)
        made = prepare(vintage, recipe)
        assert isinstance(made, SlowSeries)
        return made

    def in_standard_form(self) -> "Held":
        """With each period's own level or rate as `levels`, however the series is published."""
        if self.facts.published_as not in FORMS and not self.facts.carry_forward:
            return self
        plain = replace(self, facts=self.facts.model_copy(update={"transform": None})).transformed()
        return replace(self, levels=replace(plain, sources=self.levels.sources))


def held_series(
    connection: Connection,
    today: date,
    sheet: Mapping[str, Facts],
    stated: Mapping[str, Specification],
) -> dict[str, Held | None]:
    """Every stored series by id; None if it has no value today, or too few to show a frequency."""
    panel = Panel(connection, reading_everything(sheet), last_ingestion(connection))
    vintage = panel.as_of(today)
    descriptions = series_descriptions(connection)
    found: dict[str, Held | None] = {}
    for name, file, last_day in connection.rows(
        "SELECT series_id, arg_max(ingest_id, period), max(period_end(period, frequency))"
        " FROM series LEFT JOIN (FROM vintages WHERE superseded IS NULL AND value IS NOT NULL)"
        " USING (series_id) GROUP BY series_id ORDER BY series_id"
    ):
        found[name] = None
        if name in vintage.series:
            plain = Vintage(today, {name: vintage.series[name]})
            levels = prepare(plain, Recipe(name, "level", published_as="level"))
            assert isinstance(levels, SlowSeries)
            said = descriptions.get(name, ""), stated.get(name, Specification())
            found[name] = Held(name, panel.histories[name], levels, last_day, file, *said)
    return found
