"""What a flow run leaves in Prefect's UI: the package's log, and a summary."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from prefect.artifacts import create_markdown_artifact
from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run

from sglmidas._errors import SglmidasError
from sglmidas._util._text import printable

_package_log = logging.getLogger("sglmidas")
_sections: ContextVar[list[tuple[str, str]]] = ContextVar("sections")


def note(heading: str, text: str) -> None:
    """Add a section to the summary. `text` is shown as it is, never as Markdown or HTML."""
    _sections.get().append((heading, text))


@contextmanager
def logged_to_prefect(folder: str, target: str | None = None) -> Iterator[None]:
    """Around a flow's body. The summary is left even if that fails.

    Warnings begin with the name of the `target`, if one is given.
    """
    sections = [("Folder", folder)]
    token, relay, level = _sections.set(sections), _Relay(flow_run.id), _package_log.level
    _package_log.addHandler(relay)
    _package_log.setLevel(level or logging.INFO)
    try:
        with warnings.catch_warnings():
            show = warnings.showwarning

            def show_and_relay(message: Warning | str, *details: Any, **options: Any) -> None:
                if target is not None:
                    message = f"{target}: {message}"
                relay.handle(
                    logging.LogRecord("sglmidas", logging.WARNING, "", 0, message, (), None)
                )
                show(message, *details, **options)

            warnings.showwarning = show_and_relay
            yield
    except Exception as error:
        sections.insert(0, ("Failed", str(error)))
        raise
    finally:
        _package_log.removeHandler(relay)
        _package_log.setLevel(level)
        _sections.reset(token)
        if relay.warnings:
            sections.append(("Warnings", "\n".join(relay.warnings)))
        markdown = "\n\n".join(f"### {heading}\n\n{_fenced(text)}" for heading, text in sections)
        create_markdown_artifact(markdown, key=flow_run.flow_name)


def _fenced(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return "\n".join([fence, *map(printable, text.split("\n")), fence])


class _Relay(APILogHandler):
    """Sends records to the flow run's log, from any thread, and each warning once."""

    def __init__(self, flow_run_id: str) -> None:
        super().__init__()
        self._flow_run_id = flow_run_id
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            if record.getMessage() in self.warnings:
                return
            self.warnings.append(record.getMessage())
        record.flow_run_id = self._flow_run_id
        super().emit(record)


def _without_traceback(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(record.exc_info[1], SglmidasError):
        record.exc_info = None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine", "prefect.flow_engine"):
    logging.getLogger(_name).addFilter(_without_traceback)
