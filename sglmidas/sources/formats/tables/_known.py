"""Ids for the columns of well-known downloads, whose headings alone would not do."""

import re

from sglmidas.sources.formats.tables._names import PRICES, is_vendors_field
from sglmidas.sources.formats.tables._titles import series_id
from sglmidas.sources.parsing._table import Table, key

#: The daily indices of policyuncertainty.com keep the ids that FRED gives them.
_DAILY = {"dailypolicyindex": "USEPUINDXD", "dailyequityindex": "WLEMUINDXD"}
#: A column that only one of its monthly files has, and the prefix of that file's ids.
_MONTHLY = {
    "overallemvtracker": "emv",
    "1economicpolicyuncertainty": "epucat",
    "newsbasedpolicyuncertindex": "epu",
    "threecomponentindex": "epu",
}
_TOPICS = {"naturaldisasters", "savingsloans", "recession"}  # of structureofnews.com
_RELEASES = {"first": "FIRST", "second": "SECOND", "third": "THIRD", "mostrecent": "MOST_RECENT"}


def known_names(table: Table, columns: list[int]) -> tuple[str, dict[int, str]]:
    """The format of a table with a column for each series, and the ids of those columns."""
    names = {c: table.header[c] for c in columns if table.keys[c] != "ispartial"}
    keys, one = {table.keys[column]: column for column in names}, table.file.options.series
    if _RELEASES.keys() <= keys.keys():  # the Philadelphia Fed's; no rule can date them
        titles = (cell for row in range(table.rows[0]) for cell in table.grid.row(row))
        codes = (m[1] for cell in titles if (m := re.search(r"\(([A-Z][A-Z0-9]*)\)$", cell)))
        stem = next(codes, None) or re.split(r"[\W_]", table.file.name)[0].upper()
        table.notes.append(
            "The sheet does not say when each release came out, and its most recent values carry "
            "hindsight. For real-time work, ingest the sheet of vintages."
        )
        names = {keys[name]: f"{stem}_{word}" for name, word in _RELEASES.items()}
        return "philadelphia_releases", {keys["first"]: ""} if one else names
    if keys.keys() >= _TOPICS:
        table.notes.append("The topics were fitted to the whole sample, so they carry hindsight.")
        return "topics", names
    if "year" in table.keys and (daily := {c: _DAILY[k] for k, c in keys.items() if k in _DAILY}):
        return "uncertainty", daily
    for prefix in (_MONTHLY[name] for name in _MONTHLY if name in keys and "year" in table.keys):
        return "uncertainty", {column: f"{prefix}_{_slug(name)}" for column, name in names.items()}
    if "close" in keys and keys.keys() <= PRICES:  # every market's file has the same headings
        if one:
            return "prices", {keys["close"]: ""}
        stem = re.sub(r"\W+", "_", file_stem(table.file.name)).strip("_").upper()
        table.notes.append(
            f"Named after the file, as {stem}_CLOSE. --series takes the close alone."
        )
        return "prices", {column: f"{stem}_{name.upper()}" for name, column in keys.items()}
    if table.keys[:2] == ["date", "timeperiod"]:  # the ECB's portal ends each title with its key
        names = {c: re.sub(r".*\((\w+(?:\.\w+){2,})\)$", r"\1", name) for c, name in names.items()}
    if all(map(is_vendors_field, names.values())):
        if ticker := series_id(table.grid, table.rows[0]):
            names = {column: f"{ticker}.{name}" for column, name in names.items()}
        elif not one:
            table.notes.append("The file does not name its security. Give --series or --prefix.")
    return "fred_graph" if "observationdate" in table.keys else "wide", names


def file_stem(name: str) -> str:
    """A file's name without its extension, and without the number that a browser gives a copy."""
    return re.sub(r"( \(\d+\))?(\.\w+)?$", "", name, count=1)


def is_markets_field(name: str) -> bool:
    """Whether every security's file has a column of this name."""
    return is_vendors_field(name) or key(name) in (*PRICES, "price", "last", "lastprice")


def is_from_google(table: Table, columns: list[int]) -> bool:
    """Whether it is from Google Trends, which dates a week by its Sunday, the first day."""
    terms = all(re.fullmatch(r".+: \(.+\)", table.header[column]) for column in columns)
    titled = re.match(r"(?i)[ck]at[eé]gor\w+ ?:", table.grid.cell(0, 0)) is not None
    weeks = table.keys[table.date_column] in ("week", "woche", "semaine", "semana", "settimana")
    return "ispartial" in table.keys or (weeks and (terms or titled))


def _slug(name: str) -> str:
    """The name's own words: taxes, from "3. Taxes" or from "Taxes EMV Tracker"."""
    words = "_".join(re.findall(r"[a-z0-9]+", name.lower()))
    return re.sub(r"^\d+_|_emv_(tracker|indicator)$", "", words)
