"""Workbooks in Excel 2003's XML, which some offices send under the name .xls."""

from array import array
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from sglmidas.sources.parsing import _limits
from sglmidas.sources.parsing._grid import File, Grid
from sglmidas.sources.parsing._nested import XmlReader
from sglmidas.sources.parsing._sheets import Sheets


@dataclass
class _Sheet:
    cells: list[str] = field(default_factory=list)
    typed: list[bool] = field(default_factory=list)
    widths: "array[int]" = field(default_factory=lambda: array("i"))
    lines: "array[int]" = field(default_factory=lambda: array("i"))


class XmlWorkbook(Sheets, XmlReader):
    """The sheets of such a workbook, all loaded at once."""

    def __init__(self, text: str, file: File) -> None:
        super().__init__(file)
        self._sheets: dict[str, _Sheet] = {}
        self._sheet = _Sheet()
        self._next = self._total = 0  # the column of the next cell; the cells of all sheets
        self.read(text)
        self.sheets = list(self._sheets)

    def grid(self, sheet: str) -> Grid:
        held = self._sheets[sheet]
        cells = pl.Series(held.cells, dtype=pl.String)
        typed = pl.Series(held.typed, dtype=pl.Boolean)
        widths, lines = np.array(held.widths), np.array(held.lines)
        return Grid(self.file, cells, widths, lines, typed, sheet=sheet)

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        said = {name.rpartition("}")[2]: value for name, value in attributes.items()}
        sheet = self._sheet
        if tag == "Worksheet":
            self._sheet = self._sheets[said.get("Name", "")] = _Sheet()
        elif tag == "Row":
            line = int(said.get("Index", sheet.lines[-1] + 1 if sheet.lines else 1))
            _limits.check_count(self.file.origin, "rows", abs(line), _limits.CELLS)
            sheet.lines.append(line)
            sheet.widths.append(0)
            self._next = 1
        elif tag == "Cell" and sheet.widths:
            column = max(int(said.get("Index", self._next)), sheet.widths[-1] + 1)
            added = column - sheet.widths[-1]
            self._total += added
            _limits.check_count(self.file.origin, "columns", column, _limits.COLUMNS)
            _limits.check_count(self.file.origin, "cells", self._total, _limits.CELLS)
            sheet.cells += [""] * added
            sheet.typed += [False] * added
            sheet.widths[-1] = column
            self._next = column + 1 + int(said.get("MergeAcross", 0))
        elif tag == "Data" and self._in_value():
            sheet.typed[-1] = said.get("Type") == "Number"

    def data(self, text: str) -> None:
        if self._in_value():
            self._sheet.cells[-1] += text

    def _in_value(self) -> bool:
        return "Data" in self.path and "Comment" not in self.path and bool(self._sheet.cells)
