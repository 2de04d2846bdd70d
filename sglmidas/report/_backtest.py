"""A stored backtest, read back whole."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from sglmidas._calendar import Period
from sglmidas._config import Config
from sglmidas._errors import ConfigError
from sglmidas.design._panel import Panel
from sglmidas.design._target import first_releases
from sglmidas.nowcasting._evaluation import WITHOUT, accuracy, beside, periods_ahead, samples_of
from sglmidas.report._words import model_name, period_from, phrases, with_period_caveats
from sglmidas.store._database import Connection
from sglmidas.store._results import full_scores, rows_of
from sglmidas.store._runs import find_run, get_run, ranked_backtests


@dataclass(frozen=True)
class Backtest:
    """The frames hold the run's rows of the tables of those names."""

    run_id: str
    config: Config  # as it stood when the backtest ran
    errors: pl.DataFrame  # with the intervals and the CRPS of `nowcasts`
    scores: pl.DataFrame  # of everything that has errors
    comparisons: pl.DataFrame
    spa_tests: pl.DataFrame
    is_probability: bool  # the target is 0 or 1

    @cached_property
    def names(self) -> list[str]:
        """The models, and then the outside nowcasts."""
        return self.scores["model"].unique(maintain_order=True).to_list()

    @cached_property
    def benchmarks(self) -> list[str]:
        compared = set(self.comparisons["benchmark"])
        return [name for name in dict.fromkeys(self.config.backtest.benchmarks) if name in compared]

    @cached_property
    def horizons(self) -> list[int]:
        return self.scores["horizon"].unique().sort(descending=True).to_list()

    @cached_property
    def periods(self) -> list[Period]:
        return [self.period(start) for start in self.errors["period"].unique().sort()]

    @cached_property
    def recessions(self) -> list[Period]:
        return [self.period(start) for start in self.errors.filter("recession")["period"].unique()]

    @cached_property
    def events(self) -> list[Period]:
        """The periods in which a target of zeros and ones was 1."""
        return [self.period(start) for start in self.errors.filter(actual=1)["period"].unique()]

    @cached_property
    def samples(self) -> dict[str, pl.DataFrame]:
        """The errors in each sample, but for one that has none or leaves none out."""
        return {
            name: rows
            for name, rows in samples_of(self.config, self.errors).items()
            if name == "all" or 0 < rows.height < self.errors.height
        }

    @property
    def loss_name(self) -> str:
        """The measure by which models are compared."""
        return "Brier score" if self.is_probability else "RMSE"

    def loss(self, rmse: float | None) -> float | None:
        """An RMSE, or a ratio of two, in that measure. The Brier score is its square."""
        return rmse**2 if rmse and self.is_probability else rmse

    @cached_property
    def span(self) -> str:
        periods = self.periods
        return f"{periods[0]} to {periods[-1]}" if len(periods) > 1 else str(periods[0])

    def period(self, start: date) -> Period:
        return period_from(start, self.config.target.months)

    def name(self, model: str) -> str:
        """What to call a model or an outside nowcast."""
        return model_name(self.config, model)

    def caveat(self, name: str) -> str:
        """What a reader must know of one model, beyond whether the data are simulated."""
        return "; ".join(phrases(*self.scores.filter(model=name)["caveats"]))


def find_backtest(connection: Connection, config: Config, run_id: str | None) -> str:
    """The backtest with this id, which may be MLflow's; with none, the track record."""
    if run_id is None:
        for run in ranked_backtests(connection, config):
            return run.run_id
        raise ConfigError(
            f"the store holds no backtest of {config.target.series}; make one with "
            f"'{config.seat.command} backtest'"
        )
    found = find_run(connection, run_id)
    if found is None or found.kind != "backtest":
        raise ConfigError(f"no backtest has the run id '{run_id}'; see table runs")
    return found.run_id


def load_backtest(connection: Connection, run_id: str) -> Backtest:
    """A stored backtest, by the store's run id."""
    config = Config.model_validate_json(get_run(connection, run_id).config)
    scores = full_scores(connection, run_id, config.simulated)
    nowcasts = rows_of(connection, "nowcasts", run_id)
    key = ["model", "period", "horizon"]
    ranges = nowcasts.select(*key, "^(lower|upper)_.*$", "crps")
    errors = rows_of(connection, "backtest_errors", run_id)
    errors = errors.join(ranges, key, "left", maintain_order="left")
    probability = nowcasts["is_probability"].all()
    if config.backtest.without:  # anew, as the store has no scores of a mere benchmark
        tested = rows_of(connection, "scores", run_id).select("model", "horizon", "^mcs.*_without$")
        scores = beside(scores, accuracy(samples_of(config, errors)[WITHOUT], probability))
        scores = scores.join(tested, ["model", "horizon"], "left", maintain_order="left")
    return Backtest(
        run_id=run_id,
        config=config,
        errors=errors,
        scores=_with_all_caveats(scores, nowcasts),
        comparisons=rows_of(connection, "comparisons", run_id),
        spa_tests=rows_of(connection, "spa_tests", run_id),
        is_probability=probability,
    )


def forecast_steps(connection: Connection, record: Backtest) -> dict[int, int]:
    """For each horizon, the periods whose errors overlap, as the backtest's tests count them."""
    target_only = record.config.model_copy(update={"predictors": []})
    panel = Panel(connection, target_only, get_run(connection, record.run_id).ingest_id)
    releases = first_releases(panel)
    return {horizon: periods_ahead(releases, horizon) for horizon in record.horizons}


def _with_all_caveats(scores: pl.DataFrame, nowcasts: pl.DataFrame) -> pl.DataFrame:
    """Each model's caveats, followed by the first few that only some of its nowcasts have."""
    caveats = [
        with_period_caveats(
            text, nowcasts.filter(model=model).select("period_label", "caveats").rows(), most=3
        )
        for model, text in scores.select("model", "caveats").iter_rows()
    ]
    return scores.with_columns(caveats=pl.Series(caveats, dtype=pl.String))
