"""A backtest's comparison tables. The scores in one panel always share their periods."""

import textwrap
from collections.abc import Callable, Iterable
from dataclasses import replace

import polars as pl

from sglmidas._context import Context
from sglmidas._util._text import printable
from sglmidas.nowcasting._evaluation import WITHOUT
from sglmidas.report import _words
from sglmidas.report._backtest import Backtest, load_backtest
from sglmidas.report._footings import Footing, Row, footings, index
from sglmidas.report._markup import Table, markdown_text, to_latex, to_markdown, to_text
from sglmidas.report._words import SIMULATED, fixed, horizon_name, percent, pvalue
from sglmidas.store._export import to_csv

#: A row's text, by the upper and the lower heading of its column.
_Cells = dict[tuple[str, str], str]

_WIDTH = 100
#: A grid may run a little over the width of the notes, rather than be split in two.
_GRID_WIDTH = 108
SIGNIFICANT = 0.05

#: A table has the note of each of these columns that it has.
_NOTES = {
    "Brier": "Brier: mean squared error of the probability, lower is better. AUC: the chance that "
    "a one got a higher probability than a zero, where 0.5 is a coin's.",
    "MAE": "Errors are nowcasts less first releases. 68% and 90%: how often the interval held the "
    "first release. CRPS: continuous ranked probability score, lower is better.",
    "ratio": "ratio: {loss} over the benchmark's. DM: Diebold-Mariano statistic, negative where "
    f"the row is the more accurate; * if p < {SIGNIFICANT}.",
    "CW": "CW: one-sided p-value of the Clark-West test, given where the row contains the "
    "benchmark; small if what the row adds to it carries information.",
    "MCS": "MCS: p-value of the model confidence set; the 90% set has those above 0.1.",
    "aSPA": "A small p-value says that the row beats the benchmark on average over the horizons "
    "(aSPA), or at every one (uSPA).",
}


def comparison_text(context: Context, run_id: str) -> str:
    """The essentials, for a terminal."""
    with context.store.read() as connection:
        record = load_backtest(connection, run_id)
    tables = _Tables(record)
    samples = [name for name in record.samples if name != "no_recession"]
    sections = [_wrapped([_heading(record), tables.meaning])]
    shown = [tables.comparison(each) for each in tables.footings if each.sample in samples]
    if record.spa_tests.height:
        shown.append(tables.spa(samples))
    sections += [f"{_wrapped([table.title])}\n{to_text(table, _GRID_WIDTH)}" for table in shown]
    sections.append(_wrapped(dict.fromkeys(note for table in shown for note in table.notes)))
    more = (
        f"For the full tables and the figures: {record.config.seat.command} tables --run {run_id}"
    )
    return "\n\n".join(filter(None, [*sections, _wrapped([*tables.caveats, more])]))


def table_files(record: Backtest) -> dict[str, str]:
    """By file name: the tables to read as Markdown and LaTeX, and their numbers in full as CSV."""
    tables = _Tables(record).all()
    heading = f"# {markdown_text(_heading(record))}\n"
    return {
        "tables.md": "\n".join([heading, *map(to_markdown, tables)]),
        "tables.tex": "\n".join([r"% Needs \usepackage{booktabs}.", *map(to_latex, tables)]),
        "scores.csv": to_csv(record.scores),
        "comparisons.csv": to_csv(_with_caveats(record, record.comparisons)),
        "spa_tests.csv": to_csv(_with_caveats(record, record.spa_tests)),
    }


def _subject(record: Backtest) -> str:
    return f"{_words.target_with_unit(record.config, record.is_probability)}, {record.span}"


def _heading(record: Backtest) -> str:
    data = f", on {SIMULATED}" if record.config.simulated else ""
    return f"Backtest {record.run_id} of {_subject(record)}{data}"


def _wrapped(paragraphs: Iterable[str]) -> str:
    return "\n".join(textwrap.fill(printable(text), _WIDTH) for text in paragraphs)


