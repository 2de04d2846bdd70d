"""Which series a config reads, and what its keys and ``series.csv`` together say of each."""

from collections.abc import Collection
from difflib import get_close_matches
from functools import cached_property
from typing import Any, Self

from pydantic import ValidationInfo, field_validator, model_validator

from sglmidas._errors import ConfigError
from sglmidas.settings._facts import NO_FACTS, Facts, can_be_had, cannot_be_had
from sglmidas.settings._runs import Backtest
from sglmidas.settings._seat import Lag, Seat
from sglmidas.settings._section import FILE_NAME, Section
from sglmidas.settings._series import Predictors, PublicationLags, Target, without_units

#: What a block says with these keys is true of its series wherever that is used.
_FACTS_IN_BLOCKS = ("published_as", "seasonal", "stock")


class DataSettings(Section):
    """The part of a config that decides which series are read, and how."""

    facts: dict[str, Facts] = {}  # the rows of series.csv, by series id
    seat: Seat = Seat()
    target: Target
    predictors: list[Predictors] = []
    backtest: Backtest = Backtest()
    publication_lags: PublicationLags = PublicationLags()

    @field_validator("target")
    @classmethod
    def _with_its_facts(cls, target: Target, info: ValidationInfo) -> Target:
        sheet = info.data.get("facts", {})
        facts = sheet.get(target.series, NO_FACTS)
        if any(sheet.get(name, NO_FACTS).seasonal for name in target.operands):
            facts = facts.model_copy(update={"seasonal": True})
        target = target.filled_from(facts)
        if target.transform == "provider":
            raise ConfigError(f"{facts.place}: the target needs a transform other than 'provider'")
        _require_possible(target, target.series, facts)
        return target

    @model_validator(mode="after")
    def _facts_agree_with_keys(self) -> Self:
        for block in self.predictors:
            for series_id in block.series:
                self.use(block, series_id)
        return self

    def seated(self, **seat: Any) -> Self:
        """A copy with some fields of its `Seat` changed."""
        copy = self.model_copy(update={"seat": self.seat.model_copy(update=seat)})
        vars(copy).pop("_worked_out", None)
        return copy

    def reads(self, series_id: str) -> bool:
        """Whether a stored series is the target, or one that a predictor may use."""
        return self.target.covers(series_id) or any(b.covers(series_id) for b in self.predictors)

    @property
    def backfills(self) -> bool:
        """Whether some model takes a series from a later vintage where it has none yet."""
        return False

    @property
    def pooled_sources(self) -> list[str]:
        """The outside nowcasts that some model holds."""
        return []

    def specification(self) -> str:
        """All that decides results, as JSON. Addresses are left out, as they may hold secrets."""
        left_out: Any = dict.fromkeys(("sources", "tracking", "schedule"), True)
        left_out["facts"] = {series_id for series_id in self.facts if not self.reads(series_id)}
        if self.seat == Seat():
            left_out["seat"] = True
        return self.model_dump_json(exclude=left_out)

    def blocks_of(self, series_id: str) -> list[Predictors]:
        """The blocks that have the series as their own. A pattern takes only what is left."""
        if (key := ("blocks", series_id)) not in self._worked_out:
            self._worked_out[key] = self._blocks_of(series_id)
        blocks: list[Predictors] = self._worked_out[key]
        return blocks

    def _blocks_of(self, series_id: str) -> list[Predictors]:
        named = [b for b in self.predictors if b.match is None and b.lists(series_id)]
        claimed = (self.target.series, self.backtest.recessions, *self.seat.recessions)
        if series_id in claimed or without_units(series_id) in claimed:
            return named
        if any(not block.operands for block in named):
            return named
        patterns = [b for b in self.predictors if b.match is not None and b.lists(series_id)]
        return named + [block for block in patterns if series_id not in block.operands][:1]

    @cached_property
    def _worked_out(self) -> dict[Any, Any]:
        """Answers of `blocks_of`, `facts_of` and `use`, which every design asks for again."""
        return {}

    def facts_of(self, series_id: str) -> Facts:
        """A series' row of the sheet, with what the config's keys say of it laid over that."""
        if series_id not in self._worked_out:
            row = self.facts.get(series_id, NO_FACTS)
            self._worked_out[series_id] = row.model_copy(update=self.stated_keys(series_id))
        facts: Facts = self._worked_out[series_id]
        return facts

    def stated_keys(self, series_id: str) -> dict[str, Any]:
        """The facts about a series that keys give. A formula's season is not that of its series."""
        keys: dict[str, Any] = {}
        if series_id in self.seat.published_as:
            keys["published_as"] = self.seat.published_as[series_id]
        for block in reversed(self.blocks_of(series_id)):
            if block.match or series_id in block.series:
                own = ["published_as"] if block.operands else _FACTS_IN_BLOCKS
                keys |= {key: getattr(block, key) for key in own if block.states(key)}
        if series_id == self.target.series:
            if self.target.published_as:
                keys["published_as"] = self.target.published_as
            if self.target.states("seasonal") and not self.target.operands:
                keys["seasonal"] = self.target.seasonal
        return keys

    def use(self, block: Predictors, series_id: str) -> Predictors:
        """How one series of a block enters: the block's own keys, and then the series' facts."""
        key = [each is block for each in self.predictors].index(True), series_id
        if key not in self._worked_out:
            self._worked_out[key] = self._use(block, series_id)
        use: Predictors = self._worked_out[key]
        return use

    def _use(self, block: Predictors, series_id: str) -> Predictors:
        facts, row = self.facts_of(series_id), self.facts.get(series_id, NO_FACTS)
        if any(self.facts_of(name).seasonal for name in block.operands):
            facts = facts.model_copy(update={"seasonal": True})
        use = block.filled_from(facts)
        possible = use.minus or can_be_had(use.transform, use.published_as)
        if block.states("transform") and not (possible or row.published_as):
            # One block may take as plain numbers what another one takes as growth rates.
            use = use.model_copy(update={"published_as": "level"})
        _require_possible(use, series_id, row)
        if use.group == "category" and use.category is None:
            raise ConfigError(
                f"{FILE_NAME}: group = \"category\" needs a 'category', and {series_id} has none"
            )
        return use

    def label_of(self, series_id: str) -> str:
        """What to call a series: its label, or else its id."""
        labels = [block.series.get(series_id) for block in self.predictors]
        own = self.target.label if series_id == self.target.series else None
        stated = (own, *labels, self.facts_of(series_id).label)
        return next((label for label in stated if label and label != series_id), series_id)

    @property
    def named_series(self) -> list[str]:
        """The ids that stand in the config."""
        own = [s for block in self.predictors for s in (*block.series, *block.also_reads)]
        return [self.target.series, *self.target.operands, *own]

    def require_held(self, held: Collection[str]) -> None:
        """Refuse a row of the sheet whose id is neither among `held` nor named by the config."""
        known = {*held, *map(without_units, held), *self.named_series}
        for series_id, facts in self.facts.items():
            if series_id not in known:
                alike = [name for name in known if name.casefold() == series_id.casefold()]
                alike += get_close_matches(series_id, sorted(known), n=1)
                advice = (
                    f"; did you mean '{alike[0]}'?" if alike else ". See 'sglmidas status --all'."
                )
                raise ConfigError(f"{facts.place}: no series '{series_id}' is held{advice}")

    def stated_lags(self, series_id: str) -> list[int]:
        """The publication lags that the config's keys give the series itself."""
        lags = [self.lag_by(block, series_id) for block in self.blocks_of(series_id)]
        if self.target.is_of(series_id):
            lags.append(self.target.publication_lag)
        return [lag for lag in lags if lag is not None]

    def lag_by(self, block: Predictors, series_id: str) -> int | None:
        """A block's lag. A pattern does not name the series, so it cannot shorten the sheet's, or
        without that, the lag of a formula in which the series stands."""
        if not block.match or block.publication_lag is None:
            return block.publication_lag
        if (own := self.calendar_facts(series_id).publication_lag) is not None:
            return max(block.publication_lag, own)
        uses: list[Target | Predictors] = [self.target, *self.predictors]
        lent = (use.publication_lag for use in uses if series_id in use.operands)
        return max([block.publication_lag, *(days for days in lent if days is not None)])

    def lag_of(self, series_id: str, frequency: str) -> Lag:
        """The series' own lag: the config's longest, or else the sheet's.

        Without one, it takes that of a formula or pattern in which it stands, or the default.
        """
        if series_id in self.seat.lags:
            return self.seat.lags[series_id]
        if lags := self.stated_lags(series_id):
            return Lag(max(lags))
        if (lag := self.calendar_facts(series_id).publication_lag) is not None:
            return Lag(lag)
        target = self.target
        lenders = [
            (block.publication_lag, block.match or ", ".join(block.series))
            for block in self.predictors
            if block.covers(series_id) and not (block.known_ahead or block.season_from == series_id)
        ]
        if target.covers(series_id):  # a predictor's lag says nothing of the target's
            lenders = [(target.publication_lag, target.series)]
        borrowed = [Lag(days, name) for days, name in lenders if days is not None]
        return max(borrowed, default=Lag(getattr(self.publication_lags, frequency)))

    def publication_lag(self, series_id: str, frequency: str) -> int:
        """The days of `lag_of`."""
        return self.lag_of(series_id, frequency).days

    def calendar_facts(self, series_id: str) -> Facts:
        """A download in other units comes out with the series itself."""
        return self.facts.get(series_id) or self.facts.get(without_units(series_id), NO_FACTS)


def _require_possible(use: Target | Predictors, series_id: str, row: Facts) -> None:
    if not (use.minus or can_be_had(use.transform, use.published_as)):
        problem = cannot_be_had(use.transform, use.published_as)
        raise ConfigError(
            f"{row.place}: {series_id}: {problem}. Change that here or in {FILE_NAME}."
        )
