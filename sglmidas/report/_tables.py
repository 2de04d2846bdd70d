"""A backtest's comparison tables."""

import textwrap
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import polars as pl

from sglmidas._context import Context
from sglmidas._util._files import replacing
from sglmidas._util._text import printable
from sglmidas.report._backtest import Backtest, load_backtest
from sglmidas.report._markup import Table, markdown_text, to_latex, to_markdown, to_text
from sglmidas.report._words import SIMULATED, fixed, horizon_name, percent, pvalue, target_name
from sglmidas.store._export import to_csv

Row = dict[str, Any]

_WIDTH = 100
#: A grid may run a little over the width of the notes, rather than be split in two.
_GRID_WIDTH = 108
SIGNIFICANT = 0.05
_SAMPLES = {"all": "All periods", "no_recession": "Without recessions"}

_PAIR_NOTE = (
    "ratio: {loss} over the benchmark's, on the n periods that both have. DM: Diebold-Mariano "
    f"statistic, negative where the row is the more accurate; * if p < {SIGNIFICANT}."
)
_SPA_NOTE = (
    "A small p-value says that the row beats the benchmark on average over the horizons (aSPA), "
    "or at every one (uSPA)."
)
_MCS_NOTE = (
    "MCS: p-value of the model confidence set among the rows that have every period; the 90% set "
    "has those above 0.1."
)
_ACCURACY_NOTE = (
    "Errors are nowcasts less first releases. 68% and 90%: how often the interval held the first "
    f"release. CRPS: continuous ranked probability score, lower is better. {_MCS_NOTE}"
)
_PROBABILITY_NOTE = (
    "Brier: mean squared error of the probability, lower is better. AUC: the chance that a one got "
    "a higher probability than a zero, where 0.5 is a coin's."
)


def comparison_text(context: Context, run_id: str) -> str:
    """The essentials, for a terminal."""
    with context.store.read() as connection:
        record = load_backtest(connection, run_id)
    tables = _Tables(record)
    sections = [_wrapped([_heading(record)]), to_text(tables.comparison("all"), _GRID_WIDTH)]
    if record.is_probability:
        sections.append(_wrapped([_PROBABILITY_NOTE]))
    if record.benchmarks:
        sections.append(_wrapped([_PAIR_NOTE.format(loss=record.loss_name)]))
    if record.spa_tests.height:
        sections += [to_text(tables.spa(["all"]), _GRID_WIDTH), _wrapped([_SPA_NOTE])]
    more = f"For the full tables and the figures: sglmidas tables --run {run_id}"
    return "\n\n".join([*sections, _wrapped([*tables.caveats(record.names), more])])


def write_tables(record: Backtest, folder: Path) -> None:
    """The tables to read as Markdown and LaTeX, and their numbers in full as CSV."""
    tables = _Tables(record).all()
    heading = f"# {markdown_text(_heading(record))}\n"
    files = {
        "tables.md": "\n".join([heading, *map(to_markdown, tables)]),
        "tables.tex": "\n".join([r"% Needs \usepackage{booktabs}.", *map(to_latex, tables)]),
        "scores.csv": to_csv(record.scores),
        "comparisons.csv": to_csv(_with_caveats(record, record.comparisons)),
        "spa_tests.csv": to_csv(_with_caveats(record, record.spa_tests)),
    }
    for name, text in files.items():
        with replacing(folder / name) as scratch:
            scratch.write_text(text, encoding="utf-8", newline="")


def _heading(record: Backtest) -> str:
    config = record.config
    unit = f" ({config.target.unit})" if config.target.unit else ""
    data = f", on {SIMULATED}" if config.simulated else ""
    return f"Backtest {record.run_id} of {target_name(config)}{unit}, {record.span}{data}"


def _wrapped(paragraphs: list[str]) -> str:
    return "\n".join(textwrap.fill(printable(text), _WIDTH) for text in paragraphs)


