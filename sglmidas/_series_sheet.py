"""Read the workspace's ``series.csv``, however a spreadsheet has saved it."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from sglmidas._errors import ConfigError, SourceError
from sglmidas.settings._facts import Facts, PublishedAs
from sglmidas.settings._section import Transform, suggestion
from sglmidas.settings._series import USUAL_KINDS
from sglmidas.sources.parsing._date_spellings import parse_stamp
from sglmidas.sources.parsing._delimited import check_guess, decode
from sglmidas.sources.parsing._grid import File
from sglmidas.sources.parsing._options import ReadOptions

# Excel writes TRUE and FALSE in the language of its user.
_YES = "true yes y x 1 1.0 wahr vrai verdadero vero verdadeiro waar sant prawda".split()  # noqa: SIM905
_NO = "false no n 0 0.0 falsch faux falso onwaar falskt fałsz".split()  # noqa: SIM905


def read_sheet(path: Path) -> dict[str, Facts]:
    """The facts by series id; none if there is no sheet. A mistake raises `ConfigError`."""
    if not path.exists():
        return {}
    found: dict[str, Facts] = {}
    for line, cells in sheet_rows(path):
        place, series_id = f"{path}, line {line}", cells.pop("series_id", "")
        if not series_id:
            raise ConfigError(f"{place}: the series_id is blank")
        if series_id in found:
            raise ConfigError(f"{place}: {series_id} is on line {found[series_id].line} too")
        cells.pop("why", None)
        values = {}
        for column, text in cells.items():
            try:
                values[column] = _COLUMNS[column](text)
            except ValueError as error:
                raise ConfigError(f"{place}, column {column}: {text!r} {error}") from None
        try:
            found[series_id] = Facts(**values, line=line)
        except ValidationError as error:
            problem = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise ConfigError(f"{place}: {series_id}: {problem}") from None
    return dict(sorted(found.items()))  # sorting the sheet changes nothing


def sheet_rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row under the header that is not blank: its line, and its filled cells by column."""
    text = sheet_text(path)
    if not text.strip(" \t\r\n,;"):
        return
    separator, columns, line = sheet_separator(text), None, 1
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, strict=True)
    try:
        for row in reader:
            cells = [_unguarded(cell.strip()) for cell in row]
            if columns is None and "series_id" in map(column_name, cells):
                columns = _header(f"{path}, line {line}", cells)
            elif columns and any(cells):
                filled = {k: cell for k, cell in enumerate(cells) if cell}
                if stray := [cell for k, cell in filled.items() if k not in columns]:
                    raise ConfigError(f"{path}, line {line}: {stray[0]!r} is under no column")
                for k in filled:
                    # Where commas part the cells, a point can only be a decimal one.
                    if separator == "," and columns[k] in ("floor", "cap", "new_base_factor"):
                        filled[k] = _GROUPED_WORD.sub(r"\g<0>e0", filled[k])
                yield line, {columns[k]: cell for k, cell in filled.items()}
            line = reader.line_num + 1
    except csv.Error as error:
        raise ConfigError(f"{path}, line {line}: is not valid CSV: {error}") from None
    if columns is None:
        raise ConfigError(f"{path}, line 1: no column is called series_id")


def sheet_text(path: Path) -> str:
    """The sheet, decoded."""
    file = File(path.name, str(path), "", ReadOptions())
    try:
        text, guessed = decode(path.read_bytes(), file)
        check_guess([text] * guessed, file)
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
    except SourceError:
        raise ConfigError(f"{path}: its text cannot be read. Save it as CSV in UTF-8.") from None
    return text


def sheet_separator(text: str) -> str:
    """The one that is commonest in the header."""
    header = re.search(r"[^\r\n]*series[ _-]id[^\r\n]*", text, re.IGNORECASE)
    return max(",;\t|", key=(header[0] if header else "").count)


