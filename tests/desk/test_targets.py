"""Several targets keep their results apart, and date their series together. Simulated data."""

import re
import shutil
from datetime import date

import pytest

from sglmidas import DataWarning, SglmidasError, Workspace, _calendar
from sglmidas.cli._main import main
from sglmidas.report._index import write_index
from sglmidas.report._words import Numbers
from sglmidas.tracking._location import experiment_name, plain
from tests.report.reading import Page
from tests.store.series import give, index
from tests.workspaces import LONG, edit_config, feed, make_workspace

DAY = date(2024, 11, 20)
X = index()[:"2024-09"]
MODEL = '[models.m]\ntype = "ridge"\nn_lambdas = 3\n[backtest]\nstart = "2024Q1"\nhorizons = [0]\n'
ODD = "o'ne <b>&%20 #é"


def config(target="Y", keys='transform = "pch"', block='series = "X"'):
    predictors = f'[[predictors]]\ntransform = "pch"\n{block}\n'
    return f'[target]\nseries = "{target}"\n{keys}\n{predictors}{MODEL}'


def add(workspace, name, text):
    (workspace.path / "targets").mkdir(exist_ok=True)
    (workspace.path / "targets" / f"{name}.toml").write_text(text, encoding="utf-8")
    return lambda: Workspace(workspace.path, target=name)


def lags(workspace):
    workspace.ingest()
    return dict(workspace.sql("SELECT series_id, lag_days FROM series").rows())


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("desk"), config())
    give(workspace, "Y", X.groupby(X.index.asfreq("Q")).mean(), lag=30)
    rows = (f"{month},{value},{value + month.month}\n" for month, value in X.items())
    feed(workspace, "date,X,P\n" + "".join(rows))
    return workspace.path


@pytest.fixture
def w(template, tmp_path, monkeypatch):
    monkeypatch.setattr(_calendar, "today", lambda: DAY)
    monkeypatch.setattr("sglmidas.report._history.complete_path", lambda *given: given[-1])
    return Workspace(shutil.copytree(template, tmp_path / "w"))


def test_targets_of_one_series_keep_their_own_runs(w):
    yearly = add(w, "yoy", config(keys='transform = "yoy"'))()
    twin = add(w, ODD, config())()
    everyone = {"main": w, "yoy": yearly, ODD: twin}
    made = {name: each.nowcast(period="2024Q4") for name, each in everyone.items()}
    scores = {name: each.backtest()["run_id"][0] for name, each in everyone.items()}
    runs = {name: table["run_id"][0] for name, table in made.items()}
    assert len({*runs.values(), *scores.values()}) == 6
    assert made["main"]["value"].item() == made[ODD]["value"].item() != made["yoy"]["value"].item()
    assert dict(w.sql("SELECT target_name, run_id FROM latest_nowcasts").rows()) == runs
    assert dict(w.sql("SELECT target_name, run_id FROM latest_scores").rows()) == scores
    for name in ("yoy", ODD):
        page = Page(everyone[name].report()).text
        assert [run for run in runs.values() if run in page] == [runs[name]]
        assert [run for run in scores.values() if run in page] == [scores[name]]
        everyone[name].design()
    assert set(w.sql("FROM designs")["target_name"]) == {"yoy", ODD}

    (w.path / "targets" / "yoy.toml").unlink()
    assert set(w.reproduce(runs["yoy"])["verdict"]) == {"reproduced"}
    assert w.nowcast(period="2024Q4")["run_id"][0] == runs["main"]
    assert set(w.sql("FROM latest_nowcasts")["target_name"]) == {"main", ODD}


def test_the_longer_stated_lag_holds_whichever_target_asks(w):
    edit_config(w, 'series = "X"', 'series = "X"\npublication_lag = 10')
    other = add(w, "b", config(block='series = "X"\npublication_lag = 60'))
    with pytest.warns(UserWarning, match="10 days in sglmidas.toml and 60 days in targets/b.toml"):
        assert lags(w)["X"] == 60
        count = w.sql("FROM ingestions").height
        first = w.nowcast()
        assert other().nowcast()["value"].equals(first["value"])
        assert w.nowcast().equals(first) and w.sql("FROM ingestions").height == count
        assert '"X":[60,null]' in w.sql("SELECT config FROM runs ORDER BY created_at")[0, 0]


def test_a_stated_lag_beats_a_default_and_a_pattern_leaves_a_target_its_own(w):
    add(w, "b", config(block='series = "X"\npublication_lag = 5'))
    assert lags(w)["X"] == 5
    add(w, "b", config(block='match = "*"\npublication_lag = 2'))
    prices = 'frequency = "monthly"\ntransform = "pch"\n'
    add(w, "p", config("P", prices).replace("2024Q1", "2024-01"))
    assert lags(w) == {"X": 2, "P": 45, "Y": None}
    add(w, "p", config("P", prices + "publication_lag = 12").replace("2024Q1", "2024-01"))
    assert lags(w)["P"] == 12
    assert any(name.startswith("P") for name in Workspace(w.path, "b").design().columns[2:])


