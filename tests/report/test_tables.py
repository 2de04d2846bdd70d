import re
import subprocess
import sys
from dataclasses import replace

import polars as pl
import pytest

from sglmidas._errors import ConfigError
from sglmidas.cli._main import main
from sglmidas.report._backtest import load_backtest
from sglmidas.report._footings import by_horizons
from sglmidas.report._markup import Table, to_latex, to_markdown, to_text
from sglmidas.report._tables import comparison_text
from tests.report.reading import FORMULA
from tests.workspaces import edit_config


def rmse(workspace, model, since="2000-01-01", recessions=True):
    return workspace.sql(
        "SELECT sqrt(avg(error ** 2)) FROM backtest_errors"
        " WHERE model = ? AND horizon = 0 AND period >= CAST(? AS DATE) AND (? OR NOT recession)",
        [model, since, recessions],
    ).item()


def last_row(text, opening):
    panel = text.partition("End of quarter")[2]
    return next(line for line in panel.splitlines() if line.startswith(opening))


def test_the_terminal_compares_on_common_samples(finished, backtest_id):
    text = comparison_text(finished._context, backtest_id)
    cells = last_row(text, "narrow").split()
    own, late = rmse(finished, "narrow"), rmse(finished, "narrow", "2017-01-01")
    assert cells[1:4] == ["16", f"{own:.3f}", f"{own / rmse(finished, 'ar1'):.3f}"]
    own_table, shared_table = text.split("Superior")[0].split("Nowcast comparison")[1:]
    assert FORMULA not in own_table
    assert shared_table.startswith(f" on the quarters that {FORMULA} [2] has")
    theirs = rmse(finished, FORMULA)
    assert last_row(shared_table, "narrow").split()[1:4] == [
        "12",
        f"{late:.3f}",
        f"{late / theirs:.3f}",
    ]
    assert last_row(shared_table, FORMULA).split()[2:4] == ["12", f"{theirs:.3f}"]
    assert max(map(len, text.splitlines())) <= 108


def test_the_scores_of_one_panel_share_their_periods(folder):
    text = (folder / "tables.md").read_text(encoding="utf-8")
    tables = [table for table in text.split("\n## ") if "| RMSE |" in table]
    assert len(tables) == 8
    for table in tables:
        assert "(% a year)" in table and "What is nowcast: the growth of SIM_GDP" in table
        assert len(set(re.findall(r"^\| [^*].*? \| (\d+) \|", table, re.MULTILINE))) == 1


def test_horizons_share_a_table_only_if_they_share_their_periods(finished, backtest_id):
    with finished._context.store.read() as connection:
        record = load_backtest(connection, backtest_id)
    errors = record.errors.filter((pl.col("horizon") < 2) | (pl.col("period").dt.year() > 2016))
    tables = by_horizons(replace(record, errors=errors), "wide")
    found = [[(score["horizon"], score["n"]) for score in table["all"]] for table in tables]
    assert found == [[(2, 12)], [(1, 16), (0, 16)]]


def test_stars_follow_the_p_values(finished, backtest_id):
    text = comparison_text(finished._context, backtest_id)
    small = "SELECT count(*) FROM comparisons WHERE sample = 'all' AND dm_pvalue < 0.05"
    assert len(re.findall(r"\d\*", text)) == finished.sql(small).item() > 0


def test_a_benchmark_that_was_not_asked_for_has_a_row(finished, backtest_id):
    assert "ar1" not in finished.sql("FROM scores")["model"]
    row = last_row(comparison_text(finished._context, backtest_id), "ar1")
    assert row.split()[2] == f"{rmse(finished, 'ar1'):.3f}"


def test_a_caveat_follows_its_model(finished, backtest_id):
    text = comparison_text(finished._context, backtest_id)
    assert not re.search(r"^wide(?! \[1\])", text, re.MULTILINE)
    assert "narrow [" not in text
    assert "[1] 5 series with assumed release dates." in text
    assert "[2] 4 of 12 periods reconstructed after the fact." in text
    assert "All data are simulated." in text


def test_tables_follow_the_config_of_the_run(own, backtest_id):
    before = comparison_text(own._context, backtest_id)
    edit_config(own, "simulated = true", "")
    edit_config(own, '["ar1", ', "[")
    assert comparison_text(own._context, backtest_id) == before


def test_a_short_backtest_without_benchmarks(fresh):
    edit_config(fresh, "benchmarks =", "# ")
    run_id = fresh.backtest("2016Q1", "2016Q1", "narrow", workers=1)["run_id"][0]
    text = comparison_text(fresh._context, run_id)
    assert last_row(text, "narrow").split() == ["narrow", "1", f"{rmse(fresh, 'narrow'):.3f}"]
    assert "DM" not in text
    assert (fresh.tables() / "narrow" / "selected_share.png").exists()


