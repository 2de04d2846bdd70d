import shutil

import polars as pl
import pytest

from sglmidas import Workspace
from sglmidas.simulation._economy import simulate_economy
from tests.report.reading import CONFIG, DAY, FORMULA, SCRIPT, SQL
from tests.workspaces import ECONOMY_DAY, feed, make_workspace


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """The simulated economy under awkward names, with no results."""
    workspace = make_workspace(tmp_path_factory.mktemp("report"), CONFIG)
    economy = simulate_economy(ECONOMY_DAY)
    names = {"SIM_CONSUMPTION": SCRIPT, "SIM_INVESTMENT": SQL}
    feed(workspace, economy.vintages.with_columns(pl.col("series_id").replace(names)))
    feed(workspace, economy.topics)
    feed(workspace, economy.recessions)
    # The survey starts late, so that common samples differ, and its first year is a reconstruction.
    survey = economy.survey.filter(pl.col("target_quarter") >= "2017Q1")
    early = pl.col("target_quarter") < "2018Q1"
    status = pl.when(early).then(pl.lit("reconstructed")).otherwise(pl.lit("live"))
    feed(workspace, survey.with_columns(source=pl.lit(FORMULA), status=status))
    return workspace.path


@pytest.fixture(scope="session")
def finished(inputs, tmp_path_factory):
    """With a backtest and a nowcast. Tests that share it must store nothing."""
    workspace = Workspace(shutil.copytree(inputs, tmp_path_factory.mktemp("finished") / "w"))
    workspace.backtest("2016Q1", "2019Q4", workers=1)
    workspace.nowcast(DAY, workers=1)
    return workspace


@pytest.fixture(scope="session")
def backtest_id(finished):
    return finished.sql("SELECT run_id FROM runs WHERE kind = 'backtest'").item()


@pytest.fixture
def fresh(inputs, tmp_path):
    return Workspace(shutil.copytree(inputs, tmp_path / "w"))


@pytest.fixture
def own(finished, tmp_path):
    """A copy of `finished` that a test may change."""
    return Workspace(shutil.copytree(finished.path, tmp_path / "w"))


@pytest.fixture(scope="session")
def folder(finished, tmp_path_factory):
    """The backtest's tables and figures."""
    return finished.tables(tmp_path_factory.mktemp("tables") / "out")