def test_a_pattern_does_not_take_another_targets_recessions(w):
    edit_config(w, "[backtest]", '[backtest]\nrecessions = "P"')
    columns = add(w, "b", config(block='match = "*"'))().design().columns[2:]
    assert {name[0] for name in columns} & {"X", "P"} == {"X"}


def test_a_broken_file_keeps_its_word_and_a_removed_one_is_told(w):
    ahead = '[[predictors]]\nseries = "PLAN"\nknown_ahead = true\n'
    other = add(w, "b", config(block=f'series = "X"\npublication_lag = 70\n{ahead}'))
    feed(w, LONG + "".join(f"PLAN,2024-{m:02}-01,{m},2023-12-01\n" for m in range(1, 13)))
    assert lags(w)["X"] == 70
    add(w, "b", "[target")
    with pytest.raises(SglmidasError, match=r"b\.toml"):
        other()
    assert lags(w)["X"] == 70 and w.validate().height
    (w.path / "targets" / "b.toml").unlink()
    with pytest.warns(DataWarning, match="Without targets/b.toml, .* X from 70 to 45 days"):
        assert lags(w)["X"] == 45


def test_the_sheet_may_speak_of_what_any_target_names(w):
    (w.path / "series.csv").write_text("series_id,label\nLATER,Not held yet\n")
    with pytest.raises(SglmidasError, match="no series 'LATER'"):
        w.design()
    for text in (config(block='series = "LATER"'), "broken, but LATER"):
        add(w, "b", text)
        assert w.design().height


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        (config(), ["-t", "../sglmidas"], "there is no target"),
        (config() + "[schedule]\n", ["-t", "b"], "'schedule' is shared by all targets"),
        (config(), ["-t", "b", "--model", "x"], "targets/b.toml has no model 'x'"),
    ],
)
def test_a_mistake_names_the_targets_file(w, capsys, text, flags, said):
    add(w, "b", text)
    assert main(["-w", str(w.path), "design", *flags]) == 1
    assert said in capsys.readouterr().err


def test_no_two_targets_share_a_name_in_mlflow(w):
    names = ["a b", "a_b", "a.b", "Y", "x" * 120, "x" * 121, ODD]
    configs = [w._context.config, *(add(w, n, config())()._context.config for n in names)]
    assert len({plain(experiment_name(each)) for each in configs}) == len(configs)
    assert experiment_name(configs[0]) == "sglmidas-Y"


def test_the_index_shows_changes_and_what_is_stale_or_broken(w):
    odd = add(w, ODD, config(keys='transform = "yoy"\nlabel = "<script>x</script>"'))()
    add(w, "bad", "[target")
    w.nowcast("2024-11-01")
    before, now = (odd.nowcast(day, period="2024Q4")["value"][0] for day in ("2024-11-01", DAY))
    odd.report()
    html = write_index(w._context).read_text(encoding="utf-8")
    assert "<script" not in html and "<b>&" not in html and str(w.path) not in html
    assert 'href="targets/o%27ne%20%3Cb%3E%26%2520%20%23%C3%A9.html"' in html
    first, broken, last = html.split("<tbody")[1:]
    assert "newer data are held" in first and "% on the quarter" in first
    assert "targets/bad.toml" in broken and "No nowcast yet" in broken
    assert "% on the year" in last and "since 1 Nov 2024" in last and "up to date" not in last
    change = last.split('"Change"><span>')[1].split("<")[0].replace("−", "-")
    assert float(change) == pytest.approx(now - before, abs=0.006)


def test_a_draft_adds_a_target_and_changes_no_other(w):
    other = add(w, "b", config(block='series = "P"\npublication_lag = 70'))()
    before = [each.nowcast()["value"] for each in (w, other)]
    assert w.draft("X") == w.path / "targets" / "X.toml"
    assert Workspace(w.path, target="X").design()["y"].is_not_null().any()
    assert all(e.nowcast()["value"].equals(v) for e, v in zip((w, other), before, strict=True))
    for name in ("x", "main", "../up"):
        with pytest.raises(SglmidasError, match="--name"):
            w.draft("X", name=name)


def index_row(workspace):
    """The text of the main target's row."""
    write_index(workspace._context)
    text = Page(workspace.path / "reports" / "index.html").text
    return text.split("main, by the")[1].split("No nowcast yet")[0]


@pytest.mark.parametrize(
    "block",
    [
        'series = "X"',
        'match = "*"',
        'series = "X"\nover = "P"\npublication_lag = 20',
        'series = "X"\nseasonal = true\npublished_as = "level"',
    ],
)
def test_a_draft_is_no_new_setting_of_the_first_target(w, block):
    edit_config(w, 'series = "X"', block)
    w.backtest()
    w.nowcast("2024-11-01")
    w.draft("P")
    page = Page(w.report()).text
    assert "settings have changed" not in page + index_row(w) and "In a backtest over" in page
    w.nowcast()
    assert "since 1 Nov 2024" in index_row(w)


