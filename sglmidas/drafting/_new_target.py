"""Add one more target to a workspace."""

import re
import tomllib
from datetime import date
from pathlib import Path

from sglmidas._config import config_from
from sglmidas._context import Context
from sglmidas._errors import ConfigError
from sglmidas._series_sheet import read_sheet
from sglmidas._util._files import replacing
from sglmidas.drafting._proposal import draft_target
from sglmidas.ingestion._follow import follow_desk
from sglmidas.settings._facts import SHEET_NAME
from sglmidas.settings._seat import Seat

#: What no file name may hold on some system, and what would hide the file.
_UNFIT = re.compile(r'^\.|[\x00-\x1f<>:"/\\|?*]')
_LONGEST_NAME = 60  # letters of up to four bytes, in a file name of 255


def add_target(
    context: Context, series_id: str, name: str | None, downloaded: date | None
) -> tuple[Path, str]:
    """Write the target's file and the sheet's missing rows. Returns that file, and a summary."""
    fit = _UNFIT.sub("_", series_id if name is None else name)[:_LONGEST_NAME]
    if not fit or name not in (None, fit):
        raise ConfigError(f"--name: {name!r} cannot be the name of a file")
    if fit.casefold() in map(str.casefold, context.desk.names):
        raise ConfigError(f"there is a target '{fit}' already; give the new one another --name")
    for cause in context.desk.broken.values():  # a guess might overrule what that file says
        raise ConfigError(f"{cause}\nPut that right first.")
    proposal = draft_target(context, series_id, downloaded=downloaded)
    path = context.root / Seat(name=fit).file
    if proposal.sheet:
        with replacing(context.root / SHEET_NAME) as scratch:
            scratch.write_bytes(proposal.sheet)
            config_from(path, tomllib.loads(proposal.config), read_sheet(scratch))  # or nothing
    with replacing(path) as scratch:
        scratch.write_text(proposal.config, encoding="utf-8")
    follow_desk(Context.load(context.root, fit))
    return path, proposal.summary
