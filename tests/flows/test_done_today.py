"""`run` passes over validation and the report only while nothing that they read has changed."""

from datetime import timedelta

import pytest

from sglmidas import _calendar
from sglmidas.flows import _head_start
from sglmidas.flows._done_today import is_validated, report_once, validation_once
from tests.workspaces import LONG, edit_config, feed


def changes(workspace, monkeypatch):
    """Make one change after another that both stages must notice."""
    yield
    feed(workspace, LONG + "Y,2020-01-01,1,2020-05-01\n")
    yield
    with workspace._context.store.write() as connection:
        connection.execute("UPDATE vintages SET value = 2")
    yield
    edit_config(workspace, "[target]", '[target]\nlabel = "New"')
    yield
    tomorrow = _calendar.today() + timedelta(1)
    monkeypatch.setattr(_calendar, "today", lambda: tomorrow)
    yield


def test_each_change_has_each_stage_done_once(empty, monkeypatch):
    page, done = empty.path / "reports" / "nowcast.html", []
    page.parent.mkdir()

    def validate():
        done.append("validation")
        return "All met."

    def write():
        done.append("report")
        page.write_text("<html>")
        return page

    def twice():
        done.clear()
        for _ in range(2):
            assert validation_once(empty._context, validate) == "All met."
            assert report_once(empty._context, write) == page
        return done

    for _ in changes(empty, monkeypatch):
        assert twice() == ["validation", "report"]
    page.write_text("edited")
    assert twice() == ["report"]
    (empty.path / "expectations").mkdir()
    (empty.path / "expectations" / "series.json").write_text("{}")
    assert twice() == ["validation"]
    (empty.path / ".done" / "report.json").write_text("[")
    assert twice() == ["report"]


def test_a_stage_that_failed_is_not_done(empty):
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            validation_once(empty._context, lambda: 1 / 0)


def test_getting_ready_changes_nothing_and_leaves_faults_to_the_flow(small, monkeypatch):
    started = []
    monkeypatch.setattr(_head_start, "start_engine", lambda: started.append(True))
    _head_start.get_ready(small.path)  # there is no nowcast yet
    small.nowcast("2024-10-25")
    store = small.path / "sglmidas.duckdb"
    before = store.read_bytes()
    _head_start.get_ready(small.path)
    assert len(started) == 2 and store.read_bytes() == before
    assert not is_validated(small._context) and not list(small.path.glob("reports/*"))

    validation_once(small._context, lambda: "All met.")
    _head_start.get_ready(small.path)
    store.write_text("damaged")
    _head_start.get_ready(small.path)
    assert len(started) == 2
