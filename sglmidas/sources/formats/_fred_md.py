"""FRED-MD and FRED-QD, the monthly and quarterly panels of McCracken and Ng."""

import re
from dataclasses import replace
from datetime import date

from sglmidas.sources.formats._panel import Vintage, read_vintage
from sglmidas.sources.parsing._columns import value_columns
from sglmidas.sources.parsing._date_spellings import late_in
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._table import Table

_WORDS = ("level", "diff", "diff2", "log", "dlog", "dlog2", "dpch")
_TRANSFORMS = {str(code): word for code, word in enumerate(_WORDS, 1)}
_MONTH = re.compile(r"(?<!\d)(19\d\d|20\d\d)[-_m](0[1-9]|1[0-2])(?!\d|[-_]\d)", re.IGNORECASE)

#: Each series that left the panel for another. Some differ in level, so none is spliced.
_SUCCESSORS = {
    "PPIFGS": "WPSFD49207",
    "PPIFCG": "WPSFD49502",
    "PPIITM": "WPSID61",
    "PPICRM": "WPSID62",
    "CUUR0000SA0L2": "CUSR0000SA0L2",
    "CUUR0000SAD": "CUSR0000SAD",
    "AMBSL": "BOGMBASE",
    "TWEXMMTH": "TWEXAFEGSMTHx",
    "VXOCLSx": "VIXCLSx",
}


def day_in_name(name: str) -> date | None:
    """The end of the month in 2003-12.csv, 2026-02-MD.csv or FRED-QD_2018m05.csv."""
    months = _MONTH.findall(name)
    return late_in(date(int(months[0][0]), int(months[0][1]), 1)) if len(months) == 1 else None


def panel_of(head: bytes) -> str | None:
    """Which panel a file belongs to, from its first bytes alone."""
    text = head.replace(b"\0", b"").lower()
    if b"sasdate" not in text:
        return None
    return "fred_qd" if b"factors" in text or b"gdpc1" in text else "fred_md"


def fred_vintage(table: Table) -> Vintage | None:
    """The vintage in a file of either panel, or None for any other table."""
    if table.keys[table.date_column] != "sasdate":
        return None
    quarterly = bool(table.row_labelled("factors")) or "gdpc1" in table.keys
    columns = {column: table.header[column] for column in value_columns(table)}
    day = day_in_name(table.file.name)
    vintage = read_vintage(
        table, "fred_qd" if quarterly else "fred_md", day, "approximate", columns
    )
    codes = dict(enumerate(table.row_labelled("transform")))
    transforms = {}
    for column, name in zip(columns, vintage.names, strict=True):
        code = re.sub(r"([.,]0*)?(E\+0+)?$", "", codes.get(column, ""))
        if code in _TRANSFORMS:
            transforms[name] = _TRANSFORMS[code]
        elif code:
            raise table.grid.error(f"the transformation code of {name} is {quote(code)}, not 1-7.")
    return replace(vintage, transforms=transforms, successors=_SUCCESSORS)
