"""Excel workbooks to grids."""

import io
import re
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

import fastexcel
import numpy as np
import polars as pl

from sglmidas._util._text import some
from sglmidas.sources.parsing import _limits
from sglmidas.sources.parsing._frames import by_rows
from sglmidas.sources.parsing._grid import File, Grid, is_same_name
from sglmidas.sources.parsing._options import column_number

#: What zipfile raises for damaged content.
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError)

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DIMENSION = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')


def is_workbook(content: bytes) -> bool:
    """Whether this is an Excel or OpenDocument workbook."""
    if not content.startswith(b"PK"):
        return content.startswith(_OLD_EXCEL)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return holds_workbook(archive)
    except ZIP_FAULTS:
        return False


def holds_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip file is a workbook, and no archive of other files."""
    return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


class Sheets(ABC):
    """A workbook of any kind."""

    file: File
    sheets: list[str]

    def find(self, name: str) -> str | None:
        """The sheet of this name, in any letter case."""
        return next((sheet for sheet in self.sheets if is_same_name(sheet, name)), None)

    def chosen(self) -> list[str]:
        """The sheets that --sheet names."""
        names = self.file.options.sheet
        for name in (name for name in names if self.find(name) is None):
            raise self.file.error(f"has no sheet {name!r}. --sheet can be {some(self.sheets)}.")
        return list(dict.fromkeys(filter(None, map(self.find, names))))

    @abstractmethod
    def grid(self, sheet: str) -> Grid:
        """The cells of a sheet."""


class Workbook(Sheets):
    """The sheets of a workbook, loaded when asked for."""

    def __init__(self, content: bytes, file: File) -> None:
        self.file = file
        with self._reading():
            if content.startswith(b"PK"):
                _check_unpacked(content, file)
            self._reader = fastexcel.read_excel(content)
        self.sheets = self._reader.sheet_names

    def grid(self, sheet: str) -> Grid:
        # As text, fastexcel rounds numbers to nine decimals, and as floats it parses text with
        # its own decimal mark. Only a load as booleans tells which cells truly hold numbers.
        with self._reading():
            loaded, floats, flags = (
                self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind)
                for kind in ("string", "float", "boolean")
            )
            height, width = loaded.height, loaded.width
            _limits.check_count(self.file.origin, "columns", width, _limits.COLUMNS)
            if not height * width:
                nothing = np.zeros(0, dtype=np.int32)
                return Grid(self.file, pl.Series(dtype=pl.String), nothing, nothing, sheet=sheet)
            arrow, faults = loaded.to_arrow_with_errors()
            text = by_rows(pl.DataFrame(arrow))
            typed = by_rows(flags.to_polars()).is_not_null() & ~text.is_in(["true", "false"])
            typed = typed.fill_null(False)
            exact = by_rows(floats.to_polars()).cast(pl.String).str.strip_suffix(".0")
        # A formula that fetches an empty cell shows day zero.
        cells = exact.zip_with(typed, text).replace("1899-12-31 00:00:00", "")
        # An error such as #DIV/0! loads as an empty cell, but only #N/A means "no value".
        broken = [
            fault.offset_position[0] * width + fault.offset_position[1]
            for fault in (faults.errors if faults else ())
            if "Error(NA)" not in fault.detail
        ]
        if broken:
            cells = cells.scatter(sorted(broken), "#ERROR!")
        lines = np.arange(1, height + 1)
        return Grid(self.file, cells, np.full(height, width), lines, typed, sheet=sheet)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (fastexcel.FastExcelError, *ZIP_FAULTS) as error:
            cause = str(error).partition("\n")[0]
            raise self.file.error(
                f"is not a readable workbook: it may be damaged or have a password ({cause})."
            ) from None


def _check_unpacked(content: bytes, file: File) -> None:
    """Refuse a workbook that is small on disk but would not fit in memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        _limits.check_bytes(file.origin, "the unpacked workbook", size, _limits.FILE_BYTES)
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            with archive.open(name) as part:
                extent = _DIMENSION.search(part.read(4096))
            if extent:
                width = column_number(extent[1].decode())
                _limits.check_count(file.origin, "cells", width * int(extent[2]), _limits.CELLS)
