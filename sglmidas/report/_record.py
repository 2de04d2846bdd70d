"""A stored backtest, read back whole."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from sglmidas._calendar import Period
from sglmidas._config import Config
from sglmidas._errors import ConfigError
from sglmidas.report._words import SIMULATED
from sglmidas.store._database import Connection, sql_text


@dataclass(frozen=True)
class Record:
    run_id: str
    config: Config  # as it stood when the backtest ran
    errors: pl.DataFrame
    scores: pl.DataFrame  # of everything that has errors
    comparisons: pl.DataFrame
    spa_tests: pl.DataFrame

    @property
    def names(self) -> list[str]:
        """The models, and then the outside nowcasts."""
        return self.scores["model"].unique(maintain_order=True).to_list()

    @property
    def benchmarks(self) -> list[str]:
        compared = set(self.comparisons["benchmark"])
        return [name for name in dict.fromkeys(self.config.backtest.benchmarks) if name in compared]

    @property
    def horizons(self) -> list[int]:
        return self.scores["horizon"].unique().sort(descending=True).to_list()

    @property
    def periods(self) -> list[Period]:
        return [self.period(start) for start in self.errors["period"].unique().sort()]

    @property
    def recessions(self) -> list[Period]:
        return [self.period(start) for start in self.errors.filter("recession")["period"].unique()]

    @property
    def span(self) -> str:
        periods = self.periods
        return f"{periods[0]} to {periods[-1]}" if len(periods) > 1 else str(periods[0])

    def period(self, start: date) -> Period:
        return Period.of(start, self.config.target.months)

    def caveat(self, name: str) -> str:
        """What a reader must know of one model, beyond whether the data are simulated."""
        text = self.scores.filter(model=name)["caveats"][0] or ""
        return "; ".join(part for part in text.split("; ") if part != SIMULATED)


def find_backtest(connection: Connection, run_id: str | None) -> str:
    """The backtest with this id, which may be MLflow's; with none, the latest."""
    found = connection.frame(
        "SELECT run_id FROM runs WHERE kind = 'backtest' AND ($1 IS NULL OR run_id = $1"
        " OR run_id IN (SELECT run_id FROM mlflow_runs WHERE mlflow_run_id = $1))"
        " ORDER BY created_at DESC",
        run_id,
    )
    if found.height:
        return str(found["run_id"][0])
    if run_id is None:
        raise ConfigError("the store holds no backtest; make one with 'sglmidas backtest'")
    raise ConfigError(f"no backtest has the run id '{run_id}'; see table runs")


def load_record(connection: Connection, run_id: str) -> Record:
    def rows(table: str) -> pl.DataFrame:
        return connection.frame(f"FROM {table} WHERE run_id = ? ORDER BY rowid", run_id)

    stored = connection.scalar("SELECT config FROM runs WHERE run_id = ?", run_id)
    config = Config.model_validate_json(stored)
    return Record(
        run_id=run_id,
        config=config,
        errors=rows("backtest_errors"),
        scores=connection.frame(sql_text("report/scores"), run_id, config.simulated),
        comparisons=rows("comparisons"),
        spa_tests=rows("spa_tests"),
    )
