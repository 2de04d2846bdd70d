"""Small files made in memory, and short ways to look at a batch."""

import io
from datetime import date

import xlsxwriter

from sglmidas.sources._read import read_bytes
from sglmidas.sources.parsing._options import ReadOptions


def read(content, name="data.csv", **options):
    content = content.encode() if isinstance(content, str) else content
    (batch,) = read_bytes(content, name, name, ReadOptions(**options))
    return batch


def rows(batch):
    """(series, period, value, released), with dates as text."""
    return [
        (series, period and str(period), value, released and str(released))
        for series, period, value, released in batch.observations.drop("line").rows()
    ]


def periods(batch):
    return [str(period) for period in batch.observations["period"]]


def values(batch):
    return batch.observations["value"].to_list()


def frequencies(batch):
    return dict(batch.series.select("series_id", "frequency").rows())


def as_of(batch, day):
    """{(series, period): value} at the end of a day."""
    known = {(s, p): value for s, p, value, released in rows(batch) if released <= str(day)}
    return {key: value for key, value in known.items() if value is not None}


def column(labels, cells=None, header="date", separator=","):
    """A wide file of one series, x."""
    cells = range(1, len(labels) + 1) if cells is None else cells
    lines = [(header, "x"), *zip(labels, cells, strict=True)]
    return "".join(f"{label}{separator}{cell}\n" for label, cell in lines)


def workbook(sheets, **settings):
    """An .xlsx file from {sheet: rows}. A tuple is a formula and its stored result."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "d/m/yy", **settings}) as book:
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for r, line in enumerate(lines):
                for c, cell in enumerate(line):
                    if isinstance(cell, tuple):
                        sheet.write_formula(r, c, cell[0], None, cell[1])
                    else:
                        sheet.write(r, c, cell)
    return content.getvalue()


def months(year, count):
    return [date(year + m // 12, m % 12 + 1, 1) for m in range(count)]
