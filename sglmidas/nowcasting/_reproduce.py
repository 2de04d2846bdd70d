"""Compute a stored run again, and tell a change of code from a fault."""

import polars as pl

from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas._errors import ConfigError
from sglmidas._util._code import code_checksum
from sglmidas.design._panel import Panel
from sglmidas.nowcasting._answers import answers
from sglmidas.nowcasting._cell import Question
from sglmidas.nowcasting._cells import Cells
from sglmidas.store._results import rows_of
from sglmidas.store._runs import find_run

#: Another processor rounds otherwise, and the solver stops within this of the optimum.
_WITHIN = 1e-6


def reproduce(context: Context, run_id: str) -> pl.DataFrame:
    """Fit a stored run again, with its own config and the data that was held then.

    The cache is not read. `verdict` is "reproduced", or else "code changed" or "fault".
    """
    with context.store.read() as connection:
        run = find_run(connection, run_id)
        if run is None or run.kind == "news":
            raise ConfigError(f"no nowcast or backtest has the run id '{run_id}'; see table runs")
        config = Config.model_validate_json(run.config)
        panel = Panel(connection, config, run.ingest_id)
        rows = rows_of(connection, "nowcasts", run.run_id).sort("as_of", "period", "model")
    asked = [
        Question(model, config.target.period_of(start), day)
        for model, start, day in rows.select("model", "period", "as_of").iter_rows()
    ]
    made = answers(Cells(panel), [], asked, intervals=False)
    value = pl.Series([made[q].value if q in made else None for q in asked], dtype=pl.Float64)
    close = pl.col("difference").abs() <= _WITHIN * pl.max_horizontal(1, pl.col("stored").abs())
    otherwise = "fault" if run.code == code_checksum() else "code changed"
    about = ("run_id", "model", "period_label", "period", "as_of", "horizon")
    return rows.select(
        *about, stored="value", value=value, difference=value - rows["value"]
    ).with_columns(
        made_by=pl.lit(f"{run.version}+{run.code}" if run.code else run.version),
        verdict=pl.when(close).then(pl.lit("reproduced")).otherwise(pl.lit(otherwise)),
    )
