"""`run` passes over validation and the report only while nothing that they read has changed."""

from datetime import timedelta

import pytest

from sglmidas import _calendar
from sglmidas.flows._done_today import report_once, validation_once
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
    (empty.path / "series.csv").write_text("series_id,known_ahead\nUNREAD,true\n")
    assert twice() == ["validation"]
    for entry in (empty.path / ".cache").iterdir():
        entry.write_text("[")
    assert twice() == ["validation", "report"]


def test_a_stage_that_failed_is_not_done(empty):
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            validation_once(empty._context, lambda: 1 / 0)
