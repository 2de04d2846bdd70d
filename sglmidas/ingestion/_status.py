"""What the store holds, how fresh it is, and what the config lacks."""

import polars as pl

from sglmidas import _calendar
from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas.design._prepared import stored_names
from sglmidas.store._database import sql_text
from sglmidas.store._releases import next_release

#: Days past the expected release before a series counts as overdue; calendars are not regular.
GRACE_DAYS = 10


def status(context: Context) -> pl.DataFrame:
    """One row for each series that is held or configured, the configured ones first."""
    held = context.store.frame(sql_text("store/status"))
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
    def serving(series_id: str, transform: str) -> str:
        return next((s for s in stored_names(series_id, transform) if s in held), series_id)

    roles = {serving(config.target.series, config.target.transform): "target"}
    if config.backtest.recessions:
        roles[config.backtest.recessions] = "recessions"
    for spec in config.predictors:
        if spec.match is not None:
            names = [s for s in held if spec.covers(s)] or [spec.match]
        elif spec.minus is not None:
            names = [*spec.series, spec.minus]
        else:
            names = [serving(s, spec.transform) for s in spec.series]
        for name in names:
            roles.setdefault(name, spec.kind)
    return roles