def test_the_terminal_table_loads_no_plotting_library():
    code = "import sys, sglmidas.report._tables; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_markdown_has_the_sample_without_recessions(finished, folder):
    text = (folder / "tables.md").read_text(encoding="utf-8")
    row = last_row(text.partition("without recessions")[2], "| narrow").split(" | ")
    assert row[1:3] == ["12", f"{rmse(finished, 'narrow', recessions=False):.3f}"]
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        assert len({len(re.findall(r"(?<!\\)\|", line)) for line in table.splitlines()}) == 1
    assert "<" not in text


def test_markdown_has_the_interval_scores_and_the_tests(finished, folder):
    text = (folder / "tables.md").read_text(encoding="utf-8")
    score = finished.sql("FROM scores WHERE model = 'narrow' AND horizon = 0").row(0, named=True)
    expected = "{mae:.3f} | {bias:.3f} | {coverage_68:.0%} | {coverage_90:.0%} | {crps:.3f} | "
    row = last_row(text.partition("## Accuracy")[2], "| narrow")
    assert row.endswith((expected + "{mcs_pvalue:.3f} |").format(**score))
    average, uniform = finished.sql(
        "SELECT pvalue FROM spa_tests"
        " WHERE model = 'wide' AND benchmark = 'narrow' AND sample = 'all' ORDER BY kind"
    )["pvalue"]
    assert f"{average:.3f} | {uniform:.3f} | 16 |" in text.partition("## Superior")[2]


def test_csv_has_full_numbers_and_caveats_and_no_formula(finished, folder):
    pairs = pl.read_csv(folder / "comparisons.csv")
    stored = finished.sql("FROM comparisons ORDER BY rowid")
    assert pairs["dm_statistic"].to_list() == stored["dm_statistic"].to_list()
    assert pairs["caveats"].str.starts_with("simulated data").all()
    assert pairs.filter(benchmark="'" + FORMULA)["benchmark_caveats"].str.contains("recon").any()
    assert pl.read_csv(folder / "scores.csv").filter(model="ar1")["caveats"][0] == "simulated data"


def test_latex_rows_have_their_columns_and_no_live_character(folder):
    text = (folder / "tables.tex").read_text(encoding="utf-8")
    assert r"=\$x\_\{\textless{}b\textgreater{}\&\textbar{}\$" in text
    grids = re.findall(r"\\begin\{tabular\}\{(\w+)\}(.*?)\\end\{tabular\}", text, re.DOTALL)
    assert len(grids) == 12
    for columns, body in grids:
        for row in (line for line in body.splitlines() if line.endswith(r"\\")):
            spanned = sum(int(n) - 1 for n in re.findall(r"\\multicolumn\{(\d+)\}", row))
            assert len(re.findall(r"(?<!\\)&", row)) + 1 + spanned == len(columns)
            assert not re.search(r"(?<!\\)[%_#]", row)


def test_names_stay_text_in_each_format():
    table = Table("t", [("", "model"), ("", "n")], {"": [["[a](b) _c_ d_e\n\\input", "-1.5*"]]})
    assert r"| \[a\](b) \_c\_ d_e\\n\\input | -1.5\* |" in to_markdown(table)
    assert r"{[}a{]}(b) \_c\_ d\_e\textbackslash{}n\textbackslash{}input &" in to_latex(table)
    assert len(to_text(table, 100).splitlines()) == 2


def test_a_wide_table_is_split_between_benchmarks():
    columns = [("", "model"), *((f"vs benchmark {k}", "DM") for k in range(5))]
    lines = to_text(Table("t", columns, {"": [["m", *"01234"]]}), 60).splitlines()
    assert max(map(len, lines)) <= 60
    assert [line.split() for line in lines if line.startswith("m ")] == [[*"m012"], [*"m34"]]


def test_the_command_writes_where_it_is_told(own, backtest_id, tmp_path, capsys):
    run_id = own.backtest("2019Q1", "2019Q4", "ar1")["run_id"][0]
    assert own.tables() == own.path / "reports" / f"backtest-{backtest_id}"  # not the trial's
    assert main(["-w", str(own.path), "tables", "--run", run_id, "--out", str(tmp_path / "t")]) == 0
    assert str(tmp_path / "t") in capsys.readouterr().out
    assert set(pl.read_csv(tmp_path / "t" / "scores.csv")["run_id"]) == {run_id}


def test_a_missing_backtest_is_named(fresh):
    with pytest.raises(ConfigError, match="holds no backtest"):
        fresh.tables()
    with pytest.raises(ConfigError, match="no backtest has the run id 'nope'"):
        fresh.tables(run_id="nope")