def _unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running text as a formula."""
    return re.sub(r"^'(?='*[=+\-@])", "", cell)


def column_name(cell: str) -> str:
    """A cell of the header, as the name of a fact."""
    return re.sub(r"[\s-]+", "_", cell.lower())


def _header(place: str, cells: list[str]) -> dict[int, str]:
    names = {k: column_name(cell) for k, cell in enumerate(cells) if cell}
    known = ["series_id", *_COLUMNS, "why"]
    for k, name in names.items():
        if name not in known:
            raise ConfigError(f"{place}: unknown column {cells[k]!r}{suggestion(name, known)}")
        if list(names.values()).count(name) > 1:
            raise ConfigError(f"{place}: the column {name} stands twice")
    return names


def _yes_or_no(text: str) -> bool:
    if text.lower() not in (*_YES, *_NO):
        raise ValueError("is neither true nor false")
    return text.lower() in _YES


def _one_of(*words: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text.lower() not in words:
            raise ValueError("is unknown" + suggestion(text.lower(), list(words)))
        return text.lower()

    return read


_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_GROUPED_WORD = re.compile(rf"(?<![^\s;|]){_GROUPED.pattern}(?![^\s;|])")


def _number(text: str) -> float:
    plain = re.sub(r"\s", "", text).replace("−", "-").replace(",", ".")
    if _GROUPED.fullmatch(plain):
        raise ValueError("could have decimals or thousands: add a 0, or leave out the mark")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", plain):
        raise ValueError("is not a number")
    return float(plain)


def _days(text: str) -> int:
    if not (days := _number(text)).is_integer() or abs(days) > 36_500:
        raise ValueError("is not a whole number of days")
    return int(days)


def _month(text: str) -> int:
    if (month := _number(text)) not in range(1, 13):
        raise ValueError("is not a month from 1 to 12")
    return int(month)


def _periods(text: str) -> tuple[date, ...]:
    return tuple(map(_first_day, _listed(text)))


def _listed(text: str) -> list[str]:
    pieces = [piece.strip() for piece in re.split(r"[,;|]", text)]
    return [word for piece in pieces for word in ([piece] if parse_stamp(piece) else piece.split())]


def _release_day(word: str) -> date:
    stamp = parse_stamp(word)
    days = (
        {day for day in stamp[:2] if isinstance(day, date) and stamp.grain == "day"}
        if stamp
        else set()
    )
    if len(days) != 1:
        raise ValueError("is not a list of days that can be read in one way, such as 2024-01-10")
    return days.pop()


def _first_day(word: str) -> date:
    stamp = parse_stamp(word)
    days = {day for day in stamp[:2] if isinstance(day, date)} if stamp else set()
    # A spreadsheet turns 2023-04 into 01/04/2023 or 4/1/2023.
    days = {day for day in days if day.day == 1} or days
    if len(days) != 1:
        raise ValueError("is not a list of periods such as 2023-04, 2023Q2 or 2023-04-17")
    return days.pop()


def _country(text: str) -> str:
    from holidays import list_supported_countries

    country, _, region = text.upper().partition("-")
    regions = list_supported_countries().get(country)
    spelt = {"": country} | {name.upper(): f"{country}-{name}" for name in regions or ()}
    if regions is None or region not in spelt:
        raise ValueError(
            "is no country of the holidays package, such as CN, or DE-BY with a region"
        )
    return spelt[region]


_TRANSFORMS = get_args(Transform)
#: How each column's text is read.
_COLUMNS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("label", "category"), str),
    "kind": lambda text: text.lower() if text.lower() in USUAL_KINDS else text,
    "transform": _one_of(*_TRANSFORMS, "provider"),
    "published_as": _one_of(*get_args(PublishedAs)),
    **dict.fromkeys(("seasonal", "stock", "carry_forward", "known_ahead"), _yes_or_no),
    "holidays": _country,
    "publication_lag": _days,
    "year_start": _month,
    **dict.fromkeys(("floor", "cap"), _number),
    **dict.fromkeys(("new_base", "true_step"), _periods),
    "new_base_released": lambda text: tuple(map(_release_day, _listed(text))),
    "new_base_factor": lambda text: tuple(map(_number, re.split(r"\s*[;|]\s*|,?\s+", text))),
}
