"""`init --from` and the user's files: their options, sheets and specifications, and failures."""

import shutil
import tomllib

import pandas as pd
import pytest

from sglmidas import SglmidasError, Workspace
from sglmidas._context import Context
from sglmidas.cli._main import main
from sglmidas.drafting._proposal import draft_target
from tests.ingestion.drafts import (
    SEASON,
    config,
    early_2025,  # noqa: F401  (a fixture)
    left_out,
    noise,
    predictors,
    sheet,
    text,
    undated,
    waves,
)
from tests.series import growth, index, quarters

pytestmark = pytest.mark.filterwarnings("ignore::sglmidas.DataWarning")


@pytest.fixture
def german_file(tmp_path):
    frame = pd.DataFrame({"Umsatz": 100 * index(), "Aufträge": 100 * index(1)}).round(3)
    path = tmp_path / "it's.csv"
    frame.to_csv(path, sep=";", decimal=",", encoding="cp1250", index_label="Monat")
    return path


def test_the_flags_of_ingest_hold_for_later_runs_too(german_file, tmp_path, capsys):
    flags = ["--decimal", ",", "--encoding", "cp1250", "--prefix", "DE_", "--target", "DE_Umsatz"]
    assert main(["init", str(tmp_path / "w"), "--from", str(german_file), *flags]) == 0
    said = capsys.readouterr().out
    assert "Target: DE_Umsatz, monthly, as pch" in said
    last = growth((100 * index()).round(3))[-4:]
    assert "(% on the month): " + ", ".join(f"{m} {v:.2f}" for m, v in last.items()) in said
    w = Workspace(tmp_path / "w")
    assert list(predictors(w)) == ["DE_Aufträge"]
    assert w.ingest()["outcome"].to_list() == ["unchanged"]


