"""Other sessions, a full disk and kills. benchmarks/crashes.py kills at random moments."""

import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from sglmidas import SglmidasError, Workspace, _stages
from sglmidas._util._processes import _listens, free_port
from sglmidas.store import _database
from tests import rig
from tests.workspaces import LONG, edit_config, feed, vintages

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX locks and limits")


@contextmanager
def session(workspace, script):
    """Another process, which has run `script` on the store at `path` and waits for a line."""
    code = f"import sys, duckdb\npath = sys.argv[1]\n{script}"
    command = [sys.executable, "-u", "-c", code, workspace.path / "sglmidas.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline()
            yield process
        finally:
            process.kill()


def leftovers(workspace):
    found = [*workspace.path.glob(".*staging"), *workspace.path.glob(".cache/*.*")]
    return [path.name for path in found]


def test_writers_at_once_lose_nothing(small):
    script = (
        "from pathlib import Path\nfrom sglmidas.store._database import Store\n"
        "print('ready'); input()\n"
        "for k in range(10):\n"
        "    with Store(Path(path)).write() as connection:\n"
        "        connection.execute(\"INSERT INTO mlflow_runs VALUES ('r', 'm', ?)\", str(k))\n"
    )
    with session(small, script) as one, session(small, script) as other:
        for writer in (one, other):
            writer.stdin.write(b"\n")
            writer.stdin.flush()
        feed(small, LONG + "NEW,2024-01-01,1,2024-02-10\n", frequency="monthly")
        assert one.wait() == other.wait() == 0
    assert small.sql("FROM mlflow_runs").height == 20
    assert "NEW" in vintages(small)["series_id"]


def test_an_open_read_only_session_blocks_nothing_and_keeps_its_state(small):
    count = "print(duck.sql('SELECT count(*) FROM vintages').fetchall()[0][0])"
    held = vintages(small).height
    script = f"duck = duckdb.connect(path, read_only=True)\n{count}\ninput()\n{count}"
    with session(small, script) as analyst:
        small.ingest(rig.drop(small.path))
        assert small.nowcast().height and vintages(small).height > held
        assert int(analyst.communicate(b"\n")[0]) == held


@pytest.mark.parametrize("ending", ["closes", "is killed"])
def test_a_session_open_for_writing_loses_nothing_and_we_say_so(small, monkeypatch, ending):
    monkeypatch.setattr(_database, "_PATIENCE_SECONDS", 0.2)
    held, new = vintages(small).height, rig.drop(small.path)
    script = (
        "duck = duckdb.connect(path)\nduck.execute('CREATE TABLE mine AS SELECT 42')\n"
        "print('ready'); input(); duck.close()"
    )
    with session(small, script) as analyst:
        with pytest.raises(SglmidasError, match="open for writing in another session"):
            small.ingest(new)
        if ending == "closes":
            analyst.communicate(b"\n")
    small.ingest(new)
    assert small.sql("FROM mine").item() == 42 and vintages(small).height > held


def test_nobody_can_begin_to_write_to_the_file_that_we_are_replacing(small):
    attempt = [sys.executable, "-c", "import sys, duckdb; duckdb.connect(sys.argv[1])"]
    with small._context.store.write():
        small.sql("SELECT 1")  # closing a reader must not drop the writer's lock
        done = subprocess.run([*attempt, small.path / "sglmidas.duckdb"], capture_output=True)
    assert done.returncode and b"lock" in done.stderr


@pytest.mark.parametrize("share", [0.5, 1.0])
def test_a_write_without_room_changes_nothing(small, share):
    import resource

    store, new = small.path / "sglmidas.duckdb", rig.drop(small.path)
    before, limits = store.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * len(before)), limits[1]))
    try:
        with pytest.raises(SglmidasError, match="could not be written, and is unchanged"):
            small.ingest(new)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert store.read_bytes() == before and not leftovers(small)
    assert small.ingest(new)["outcome"].item() == "stored"


def backtest_until(workspace, stop=None):
    """Run a backtest that dies after `stop` cells, and return the number that it fitted."""
    fitted = []

    def mapper(function, jobs):
        for job in jobs:
            if len(fitted) == stop:
                raise KeyboardInterrupt
            fitted.append(job)
            yield function(job)

    try:
        _stages.backtest(workspace._context, mapper=mapper)
    except KeyboardInterrupt:
        assert stop is not None
    return len(fitted)


@pytest.mark.parametrize("change", [None, "config", "data"])
def test_a_killed_backtest_resumes_unless_something_has_changed(small, tmp_path, change):
    backtest_until(small, 7)
    (small.path / ".cache" / ("0" * 40)).write_bytes(b'{"torn')
    if change == "config":
        edit_config(small, "n_lambdas = 5", "n_lambdas = 6")
    elif change == "data":
        feed(small, LONG + "SIM_PRODUCTION,2020-01-01,1,2021-06-02\n")
    fresh = shutil.copytree(small.path, tmp_path / "fresh", ignore=lambda *_: [".cache"])
    cells = backtest_until(Workspace(fresh))
    kept = {None: 7, "config": 3, "data": 0}[change]  # the config changes one of two models
    assert backtest_until(small) == cells - kept
    query = "SELECT * EXCLUDE (run_id) FROM nowcasts"
    assert small.sql(query).equals(Workspace(fresh).sql(query)) and not leftovers(small)


def test_a_server_does_not_outlive_a_killed_command(tmp_path):
    port = free_port()
    script = (
        "import sys, pathlib\nfrom sglmidas._util._processes import server\n"
        f"with server('uvicorn', 'fastapi:FastAPI', '--factory', port={port},"
        " log=pathlib.Path('log')):\n    print('ready', flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as command:
        assert command.stdout.readline() and _listens(port)
        command.kill()
    rig.wait_for(lambda: not _listens(port), 60)