def _with_caveats(record: Backtest, pairs: pl.DataFrame) -> pl.DataFrame:
    notes = dict(record.scores.select("model", "caveats").iter_rows())
    return pairs.with_columns(
        pl.col(who).replace_strict(notes, return_dtype=pl.String).alias(name)
        for who, name in (("model", "caveats"), ("benchmark", "benchmark_caveats"))
    )


def _starred(pair: Row) -> str:
    significant = pair["dm_pvalue"] is not None and pair["dm_pvalue"] < SIGNIFICANT
    return fixed(pair["dm_statistic"], 2) + "*" * significant


class _Tables:
    """A name with a caveat carries a mark wherever it shows, which the table's notes explain."""

    def __init__(self, record: Backtest) -> None:
        self._record, config = record, record.config
        self._scores = index(record.scores, "model", "horizon")
        self._pairs = index(record.comparisons, "model", "benchmark", "sample", "horizon")
        self._digits = _words.decimals(record.loss(max(record.scores["rmse"])), 3, 3)
        said = {name: text for name in record.names if (text := record.caveat(name))}
        marks = {text: f"[{k}]" for k, text in enumerate(dict.fromkeys(said.values()), 1)}
        self._marked = {
            name: record.name(name) + (f" {marks[said[name]]}" if name in said else "")
            for name in record.names
        }
        self.footings = [each for name in record.samples for each in footings(record, name)]
        self.meaning = _words.what_is_nowcast(config, record.is_probability)
        self.caveats = ["All data are simulated."] * config.simulated
        self.caveats += [f"{mark} {text}." for text, mark in marks.items()]
        if config.backtest.without and WITHOUT not in record.samples:
            which = "all" if record.errors["omitted"].all() else "none"
            self.caveats.append(f"backtest.without names {which} of these {config.target.noun}s.")

    def all(self) -> list[Table]:
        """Every table, with the title and the notes that let it stand alone."""
        record = self._record
        tables = [*map(self.comparison, self.footings), *map(self.accuracy, self.footings)]
        if record.spa_tests.height:
            tables.append(self.spa(list(record.samples)))
        return [
            replace(
                table,
                title=f"{table.title}: {_subject(record)}",
                notes=[self.meaning, *table.notes, *self.caveats],
            )
            for table in (*tables, *map(self.against, record.benchmarks))
        ]

    def comparison(self, footing: Footing) -> Table:
        """Tables 1 and 2 of Babii, Ghysels and Striaukas, with a run of columns a benchmark."""
        record = self._record

        def cells(name: str, horizon: int) -> _Cells:
            if not (score := footing.scores.get((name, horizon))):
                return {}
            found = self._losses(score)
            for benchmark in record.benchmarks:
                pair = self._pairs.get((name, benchmark, footing.sample, horizon))
                if pair and pair["n"] == score["n"] and (benchmark, horizon) in footing.scores:
                    upper = f"vs {self._marked[benchmark]}"
                    found[upper, "ratio"] = fixed(record.loss(pair["relative_rmse"]), 3)
                    found[upper, "DM"] = _starred(pair)
                    found[upper, "CW"] = pvalue(pair["cw_pvalue"])
            return found

        return self._table(f"Nowcast comparison {self._scope(footing)}", self._by_horizon(cells))

    def accuracy(self, footing: Footing) -> Table:
        """All scores, and the model confidence set where the store has one."""
        probability = self._record.is_probability
        stored = "mcs_pvalue" if footing.sample == "all" else f"mcs_pvalue_{footing.sample}"

        def cells(name: str, horizon: int) -> _Cells:
            if not (score := footing.scores.get((name, horizon))):
                return {}
            found = {"bias": fixed(score["bias"], self._digits)}
            if not probability:
                found = {"MAE": fixed(score["mae"], self._digits)} | found
                found |= {f"{k}%": percent(score[f"coverage_{k}"]) for k in (68, 90)}
                found["CRPS"] = fixed(score["crps"], self._digits)
            if footing.source is None:
                found["MCS"] = pvalue(self._scores[name, horizon].get(stored))
            return self._losses(score) | {("", key): text for key, text in found.items()}

        return self._table(f"Accuracy {self._scope(footing)}", self._by_horizon(cells))

    def against(self, benchmark: str) -> Table:
        """The tests of each row against one benchmark, in every sample."""
        record = self._record

        def cells(name: str, horizon: int) -> _Cells:
            found = {}
            for sample in record.samples:
                if pair := self._pairs.get((name, benchmark, sample, horizon)):
                    upper = self._heading(sample)
                    found[upper, "n"] = str(pair["n"])
                    found[upper, "ratio"] = fixed(record.loss(pair["relative_rmse"]), 3)
                    found[upper, "DM"] = fixed(pair["dm_statistic"], 3)
                    found[upper, "p"] = pvalue(pair["dm_pvalue"])
                    found[upper, "CW"] = pvalue(pair["cw_pvalue"])
            return found

        note = (
            "ratio: {loss} over the benchmark's, on the n periods that both have. DM is negative "
            "where the row is the more accurate, and p is two-sided."
        )
        title = f"Tests against {self._marked[benchmark]}"
        return self._table(title, self._by_horizon(cells), ratio=note)

    def spa(self, samples: list[str]) -> Table:
        """The tests over all horizons."""
        record = self._record
        tests = index(record.spa_tests, "model", "benchmark", "sample", "kind")

        def cells(model: str, sample: str) -> _Cells:
            found = {}
            for benchmark in record.benchmarks:
                if average := tests.get((model, benchmark, sample, "average")):
                    upper = f"vs {self._marked[benchmark]}"
                    uniform = tests[model, benchmark, sample, "uniform"]
                    found[upper, "aSPA"] = pvalue(average["pvalue"])
                    found[upper, "uSPA"] = pvalue(uniform["pvalue"])
                    found[upper, "n"] = str(average["n"])
            return found

        panels = {
            self._heading(sample) * (len(samples) > 1): {n: cells(n, sample) for n in record.names}
            for sample in samples
        }
        return self._table("Superior predictive ability over horizons", panels)

    def _losses(self, score: Row) -> _Cells:
        found = {"n": str(score["n"])}
        if self._record.is_probability:
            found |= {"Brier": fixed(score["brier"], self._digits), "AUC": fixed(score["auc"], 3)}
        else:
            found["RMSE"] = fixed(score["rmse"], self._digits)
        return {("", key): text for key, text in found.items()}

    def _heading(self, sample: str) -> str:
        return _words.capitalised(_words.sample_name(self._record.config, sample))

    def _scope(self, footing: Footing) -> str:
        config = self._record.config
        sample = _words.sample_name(config, footing.sample)
        if footing.source is None:
            return sample
        shared = f"on the {config.target.noun}s that {self._marked[footing.source]} has"
        return shared if footing.sample == "all" else f"{shared}, {sample}"

    def _by_horizon(self, cells: Callable[[str, int], _Cells]) -> dict[str, dict[str, _Cells]]:
        record = self._record
        return {
            horizon_name(record.config, horizon): {n: cells(n, horizon) for n in record.names}
            for horizon in record.horizons
        }

    def _table(self, title: str, panels: dict[str, dict[str, _Cells]], **notes: str) -> Table:
        """Without the rows and columns that would be empty. `notes` replace the usual ones."""
        rows = [cells for panel in panels.values() for cells in panel.values()]
        uppers = ["", *(f"vs {self._marked[name]}" for name in self._record.benchmarks)]
        uppers += map(self._heading, self._record.samples)
        every = dict.fromkeys(column for cells in rows for column in cells)
        columns = [column for column in every if any(cells.get(column) for cells in rows)]
        columns.sort(key=lambda column: uppers.index(column[0]))
        filled = {
            heading: [
                [self._marked[name], *(cells.get(column, "") for column in columns)]
                for name, cells in panel.items()
                if cells
            ]
            for heading, panel in panels.items()
        }
        names, loss = {name for _, name in columns}, self._record.loss_name
        said = [note.format(loss=loss) for name, note in (_NOTES | notes).items() if name in names]
        kept = {heading: panel for heading, panel in filled.items() if panel}
        return Table(title, [("", "model"), *columns], kept, said)
