"""How the three pages are written, so that users' text stays text on each of them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from sglmidas._util._files import replacing
from sglmidas._util._text import printable
from sglmidas.report import _words

_FILTERS: dict[str, Callable[..., object]] = {
    "capitalised": _words.capitalised,
    "chance": _words.chance,
    "counted": _words.count,
    "day": _words.day_name,
    "fixed": _words.fixed,
    "listing": _words.listing,
    "minus": _words.minus,
    "percent": _words.percent,
    "phrases": _words.phrases,
    "pvalue": _words.pvalue,
}


class _Compiled(jinja2.BytecodeCache):
    """Compiling the templates takes longer than filling them, and a desk has many pages."""

    def __init__(self) -> None:
        self._kept: dict[str, bytes] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.bytecode_from_string(self._kept.get(bucket.key, b""))

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._kept[bucket.key] = bucket.bytecode_to_string()


_COMPILED = _Compiled()


def write_page(
    path: Path,
    template: str,
    content: Mapping[str, Any],
    filters: Mapping[str, Callable[..., object]] | None = None,
) -> Path:
    """Fill a template, such as "review/series.html", and write it to `path`, which is returned.

    Values are escaped, and an unknown name is an error. The `filters` are the page's own.
    """
    package, name = template.split("/")
    folders = [jinja2.PackageLoader(f"sglmidas.{each}") for each in (package, "report")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(folders),
        bytecode_cache=_COMPILED,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {**_FILTERS, **(filters or {})}
    page = environment.get_template(name).render(content)
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
    return path
