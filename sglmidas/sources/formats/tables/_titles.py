"""What the rows above a table say about all of it: its dataset, its id and its release."""

import re
from datetime import date

from sglmidas.sources.formats.tables._description import Description
from sglmidas.sources.parsing._date_spellings import is_date, late_in, parse_stamp
from sglmidas.sources.parsing._grid import Grid, tidy
from sglmidas.sources.parsing._table import Table, key

#: Labels of a row or column of ids, as `key` spells them, the most telling first.
ID_LABELS = (
    *("seriesid", "cdid", "idbank", "serieskey", "seriescode", "timeseriescode", "mnemonic"),
    *("ticker", "symbol", "security", "code", "id"),
)
#: Labels of rows that describe series without naming them.
_DETAIL = re.compile(
    r"""(pre)?units?(multiplier)? | einheit.* | unit[ée]s? | unidad(es)? | dimension | scale
    | magnitude | currency | decimals | dezimalstellen | fr[ée]quenc[ey] | p[ée]riodicit[ée]
    | (series|data)?type | collectionmonth | (series)?(start|end)(date)? | noobs | (data)?source.*
    | quelle | .*notes? | comments? | kommentar.* | bemerkung.* | .*release.* | publi.*
    | .*updated?.* | .*mise[aà]jour | stand(vom)? | .*extracted.* | created | description | desc
    | refresh | (start|end)ofthetimeseries | timeformatcode | category | kategorie
    | transfo(rm(ation)?)? | tcodes? | factors | groups""",
    re.VERBOSE,
)
_GENESIS = re.compile(r"(?:GENESIS-)?Tab(?:elle|le): (\d{5}-[\w-]+)")
_PUBLISHED = re.compile(r"Data published:? (.+)")
#: Eurostat names its downloads after the dataset, which their content does not name.
_EUROSTAT_NAME = re.compile(
    r"(?=estat_|.*_tabular)(?:estat_)?([a-z]\w*?)(__custom_\d+|\$\w+?)?(_filtered|_page|_tabular|_en)*\b"
)
#: The ECB's real-time database has a file for each month's vintage.
_VINTAGE_NAME = re.compile(r"(?i)(?:annual|quarterly|monthly)_(20\d\d)(0[1-9]|1[0-2])\b")


def is_detail(label: str) -> bool:
    """Whether a row with this label holds units, sources, dates of updates or the like."""
    return (
        _DETAIL.fullmatch(key(label)) is not None or re.fullmatch(r"\.[A-Z]\w*", label) is not None
    )


def _pairs(grid: Grid, end: int) -> list[tuple[str, str]]:
    """The rows above row `end` that are a label and one value."""
    filled = map(grid.filled, range(end))
    return [(cells[0], tidy(cells[1])) for cells in filled if len(cells) == 2]


def series_id(grid: Grid, end: int) -> str | None:
    """The id in a row such as "Series Id: CUSR0000SA0" above row `end`."""
    found = {key(label): value for label, value in _pairs(grid, end)}
    return next((found[label] for label in ID_LABELS if label in found), None)


def has_stacked_header(found: Description) -> bool:
    """Whether the table has an office's rows of ids or details, and not just a row of names."""
    label = key(found.grid.cell(max(found.header_row, 0), found.table.date_column))
    unnamed_parts = len(found.date_columns) > 1 and label != "year"
    return found.id_rows != [found.header_row] or label in (*ID_LABELS, "name") or unnamed_parts


def is_eurostats(table: Table) -> bool:
    """Whether the labels are headed as in Eurostat's TSV: unit, geo\\TIME_PERIOD."""
    return "\\" in "".join(table.header[: table.date_column][-1:])


def dataset(found: Description) -> list[str]:
    """What begins every id: the table's code, and the dimensions that are the same all over it.

    Without them, two tables' rows named Belgium would be one series.
    """
    grid = found.grid
    end = min([*found.id_rows, *found.date_rows, max(found.header_row, 0)])
    if found.date_rows and not found.id_columns and (own := series_id(grid, end)):
        return [own]
    if found.format in ("long", "year_grid") or (
        found.format == "wide" and not has_stacked_header(found)
    ):
        return []
    if is_eurostats(found.table):
        if match := _EUROSTAT_NAME.match(grid.file.name):
            return [match[1].upper()]
        found.table.notes.append(
            "The file does not name its dataset. --prefix keeps its ids apart."
        )
    for index in range(end):
        if match := _GENESIS.match(grid.cell(index, 0)):
            return [match[1]]
    pairs = _pairs(grid, end)
    titles = (cell for index in range(end) for cell in grid.row(index))
    if not any(
        re.match(r"(?i)(dataset|datensatz|ensemble de données) ?:|CubeId$", t) for t in titles
    ):
        return []
    parts = []
    for label, value in pairs:
        if code := re.search(r"\[([a-z]\w+?)(__custom\w*|\$\w+)?\]$", value):
            parts.append(code[1].upper())
        elif not (is_detail(label) or is_date(value) or key(label) in ("time", "timeperiod")):
            parts.append(value)
    return parts


def with_conventions(grid: Grid) -> Grid:
    """The grid, read by the signs of Destatis if it is one of its tables."""
    first = grid.cell(0, 0)
    if not (_GENESIS.match(first) or key(first) in ("statisticscode", "statistikcode")):
        return grid
    return grid.changed(cells=grid.cells.replace(["x", "/"], "."), dash_is_zero=True)


def vintage_in_name(grid: Grid) -> date | None:
    """The end of the month in a name such as quarterly_200101.csv."""
    match = _VINTAGE_NAME.match(grid.file.name)
    return late_in(date(int(match[1]), int(match[2]), 1)) if match else None


def _release_day(grid: Grid, end: int) -> date | None:
    """The day of the release that the file is, if a row above row `end` says so.

    A stamp of the last update or of the download is no such day.
    """
    said = []
    for index in range(end):
        label, *cells = grid.filled(index)
        if key(label) == "releasedate":
            said += cells
        elif match := _PUBLISHED.fullmatch(label):
            said.append(match[1])
    british = any(key(grid.cell(index, 0)) == "cdid" for index in range(end))
    order = grid.file.options.date_order or ("dmy" if british else None)
    days = []
    for stamp in filter(None, map(parse_stamp, set(said))):
        readings = {"dmy": [stamp.day_first], "mdy": [stamp.month_first], None: stamp[:2]}[order]
        days += [day for day in readings if isinstance(day, date) and stamp.grain == "day"]
    return max(days, default=None)  # the latest reading cannot be too early


def dated(found: Description) -> Grid:
    """The grid as if --released gave an office's day of release. --series sets that day aside."""
    table, grid, options, day = found.table, found.grid, found.grid.file.options, None
    if found.format == "across":
        day = _release_day(grid, found.date_rows[0])
    elif has_stacked_header(found) and any(map(table.row_labelled, (*ID_LABELS, "name"))):
        day = _release_day(grid, table.rows[0]) or vintage_in_name(grid)
    if day is None or options.released or options.series:
        return grid
    table.notes.append(
        f"The file is the vintage of {day}, so nowcasts for earlier days do not see it. With "
        "--series, or without that date in it, it is dated by publication lags."
    )
    return grid.with_options(released=day)
