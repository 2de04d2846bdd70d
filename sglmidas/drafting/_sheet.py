"""Write guesses as rows of ``series.csv``, and read back their reasons."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path

from sglmidas._series_sheet import column_name, sheet_rows, sheet_separator, sheet_text
from sglmidas._util._text import printable
from sglmidas.drafting._guesses import Guess, Guesses

#: What opens a sentence of `why` that a person should look into. Deleting it settles the doubt.
CHECK = "Check"
#: What opens the sentence that says why a series is not used.
LEFT_OUT = "Not a predictor of"
#: Those of a new sheet. Some are seldom guessed, and stand there for the user to fill.
_COLUMNS = (
    *("series_id", "label", "category", "published_as", "transform", "seasonal", "holidays"),
    *("publication_lag", "kind", "stock", "carry_forward", "floor", "why"),
)


def with_rows(path: Path, guesses: Mapping[str, Guesses]) -> bytes:
    """The sheet at `path`, or a new one, with a further row for each of `guesses`.

    The user's cells stay as they are. The mark at the start tells Excel that this is UTF-8.
    """
    text = sheet_text(path) if path.exists() else ""
    separator = sheet_separator(text) if text.strip(" \t\r\n,;") else ","
    lines = list(csv.reader(io.StringIO(text, newline=None), delimiter=separator))
    rows = [_cells(name, found) for name, found in guesses.items()]
    header = next((row for row in lines if "series_id" in map(_name, row)), None)
    if header is None:
        lines = [header := list(_COLUMNS)]
    needed = dict.fromkeys(column for row in rows for column in row)
    header += [column for column in needed if column not in map(_name, header)]
    lines += [[row.get(_name(column), "") for column in header] for row in rows]
    written = io.StringIO()
    csv.writer(written, delimiter=separator).writerows(lines)
    return written.getvalue().encode("utf-8-sig")


def reasons(path: Path) -> dict[str, str]:
    """By series id, the column `why` of a sheet that is known to be valid."""
    rows = (cells for _, cells in sheet_rows(path)) if path.exists() else ()
    return {cells["series_id"]: cells.get("why", "") for cells in rows}


def sentence(guess: Guess) -> str:
    """A guess with its reason, as `why` gives it."""
    subject = guess.key if guess.value is not None else ""
    if guess.doubtful:
        subject = f"{CHECK} {subject}".strip()
    text = f"{subject}: {guess.reason}." if subject else f"{guess.reason}."
    return printable(text)


def sentences(why: str) -> list[str]:
    """A cell of `why`, in the parts that `sentence` wrote."""
    return [text for text in re.split(r"(?<=\.) (?=[A-Z]|\w+: )", why) if text]


def is_doubt(text: str) -> bool:
    """Whether one of `sentences` asks a person to look into something."""
    return bool(re.match(rf"{CHECK}\b", text))


def _name(cell: str) -> str:
    return column_name(cell.strip())


def _cells(series_id: str, guesses: Guesses) -> dict[str, str]:
    cells = {"series_id": _guarded(series_id)}
    for key, value, *_ in guesses.values():
        if isinstance(value, str):
            cells[key] = _guarded(printable(value))
        elif value is not None:
            cells[key] = str(value).lower()
    explained = sorted((g for g in guesses.values() if g.reason), key=lambda g: not g.doubtful)
    return cells | {"why": _guarded(" ".join(map(sentence, explained)))}


def _guarded(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return re.sub(r"^(?='*[=+\-@])", "'", text.strip())
