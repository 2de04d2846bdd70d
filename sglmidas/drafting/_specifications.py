"""What the user's workbooks state about their series, on sheets and in rows that hold no data.

These are lists of series, such as the New York Fed's specification, and the rows ``transfo`` and
``groups`` of the ECB's nowcasting toolbox.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sglmidas._errors import SourceError
from sglmidas.sources._inputs import Input, walk
from sglmidas.sources.parsing._grid import Grid
from sglmidas.sources.parsing._table import key

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_TOP_ROWS = 10
#: By a field of `Specification`, the headings of its column in a list of series, the best first.
_HEADINGS = {
    "label": ("seriesname", "label", "description", "title", "name", "indicator", "factor"),
    "category": ("category", "group", "topic", "sector"),
    "unit": ("units", "unit"),
    "transform": ("transformation", "transform"),
    "adjusted": ("seasadj", "seasonallyadjusted", "sa"),
    "in_model": ("model",),
}
#: FRED's codes, which the New York Fed uses, and the toolbox's, as its sheet Readme explains them.
_FRED_CODES = {"lin": "level", "chg": "diff", "pc1": "yoy", "cch": "dlog", "cca": "pca"}
_FRED_CODES |= {name: name for name in ("pch", "pca", "log", "level", "diff", "dlog", "yoy")}
_TOOLBOX_CODES = {"0": "level", "1": "dlog", "2": "diff", "3": "pca"}
_YES_OR_NO = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Specification(NamedTuple):
    """What a workbook states about one series. `place` names the sheet, for reasons."""

    place: str = ""
    label: str = ""
    category: str = ""
    unit: str = ""
    transform: str | None = None
    adjusted: bool | None = None
    in_model: bool | None = None


def read_specifications(
    paths: Iterable[Path], held: Collection[str], prefix: str = ""
) -> dict[str, Specification]:
    """By the id of a `held` series, what the workbooks under `paths` state of it."""
    names = {name.removeprefix(prefix) for name in held}
    found: dict[str, Specification] = {}
    for grids in _workbooks(paths):
        groups = next((grid.row(0) for name, grid in grids.items() if key(name) == "groups"), [])
        for grid in grids.values():
            found = (_toolbox_rows(grid, names, groups) or _list_of_series(grid, names)) | found
    return {prefix + name: stated for name, stated in found.items()}


def _workbooks(paths: Iterable[Path]) -> Iterator[dict[str, Grid]]:
    for path in paths:
        for item in walk(path) if path.is_dir() else [Input(path, path.name, str(path))]:
            with suppress(SourceError):  # the ingest has judged the files
                if item.path.suffix.lower() in _WORKBOOKS and (book := item.workbook()):
                    yield {name: grid for name in book.sheets if len(grid := book.grid(name))}


def _top_rows(grid: Grid) -> list[list[str]]:
    return [grid.padded(index) for index in range(min(len(grid), _TOP_ROWS))]


def _toolbox_rows(grid: Grid, names: set[str], groups: list[str]) -> dict[str, Specification]:
    """The toolbox heads each column with a code, a group's number, an id and a full name."""
    rows = _top_rows(grid)
    if len(rows) < 4 or [key(row[0]) for row in rows[:2]] != ["transfo", "groups"]:
        return {}
    titles = {str(number): title for number, title in enumerate(groups, 1)}
    found: dict[str, Specification] = {}
    for code, group, name, label in list(zip(*rows[:4], strict=True))[1:]:
        label = "" if rows[3][0] else label  # that row has a date, so it is the first of data
        category = titles.get(group) or (f"Group {group}" if group.isdecimal() else group)
        stated = Specification(_place(grid), label, category, transform=_TOOLBOX_CODES.get(code))
        found |= dict.fromkeys({name, label} & names, stated)
    return found


def _list_of_series(grid: Grid, names: set[str]) -> dict[str, Specification]:
    """A header, and under it one row a series, with its id in some column."""
    for index, header in enumerate([key(cell) for cell in row] for row in _top_rows(grid)):
        columns = {
            field: header.index(there[0])
            for field, headings in _HEADINGS.items()
            if (there := [heading for heading in headings if heading in header])
        }
        if columns and not names.intersection(grid.row(index)):
            break
    else:
        return {}
    rows = [grid.padded(below) for below in range(index + 1, len(grid))]
    ids = max(zip(*rows, strict=True), key=lambda cells: len(names.intersection(cells)), default=())
    listed = {name: row for name, row in zip(ids, rows, strict=True) if name in names}
    if sum(name in names for name in ids) > len(listed):  # ids repeat in a long table of data
        return {}
    found = {}
    for name, row in listed.items():
        cells = {field: row[columns[field]] if field in columns else "" for field in _HEADINGS}
        found[name] = Specification(
            _place(grid),
            cells["label"],
            cells["category"],
            cells["unit"],
            _FRED_CODES.get(cells["transform"].lower()),
            *(_YES_OR_NO.get(cells[field].lower()) for field in ("adjusted", "in_model")),
        )
    return found


def _place(grid: Grid) -> str:
    return f"the sheet '{grid.sheet}' of {grid.file.name}"
