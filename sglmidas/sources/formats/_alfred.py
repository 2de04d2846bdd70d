"""ALFRED's wide download, and any table whose columns are headed by vintage dates."""

import re

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._triangle import read_triangle, refuse_strays
from sglmidas.sources.parsing._columns import value_columns
from sglmidas.sources.parsing._date_spellings import is_date, late_in_month, parse_stamp
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._table import Table

_COLUMN = re.compile(r"(?:(.+)[_ ])?((?:1[89]|2[01])\d{6})")
_MONTHS_TO_END = {"month": 0, "quarter": 2}


def read_alfred_wide(table: Table) -> Batch | None:
    """Columns such as GDPC1_20240125, or 2024-01-25 with the id given by --series."""
    labels = {}
    of_vintages = re.search("publica|vintage|release", table.keys[table.date_column]) is not None
    for column, name in enumerate(table.header):
        if match := _COLUMN.fullmatch(name):
            labels[column] = ((match[1] or "").upper().replace(" ", "_"), match[2])
        elif is_date(name) and column != table.date_column:
            labels[column] = ("", name)
        elif of_vintages and name and is_date(name.split()[0]):  # Sep-19 [2016 prices]
            labels[column] = ("", name.split()[0])
    if not labels:
        return None
    refuse_strays(table, value_columns(table), list(labels))
    vintages, dating = {}, "published"
    for column, (series, label) in labels.items():
        stamp = parse_stamp(label)
        day = stamp.day_first if stamp else None
        if stamp is None or day is None or day != stamp.month_first:
            name = quote(table.header[column])
            raise table.grid.error(f"column {name} needs its vintage as a real YYYY-MM-DD date.")
        if stamp.grain in _MONTHS_TO_END:
            day = late_in_month(day.year, day.month + _MONTHS_TO_END[stamp.grain])
            dating = "approximate"
        vintages[column] = (series, day)
    return read_triangle(table, "alfred_wide", dating, vintages)
