"""The commands of sglmidas as methods."""

import logging
from collections.abc import Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import polars as pl

from sglmidas import _stages
from sglmidas._calendar import parse_date
from sglmidas._context import Context
from sglmidas._errors import ConfigError
from sglmidas.flows._cluster import cluster
from sglmidas.ingestion._status import status
from sglmidas.nowcasting import _results
from sglmidas.nowcasting._reproduce import reproduce
from sglmidas.store._export import with_period_ends, write_table
from sglmidas.store._query import run_query
from sglmidas.tracking._outbox import log_pending

if TYPE_CHECKING:
    from sglmidas.ingestion._collect import Data

_log = logging.getLogger(__name__)


class Workspace:
    """A folder with a config, a vintage store and results.

    Days are dates or text such as ``"2020-03-31"``; periods are text such as ``"2020Q1"`` or
    ``"2020-03"``. The config is read anew by every call. A mistake raises `SglmidasError`.

    With `target`, the methods work on that of ``targets/NAME.toml``, and otherwise on that of
    ``sglmidas.toml``, whose name is ``"main"``.

    Examples
    --------
    >>> w = Workspace.init("w", data="downloads", target="GDP")
    >>> w.nowcast(as_of="2024-11-29")
    """

    def __init__(self, path: str | PathLike[str] = ".", target: str | None = None) -> None:
        self._root, self._target = Path(path).expanduser().resolve(), target
        Context.load(self._root, target)

    @classmethod
    def init(
        cls,
        path: str | PathLike[str],
        *,
        preset: str | None = None,
        data: "Data | Sequence[Data] | None" = None,
        target: str | None = None,
        downloaded: date | str | None = None,
        **options: Any,
    ) -> Self:
        """Make a workspace from your data, or from the preset ``paper``, ``us-gdp`` or ``demo``.

        `data` is a file, a folder or a frame, or a list of them, and `options` are those of
        `ingest`. The config and ``series.csv`` are drafted for the series `target`, with the
        reason for each guess. `downloaded` is the day on which the data were fetched, which bounds
        the guessed lags. If anything fails, nothing is made.
        """
        root = Path(path).expanduser()
        items = list(data) if isinstance(data, list | tuple) else [] if data is None else [data]
        if said := _stages.init(root, preset, items, target, downloaded=downloaded, **options):
            _log.info("%s", said)
        return cls(root)

    @property
    def path(self) -> Path:
        return self._root

    @property
    def _context(self) -> Context:
        return Context.load(self._root, self._target)

    def __repr__(self) -> str:
        target = "" if self._target is None else f", target={self._target!r}"
        return f"Workspace({str(self._root)!r}{target})"

    def draft(
        self, target: str, *, name: str | None = None, downloaded: date | str | None = None
    ) -> Path:
        """Draft ``targets/NAME.toml`` for the held series `target`, and return its path.

        The `name` is by default the series' id. ``series.csv`` gets the rows that it lacks.
        """
        path, said = _stages.draft(self._context, target, name, downloaded)
        _log.info("%s", said)
        return path

    def ingest(
        self,
        *paths: "Data",
        frequency: str | None = None,
        date_order: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: Sequence[str] | str | None = None,
        series: str | None = None,
        prefix: str | None = None,
        released: date | str | None = None,
        replace: bool = False,
        cells: str | None = None,
        header_rows: int | None = None,
        date_column: Sequence[str] | str | None = None,
        date_row: Sequence[int] | int | None = None,
        date_format: str | None = None,
        year_start: int | None = None,
        id_columns: Sequence[str] | str | None = None,
        id_rows: Sequence[int] | int | None = None,
        release_column: str | None = None,
        skip: Sequence[str | int] | str | int | None = None,
        missing: Sequence[str | float] | str | float | None = None,
        until: date | str | None = None,
        preview: bool = False,
    ) -> pl.DataFrame:
        """Store files, folders and frames, or with none the configured sources. One row a batch.

        A pandas or polars frame, or a pandas Series, may have any layout that a file may have.
        Each batch is stored whole or not at all. If any is refused, the others are stored first.
        With `preview` nothing is stored, and the result has one row a series. The options from
        `cells` to `until` describe a table that is not read rightly without them.
        """
        options = dict(locals())  # every argument, so that none can be left behind
        del options["self"], options["paths"]
        return _stages.ingest(self._context, paths, **options)

    def validate(self) -> pl.DataFrame:
        """Check the latest vintage of everything held. One row an expectation."""
        return _stages.validate(self._context)

    def status(self) -> pl.DataFrame:
        """The series held or configured: their state, span and next expected release."""
        return status(self._context)

    def review(self) -> Path:
        """Write one HTML page on which to check the series and their facts. Returns its path."""
        from sglmidas.review._page import write_review

        return write_review(self._context)

    def design(
        self,
        as_of: date | str | None = None,
        model: str | None = None,
        *,
        period: date | str | None = None,
    ) -> pl.DataFrame:
        """A model's matrix as of a day, the row being nowcast last. Also kept in ``designs``."""
        return _stages.design(self._context, as_of, model, period)

    def nowcast(
        self,
        as_of: date | str | None = None,
        models: Sequence[str] | str | None = None,
        *,
        period: date | str | None = None,
        workers: int | None = None,
        assume: Sequence[str] | str | None = None,
    ) -> pl.DataFrame:
        """Nowcast from what was known at the end of a day. Returns the run's ``nowcasts``.

        With `assume`, such as ``"INDPRO:2024-10=102.5"``, it is a what-if: nothing is stored, and
        the column ``change`` gives what the assumptions add.
        """
        context = self._context
        if assume:
            return _stages.what_if(context, assume, as_of, models, period, workers=workers)
        run = _stages.nowcast(context, as_of, models, period, workers=workers)
        log_pending(context)
        return _results.nowcasts_of(context, run.run_id)

    def backtest(
        self,
        start: date | str | None = None,
        end: date | str | None = None,
        models: Sequence[str] | str | None = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> pl.DataFrame:
        """Nowcast past periods from the data of the time. Returns the run's ``scores``.

        `scheduler` is the address of a Dask cluster to fit on.
        """
        context = self._context
        mapper = None if scheduler is None else cluster(scheduler)
        run = _stages.backtest(context, start, end, models, workers=workers, mapper=mapper)
        log_pending(context)
        return _results.scores_of(context, run.run_id)

    def run(self, *, workers: int | None = None, scheduler: str | None = None) -> pl.DataFrame:
        """Ingest, validate, nowcast, backtest and report, as one Prefect flow.

        Returns the current ``nowcasts``. Unless a target was named it does all, and where those are
        several the column ``target_name`` tells them apart.
        """
        from sglmidas.flows import _flows, _server

        context = self._context
        with _server.quiet_session(self._root):
            outcome = _flows.run(str(self._root), workers, scheduler, self._target)
        if isinstance(outcome, _flows.Outcome):
            return _results.nowcasts_of(context, outcome.nowcast)
        return pl.concat(
            _results.nowcasts_of(context, each.nowcast).with_columns(target_name=pl.lit(name))
            for name, each in outcome.targets.items()
        )

    def news(
        self,
        start: date | str,
        end: date | str,
        model: str | None = None,
        *,
        period: date | str | None = None,
    ) -> pl.DataFrame:
        """Split the nowcast's change between two days by cause. Returns the run's ``news``."""
        context = self._context
        return _results.news_of(context, _stages.news(context, start, end, model, period).run_id)

    def report(self, path: str | PathLike[str] | None = None) -> Path:
        """Write the published model's latest nowcast as one HTML page, and return its path.

        Without a `path`, a workspace with several targets gets ``reports/index.html`` anew too.
        """
        from sglmidas.report._index import write_index
        from sglmidas.report._page import write_report

        context = self._context
        page = write_report(context, None if path is None else Path(path).expanduser())
        if path is None and context.desk.has_several:
            write_index(context)
        return page

    def tables(self, path: str | PathLike[str] | None = None, *, run_id: str | None = None) -> Path:
        """Write the tables and figures of a backtest, by default the latest. Returns the folder."""
        from sglmidas.report._artifacts import write_backtest

        folder = None if path is None else Path(path).expanduser()
        return write_backtest(self._context, run_id, folder)

    def reproduce(self, run_id: str) -> pl.DataFrame:
        """Compute a stored run again, from its config and the data held at the time.

        The column ``verdict`` is "reproduced", or else "code changed" or "fault".
        """
        return reproduce(self._context, run_id)

    def sql(self, query: str, params: Sequence[Any] | None = None) -> pl.DataFrame:
        """The result of a read-only query; `params` fill its question marks."""
        return run_query(self._context.store, query, list(params) if params else None)

    def export(
        self,
        path: str | PathLike[str],
        *,
        as_of: date | str | None = None,
        query: str | None = None,
    ) -> pl.DataFrame:
        """Write one vintage, a query's result or else all vintages to a .csv or .parquet file."""
        if as_of is not None and query is not None:
            raise ConfigError("export takes --as-of or --query, not both")
        if as_of is not None:
            table = self.sql("FROM as_of(?) ORDER BY ALL", [parse_date(as_of, "--as-of")])
        else:
            everything = "SELECT series_id, period, value, released FROM vintages ORDER BY 1, 2, 4"
            table = self.sql(everything if query is None else query)
        if query is None:
            with self._context.store.read() as connection:
                table = with_period_ends(connection, table)
        write_table(table, Path(path).expanduser())
        return table
