"""The section that says where data come from."""

import re
from datetime import date
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from sglmidas.settings._section import Frequency, Section

_REQUIRED = {"path": ["path"], "url": ["url"], "fred": [], "sdmx": ["provider", "flow"]}

Several = str | int | float | list[str | int | float] | None


class Source(Section):
    """A folder, file, address or provider that `ingest` reads when it is given no path."""

    type: Literal["path", "url", "fred", "sdmx"]
    enabled: bool = True
    path: str | None = None
    url: str | None = None
    provider: Literal["eurostat", "ecb", "oecd"] | None = None
    flow: str | None = None
    key: str | None = None
    history: bool | None = None
    kinds: list[str] | None = None
    extra: list[str] = []
    outside: dict[str, str] = {}
    frequency: Frequency | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: Several = None
    series: str | None = None
    released: date | None = None
    prefix: str | None = None
    cells: str | None = None
    header_rows: int | None = None
    date_column: Several = None
    date_row: Several = None
    date_format: str | None = None
    year_start: int | None = None
    id_columns: Several = None
    id_rows: Several = None
    release_column: str | None = None
    skip: Several = None
    missing: Several = None
    until: str | int | date | None = None

    @field_validator("provider", mode="before")
    @classmethod
    def _in_any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("flow", "key")
    @classmethod
    def _codes_only(cls, value: str | None) -> str | None:
        if value and (stray := re.search(r"[^\w.,+*@$-]", value)):
            raise ValueError(f"has '{stray[0]}' in it; give the codes alone, not an address")
        return value

    @model_validator(mode="after")
    def _located(self) -> Self:
        for name in _REQUIRED[self.type]:
            if not getattr(self, name):
                raise ValueError(f"a source of type \"{self.type}\" needs the key '{name}'")
        if self.type != "sdmx" and (self.provider or self.flow or self.key):
            raise ValueError("'provider', 'flow' and 'key' go with type = \"sdmx\"")
        if self.type == "fred" and self.history is not None:
            raise ValueError("'history' does not go with type = \"fred\"")
        if self.type != "fred" and self.outside:
            raise ValueError("'outside' goes with type = \"fred\"")
        if self.type == "sdmx" and self.released:
            raise ValueError("'released' would date each download alike; it goes with a file")
        return self

    def gives_by_sdmx(self, series_id: str) -> bool:
        """Whether this is an SDMX source, and the id has the form of those that it gives."""
        named = f"{self.prefix or ''}{self.series}" if self.series else None
        return self.type == "sdmx" and (series_id == named if named else "." in series_id)
