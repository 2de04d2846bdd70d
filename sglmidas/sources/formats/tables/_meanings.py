"""What a table says of each series beyond its id: titles, units and other labels.

The store compares this text between downloads, so nothing that changes with time goes into it.
"""

import re
from functools import lru_cache

import polars as pl

from sglmidas.sources.formats._dimensions import is_place, spelt_out
from sglmidas.sources.formats.tables._description import Description
from sglmidas.sources.formats.tables._known import file_stem, is_markets_field
from sglmidas.sources.parsing._columns import text_column
from sglmidas.sources.parsing._date_spellings import is_date, part_of_year
from sglmidas.sources.parsing._grid import tidy
from sglmidas.sources.parsing._table import is_number, key

#: Labels, as `key` spells them, of what may change from one download to the next.
_PASSING = re.compile(
    r""".*(notes?|comments?|remarks?|status|release|update|extracted|download|source|quelle).*
    | publi.* | .*mise[aà]jour | kommentar.* | bemerkung.* | (no(of)?|first|last)obs.* | years
    | 时间 | stand(vom)? | refresh""",
    re.VERBOSE,
)
_LABEL_WORDS = 4  # as in "Dernière mise à jour". What is longer is a title
#: Headings of the columns that say what a row's series is.
_TELLING = re.compile(r".*(title|descript(ion|or)|label|name|indicator|subject)|units?|scale|uom|")
_DAY_OR_TIME = re.compile(
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|\d:\d\d|(\w \d\d?,|\b\d\d?\.? [^\W\d]{3,}) (19|20)\d\d"
)


def meanings(
    found: Description, places: dict[str, tuple[int, int]], side_ids: pl.Series
) -> dict[str, str]:
    """The text for each id. `places` has the row and the column of its first value."""
    table, grid = found.table, found.grid
    titles, details = [], []
    end = min([*found.date_rows, table.rows[0]])
    for index in (n for n in range(end) if n not in found.id_rows):
        cells, filled = grid.padded(index), grid.filled(index)
        label, *rest = re.split("[:：]", filled[0]) + filled[1:]
        if rest and len(label.split()) <= _LABEL_WORDS and _PASSING.fullmatch(key(label)):
            continue
        if rest and all(map(is_number, filled[1:] or [""])):  # such as the mean, which changes
            continue
        if found.format != "across" and any(cells[column] for column in found.values[1:]):
            details.append(cells)
        elif index != found.header_row or found.id_rows:
            titles.append(_lasting(" ".join(cell for cell in cells if cell[:8] != "Unnamed:")))
    taken = {*found.values, *found.id_columns, *found.date_columns, *table.skipped}
    twins, sides = spelt_out(table.header), []
    for column, name in enumerate(table.keys):
        telling = column in twins or is_place(name) or _TELLING.fullmatch(name)
        if telling and column not in taken and not _PASSING.fullmatch(name):
            texts = pl.DataFrame({"id": side_ids, "text": text_column(table, column)})
            steady = pl.when(pl.col("text").n_unique().over("id") == 1).then("text")
            sides.append(texts.select(steady).to_series().fill_null(""))
    said = {}
    for name, (row, column) in places.items():
        own = [*(cells[column] for cells in details), *(cells[row] for cells in sides)]
        said[name] = "; ".join(dict.fromkeys(filter(None, [*titles, *map(_lasting, own)])))
        if not said[name] and is_markets_field(name):  # only the file's name tells the security
            said[name] = file_stem(grid.file.name)
    return {name: text for name, text in said.items() if text}


@lru_cache(maxsize=4096)
def _lasting(text: str) -> str:
    """The text without its years and their months. Nothing is left of one with a day or a time."""
    if _DAY_OR_TIME.search(text) or is_number(text) or is_date(text):
        return ""
    words: list[str] = []
    for word in re.sub(r"__custom_\d+|^#N/A.*", "", tidy(text)).split():  # a download's number
        if not re.search(r"(?<![\dA-Z])(19|20)\d\d(?!\d)", word):
            words.append(word)
        elif words and part_of_year(words[-1].strip("(,")):
            words.pop()
    return " ".join(words)
