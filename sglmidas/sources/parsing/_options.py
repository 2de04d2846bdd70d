"""What a user can say about a file that the file does not say itself."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class ReadOptions:
    """The flags of `ingest`, and the keys of the same names in a configured source."""

    frequency: str | None = None  # daily, weekly, monthly, quarterly or annual
    date_order: str | None = None  # "dmy" or "mdy", for dates such as 01/02/2024
    decimal: str | None = None  # "." or ",", for numbers such as 1,234
    encoding: str | None = None  # for text that is neither UTF-8 nor UTF-16
    sheet: str | None = None
    series: str | None = None  # the id for a file of one unnamed series
    released: date | None = None  # the day on which a file without release dates became known
