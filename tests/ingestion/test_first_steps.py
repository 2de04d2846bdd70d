"""The pages for a newcomer run, and show the numbers that the program gives."""

import json
import re
from datetime import date, timedelta

import pytest

from sglmidas import Workspace
from sglmidas._calendar import Period
from sglmidas.cli._main import main
from tests.test_docs import ROOT, blocks, commands, read
from tests.workspaces import NO_TRACKING, make_workspace

pytestmark = pytest.mark.filterwarnings("ignore::sglmidas.DataWarning")


@pytest.fixture(autouse=True)
def untracked(monkeypatch, tmp_path):
    """Work in an empty folder, with drafts that spare MLflow's start."""
    from sglmidas.drafting import _draft_text

    monkeypatch.setattr(_draft_text, "_MODELS", _draft_text._MODELS + NO_TRACKING)
    monkeypatch.chdir(tmp_path)


def table(page, first_heading):
    body = re.search(rf"^\| {first_heading} \|.*\n.*\n((?:\|.*\n)+)", page, re.MULTILINE)[1]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in body.splitlines()]


def test_two_commands_lead_from_the_example_to_a_report(tmp_path, capsys):
    page = blocks(read("start.md"))
    for words in (words for language, body in page if language == "sh" for words in commands(body)):
        words = [str(ROOT / word) if word.startswith("docs/") else word for word in words]
        assert main(words[1:]) == 0, words
    (shown,) = (body for language, body in page if language == "text")
    assert shown in capsys.readouterr().out
    assert "Investitionen" in (tmp_path / "mine/reports/nowcast.html").read_text(encoding="utf-8")
    assert "monthly indicators" not in (tmp_path / "mine/series.csv").read_text(encoding="utf-8")
    rmse = dict(Workspace("mine").sql("SELECT model, rmse FROM scores WHERE horizon = 0").rows())
    assert rmse["auto"] < 0.8 * rmse["ar1"]


def test_the_tutorial_runs_and_stores_no_output():
    notebook = json.loads((ROOT / "docs" / "tutorial.ipynb").read_text(encoding="utf-8"))
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            assert (cell["outputs"], cell["execution_count"]) == ([], None)
            exec("".join(cell["source"]), names)
    assert "simulated" in names["report"].read_text(encoding="utf-8").lower()
    known = names["w"].sql("SELECT series_id, max(period) FROM as_of('2024-12-10') GROUP BY 1")
    months = {name: period.month for name, period in known.rows()}
    assert months == {"survey": 11, "production": 9, "orders": 9, "gdp": 7}
    rmse = dict(names["scores"].filter(horizon=0).select("model", "rmse").rows())
    assert rmse["auto"] < rmse["ar1"]


def test_the_ragged_edge_has_the_numbers_of_the_design(tmp_path):
    page, day = read("real-time.md"), date(2024, 11, 15)
    (config,) = (body for language, body in blocks(page) if language == "toml")
    w = make_workspace(tmp_path / "edge", config)
    w.ingest(*(ROOT / "docs" / "example").glob("*.csv"))

    design = w.design(day, period="2024Q4").tail(3)
    assert [str(Period.of(p, 3)) for p in design["period"]] == ["2024Q1", "2024Q2", "2024Q4"]
    assert table(page, "Column") == [
        [column.name, *("" if value is None else f"{value:.2f}" for value in column)]
        for column in design.drop("period")
    ]
    for name, last, released, following, short in table(page, "Series"):
        query = (
            "SELECT max(period), max(released) FROM vintages WHERE series_id = ? AND released <= ?"
        )
        start, out = w.sql(query, [name, day]).row(0)
        period = Period.of(start, 3 if "Q" in last else 1)
        assert (last, released, int(short)) == (str(period), str(out), 12 - period.end.month)
        assert following == str((period + 1).end + timedelta((out - period.end).days))
