"""Which columns of a table with dates down its side hold values, ids and release dates."""

import re

import polars as pl

from sglmidas._util._text import some
from sglmidas.sources.formats._dimensions import (
    clashes,
    identifying,
    is_attribute,
    is_edition,
    is_place,
    spelt_out,
)
from sglmidas.sources.formats.tables._description import Description, given_columns, given_rows
from sglmidas.sources.formats.tables._labels import label_column
from sglmidas.sources.formats.tables._other_dates import refuse_other_dates
from sglmidas.sources.formats.tables._periods import as_parts, month_of
from sglmidas.sources.parsing._columns import (
    RELEASED_NAMES,
    REMARK_NAMES,
    VALUE_NAMES,
    first_texts,
    note_columns,
    other_columns,
    text_column,
    value_columns,
)
from sglmidas.sources.parsing._date_spellings import part_of_year
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._grid import quote
from sglmidas.sources.parsing._numbers import MISSING, holds_number, without_marks
from sglmidas.sources.parsing._table import PERIOD_NAMES, TOTALS, Table

#: Names of the column of ids, as `key` spells them. The vague ones count beside a value column.
SERIES_NAMES = (
    *("seriesid", "series", "seriescode", "seriesreference", "vector", "vecteur"),
    *("mnemonic", "ticker", "symbol", "variable"),
)
VAGUE_NAMES = ("seriesname", "indicator", "code", "name", "id")
_SAMPLE = 200  # rows by which a column is judged to hold numbers or text


def describe_columns(found: Description) -> Description:
    """Complete a description: as a grid of years and months, or a keyed, long or wide table."""
    table, grid, first = found.table, found.grid, int(found.table.rows[0])
    given = given_columns(grid, "id_columns", first)
    released = next(iter(given_columns(grid, "release_column", first)), _release_column(table))
    if months := _months(found):
        found.format, found.values, found.id_rows = "year_grid", months, []
        rest = other_columns(table, *months, *given)
        totals = [c for c in rest if holds_number(table.cells(c)).any()]
        note_columns(table, totals, "that are no month or quarter")
        texts = [c for c in rest if c not in totals and table.keys[c] not in REMARK_NAMES]
        found.id_columns = given or _identifying(table, texts)
        return found
    value = table.find(*VALUE_NAMES)
    own = table.find(*SERIES_NAMES, *(VAGUE_NAMES if value is not None else ()))
    own = None if own == table.date_column else own  # that labels the row of names
    numbers, labels = _numbers_and_labels(table, other_columns(table, released, *given))
    ids = (
        given
        or _dimensions(table, numbers, labels, own, released)
        or ([] if own is None else [own])
    )
    long = ids == [own] or (not ids and value is not None)
    if released is None:
        refuse_other_dates(found, [c for c in labels if c not in ids] if ids and not long else None)
    if long and own is not None and value is not None:
        note_columns(table, [c for c in numbers if c not in (value, own)], "beside the values")
        note_columns(table, [c for c in labels if c != own and _varies(table, c, own)], "of text")
        numbers = [value]
    elif long or not ids:
        numbers = value_columns(table, released, *ids)
        if "obsvalue" in table.keys:
            numbers = [column for column in numbers if not is_attribute(table.keys[column])]
    if not numbers:
        raise grid.no_values()
    if long and ids and len(numbers) > 1 and not given:
        raise grid.error(
            "has several columns of numbers. Name one of them value, leave out the others with "
            f"--skip, or read them all with --id-columns {grid.letter(ids[0])}."
        )
    long = long and len(numbers) == 1
    found.format = "long" if long else "keyed" if ids else "wide"
    if not grid.file.options.id_rows and (long or numbers == [value]):
        found.id_rows = []
    found.values, found.id_columns, found.release_column = numbers, ids, released
    return found


