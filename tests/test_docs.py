"""The manual's commands and examples run, and its reference pages are complete."""

import re
import shlex
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

import sglmidas
from sglmidas import Workspace
from sglmidas._util._resources import preset_path
from sglmidas.cli._main import build_parser, main
from sglmidas.models.families._outside import Outside
from sglmidas.settings._facts import Facts
from sglmidas.settings._section import Section
from sglmidas.simulation._economy import simulate_economy
from tests.workspaces import make_workspace, preset

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: Pages whose examples run here. Those of the others need servers, real data or minutes, and have
#: their own tests; here their commands are only parsed.
RUN = ["README.md", "data.md", "config.md", "sql.md", "python.md", "headline.md"]
RUN += ["explaining.md", "probabilities.md", "published-figures.md"]


def read(name):
    return next(page for page in PAGES if page.name == name).read_text(encoding="utf-8")


def blocks(text):
    return re.findall(r"^```(.*)\n((?:.*\n)*?)```$", text, re.MULTILINE)


def commands(body):
    return [
        words
        for line in body.replace("\\\n", "").splitlines()
        if (words := shlex.split(line, comments=True))
    ]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder like a checkout after `make demo`."""
    folder = tmp_path_factory.mktemp("desk")
    shutil.copytree(ROOT / "docs" / "example", folder / "docs" / "example")
    demo = make_workspace(folder / "sglmidas-demo", preset("demo"))
    shutil.copytree(preset_path("demo").with_suffix(""), demo.path / "targets")
    simulate_economy(date(2026, 11, 20)).write(demo.path / "inbox", fuel=True)
    demo.ingest()
    demo.nowcast("2026-11-20")
    demo.backtest("2023Q1", "2025Q4")
    return folder


@pytest.mark.parametrize("name", RUN)
def test_examples_run(desk, monkeypatch, tmp_path, name):
    monkeypatch.chdir(desk)
    ran = 0
    for language, body in blocks(read(name)):
        ran += language in ("sh", "sql", "python", "toml")
        if language == "sh":
            for words in commands(body):
                if words[0] == "sglmidas":
                    assert main(words[1:]) == 0, words
                else:
                    subprocess.run(words, check=True)
        elif language == "sql":
            assert Workspace("sglmidas-demo").sql(body).height, body
        elif language == "python":
            exec(body, {})
        elif language == "toml":
            make_workspace(tmp_path, body)
    assert ran


def test_the_operations_examples_that_need_no_server_run(desk, tmp_path):
    demo = shutil.copytree(desk / "sglmidas-demo", tmp_path / "sglmidas-demo")
    examples = blocks(read("operations.md"))
    settings = [body for language, body in examples if language == "toml"]
    assert settings
    for body in settings:
        (demo / "sglmidas.toml").write_text(preset("demo") + body, encoding="utf-8")
        assert Workspace(demo).status().height
    (demo / "sglmidas.toml").write_text(preset("demo"), encoding="utf-8")
    stored = Workspace(demo).nowcast("2026-11-20")["value"][0]
    (script,) = (body for language, body in examples if language == "python")
    # In a process of its own, since the example sets MLflow's global tracking URI.
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert float(shown.strip("[]\n")) == pytest.approx(stored)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse_and_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for language, body in blocks(text):
        for words in commands(body) if language.startswith("sh") else ():
            if words[0] == "sglmidas":
                build_parser().parse_args([word for word in words[1:] if word != "&"])
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    assert page.name == "README.md" or f"docs/{page.name}" in read("README.md")


def sections(base):
    return [found for child in base.__subclasses__() for found in (child, *sections(child))]


def test_every_config_key_is_documented():
    for section in set(sections(Section)) - {Outside}:  # which has no table
        text = (
            read("series.md")
            if section is Facts
            else read("config.md") + read("config-reference.md")
        )
        for key in set(section.model_fields) - {"facts", "line", "seat"}:  # no user writes them
            assert re.search(rf"`\[*{key}\b", text), f"{section.__name__}.{key}"


def test_every_command_and_public_name_is_documented():
    (subparsers,) = (action for action in build_parser()._actions if action.choices)
    methods = [name for name in vars(Workspace) if not name.startswith("_") and name != "path"]
    for name in [*subparsers.choices, *methods, *sglmidas.__all__]:
        assert f"`{name}`" in read("python.md"), name


def test_the_sql_reference_gives_the_real_columns(empty):
    rows = re.findall(r"^\| `(.*?)` \| `(.*?)` \|", read("sql.md"), re.MULTILINE)
    assert len(rows) == 25
    for table, columns in rows:
        listed = columns.split(", ")
        assert empty.sql(f"FROM {table}").columns[: len(listed)] == listed
