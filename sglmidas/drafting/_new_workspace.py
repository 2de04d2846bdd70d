"""Make a workspace from the user's own data, whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from sglmidas._context import Context
from sglmidas._errors import ConfigError, IngestError
from sglmidas._series_sheet import read_sheet
from sglmidas._util._files import replacing
from sglmidas.drafting._draft_text import sources_text
from sglmidas.drafting._held import reading_everything
from sglmidas.drafting._missing import Codes, codes_in
from sglmidas.drafting._proposal import draft_target
from sglmidas.drafting._specifications import read_specifications
from sglmidas.ingestion._collect import FILE_OPTIONS, Data
from sglmidas.ingestion._ingest import follow_publication_lags
from sglmidas.settings._facts import SHEET_NAME
from sglmidas.settings._section import FILE_NAME
from sglmidas.sources._read import list_inputs

INBOX = "inbox"


def require_new(root: Path) -> None:
    """Refuse a folder that is a workspace."""
    if (root / FILE_NAME).exists():
        raise ConfigError(f"{root} is a workspace already; its {FILE_NAME} was left as it is")


def make_folders(root: Path) -> None:
    """The folders of a new workspace."""
    for folder in (INBOX, "reports"):
        (root / folder).mkdir(parents=True, exist_ok=True)


def init_from_data(
    root: Path,
    data: Sequence[Data],
    target: str,
    options: dict[str, Any],
    downloaded: date | None,
    ingest: Callable[..., object],
) -> str:
    """Make the workspace `root`, with the stage `ingest`. Returns a summary of the guesses."""
    with _scratch_workspace(root) as scratch:
        items = [part for item in data for part in _apart_from_the_workspace(item, root)]
        _store(scratch, items, options, ingest)
        # What the user says is missing is all that is.
        codes = Codes() if "missing" in options else codes_in(scratch.store)
        if codes.marks:
            scratch.store.path.unlink()
            options = options | {"missing": codes.marks}
            _store(scratch, items, options, ingest)
        held = scratch.store.frame("SELECT series_id FROM series")["series_id"].to_list()
        stated = read_specifications(_paths(items), held, options.get("prefix") or "")
        proposal = draft_target(scratch, target, downloaded=downloaded, specifications=stated)
        sources = sources_text(_watched_sources(root, items, options, codes), codes.remarks)
        (scratch.root / FILE_NAME).write_text(f"{proposal.config}\n{sources}", encoding="utf-8")
        if proposal.sheet:
            (scratch.root / SHEET_NAME).write_bytes(proposal.sheet)
        drafted = Context.load(scratch.root)
        drafted.config.require_held(held)
        follow_publication_lags(scratch.store, drafted.desk)
    return "\n".join([*codes.remarks, proposal.summary])


def _store(
    scratch: Context, data: Sequence[Data], options: dict[str, Any], ingest: Callable[..., object]
) -> None:
    try:
        ingest(scratch, data, **options)
    except IngestError as error:
        advice = "No workspace was made. Put that right, or start without those data."
        raise IngestError(f"{error}\n{advice}", error.summary) from None


@contextmanager
def _scratch_workspace(root: Path) -> Iterator[Context]:
    """Yield a workspace elsewhere, with any sheet of `root`, which gets it if all goes well."""
    require_new(root)
    store = Context(root, reading_everything()).store.path
    if store.exists():
        raise ConfigError(f"{store} exists, and was left as it is. Choose another folder.")
    try:
        facts = read_sheet(root / SHEET_NAME)
    except ConfigError as error:
        advice = f"A workspace keeps the facts about its series in {SHEET_NAME}"
        raise ConfigError(f"{error}\n{advice}. If that file is not such, rename it.") from None
    with tempfile.TemporaryDirectory(prefix="sglmidas-") as folder:
        scratch = Context(Path(folder), reading_everything(facts))
        if facts:
            shutil.copyfile(root / SHEET_NAME, scratch.root / SHEET_NAME)
        yield scratch
        require_new(root)
        make_folders(root)
        with ExitStack() as stack:
            # The config takes its place last, since it is what makes a folder a workspace.
            for name in (FILE_NAME, SHEET_NAME, store.name):
                shutil.copyfile(scratch.root / name, stack.enter_context(replacing(root / name)))


def _paths(data: Sequence[Data]) -> list[Path]:
    return [
        Path(os.path.abspath(Path(item).expanduser()))  # noqa: PTH100  (a link keeps its name)
        for item in data
        if isinstance(item, str | os.PathLike)
    ]


def _apart_from_the_workspace(item: Data, root: Path) -> list[Data]:
    """A folder that will hold the workspace, as its files: the sheet must not pass for data."""
    for path in _paths([item]):
        if root.resolve().is_relative_to(path.resolve()):
            sheet = root.resolve() / SHEET_NAME
            return [unit for unit in list_inputs(path) if unit.resolve() != sheet] or [item]
    return [item]


def _watched_sources(
    root: Path, data: Sequence[Data], options: dict[str, Any], codes: Codes
) -> list[dict[str, Any]]:
    """The tables `[[sources]]`: the given paths with their options, and the inbox.

    A path is not read again if its release day was given, which a newer file would not have, or
    if it holds the workspace, whose sheet and tables would pass for data.
    """
    root = root.resolve()
    keys = {key: options[key] for key in FILE_OPTIONS if options.get(key) is not None}
    paths = _paths(data)
    inboxed = any(path.resolve().is_relative_to(root / INBOX) for path in paths)
    sources = [
        {"type": "path", "path": _as_seen_from(root, path), **keys}
        for path in dict.fromkeys(paths)
        if "released" not in keys
        and str(path).isprintable()
        and not root.is_relative_to(path.resolve())
        and path.exists()  # the vintages of a panel in such a folder have no path of their own
    ]
    if not inboxed:
        # A newer copy of a file has the same codes. But 0 is a value in most other files.
        marks = [mark for mark in codes.marks if mark]
        sources.append({"type": "path", "path": INBOX} | ({"missing": marks} if marks else {}))
    return sources


def _as_seen_from(root: Path, path: Path) -> str:
    """Files that share a project's folder with the workspace are found when that folder moves."""
    for project in (root.parent, Path.cwd()):
        if project != project.parent and all(p.is_relative_to(project) for p in (root, path)):
            return Path(os.path.relpath(path, root)).as_posix()
    return path.as_posix()
