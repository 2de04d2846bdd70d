"""Files, folders, archives and frames to batches."""

import hashlib
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, TypeAlias

import polars as pl

from sglmidas._errors import ConfigError, SourceError
from sglmidas.sources._batch import Batch
from sglmidas.sources._inputs import PANELS, Input, group, is_data, open_file, walk
from sglmidas.sources.formats._layouts import read_one_grid
from sglmidas.sources.formats._panel import Vintage, read_panel
from sglmidas.sources.formats._recognise import read_file, recognise
from sglmidas.sources.parsing import _archives, _limits
from sglmidas.sources.parsing._date_formats import format_pattern, last_day
from sglmidas.sources.parsing._frames import frame_grid, pandas_grid
from sglmidas.sources.parsing._frequency import FREQUENCIES
from sglmidas.sources.parsing._grid import File
from sglmidas.sources.parsing._options import CELLS, ReadOptions

if TYPE_CHECKING:
    import pandas as pd

#: Data in memory that can be ingested.
Frame: TypeAlias = "pl.DataFrame | pl.LazyFrame | pd.DataFrame | pd.Series"

DEFAULTS = ReadOptions()

_PANEL_NAMES = {f"[{panel} files]": panel for panel in PANELS}
_NESTING = 2


def list_inputs(path: Path) -> list[Path]:
    """The units of `path`, each of which `read_path` takes, so that one may fail alone.

    A unit is a file, or a folder that holds one panel and nothing else. A panel that shares its
    folder with other data is named by a path that is not on disk, `folder/[fred_md files]`.
    """
    if not path.is_dir():
        return [path]
    units = list(group(walk(path)))
    if len(units) == 1 and isinstance(units[0], str):
        return [path]
    return [path / f"[{unit} files]" if isinstance(unit, str) else unit.path for unit in units]


def read_path(path: Path, options: ReadOptions = DEFAULTS) -> Iterator[Batch]:
    """A batch for each file, except that the vintages of one panel make one together."""
    check_options(options)
    if path.is_dir():
        yield from _read_inputs(walk(path), str(path), None, options, 0)
    elif path.name in _PANEL_NAMES and not path.exists():
        members = group(walk(path.parent)).get(_PANEL_NAMES[path.name], [])
        yield _read_panel(members, str(path), None, options)
    else:
        item = Input(path, path.name, str(path))
        yield from _read_content(item.load(), item.name, item.origin, options, 0)


def read_bytes(
    content: bytes, name: str, origin: str, options: ReadOptions = DEFAULTS
) -> Iterator[Batch]:
    """The same for a file in memory. Its `name` matters where it carries the vintage."""
    check_options(options)
    _limits.check_bytes(origin, "the file", len(content), _limits.FILE_BYTES)
    yield from _read_content(content, name, origin, options, 0)


def read_frame(frame: "Frame", origin: str, options: ReadOptions = DEFAULTS) -> Iterator[Batch]:
    """The same for a frame, which is read as the file that it would be saved as."""
    check_options(options)
    file = File("", origin, "", options)
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        grid = frame_grid(frame.fill_nan(None), file)
    else:
        grid = pandas_grid(frame, file)
    digest = hashlib.sha256(grid.widths.tobytes() + grid.cells.str.join("\0").item().encode())
    yield replace(read_one_grid(grid), sha256=digest.hexdigest())


def check_options(options: ReadOptions) -> None:
    """Refuse a value that an option cannot have."""
    for flag, value, allowed in (
        ("--frequency", options.frequency, FREQUENCIES),
        ("--date-order", options.date_order, ("dmy", "mdy")),
        ("--decimal", options.decimal, (".", ",")),
    ):
        if value is not None and value not in allowed:
            raise ConfigError(f"{flag} is {value!r}, not one of {', '.join(map(repr, allowed))}.")
    if options.year_start not in (None, *range(1, 13)):
        raise ConfigError(f"--year-start is {options.year_start!r}, not a month from 1 to 12.")
    numbers = (*options.date_row, *options.id_rows, str(options.header_rows or 0))
    if not all(map(str.isdecimal, numbers)):
        raise ConfigError("--header-rows, --date-row and --id-rows take whole numbers.")
    if options.cells is not None and not CELLS.fullmatch(options.cells):
        raise ConfigError(f"--cells is {options.cells!r}, not a range such as A5:K400 or A5:K.")
    format_pattern(options.date_format or "%Y")
    last_day(options.until)
    if options.series is not None and not options.series.strip():
        raise ConfigError("--series is empty.")
    try:
        "".encode(options.encoding or "utf-8")
    except LookupError:
        raise ConfigError(f"--encoding {options.encoding!r} is not a known encoding.") from None


def _read_content(
    content: bytes, name: str, origin: str, options: ReadOptions, depth: int
) -> Iterator[Batch]:
    if not _archives.is_archive(content, origin):
        yield read_file(*open_file(content, name, origin, options))
        return
    if depth >= _NESTING:
        raise SourceError(f"{origin}: archives are nested too deep. Unpack the outer one.")
    with tempfile.TemporaryDirectory(prefix="sglmidas-") as folder:
        files = _archives.extract(content, origin, Path(folder), is_data)
        inputs = [Input(p, PurePosixPath(inner).name, f"{origin}/{inner}") for inner, p in files]
        digest = hashlib.sha256(content).hexdigest()
        yield from _read_inputs(inputs, origin, digest, options, depth + 1)


def _read_inputs(
    inputs: list[Input], origin: str, sha256: str | None, options: ReadOptions, depth: int
) -> Iterator[Batch]:
    """The files of a folder, or of an archive with this checksum."""
    if not inputs and depth:
        raise SourceError(f"{origin}: holds no data files.")
    units = group(inputs)
    for unit, members in units.items():
        if isinstance(unit, Input):
            yield from _read_content(unit.load(), unit.name, unit.origin, options, depth)
        else:
            name = origin if len(units) == 1 else f"{origin}/[{unit} files]"
            yield _read_panel(members, name, sha256, options)


def _read_panel(
    members: list[Input], origin: str, sha256: str | None, options: ReadOptions
) -> Batch:
    def vintages() -> Iterator[Vintage]:
        for member in members:
            content, file = open_file(member.load(), member.name, member.origin, options)
            vintage = recognise(content, file)
            if not isinstance(vintage, Vintage):
                raise file.error("is named like a vintage of the panel, but laid out otherwise.")
            yield vintage

    if sha256 is None:  # a folder's checksum is that of the list that sha256sum prints for it
        listing = (f"{hashlib.sha256(m.load()).hexdigest()}  {m.name}\n" for m in members)
        sha256 = hashlib.sha256("".join(listing).encode(errors="replace")).hexdigest()
    return read_panel(File("", origin, sha256, options), vintages())
