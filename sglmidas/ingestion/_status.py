"""What the store holds, how fresh it is, and what the config lacks."""

import polars as pl

from sglmidas import _calendar
from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas.design._prepared import Recipe
from sglmidas.settings._series import SeriesKeys
from sglmidas.store._database import sql_text
from sglmidas.store._identities import stale_ids
from sglmidas.store._releases import next_release

#: Days past the expected release before a series counts as overdue; calendars are not regular.
GRACE_DAYS = 10


def status(context: Context) -> pl.DataFrame:
    """One row for each series that is held or configured, the configured ones first."""
    with context.store.read() as connection:
        held, stale = connection.frame(sql_text("store/status")), list(stale_ids(connection))
    expected = [
        next_release(last_day, frequency, lags) if last_day and frequency and lags else None
        for last_day, frequency, lags in held.select("last_day", "frequency", "lags").iter_rows()
    ]
    held = held.select(
        pl.exclude("last_day", "lags", "dating"),
        pl.Series("next_expected", expected, pl.Date),
        "dating",
    )
    roles = _roles(context.config, held["series_id"].to_list())
    wanted = pl.DataFrame(
        list(roles.items()), schema={"series_id": pl.String, "role": pl.String}, orient="row"
    )
    late = (_calendar.today() - pl.col("next_expected")).dt.total_days() > GRACE_DAYS
    state = (
        pl.when(pl.col("last_period").is_null())
        .then(pl.lit("missing"))
        .when(pl.col("series_id").is_in(pl.Series(stale, dtype=pl.String).implode()))
        .then(pl.lit("id changed"))
        .when(pl.col("frequency").is_null())
        .then(pl.lit("frequency unknown"))
        .when(pl.col("next_expected").is_null())
        .then(pl.lit("no calendar"))
        .when(late)
        .then(pl.lit("overdue"))
        .otherwise(pl.lit("current"))
    )
    table = wanted.join(
        held, on="series_id", how="full", coalesce=True, maintain_order="left_right"
    )
    return table.select("series_id", "role", state.alias("state"), pl.exclude("series_id", "role"))


def _roles(config: Config, held: list[str]) -> dict[str, str]:
    """What each series is to the config. One that it can do without is listed only if held."""

    def serving(keys: SeriesKeys, series_id: str) -> str:
        return next((s for s in Recipe.of(keys, series_id).candidates if s in held), series_id)

    target = config.target
    roles = dict.fromkeys([serving(target, target.series), *target.operands], "target")
    if config.backtest.recessions:
        roles.setdefault(config.backtest.recessions, "recessions")
    for spec in config.predictors:
        if spec.match is not None:
            names = [s for s in held if spec.lists(s)] or [spec.match]
        else:
            names = [serving(spec, s) for s in spec.series]
        for name in (*names, *spec.also_reads):
            if name in held or not spec.optional:
                roles.setdefault(name, spec.filled_from(config.facts_of(name)).kind)
    for name, needed in config.own_series.items():
        if needed or name in held:
            roles.setdefault(name, "component")
    return roles
