"""Draft one target for a workspace that holds data. Nothing is written here."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from sglmidas import _calendar
from sglmidas._context import Context
from sglmidas._desk import Desk
from sglmidas._errors import ConfigError
from sglmidas._series_sheet import read_sheet
from sglmidas.drafting._draft import draft_config
from sglmidas.drafting._draft_text import summary, target_text
from sglmidas.drafting._guesses import Guess, Guesses, facts_from
from sglmidas.drafting._held import Held, held_series
from sglmidas.drafting._sheet import reasons, with_rows
from sglmidas.drafting._specifications import Specification
from sglmidas.settings._facts import SHEET_NAME


class Proposal(NamedTuple):
    """What to write, and what to tell the user."""

    config: str  # the tables target, predictors, models and backtest
    sheet: bytes | None  # all of series.csv, if it lacked rows; those that it has are unchanged
    summary: str


def draft_target(
    context: Context,
    target_id: str,
    *,
    downloaded: date | None = None,
    specifications: Mapping[str, Specification] | None = None,
) -> Proposal:
    """Draft the config of a target, and the rows that the workspace's sheet lacks.

    Once both are written, `follow_publication_lags` dates the values by the drafted lags.
    """
    today, path = _calendar.today(), context.root / SHEET_NAME
    sheet = read_sheet(path)
    with context.store.read() as connection:
        series = held_series(connection, today, sheet, specifications or {})
        outside = connection.frame("SELECT DISTINCT source FROM outside_nowcasts ORDER BY 1")
    observed = [held for n, held in series.items() if held and not context.desk.known_ahead(n)]
    _check_download(downloaded, today, observed)
    rows = {
        name: row
        for name, held in series.items()
        if held and name not in sheet and (row := _as_configured(context.desk, held))
    }
    stated = sheet | {name: facts_from(row) for name, row in rows.items()}
    draft = draft_config(series, target_id, stated, today, downloaded)
    rows |= draft.guesses
    config = target_text(draft, outside["source"].to_list())
    return Proposal(config, with_rows(path, rows) if rows else None, summary(draft, reasons(path)))


def _check_download(downloaded: date | None, today: date, series: list[Held]) -> None:
    if downloaded is None:
        return
    if downloaded > today:
        raise ConfigError(f"--downloaded: {downloaded} has not come yet")
    for held in series:
        begun = held.last_day if held.is_fast else held.levels.last_period.start
        # A survey may ask about the period under way, or the next.
        if held.is_assumed and _calendar.month_of(begun) > _calendar.month_of(downloaded) + 1:
            raise ConfigError(
                f"--downloaded: {held.series_id} runs to {held.last_day}, so it was not fetched on "
                f"{downloaded}. If its last values are forecasts, cut them off with --until."
            )


def _as_configured(desk: Desk, held: Held) -> Guesses:
    """The row for a series that some target reads. A guess would change its results."""
    name = held.series_id
    config = next((c for c in desk.configs.values() if c.target.series and c.reads(name)), None)
    if config is None:
        return {}
    uses = [config.use(block, name) for block in config.blocks_of(name) if not block.operands]
    use = config.target if name == config.target.series else next(iter(uses), None)
    keys = config.facts_of(name).model_dump(exclude_defaults=True)
    if use and not use.operands:
        keys |= {"transform": use.transform, "published_as": use.published_as}
    if held.is_assumed:
        keys["publication_lag"] = max(desk.publication_lag(name, held.frequency), 0)
    row = {key: Guess(key, value) for key, value in keys.items()}
    return row | {"why": Guess("why", None, f"As {config.seat.file} has it")}
