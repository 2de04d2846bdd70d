"""The Philadelphia Fed's Real-Time Data Set for Macroeconomists."""

import re
from datetime import date

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._triangle import read_triangle, refuse_strays
from sglmidas.sources.parsing._columns import value_columns
from sglmidas.sources.parsing._date_spellings import full_year, late_in_month
from sglmidas.sources.parsing._table import Table

_VINTAGE = re.compile(r"([A-Z][A-Z0-9_]*?)(\d\d)(?:M(0?[1-9]|1[0-2])|Q([1-4]))")


def read_vintage_sheet(table: Table) -> Batch | None:
    """Columns such as ROUTPUT65M11 and RUC24Q1.

    A vintage is dated at the end of its month; a quarter's vintage is that of its middle month.
    """
    matches = {
        c: m for c, name in enumerate(table.header) if (m := _VINTAGE.fullmatch(name.upper()))
    }
    if not matches:
        return None
    refuse_strays(table, value_columns(table), list(matches))
    vintages = {}
    for column, match in matches.items():
        year = full_year(int(match[2]), date.today().year + 1)
        month = int(match[3]) if match[3] else 3 * int(match[4]) - 1
        vintages[column] = (match[1], late_in_month(year, month))
    return read_triangle(table, "philadelphia_vintages", "approximate", vintages)
