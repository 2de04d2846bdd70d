"""Text files to grids: the encoding, the separator and the quoting."""

import codecs
import csv
import io
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable

import numpy as np
import polars as pl

from sglmidas.sources.parsing import _limits
from sglmidas.sources.parsing._date_spellings import is_date, is_period
from sglmidas.sources.parsing._grid import File, Grid, quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = "\t;|,"  # the comma last: it also occurs inside numbers and names
_SAMPLE = 200_000
_CHUNK = 500_000


def decode(content: bytes, file: File) -> tuple[str, bool]:
    """The text, and whether its code page is a guess that `check_guess` must confirm."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = encoding or file.options.encoding or _unmarked_utf16(content[:200])
    guessed = False
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise file.error(f"is not valid {encoding} ({error}). Check --encoding.") from None
        text, guessed = content.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise file.error(
            "holds NUL bytes, so it is damaged or is not CSV, Excel, Parquet or an archive of them."
        )
    return text.lstrip("\ufeff").rstrip("\x1a"), guessed


def _unmarked_utf16(head: bytes) -> str | None:
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 and 0 not in head[low::2]:
            return encoding
    return None


def check_guess(names: Iterable[str], file: File) -> tuple[str, ...]:
    """Refuse names read as Windows-1252 that do not look like words of a Western language.

    Dates and numbers are the same in every code page, so only names can be misread.
    """
    accented = [name for name in names if not name.isascii()]
    for name in accented:
        odd = any(
            not (c.isascii() or c in "€£°–—‘’“”²" or unicodedata.name(c, "").startswith("LATIN"))
            for c in name
        )
        if odd or re.search(r"[^\x00-\x7f]{3}|Ã[^\x00-\x7f]", name):
            raise file.error(
                f"is not UTF-8, and in Windows-1252 a name reads {quote(name)}. "
                "Give its code page with --encoding, such as cp1250, cp1251 or cp932."
            )
    if not accented:
        return ()
    return (f"Read as Windows-1252. If {quote(accented[0])} is misspelt, give --encoding.",)


def split(text: str, file: File) -> Grid:
    """Split delimited text into cells."""
    declared = re.match(r'"?sep=(.)"?[,;\t]*[\r\n]', text, re.IGNORECASE)
    separator = declared[1] if declared else _separator(text[:_SAMPLE])
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    chunks: list[pl.Series] = []
    cells: list[str] = []
    widths, lines = array("i"), array("i")
    line, total = 1, 0
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, separator):
                raise file.error(f"line {line} opens a quotation mark that it does not close.")
            if len(row) > _limits.COLUMNS:
                _limits.check_count(file.origin, "columns", len(row), _limits.COLUMNS)
            cells += row
            widths.append(len(row))
            lines.append(line)
            line = reader.line_num + 1
            if len(cells) > _CHUNK:
                total += len(cells)
                _limits.check_count(file.origin, "cells", total, _limits.CELLS)
                chunks.append(pl.Series(cells, dtype=pl.String))
                cells = []
    except csv.Error as error:
        raise file.error(f"line {line} is not valid CSV: {error}.") from None
    _limits.check_count(file.origin, "cells", total + len(cells), _limits.CELLS)
    chunks.append(pl.Series(cells, dtype=pl.String))
    return Grid(file, pl.concat(chunks), np.array(widths), np.array(lines), separator=separator)


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a cell that runs over several lines has taken in rows of data."""
    inner = (line for cell in row for line in cell.split("\n")[1:] if separator in line)
    return any(is_date(piece.strip(' "')) for line in inner for piece in line.split(separator))


def _separator(sample: str) -> str:
    """The separator that puts most lines beside or under a date, and then gives the evenest."""
    if re.match(r"[\w,]+\\\w+ ?\t", sample):  # Eurostat's codes between commas may hold a date
        return "\t"
    present = [mark for mark in _SEPARATORS if mark in sample]
    if len(present) < 2:
        return present[0] if present else ","
    lines = [re.sub(r'"[^"]*"', _unquote, line) for line in sample.splitlines()[:200]]

    def score(mark: str) -> tuple[int, int]:
        rows = [line.split(mark) for line in lines if mark in line]
        dated = sum(any(is_date(cell.strip()) for cell in row[:50]) for row in rows)
        even = max(Counter(map(len, rows)).values(), default=0)
        across = any(sum(is_period(cell.strip()) for cell in row[-50:]) > 2 for row in rows[:20])
        return max(dated, even * across), even

    return max(present, key=score)


def _unquote(quoted: re.Match[str]) -> str:
    return re.sub(f'["{_SEPARATORS}]', " ", quoted[0])
