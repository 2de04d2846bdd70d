"""The record of what a design has read, from which every caveat on its data follows."""

from typing import NamedTuple, cast

from sglmidas.design._panel import Vintage
from sglmidas.design._timeline import Prepared
from sglmidas.settings._facts import SHEET_NAME


class Reading(NamedTuple):
    """One prepared series that went into a design: its target, a predictor or an account."""

    name: str
    series: tuple[str, ...]  # the ids of the stored series behind it
    last_released: int  # the `day_number` of their latest release
    flags: tuple[str, ...]  # of assumed, backfilled, hindsight and unadjusted
    caveats: tuple[str, ...]  # each a phrase that names a series


def reading_of(vintage: Vintage, name: str, made: Prepared, **flags: bool) -> Reading:
    """The record of a series that was prepared from `vintage`, with the caller's own `flags`."""
    if (key := (Reading, name, *flags.items())) not in made.memo:
        made.memo[key] = _reading(vintage, name, made, flags)
    return cast(Reading, made.memo[key])


def _reading(vintage: Vintage, name: str, made: Prepared, flags: dict[str, bool]) -> Reading:
    flags["assumed"] = any(source.assumed for source in made.sources)
    flags["backfilled"] = any(source.backfilled for source in made.sources)
    caveats = [f"{name} {text}" for text in made.caveats]
    for source in made.sources:
        series_id, facts = source.series_id, vintage.facts_of(source.series_id)
        caveats += source.caveats
        limited = facts.floor is not None or facts.cap is not None
        if limited and (source.values.clip(*facts.limits) != source.values).any():
            caveats.append(f"{series_id} has values beyond its floor or cap in {SHEET_NAME}")
        settings = vintage.settings if source.assumed else None
        if settings and (lender := settings.lag_of(series_id, source.frequency).borrowed_from):
            caveats.append(
                f"{series_id} is dated like {lender}, until {SHEET_NAME} gives its publication_lag"
            )
    series = tuple(source.series_id for source in made.sources)
    raised = tuple(flag for flag, is_so in flags.items() if is_so)
    return Reading(name, series, made.last_released, raised, tuple(caveats))