def test_a_file_of_one_release_day_nowcasts_and_says_how_to_get_a_backtest(german_file, tmp_path):
    options = {"decimal": ",", "encoding": "cp1250", "released": "2025-01-20"}
    w = Workspace.init(tmp_path / "w", data=german_file, target="Umsatz", **options)
    assert "no backtest yet" in text(w)
    assert "start" not in config(w)["backtest"]
    assert config(w)["sources"] == [{"type": "path", "path": "inbox"}]
    assert w.nowcast(period="2025-01")["value"].is_finite().all()
    w.export(tmp_path / "undated.csv", as_of="2025-01-20")
    again = Workspace.init(tmp_path / "again", data=tmp_path / "undated.csv", target="Umsatz")
    assert config(again)["backtest"]["start"] == "2015-01"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": "output"}, "nearest ids, of 4 in all:\n  REAL_OUTPUT\n"),
        ({"target": "weeks"}, "must be monthly, quarterly or annual"),
        ({"target": "brief"}, "5 periods to learn from"),
        ({"target": "flat"}, "constant"),
        ({"target": "REAL_OUTPUT", "more": "absent.csv"}, "No workspace was made"),
        ({"target": "REAL_OUTPUT", "preset": "demo"}, "--preset goes alone"),
        ({"target": "REAL_OUTPUT", "downloaded": "2025-06-01"}, "has not come yet"),
        ({"target": "REAL_OUTPUT", "downloaded": "2020-06-01"}, "was not fetched on"),
        ({}, "needs --from"),
    ],
)
def test_a_failure_leaves_nothing_behind(tmp_path, arguments, message):
    weeks = pd.Series(noise(1, 60), pd.period_range("2023-01-01", periods=60, freq="W"))
    few = 100 * index()[-30:]
    data = [undated(REAL_OUTPUT=few, brief=few[-6:], flat=0 * few + 1, weeks=weeks)]
    arguments = dict(arguments)
    data += [tmp_path / arguments.pop("more")] if "more" in arguments else []
    with pytest.raises(SglmidasError, match=message):
        Workspace.init(tmp_path / "new" / "w", data=data, **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["sglmidas.toml", "sglmidas.duckdb"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(SglmidasError, match="left as it is"):
        Workspace.init(tmp_path, data=undated(y=index()), target="y")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_codes_for_no_value_are_written_on_the_source_unless_they_are_values_elsewhere(tmp_path):
    frame = pd.DataFrame({name: 100 * index(k) for k, name in enumerate(["y", "a", "b", "c"])})
    frame.loc["2010-01":"2010-03", "a"], frame.loc[:"2004-12", "b"] = 99999, 0
    frame.to_csv(path := tmp_path / "data.csv", index_label="month")
    w = Workspace.init(tmp_path / "w", data=path, target="y")
    assert config(w)["sources"][0]["missing"] == [0, 99999]
    assert w.sql("SELECT min(value) > 0 AND max(value) < 999 FROM vintages").item()
    assert w.ingest()["outcome"].to_list() == ["unchanged"]

    (w.path / "sglmidas.toml").write_text(text(w).replace("[0, 99999]", "[0]"), encoding="utf-8")
    w.ingest()
    assert w.sql("SELECT count(*) FROM as_of('2025-04-15') WHERE value = 99999").item() == 3

    frame["c"] = growth(index(3)).round(1)
    frame.to_csv(path, index_label="month")
    w = Workspace.init(tmp_path / "other", data=path, target="y")
    assert config(w)["sources"][0]["missing"] == [99999]
    assert list(left_out(w)) == ["b"] and "0 for no value" in left_out(w)["b"]


def test_a_project_folder_may_move_and_like_series_get_a_category_each(tmp_path):
    (old := tmp_path / "old").mkdir()
    frame = pd.DataFrame({name: 100 * index(k) for k, name in enumerate("yab")})
    frame[:-1].to_csv(old / "data.csv", index_label="month")
    Workspace.init(old / "w", data=old / "data.csv", target="y")
    shutil.move(old, new := tmp_path / "new")
    frame.to_csv(new / "data.csv", index_label="month")
    w = Workspace(new / "w")
    assert w.ingest()["rows"].sum() == 3
    assert [row["category"] for row in predictors(w).values()] == ["a", "b"]


def test_a_sheet_that_is_there_is_kept_and_is_not_taken_for_data(tmp_path):
    undated(y=quarters(100 * index()), a=100 * index(1), b=100 * index(2)).to_csv(
        tmp_path / "data.csv", index=False
    )
    mine = "Series ID;transform;cap\r\na;diff;900,5\r\n"
    (tmp_path / "series.csv").write_text(mine, encoding="utf-16", newline="")
    w = Workspace.init(tmp_path, data=tmp_path, target="y")
    assert "\na;diff;900,5" in (tmp_path / "series.csv").read_text(encoding="utf-8")
    stated = Context.load(w.path).config.facts
    assert {n: f.transform for n, f in stated.items()} == {"a": "diff", "b": "pch", "y": "pch"}
    assert (stated["a"].cap, stated["a"].publication_lag) == (900.5, None)
    assert [source["path"] for source in config(w)["sources"]] == ["data.csv", "inbox"]


def test_drafting_another_target_changes_nothing_of_the_first(tmp_path):
    first = '[target]\nseries = "y"\ntransform = "pch"\n[models.m]\ntype = "ridge"\n'
    (tmp_path / "sglmidas.toml").write_text(first + '[[predictors]]\nseries = "a"\n')
    w = Workspace(tmp_path)
    w.ingest(undated(y=quarters(100 * index()), a=100 * index(1) * SEASON, b=100 * index(2)))
    before = w.design("2024-12-01")
    proposal = draft_target(Context.load(tmp_path), "b")
    assert tomllib.loads(proposal.config)["predictors"] == [{"series": ["a", "y"]}]
    (tmp_path / "series.csv").write_bytes(proposal.sheet)
    assert sheet(w)["b"]["transform"] == "pch"
    assert w.design("2024-12-01").equals(before)
    assert draft_target(Context.load(tmp_path), "b").sheet is None


def workbook(path, **sheets):
    from xlsxwriter import Workbook

    with Workbook(path) as book:
        for name, rows in sheets.items():
            page = book.add_worksheet(name)
            for number, row in enumerate(rows):
                page.write_row(number, 0, row)
    return path


def rows_of(*series):
    return [
        [str(period), *values] for period, *values in zip(series[0].index, *series, strict=True)
    ]


def test_the_codes_and_groups_of_the_ecb_toolbox(tmp_path):
    top = [["transfo", 1, 2, 0], ["groups", 2, 2, 1], ["date", "y", "a", "b"], ["", "Y", "A", "B"]]
    rows = rows_of(*(100 * index(k) for k in range(3)))
    path = workbook(tmp_path / "ecb.xlsx", Monthly=top + rows, Groups=[["Soft", "Hard"]])
    found = sheet(Workspace.init(tmp_path / "w", data=path, target="y"))
    assert [(row["label"], row["category"], row["transform"]) for row in found.values()] == [
        ("Y", "Hard", "dlog"),
        ("A", "Hard", "diff"),
        ("B", "Soft", "level"),
    ]


def test_a_specification_like_that_of_the_new_york_fed(tmp_path):
    (files := tmp_path / "files").mkdir()
    series = {name: 100 * index(k) for k, name in enumerate("yabc")}
    undated(**series | {"c": 3 + waves(1)}).to_csv(files / "data.csv", index=False)
    spec = [
        ["Model", "SeriesID", "SeriesName", "Frequency", "Transformation", "Units", "Category"],
        [1, "y", "Output", "m", "pca", "Index", "Accounts"],
        [1, "a", "@Jobs", "m", "chg", "Thousands", "Labor"],
        [0, "b", "Stocks", "m", "pch", "Index", "Industry"],
        [1, "c", "Prices", "m", "lin", "Percent change from year ago", "Prices"],
    ]
    workbook(files / "spec.xlsx", spec=spec)
    w = Workspace.init(tmp_path / "w", data=files, target="y")
    found = sheet(w)
    assert [found[name]["transform"] for name in "yac"] == ["pca", "diff", "yoy"]
    assert (found["a"]["label"], found["a"]["category"]) == ("'@Jobs", "Labor")
    assert list(left_out(w)) == ["b"]
