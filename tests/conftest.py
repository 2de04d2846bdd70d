import shutil
from pathlib import Path

import pytest

from sglmidas import Workspace
from sglmidas.simulation._economy import simulate_economy
from tests.workspaces import ECONOMY_DAY, make_workspace, preset

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference answers that sits beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs ../shared, whose providers' data may not be redistributed")
    return SHARED


@pytest.fixture
def empty(tmp_path):
    """A workspace without data."""
    return make_workspace(tmp_path / "w")


@pytest.fixture(scope="session")
def economy_template(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("economy"), preset("demo"))
    simulate_economy(ECONOMY_DAY).write(workspace.path / "inbox")
    workspace.ingest()
    return workspace.path


@pytest.fixture
def economy(economy_template, tmp_path):
    """A workspace of the test's own, holding the simulated economy."""
    return Workspace(shutil.copytree(economy_template, tmp_path / "economy"))
