"""All the targets of a workspace at a glance, as one HTML page that needs no network."""

import os
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sglmidas import _calendar
from sglmidas._config import Config
from sglmidas._context import Context
from sglmidas._errors import SglmidasError
from sglmidas.design._panel import panel_of
from sglmidas.report import _words
from sglmidas.report._published import leading, same_model
from sglmidas.report._templates import write_page
from sglmidas.store._database import Connection
from sglmidas.store._results import nowcast_path
from sglmidas.store._runs import StoredRun, get_run, standing_nowcasts
from sglmidas.store._targets import failures, frequencies
from sglmidas.store._vintages import last_ingestion

_PLACE = "reports/index.html"
#: Text that only this page has, whatever its targets are called.
_MARK = b"<th>Target</th><th>Period</th>"


@dataclass
class _Line:
    """What the page says of one target. All but `failure` is of the nowcast that stands."""

    name: str
    label: str
    failure: str | None = None
    link: str | None = None
    now: dict[str, Any] | None = None  # its row of `nowcasts`
    before: dict[str, Any] | None = None  # an earlier day's, from which the change is counted
    numbers: _words.Numbers | None = None
    period: str = ""
    unit: str = ""
    pooled: list[str] = field(default_factory=list)
    stale: list[str] = field(default_factory=list)


def write_index(context: Context) -> Path:
    """Write ``reports/index.html`` from what the store holds, and return its path."""
    path, desk = context.root / _PLACE, context.desk
    with context.store.read() as connection:
        failed = {
            name: f"The run of {_words.day_name(day)} failed: {message}"
            for name, (day, message) in failures(connection).items()
        }
        lines, held = [], frequencies(connection)
        for name in desk.names:
            line = _Line(name, name, desk.broken.get(name) or failed.get(name))
            if line.failure:  # the page may be passed on
                line.failure = line.failure.replace(f"{context.root}{os.sep}", "")
            if name in desk.configs:
                config = desk.dated(desk.configs[name], held)
                try:
                    _fill(line, connection, Context(context.root, config), held)
                except (SglmidasError, ValueError):  # such as a user's estimator that is gone
                    line.stale.append("its stored settings can no longer be read")
            lines.append(line)
    content = {"lines": lines, "today": _calendar.today(), "config": context.config}
    return write_page(path, "report/index.html", content)


def drop_index(context: Context) -> None:
    """Remove the index of a workspace that is back to one target. Any other file there stays."""
    path = context.root / _PLACE
    if not context.desk.has_several and path.is_file() and _MARK in path.read_bytes():
        path.unlink(missing_ok=True)


def _fill(line: _Line, connection: Connection, context: Context, held: dict[str, str]) -> None:
    config, model = context.config, context.config.published_model
    line.label = _words.target_name(config)
    rows = standing_nowcasts(connection, config, model)
    if not rows.height:
        return
    now = leading(connection, rows, config.target.months)
    run = get_run(connection, now["run_id"])
    # A number goes with the label and the unit of the config that made it.
    then = Config.model_validate_json(run.config)
    line.label = _words.target_name(then)
    line.unit = _words.unit_of(then, now["is_probability"])
    line.period = _words.period_name(now["period"], then.target.frequency)
    line.pooled, line.numbers = then.outside_members(model), _words.Numbers.of(now)
    line.before, line.now = _day_before(connection, then, now, held), now
    line.stale = _staleness(connection, run, then, now["as_of"])
    if not same_model(then, config.specification(), model, held):
        line.stale.append("its settings have changed since")
    if (page := context.report_path).is_file():
        line.link = quote(os.fsencode(page.relative_to(context.root / "reports").as_posix()))
        if run.run_id.encode() not in page.read_bytes():
            line.stale.append("its page shows an earlier nowcast")


def _staleness(connection: Connection, run: StoredRun, config: Config, as_of: date) -> list[str]:
    today = _calendar.today()
    if (run.ingest_id, as_of) == (last_ingestion(connection), today):
        return []
    if panel_of(connection, config).fingerprint(today) != run.fingerprint:
        return ["newer data are held"]
    return ["it was made for an earlier month"] * (as_of < today.replace(day=1))


def _day_before(
    connection: Connection, config: Config, now: dict[str, Any], held: dict[str, str]
) -> dict[str, Any] | None:
    """The last stored nowcast of the same period from an earlier day, with the same settings."""
    model, days = now["model"], (date.min, now["as_of"])
    path = nowcast_path(connection, config, model, now["period"], days, [])
    for row in path.filter(path["as_of"] < now["as_of"]).reverse().iter_rows(named=True):
        if same_model(config, row["config"], model, held):
            return row
    return None
