import io
import subprocess
import sys

import polars as pl
import pytest

import sglmidas
from sglmidas import SglmidasError, Workspace
from sglmidas._util._resources import presets
from sglmidas.cli._main import main
from tests.workspaces import LONG, TINY, feed, make_workspace


@pytest.fixture
def run(capsys):
    def command(workspace, *words):
        code = main(["-w", str(getattr(workspace, "path", workspace)), *map(str, words)])
        return (code, *capsys.readouterr())

    return command


def test_help_loads_no_large_library():
    script = (
        "import sys, contextlib; from sglmidas.cli._main import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "print({'prefect', 'mlflow', 'great_expectations', 'numpy', 'polars'} & set(sys.modules))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "backtest" in output
    assert output.endswith("set()\n")


def test_every_public_name_resolves():
    assert all(callable(getattr(sglmidas, name)) for name in sglmidas.__all__)


@pytest.mark.parametrize("name", presets())
def test_init_makes_a_workspace_and_overwrites_none(run, tmp_path, name):
    assert run(".", "init", tmp_path / "it's new", "--preset", name)[0] == 0
    code, out, _ = run(tmp_path / "it's new", "status")
    assert (code, "not in the store" in out) == (0, True)
    code, _, err = run(".", "init", tmp_path / "it's new", "--preset", name)
    assert (code, "a workspace already" in err) == (1, True)


def test_results_go_to_stdout_and_warnings_to_stderr(run, economy):
    code, out, err = run(economy, "nowcast", "--model", "headline")
    assert code == 0
    assert "2024Q4" in out
    assert "simulated data" in out
    assert "warning:" in err
    assert "warning:" not in out
    run_id = economy.sql("SELECT run_id FROM runs").item()
    assert run(economy, "reproduce", run_id)[1].endswith("Identical.\n")


def test_news_design_and_status_print(run, economy):
    assert "Re-estimation" in run(economy, "news", "--from", "2024-10-01", "--to", "2024-11-01")[1]
    matrix = pl.read_csv(io.StringIO(run(economy, "design", "--as-of", "2024-09-30", "--csv")[1]))
    assert matrix["period"][-1] == "2024-07-01"
    assert "overdue" in run(economy, "status")[1]
    assert "values are finite" in run(economy, "validate")[1]


def test_sql_prints_every_row_and_keeps_names_as_text(run, empty):
    feed(empty, LONG + '"a\'; DROP TABLE vintages; --",2020-01-01,0.123456789012,2020-03-01\n')
    assert run(empty, "sql", "--csv", "SELECT series_id, value FROM vintages")[1] == (
        "series_id,value\na'; DROP TABLE vintages; --,0.123456789012\n"
    )
    assert len(run(empty, "sql", "FROM range(500)")[1].splitlines()) == 501
    assert "\\x1b[2J" in run(empty, "sql", "SELECT chr(27) || '[2J'")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ingest", "no-such-file.csv"], "no-such-file.csv"),
        (["ingest", "--released", "2020-01-01"], "goes with a path"),
        (["nowcast"], "cannot be had"),
        (["backtest"], "no first release"),
        (["backtest", "--from", "soon"], "--from"),
        (["news", "--from", "2020-02-01", "--to", "2020-01-01"], "earlier day"),
        (["sql", "FROM nothing"], "nothing"),
        (["export", "out.txt"], ".csv or .parquet"),
        (["reproduce", "abc"], "abc"),
    ],
)
def test_a_mistake_gets_a_message_and_a_failing_exit(run, empty, words, message):
    code, _, err = run(empty, *words)
    assert code == 1
    assert err.startswith("error: ")
    assert message in err


def test_a_folder_that_is_no_workspace_is_left_untouched(run, tmp_path):
    code, _, err = run(tmp_path, "status")
    assert (code, "sglmidas init" in err, list(tmp_path.iterdir())) == (1, True, [])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("windw = 3", "models.ar1: unknown key 'windw'; did you mean 'window'?"),
        ("window = 3", "models.ar1.window: Input should be greater than or equal to 12"),
        ("window = = 3", "line 7"),
        ('[models.r]\ntype = "ridge"\nkinds = ["macr"]', "models.r.kinds: 'macr' is not defined"),
        ('[[predictors]]\nseries = "A"\ntransform = "growth"', "predictors[1].transform"),
        ('[[predictors]]\nseries = "A"\n[[predictors]]\nseries = "A"', "'A' stands twice"),
        ('[backtest]\nrecessions = "R"\n[[predictors]]\nseries = "R"', "after the fact"),
        ('[backtest]\nbenchmarks = ["ar2"]', "did you mean 'ar1'?"),
        ('[models.c]\ntype = "combination"\nmembers = ["c"]', "models.c.members"),
        ('[[sources]]\ntype = "url"', "needs the key 'url'"),
    ],
)
def test_a_typo_in_the_config_names_its_key(tmp_path, extra, message):
    with pytest.raises(SglmidasError, match=r"sglmidas\.toml") as caught:
        make_workspace(tmp_path, TINY + extra)
    assert message in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows_is_read(tmp_path, encoding):
    (tmp_path / "sglmidas.toml").write_text(TINY, encoding=encoding, newline="\r\n")
    assert Workspace(tmp_path).status()["series_id"].to_list() == ["Y"]
