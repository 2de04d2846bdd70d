"""Which files of a folder or archive are read, and which of them belong together."""

import hashlib
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PurePosixPath

from sglmidas._errors import SourceError
from sglmidas.settings._facts import SHEET_NAME
from sglmidas.settings._section import FILE_NAME
from sglmidas.sources.formats import _fred_md, _nyfed
from sglmidas.sources.formats.tables._down import find_table
from sglmidas.sources.parsing import _limits
from sglmidas.sources.parsing._archives import decompress
from sglmidas.sources.parsing._grid import File
from sglmidas.sources.parsing._options import ReadOptions
from sglmidas.sources.parsing._sheets import Workbook, is_workbook

PANELS = ("fred_md", "fred_qd", "nyfed_vintage")

_NOT_DATA = re.compile(
    r"""read[-_ ]?me.* | (licen[sc]e|copying|notice|changelog)([-.].*)? | thumbs\.db | desktop\.ini
    | ~\$.* | \#.*\# | .*~ | .*\.(crdownload|download|part|partial|filepart|opdownload|tmp|swp|bak)
    | .*\.(lock|toml|pdf|md|rst|docx?|rtf|png|jpe?g|gif|svg)""",
    re.IGNORECASE | re.VERBOSE,
)


@dataclass(frozen=True)
class Input:
    """A file on disk, under the name and origin that the user knows it by."""

    path: Path
    name: str
    origin: str

    def load(self) -> bytes:
        try:
            size = self.path.stat().st_size
            _limits.check_bytes(self.origin, "the file", size, _limits.FILE_BYTES)
            return self.path.read_bytes()
        except OSError as error:
            raise SourceError(f"{self.origin}: cannot be read: {error.strerror}.") from None

    def workbook(self) -> Workbook | None:
        """Its sheets, if it is a workbook."""
        content = self.load()
        return Workbook(content, File(self.name, self.origin)) if is_workbook(content) else None


def open_file(content: bytes, name: str, origin: str, options: ReadOptions) -> tuple[bytes, File]:
    """The content, decompressed, with the checksum of the file as it came."""
    inner, name = decompress(content, name, origin)
    return inner, File(name, origin, hashlib.sha256(content).hexdigest(), options)


def is_data(relative: str) -> bool:
    """Whether a path inside a folder or archive is worth reading."""
    *folders, name = PurePosixPath(relative).parts or ("",)
    hidden = any(p.startswith(".") and p != ".." for p in (*folders, name))
    unfinished = any(p == "__MACOSX" or p.endswith(".download") for p in folders)
    return not (hidden or unfinished or _NOT_DATA.fullmatch(name))


def walk(folder: Path) -> list[Input]:
    """The files under a folder that may hold data, in the order of their paths."""
    paths = (p for p in sorted(folder.rglob("*")) if is_data(p.relative_to(folder).as_posix()))
    # Firefox holds a download's place with an empty file beside the part.
    paths = (p for p in paths if p.is_file() and not p.with_name(p.name + ".part").exists())
    # A workspace's own sheet holds facts, not data.
    paths = (p for p in paths if p.name != SHEET_NAME or not p.with_name(FILE_NAME).exists())
    return [Input(path, path.name, str(path)) for path in paths]


def group(inputs: list[Input]) -> dict[str | Input, list[Input]]:
    """Each panel's vintages, oldest first, under its name; any other file under itself."""
    marks = {item: _vintage_of(item) for item in inputs}
    panels: dict[str, list[tuple[date, str, Input]]] = {}
    for item, mark in marks.items():
        if mark:
            panels.setdefault(mark[0], []).append((mark[1], item.origin, item))
    units: dict[str | Input, list[Input]] = {}
    for item, mark in marks.items():
        if not mark or len(panels[mark[0]]) == 1:
            units[item] = [item]
        elif mark[0] not in units:
            units[mark[0]] = [member[2] for member in sorted(panels[mark[0]], key=lambda m: m[:2])]
    return units


def _vintage_of(item: Input) -> tuple[str, date] | None:
    """The panel and the day of a file that looks like a vintage."""
    try:
        if day := _fred_md.day_in_name(item.name):
            if item.name.lower().endswith((".gz", ".xz", ".bz2")):
                head = decompress(item.load(), item.name, item.origin)[0][:16384]
            else:
                with item.path.open("rb") as stream:
                    head = stream.read(16384)
            is_text = not head.startswith(b"PK") and b"ustar" not in head[257:262]
            panel = _fred_md.panel_of(head) if is_text else None
            return (panel, day) if panel else None
        if (day := _nyfed.day_in_name(item.name)) and (book := item.workbook()):
            table = find_table(book.grid(book.sheets[0])) if len(book.sheets) == 1 else None
            return ("nyfed_vintage", day) if table and _nyfed.is_daily_vintage(table) else None
    except (OSError, SourceError):
        pass  # it fails again, and is reported, when it is read on its own
    return None