@pytest.mark.parametrize(
    ("column", "cell", "changed"),
    [
        ("transform", "diff", True),
        ("publication_lag", "50", True),
        ("floor", "0", True),
        ("transform", "level", False),
        ("publication_lag", "45", False),
    ],
)
def test_a_row_of_the_sheet_is_a_new_setting_if_it_changes_what_is_read(w, column, cell, changed):
    edit_config(w, 'transform = "pch"\nseries = "X"', 'match = "X*"')
    w.nowcast()
    (w.path / "series.csv").write_text(f"series_id,{column}\nX,{cell}\n")
    assert ("settings have changed" in Page(w.report()).text) == changed


def test_settings_that_no_longer_work_leave_the_page_to_say_so(w):
    w.nowcast()
    edit_config(w, 'series = "X"', 'match = "*"\ngroup = "category"')
    assert "settings have changed" in Page(w.report()).text


@pytest.mark.parametrize("block", ['series = "X"', 'match = "*"'])
def test_the_review_has_its_series_in_the_order_of_their_ids(w, block):
    edit_config(w, 'series = "X"', block)
    names = [f"S{k}" for k in range(9)]
    rows = (f"{month}{f',{value}' * len(names)}\n" for month, value in X.items())
    feed(w, f"date,{','.join(reversed(names))}\n" + "".join(rows))
    assert re.findall(r"<h3><b>(S\d)", w.review().read_text(encoding="utf-8")) == names


def test_the_index_goes_with_the_last_extra_target(w):
    path = w.path / "reports" / "index.html"
    add(w, "b", config())
    w.nowcast()
    w.report()
    assert "2 targets" in Page(path).text
    (w.path / "targets" / "b.toml").unlink()
    assert w.report().exists() and not path.exists()
    w.report(path)  # a page of the user's own under that name stays
    assert w.report().exists() and path.exists()


def test_the_index_leads_with_the_period_and_the_figure_of_the_page(w):
    add(w, "b", config())
    for period in ("2024Q3", "2024Q4"):
        w.nowcast("2024-10-14", period=period)
    page, row = Page(w.report()).text, index_row(w)
    figure = row.split("14 Oct 2024 ")[1].split()[0]
    assert "2024Q3 as of" in row and "Y, 2024Q3" in page and f"{figure} % on the quarter" in page
    assert "its page shows an earlier" not in row


def test_the_index_rounds_no_nowcast_to_zero(w):
    now = w.nowcast().row(0, named=True) | {"value": -0.03, "lower_90": -2.0, "upper_90": 2.0}
    numbers = Numbers.of(now)
    assert (numbers.headline(now["value"]), numbers.change(0.0001)) == ("−0.03", "unchanged")


def test_a_new_label_is_no_new_setting_on_the_index(w):
    add(w, "b", config())
    w.nowcast("2024-11-01")
    edit_config(w, 'series = "Y"', 'series = "Y"\nlabel = "Output"')
    assert "settings have changed" not in index_row(w)
    w.nowcast()
    assert "since 1 Nov 2024" in index_row(w)


def test_results_from_before_another_target_lengthened_a_lag_are_marked(w):
    w.backtest()
    w.nowcast("2024-11-01")
    add(w, "b", config(block='series = "X"\npublication_lag = 100'))
    assert "settings have changed" in Page(w.report()).text
    assert "settings have changed" in index_row(w)
    w.nowcast()
    page = Page(w.report()).text
    assert "settings were different in this backtest" in page and "In a backtest over" not in page
    assert "settings have changed" not in page + index_row(w)
    assert "since 1 Nov" not in index_row(w)


@pytest.mark.filterwarnings("ignore:.*the longer holds")
@pytest.mark.parametrize(
    "text",
    [
        config(block='series = "X"\nover = "P"\npublication_lag = 60'),
        config("X", 'minus = "P"\nfrequency = "monthly"\npublication_lag = 60', 'series = "Y"'),
    ],
)
def test_a_pattern_does_not_shorten_the_lag_of_a_formula(w, text):
    text = text.replace("2024Q1", "2024-01")
    own = w.path / "sglmidas.toml"
    plain_config = own.read_text()
    own.write_text(text + '[[predictors]]\nmatch = "*"\npublication_lag = 2\n')
    assert lags(w) == {"X": 60, "P": 60, "Y": None}
    own.write_text(plain_config)
    add(w, "formula", text)
    add(w, "all", config(block='match = "*"\npublication_lag = 2'))
    assert lags(w) == {"X": 60, "P": 60, "Y": None}
    add(w, "named", config(block='series = "P"\npublication_lag = 5'))
    assert lags(w) == {"X": 60, "P": 5, "Y": None}


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        (["report"], "nowcast"),
        (["tables"], "backtest"),
        (["design", "--as-of=1980-01-01"], "status"),
    ],
)
def test_advice_gives_the_command_for_the_target_in_hand(w, capsys, command, advice):
    add(w, "b", config())
    assert main(["-w", str(w.path), "-t", "b", *command]) == 1
    assert f"'sglmidas -t b {advice}'" in capsys.readouterr().err