def _varies(table: Table, column: int, ids: int) -> bool:
    """Whether a label changes along a series, as one does that marks forecasts."""
    pairs = pl.DataFrame({"id": table.cells(ids), "label": table.cells(column)}).unique()
    return bool(pairs["id"].is_duplicated().any())


def _release_column(table: Table) -> int | None:
    named = table.find(*RELEASED_NAMES)
    editions = (c for c, name in enumerate(table.keys) if name.startswith(("edi", "rev")))
    dated = (c for c in editions if is_edition(table.keys[c], text_column(table, c)))
    return next(dated, None) if named is None else named


def _months(found: Description) -> list[int]:
    """The columns that are months, or else quarters, where each row is a year."""
    table, grid = found.table, found.grid
    found.date_rows = given_rows(grid, "date_row")
    names = as_parts(grid.row(found.date_rows[0]) if found.date_rows else table.header)
    rest = [c for c in other_columns(table) if c < len(names) and names[c]]
    stamps = {c: stamp for c in rest if (stamp := part_of_year(names[c]))}
    months, quarters = ([c for c in stamps if stamps[c].grain == g] for g in ("month", "quarter"))
    # M1, M2 and M3 are more likely kinds of money, and Q1 and Q2 questions.
    spelt = all(len(names[c]) > 2 for c in months)
    columns = months if len(months) >= (2 if spelt else 12) else quarters * (len(quarters) >= 4)
    if found.date_rows:
        after = [c for c in rest if c > table.date_column and table.keys[c] not in TOTALS]
        return after if len(after) in (4, 12) or not stamps else columns or list(stamps)
    in_doubt = (
        months and spelt and _may_be_months([c for c in rest if table.keys[c] not in TOTALS], names)
    )
    if not (columns or in_doubt) or grid.file.options.id_rows:
        return []
    if read_periods(table)["period"].drop_nulls().dt.month().n_unique() > 1:
        return []  # not years, so the columns only look like months
    if in_doubt:
        line = grid.lines[found.header_row]
        raise grid.error(
            f"has a row a year and twelve columns, among them {quote(names[months[0]])}. "
            f"If all are months, give --date-row {line}; if not, --id-rows {line}."
        )
    order = [month_of(names[c]) or 0 for c in columns]
    turn = order.index(min(order))
    wraps = len(order) > 3 and turn > 0 and order[turn:] + order[:turn] == sorted(order)
    if len(set(order)) < len(order) or (wraps and not grid.file.options.year_start):
        raise grid.error(
            f"has a row a year and the columns {some([names[c] for c in columns])}, so the year of "
            "each is unclear. Give a fiscal year's first month with --year-start, or else --cells."
        )
    beside = columns[0] - 1 if order[0] == 2 else columns[-1] + 1
    if (
        len(months) == 11
        and beside in rest
        and beside not in stamps
        and table.keys[beside] not in TOTALS
    ):
        raise grid.error(
            f"has eleven months and then {quote(names[beside])}. If that is the twelfth, give "
            f"--date-row {grid.lines[found.header_row]}; if not, --skip {grid.letter(beside)}."
        )
    found.date_rows = found.id_rows[-1:] or [found.header_row]
    return columns


def _may_be_months(columns: list[int], names: list[str]) -> bool:
    """Whether twelve columns may be months in a language of which only a few names are known."""
    known = {place: m for place, c in enumerate(columns, 1) if (m := month_of(names[c]))}
    in_place = all(place == month for place, month in known.items())
    return len(columns) == 12 and in_place and 0 < len(known) < 11 and 1 not in known


