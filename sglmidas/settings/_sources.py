"""The section that says where data come from."""

from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from sglmidas.settings._section import Frequency, Section


class Source(Section):
    """A folder, file, address or provider that `ingest` reads when it is given no path."""

    type: Literal["path", "url", "fred"]
    enabled: bool = True
    path: str | None = None
    url: str | None = None
    kinds: list[str] | None = None
    extra: list[str] = []
    frequency: Frequency | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    series: str | None = None
    released: date | None = None
    prefix: str | None = None

    @model_validator(mode="after")
    def _located(self) -> Self:
        if self.type != "fred" and not getattr(self, self.type):
            raise ValueError(f"a source of type \"{self.type}\" needs the key '{self.type}'")
        return self
