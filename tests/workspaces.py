"""Small workspaces for tests. All data in them are simulated."""

import itertools
from datetime import date

import polars as pl

from sglmidas import Workspace
from sglmidas._util._resources import preset_path

#: The last day of the simulated economy.
ECONOMY_DAY = date(2024, 11, 20)
NO_TRACKING = "\n[tracking]\nenabled = false\n"
TINY = '[target]\nseries = "Y"\n\n[models.ar1]\ntype = "ar"\nar_lags = 1\n'
LONG = "series_id,period,value,released\n"

_numbers = itertools.count()


def make_workspace(folder, config=TINY):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "sglmidas.toml").write_text(config + NO_TRACKING, encoding="utf-8")
    return Workspace(folder)


def preset(name):
    return preset_path(name).read_text(encoding="utf-8")


def edit_config(workspace, old, new):
    path = workspace.path / "sglmidas.toml"
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def feed(workspace, content, name=None, **options):
    """Ingest text or a frame as a CSV file."""
    path = workspace.path / (name or f"file{next(_numbers)}.csv")
    path.write_text(content.write_csv() if isinstance(content, pl.DataFrame) else content, "utf-8")
    return workspace.ingest(path, **options)


def vintages(workspace):
    return workspace.sql("SELECT series_id, period, value, released FROM vintages ORDER BY 1, 2, 4")