def _numbers_and_labels(table: Table, columns: list[int]) -> tuple[list[int], list[int]]:
    """The columns of values, and those of labels. One that spells out a code is neither."""
    sample = table.rows[:: max(len(table.rows) // _SAMPLE, 1)]
    cells = without_marks(table.grid.block(sample, columns), table.file.options.missing)
    filled = ~cells.str.to_lowercase().is_in([*MISSING, "nan"])
    shape = (len(sample), len(columns))
    numbers = holds_number(cells).to_numpy().reshape(shape).sum(axis=0)
    texts = filled.to_numpy().reshape(shape).sum(axis=0) - numbers
    has_value = any(table.keys[column] in VALUE_NAMES for column in columns)
    twins = spelt_out(table.header)
    values, labels = [], []
    for column, figures, words in zip(columns, numbers, texts, strict=True):
        name = table.keys[column]
        coded = _is_coded(name) if has_value else is_place(name) or name in SERIES_NAMES
        described = is_attribute(name) or name in PERIOD_NAMES
        if name in VALUE_NAMES and not (column in twins and not figures):
            values.append(column)
        elif (described and (has_value or words > figures)) or (column in twins and not figures):
            continue
        elif words > figures or (figures and (coded or _numbers_the_panel(table, column))):
            labels.append(column)
        elif figures or (not has_value and (name or first_texts(table, column))):
            values.append(column)
    return values, labels


def _is_coded(name: str) -> bool:
    own = name in SERIES_NAMES + VAGUE_NAMES
    return own or is_place(name) or re.fullmatch(r".*code|d\d", name) is not None


def _numbers_the_panel(table: Table, column: int) -> bool:
    """Whether whole numbers before the dates, with the values after them, stand for labels."""
    leading = column == 0 or table.keys[table.date_column] == "perioden"
    if not (leading and column < table.date_column < len(table.header) - 1):
        return False
    cells = table.cells(column)
    return bool(cells.str.contains(r"^\d+$").all()) and 2 * cells.n_unique() <= len(cells)


def _identifying(table: Table, columns: list[int]) -> list[int]:
    cells = [label_column(table, column) for column in columns]
    return [columns[n] for n in identifying([table.header[c] for c in columns], cells)]


def _dimensions(
    table: Table, values: list[int], labels: list[int], own: int | None, released: int | None
) -> list[int]:
    """The labels that make the ids, or none if the table's `own` ids or its headings will do.

    A remark, a unit or a label after the values may change along one series, so it counts only
    where the others leave two values for a period.
    """
    if not values or labels in ([], [own]):
        return []
    keys, value = table.keys, values[0]
    cells = {column: label_column(table, column) for column in {*labels, own} if column is not None}
    rows = read_periods(table, released)
    rows = rows.with_columns(value=table.cells(value))

    def tell_apart(columns: list[int]) -> bool:
        ids = pl.concat_str(pl.lit(""), *(cells[c].fill_null("") for c in columns), separator="\t")
        return clashes(rows.with_columns(series_id=ids)).is_empty()

    official = any(is_place(keys[column]) for column in labels)  # where a unit is a dimension
    units = [c for c in labels if official and c < value and keys[c] in ("unit", "units")]
    plain = [c for c in labels if keys[c] not in REMARK_NAMES or c in units]
    sure = [c for c in plain if c < value or _is_coded(keys[c]) or cells[c].n_unique() == 1]
    choices = (_identifying(table, columns) for columns in (sure, plain, labels))
    columns = next(filter(tell_apart, choices), [])
    places = any(is_place(keys[column]) for column in columns)
    if not columns or not tell_apart([] if own is None else [own]):
        # Remarks on a few rows are no labels: their rows are in conflict.
        return columns if places or not any(cells[c].has_nulls() for c in columns) else []
    # This file could do without them, but one country's file must not take the ids of another's.
    if own is not None:
        needed = places and keys[own] in ("variable", *VAGUE_NAMES)
    elif [keys[c] for c in values] == ["total"] or keys[table.date_column] == "perioden":
        needed = min(columns) < table.date_column  # Spain's and the Netherlands' offices
    elif len(values) > 1 or keys[value] not in VALUE_NAMES:
        needed = places
    else:
        others = [keys[c] for c in columns if not is_place(keys[c]) and keys[c][:4] != "freq"]
        needed = bool(others) and (places or any(map(_is_coded, others)))
    return columns if needed else []
