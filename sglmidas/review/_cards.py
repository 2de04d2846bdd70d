"""What the page shows of each series: its charts, its facts, and what is doubtful about it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sglmidas._calendar import MONTHS, Period, day_from
from sglmidas._config import Config
from sglmidas.design._formulas import Unavailable
from sglmidas.design._history import Observed
from sglmidas.design._panel import Panel, Vintage
from sglmidas.design._prepared import Recipe, prepare
from sglmidas.design._readings import reading_of
from sglmidas.design._timeline import FastSeries, Prepared, SlowSeries, first_days
from sglmidas.drafting._sheet import LEFT_OUT, is_doubt, sentences
from sglmidas.drafting._signs import codes_for_missing
from sglmidas.review._sparks import Spark, spark
from sglmidas.settings._facts import SHEET_NAME
from sglmidas.settings._series import Predictors, Target
from sglmidas.store._releases import usual_lag

#: A series that lacks this much more than one period, beside the newest, may have stopped.
_OVERDUE_DAYS = 183
_RECENT_RELEASES = 12
_FACTS_SHOWN = (
    *("published_as", "year_start", "seasonal", "holidays"),
    *("stock", "carry_forward", "known_ahead"),
)


@dataclass
class Card:
    """One use of a series, or a series that has none."""

    name: str
    label: str
    category: str = ""
    line: int | None = None  # of the sheet
    stored: Spark | None = None
    seen: Spark | None = None  # as the model sees it
    transform: str = ""
    facts: list[str] = field(default_factory=list)
    calendar: str = ""  # its frequency and last period
    lag: str = ""
    doubts: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)  # the rest of `why`
    left_out: str | None = None  # the reason, if no model can or does use it


class Cards:
    """Makes the cards of a workspace, from a panel of all that it holds."""

    def __init__(self, config: Config, panel: Panel, vintage: Vintage, why: dict[str, str]) -> None:
        self._config, self._panel, self._vintage, self._why = config, panel, vintage, why
        self._shown: set[str] = set()
        ends = [int(s.ends[-1]) for s in vintage.series.values() if config.reads(s.series_id)]
        self._newest = float(np.median(ends)) if ends else 0.0

    def target(self) -> Card:
        target = self._config.target
        return self._used(target, target.series, target.formula(target.series))

    def predictors(self) -> Iterator[Card]:
        config, held = self._config, sorted(self._panel.held)
        for block in config.predictors:
            matched = (s for s in held if any(b is block for b in config.blocks_of(s)))
            for series_id in matched if block.match else block.series:
                if series_id in held or not block.optional:
                    use = config.use(block, series_id)
                    card = self._used(use, series_id, block.name_of(series_id))
                    card.category = use.category or use.kind.capitalize()
                    if not (block.states("transform") or block.operands or card.line):
                        card.doubts.append(f"It has no row in {SHEET_NAME}, so it enters as it is.")
                    yield card

    def others(self) -> Iterator[Card]:
        """Those that `target` and `predictors` have not shown."""
        for series_id in sorted(set(self._panel.held) - self._shown):
            card = self._card(series_id, series_id)
            if self._config.reads(series_id):
                card.category = "Read by a formula or a model"
            else:
                own = f"{LEFT_OUT} {self._config.target.series}:"
                said = [text for text in card.reasons if text.startswith(own)]
                card.left_out = next(
                    iter(said), f"{self._config.seat.file} does not list it as a predictor."
                )
                card.doubts, card.reasons = [], []
            yield card

    def _used(self, use: Target | Predictors, series_id: str, name: str) -> Card:
        recipe = Recipe.of(use, series_id)
        stored = next((s for s in recipe.candidates if s in self._vintage.series), series_id)
        card = self._card(stored, name)
        card.label, card.transform = self._config.label_of(series_id), use.transform
        card.reasons = [text for text in card.reasons if not text.startswith(LEFT_OUT)]
        card.facts = _facts_in_words(use, self._config, series_id)
        try:
            made = prepare(self._vintage, recipe)
        except Unavailable as reason:
            card.doubts.insert(0, f"No model can use it: {reason}.")
            return card
        card.seen, card.transform = _spark_of(made), made.transform
        found = [*self._doubts(made), *reading_of(self._vintage, name, made).caveats]
        card.doubts += [f"{text}." for text in found]
        return card

    def _doubts(self, made: Prepared) -> Iterator[str]:
        source = made.sources[0]
        if made.is_seasonal:
            yield "It still follows the time of year: set seasonal, or take its yoy"
        waited = self._newest - source.ends[-1] - 31 * MONTHS.get(source.frequency, 0)
        if waited > _OVERDUE_DAYS and not self._config.facts_of(source.series_id).carry_forward:
            yield "It ends long before most others, and may have stopped"
        for code in codes_for_missing(source.values):
            yield f"It has {code:.15g} far from its other values, which may be a code for no value"

    def _card(self, series_id: str, name: str) -> Card:
        self._shown.add(series_id)
        card = Card(name, self._config.label_of(series_id))
        card.line = self._config.facts_of(series_id).line
        for text in sentences(self._why.get(series_id, "")):
            (card.doubts if is_doubt(text) else card.reasons).append(text)
        if series := self._vintage.series.get(series_id):
            card.stored = spark(series.ends, series.values)
            card.calendar = f"{series.frequency} to {_last_period(series)}"
            card.lag = self._lag(series)
        return card

    def _lag(self, series: Observed) -> str:
        if series.assumed:
            return f"lag {self._config.publication_lag(series.series_id, series.frequency)} days"
        lag = usual_lag(self._panel.histories[series.series_id].lags()[-_RECENT_RELEASES:])
        return "all released at once" if lag is None else f"released after {lag} days"


def _last_period(series: Observed) -> str:
    months = MONTHS.get(series.frequency)
    return str(
        Period.ending(int(series.months[-1]), months) if months else day_from(series.ends[-1])
    )


def _spark_of(made: Prepared) -> Spark:
    if isinstance(made, SlowSeries):
        return spark(first_days(made.last_months), made.values)
    assert isinstance(made, FastSeries)
    return spark(made.last_days, made.values)


def _facts_in_words(use: Target | Predictors, config: Config, series_id: str) -> list[str]:
    """In the sheet's own words, so that the reader knows which cell to change."""
    stated = config.facts_of(series_id).model_dump() | use.model_dump(include={*use.from_facts})
    shown = []
    for key in _FACTS_SHOWN:
        if value := stated[key]:
            shown.append(key if value is True else f"{key} {value}")
    shown += [f"{key} {stated[key]:g}" for key in ("floor", "cap") if stated[key] is not None]
    return shown + [stated["kind"]] * (stated["kind"] not in (None, "macro"))
