"""The flags that say how to read a file, and the preview of what they give."""

from argparse import ArgumentParser, Namespace
from typing import Any

from sglmidas._util._text import printable, text_table

_FILE_FLAGS: dict[str, dict[str, Any]] = {
    "frequency": {
        "choices": ["daily", "weekly", "monthly", "quarterly", "annual"],
        "help": "where the dates do not show it",
    },
    "date_order": {"choices": ["dmy", "mdy"], "help": "for dates such as 01/02/2024"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "for numbers such as 1,234"},
    "encoding": {"metavar": "NAME", "help": "for text that is not Unicode, such as cp1250"},
    "sheet": {
        "action": "append",
        "metavar": "NAME",
        "help": "a sheet to read, and not all with data; may be repeated",
    },
    "series": {"metavar": "ID", "help": "the id for a file of one unnamed series"},
    "prefix": {"metavar": "TEXT", "help": "put this before every series id"},
    "released": {"metavar": "DATE", "help": "the day on which undated values became known"},
    "replace": {"action": "store_true", "help": "correct values that are held for the same day"},
}
_SEVERAL = {"action": "append"}
_TABLE_FLAGS: dict[str, dict[str, Any]] = {
    "cells": {"metavar": "RANGE", "help": "where the table is, with its header, such as A5:K400"},
    "header_rows": {"type": int, "metavar": "N", "help": "how many rows stand above the values"},
    "date_column": _SEVERAL | {"metavar": "COLUMN", "help": "* the periods, down the side"},
    "date_row": _SEVERAL | {"type": int, "metavar": "ROW", "help": "* the periods, across the top"},
    "date_format": {
        "metavar": "FORMAT",
        "help": "their spelling, such as %%d.%%m.%%Y or '%%Y %%q'",
    },
    "year_start": {
        "type": int,
        "metavar": "MONTH",
        "help": "the month that begins a fiscal year, or 1 for calendar quarters and years",
    },
    "id_columns": _SEVERAL | {"metavar": "COLUMN", "help": "* labels that tell rows' series apart"},
    "id_rows": _SEVERAL
    | {"type": int, "metavar": "ROW", "help": "* the row that names the series"},
    "release_column": {"metavar": "COLUMN", "help": "the days on which the values were released"},
    "skip": _SEVERAL | {"metavar": "WHAT", "help": "* a column, row, series or sheet to leave out"},
    "missing": _SEVERAL | {"metavar": "MARK", "help": "* what stands for no value, such as 99999"},
    "until": {"metavar": "PERIOD", "help": "the last period to read, where forecasts follow"},
}


def add_file_flags(command: ArgumentParser) -> None:
    """Add the flags that `init` and `ingest` share."""
    table = command.add_argument_group(
        "describing a table",
        "Give a column by its heading or letter, and a row by its number. Flags with * may be "
        "repeated.",
    )
    for group, flags in ((command, _FILE_FLAGS), (table, _TABLE_FLAGS)):
        for name, settings in flags.items():
            group.add_argument("--" + name.replace("_", "-"), **settings)


def file_options(args: Namespace) -> dict[str, Any]:
    """Those flags as keyword arguments."""
    return {name: getattr(args, name) for name in _FILE_FLAGS | _TABLE_FLAGS}


def show_preview(table: Any) -> None:
    """Print how the files would be read."""
    header = ["series_id", "frequency", "first", "last", "values", "last values", "place"]
    for (origin,), series in table.group_by("origin", maintain_order=True):
        print(printable(f"{origin}: {series.height} series"))
        for (options,), part in series.group_by("options", maintain_order=True):
            rows = part.select(*header[:5], "last_values", "place").rows()
            shown = [(*r[:5], ", ".join(f"{v:.8g}" for v in r[5] or ()), r[6]) for r in rows]
            print(f"\n{text_table(header, shown)}")
            if options:
                print(printable(f"These options say the same: {options}"))
        print("".join(f"\n{printable(note)}" for note in series["notes"][0]), end="\n\n")
