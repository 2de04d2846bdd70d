import shutil
from pathlib import Path

import pytest

from sglmidas import Workspace
from sglmidas._util._processes import collect_garbage_rarely
from sglmidas.simulation._economy import simulate_economy
from tests.rig import small_workspace
from tests.workspaces import ECONOMY_DAY, edit_config, make_workspace, preset

SHARED = Path(__file__).resolve().parents[2] / "shared"
#: These need the logistic solver at once, and two workers would each spend a minute compiling it.
LOGISTIC = ("tests/solver/test_logistic.py", "tests/estimators/test_classifiers.py")

collect_garbage_rarely()  # as the command line does


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    from xdist.scheduler import LoadFileScheduling

    class ByFile(LoadFileScheduling):
        def _split_scope(self, nodeid):
            return "logistic" if nodeid.startswith(LOGISTIC) else super()._split_scope(nodeid)

    return ByFile(config, log)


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


@pytest.fixture(autouse=True)
def no_outside_servers(monkeypatch):
    for name in ("MLFLOW_TRACKING_URI", "MLFLOW_REGISTRY_URI", "PREFECT_API_URL"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def small_template(tmp_path_factory):
    workspace = small_workspace(tmp_path_factory.mktemp("small"))
    workspace.ingest()
    return workspace.path


@pytest.fixture
def small(small_template, tmp_path):
    """A workspace of the test's own, with simulated data and cheap models."""
    return Workspace(shutil.copytree(small_template, tmp_path / "small o'ne"))


@pytest.fixture(scope="session")
def tracked_template(small_template, tmp_path_factory):
    workspace = Workspace(shutil.copytree(small_template, tmp_path_factory.mktemp("tracked") / "w"))
    edit_config(workspace, "enabled = false", "enabled = true")
    workspace.nowcast("2024-09-30")
    return workspace.path


@pytest.fixture
def tracked(tracked_template, tmp_path):
    """A copy of such a workspace, in which a nowcast was logged to the local MLflow store."""
    return Workspace(shutil.copytree(tracked_template, tmp_path / "tracked o'ne"))
