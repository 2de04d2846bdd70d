"""Make a workspace from the user's own data, whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from sglmidas import _calendar
from sglmidas._context import Context
from sglmidas._errors import ConfigError, IngestError
from sglmidas._util._files import replacing
from sglmidas.drafting._draft import Draft, draft_config
from sglmidas.drafting._draft_text import config_text, summary
from sglmidas.drafting._held import READS_EVERYTHING, held_series
from sglmidas.ingestion._collect import FILE_OPTIONS, Data
from sglmidas.ingestion._ingest import follow_publication_lags
from sglmidas.settings._section import FILE_NAME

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
    with scratch_workspace(root) as scratch:
        try:
            ingest(scratch, data, **options)
        except IngestError as error:
            advice = "No workspace was made. Put that right, or start without those data."
            raise IngestError(f"{error}\n{advice}", error.summary) from None
        draft = write_draft(scratch, target, watched_sources(root, data, options), downloaded)
    return summary(draft)


@contextmanager
def scratch_workspace(root: Path) -> Iterator[Context]:
    """Yield an empty workspace elsewhere. If the block succeeds, `root` gets its content."""
    require_new(root)
    store = Context(root, READS_EVERYTHING).store.path
    if store.exists():
        raise ConfigError(f"{store} exists, and was left as it is. Choose another folder.")
    with tempfile.TemporaryDirectory(prefix="sglmidas-") as folder:
        scratch = Context(Path(folder), READS_EVERYTHING)
        yield scratch
        require_new(root)
        make_folders(root)
        # The config comes last, since it is what makes a folder a workspace.
        with replacing(root / FILE_NAME) as config, replacing(store) as copy:
            shutil.copyfile(scratch.root / FILE_NAME, config)
            shutil.copyfile(scratch.store.path, copy)


def write_draft(
    scratch: Context, target: str, sources: list[dict[str, Any]], downloaded: date | None
) -> Draft:
    """Draft the config of a workspace that holds data, and date its values by the drafted lags."""
    today = _calendar.today()
    with scratch.store.read() as connection:
        series = held_series(connection, today)
        outside = connection.frame("SELECT DISTINCT source FROM outside_nowcasts ORDER BY 1")
    draft = draft_config(series, target, downloaded or today)
    text = config_text(draft, sources, outside["source"].to_list())
    (scratch.root / FILE_NAME).write_text(text, encoding="utf-8")
    follow_publication_lags(scratch.store, Context.load(scratch.root).config)
    return draft


def watched_sources(
    root: Path, data: Sequence[Data], options: dict[str, Any]
) -> list[dict[str, Any]]:
    """The tables `[[sources]]`: the given paths with their options, and the inbox.

    A path is not read again if its release day was given, which a newer file would not have, or
    if it holds the workspace, whose tables would pass for data.
    """
    root = root.resolve()
    keys = {key: options[key] for key in FILE_OPTIONS if options.get(key) is not None}
    paths = [
        Path(os.path.abspath(Path(item).expanduser()))  # noqa: PTH100  (a link keeps its name)
        for item in data
        if isinstance(item, str | os.PathLike)
    ]
    inboxed = any(path.resolve().is_relative_to(root / INBOX) for path in paths)
    sources = [
        {"type": "path", "path": _as_seen_from(root, path), **keys}
        for path in dict.fromkeys(paths)
        if "released" not in keys
        and str(path).isprintable()
        and not root.is_relative_to(path.resolve())
    ]
    if not inboxed:
        sources.append({"type": "path", "path": INBOX})
    return sources


def _as_seen_from(root: Path, path: Path) -> str:
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()