def _with_caveats(record: Backtest, pairs: pl.DataFrame) -> pl.DataFrame:
    notes = dict(record.scores.select("model", "caveats").iter_rows())
    return pairs.with_columns(
        pl.col(who).replace_strict(notes, return_dtype=pl.String).alias(name)
        for who, name in (("model", "caveats"), ("benchmark", "benchmark_caveats"))
    )


def index(frame: pl.DataFrame, *key: str) -> dict[tuple[Any, ...], Row]:
    """A frame's rows by their values in the `key` columns."""
    return {tuple(row[name] for name in key): row for row in frame.iter_rows(named=True)}


def _starred(pair: Row) -> str:
    significant = pair["dm_pvalue"] is not None and pair["dm_pvalue"] < SIGNIFICANT
    return fixed(pair["dm_statistic"], 2) + "*" * significant


class _Tables:
    """A name with a caveat carries a mark wherever it shows, which the table's notes explain."""

    def __init__(self, record: Backtest) -> None:
        self._record = record
        self._loss_heading = "Brier" if record.is_probability else "RMSE"
        self._scores = index(record.scores, "model", "horizon")
        self._pairs = index(record.comparisons, "model", "benchmark", "sample", "horizon")
        self._samples = ["all", "no_recession"] if record.recessions else ["all"]
        self._caveats = {name: text for name in record.names if (text := record.caveat(name))}
        self._marks = {
            text: f"[{k}]" for k, text in enumerate(dict.fromkeys(self._caveats.values()), 1)
        }

    def all(self) -> list[Table]:
        record = self._record
        accuracy = self.probability_accuracy() if record.is_probability else self.accuracy()
        tables = [*map(self.comparison, self._samples), accuracy]
        if record.spa_tests.height:
            tables.append(self.spa(self._samples))
        return tables + [self.against(benchmark) for benchmark in record.benchmarks]

    def caveats(self, names: Iterable[str]) -> list[str]:
        shown = {self._caveats.get(name) for name in names}
        notes = [f"{mark} {text}." for text, mark in self._marks.items() if text in shown]
        return ["All data are simulated."] * self._record.config.simulated + notes

    def comparison(self, sample: str) -> Table:
        """Tables 1 and 2 of Babii, Ghysels and Striaukas, with a run of columns a benchmark."""
        record, benchmarks = self._record, self._record.benchmarks
        suffix = "" if sample == "all" else f"_{sample}"
        with_auc = record.is_probability and sample == "all"

        def cells(score: Row) -> list[str]:
            found = [str(score[f"n{suffix}"]), self._loss(score[f"rmse{suffix}"])]
            found += [fixed(score["auc"], 3)] * with_auc
            for benchmark in benchmarks:
                if pair := self._pair(score, benchmark, sample):
                    found += [self._loss(pair["relative_rmse"]), _starred(pair), str(pair["n"])]
                else:
                    found += [""] * 3
            return found

        own = ["n", self._loss_heading, *["AUC"] * with_auc]
        columns = [*(("", name) for name in own), *self._per_benchmark("ratio", "DM", "n")]
        title = f"Nowcast comparison, {_SAMPLES[sample].lower()}"
        return self._table(
            title, columns, self._by_horizon(cells), _PAIR_NOTE.format(loss=record.loss_name)
        )

    def probability_accuracy(self) -> Table:
        def cells(score: Row) -> list[str]:
            return [
                str(score["n"]),
                self._loss(score["rmse"]),
                *(fixed(score[name], 3) for name in ("auc", "bias")),
                pvalue(score["mcs_pvalue"]),
            ]

        columns = [("", name) for name in ("n", "Brier", "AUC", "bias", "MCS")]
        note = f"{_PROBABILITY_NOTE} {_MCS_NOTE}"
        return self._table("Accuracy of the probabilities", columns, self._by_horizon(cells), note)

    def accuracy(self) -> Table:
        def cells(score: Row) -> list[str]:
            return [
                str(score["n"]),
                *(fixed(score[name], 3) for name in ("rmse", "mae", "bias")),
                *(percent(score[name]) for name in ("coverage_68", "coverage_90")),
                fixed(score["crps"], 3),
                pvalue(score["mcs_pvalue"]),
            ]

        columns = [("", name) for name in ("n", "RMSE", "MAE", "bias", "68%", "90%", "CRPS", "MCS")]
        title = "Accuracy and intervals"
        return self._table(title, columns, self._by_horizon(cells), _ACCURACY_NOTE)

    def against(self, benchmark: str) -> Table:
        def cells(score: Row) -> list[str]:
            found = []
            for sample in self._samples:
                if pair := self._pair(score, benchmark, sample):
                    numbers = ("rmse", "benchmark_rmse", "relative_rmse")
                    found += [str(pair["n"]), *(self._loss(pair[name]) for name in numbers)]
                    found += [fixed(pair["dm_statistic"], 3), pvalue(pair["dm_pvalue"])]
                else:
                    found += [""] * len(names)
            return found

        names = ("n", self._loss_heading, "bench.", "ratio", "DM", "p")
        columns = [(_SAMPLES[sample], name) for sample in self._samples for name in names]
        note = (
            f"Both {self._record.loss_name}s are over the n periods that the row and the benchmark "
            "share. DM is negative where the row is the more accurate, and p is two-sided."
        )
        title = f"Against {self._marked(benchmark)}"
        return self._table(title, columns, self._by_horizon(cells), note)

    def spa(self, samples: list[str]) -> Table:
        record = self._record
        tests = index(record.spa_tests, "model", "benchmark", "sample", "kind")
        tested = [name for name in record.benchmarks if name in record.spa_tests["benchmark"]]

        def cells(model: str, sample: str) -> list[str]:
            found = []
            for benchmark in tested:
                both = [tests.get((model, benchmark, sample, k)) for k in ("average", "uniform")]
                found += [pvalue(test["pvalue"]) if test else "" for test in both]
                found.append(str(both[0]["n"]) if both[0] else "")
            return found

        panels = {
            _SAMPLES[sample] if len(samples) > 1 else "": self._rows(
                (name, cells(name, sample)) for name in record.names
            )
            for sample in samples
        }
        columns = self._per_benchmark("aSPA", "uSPA", "n", among=tested)
        return self._table("Superior predictive ability over horizons", columns, panels, _SPA_NOTE)

    def _loss(self, rmse: float | None) -> str:
        return fixed(self._record.loss(rmse), 3)

    def _pair(self, score: Row, benchmark: str, sample: str) -> Row | None:
        return self._pairs.get((score["model"], benchmark, sample, score["horizon"]))

    def _marked(self, name: str) -> str:
        return f"{name} {self._marks[self._caveats[name]]}" if name in self._caveats else name

    def _per_benchmark(self, *names: str, among: list[str] | None = None) -> list[tuple[str, str]]:
        benchmarks = among or self._record.benchmarks
        return [(f"vs {self._marked(other)}", name) for other in benchmarks for name in names]

    def _rows(self, found: Iterable[tuple[str, list[str]]]) -> list[list[str]]:
        return [[self._marked(name), *cells] for name, cells in found if any(cells)]

    def _by_horizon(self, cells: Callable[[Row], list[str]]) -> dict[str, list[list[str]]]:
        record = self._record
        return {
            horizon_name(record.config, horizon): self._rows(
                (name, cells(score))
                for name in record.names
                if (score := self._scores.get((name, horizon)))
            )
            for horizon in record.horizons
        }

    def _table(
        self,
        title: str,
        columns: list[tuple[str, str]],
        panels: dict[str, list[list[str]]],
        note: str,
    ) -> Table:
        record = self._record
        return Table(
            f"{title}: {target_name(record.config)}, {record.span}",
            [("", "model"), *columns],
            {heading: rows for heading, rows in panels.items() if rows},
            [note, *self.caveats(record.names)],
        )
