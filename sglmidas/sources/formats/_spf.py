"""The Survey of Professional Forecasters' nowcast of real GDP growth."""

import re
from datetime import date

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._assemble import assemble_outside
from sglmidas.sources.parsing._date_spellings import late_in
from sglmidas.sources.parsing._dates import read_periods
from sglmidas.sources.parsing._numbers import read_numbers
from sglmidas.sources.parsing._table import Table

SHEET = "RGDP"

_FIRST_BY_THE_FED = (1990, 2)  # gathered after the fact, together with the next one
#: Surveys that came out after their quarter's middle month, mostly after government shutdowns.
_DELAYED = {(1993, 1), (1993, 2), (1996, 1), (2019, 1), (2025, 4), (2026, 1)}


def is_release_list(text: str) -> bool:
    """Whether this is the survey's list of release dates."""
    return "release dates for the survey of professional forecasters" in text[:500].lower()


def read_spf(table: Table) -> Batch | None:
    """The survey's nowcasts of growth, or None for any other table."""
    if table.find("year") is None or table.find("quarter") is None:
        return None
    nowcast = table.find("drgdp2")
    if nowcast is None:
        # Another variable's columns are forecasts for later quarters, not observations.
        stems = [name[:-1] for name in table.keys if re.fullmatch(r"[a-z]\w+[2-6]", name)]
        if any(stems.count(stem) == 5 for stem in stems):
            raise table.grid.error(
                "looks like forecasts from the Survey of Professional Forecasters, of which only "
                "the growth of real GDP (column drgdp2) is read."
            )
        return None
    labels = f"{table.file.name} {table.grid.sheet}".lower()
    source = "spf_mean" if "mean" in labels and "median" not in labels else "spf_median"
    rows = read_periods(table).with_columns(value=read_numbers(table, nowcast))
    surveys = [day and (day.year, day.month // 3 + 1) for day in rows["period"]]
    statuses = ["reconstructed" if s == _FIRST_BY_THE_FED else "live_date_assumed" for s in surveys]
    rows = rows.with_columns(
        source=pl.lit(source),
        as_of=pl.Series([survey and _known_by(*survey) for survey in surveys], dtype=pl.Date),
        status=pl.Series(statuses),
    )
    note = f"Read as {source}, each survey dated at the end of the month in which it came out."
    return assemble_outside(table.file, "spf", rows, [*table.notes, note])


def _known_by(year: int, quarter: int) -> date:
    if (year, quarter) == _FIRST_BY_THE_FED:
        return _known_by(year, quarter + 1)
    late = (year, quarter) < _FIRST_BY_THE_FED or (year, quarter) in _DELAYED
    return late_in(date(year, 3 * quarter - (0 if late else 1), 1))
