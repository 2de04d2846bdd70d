"""JSON: JSON-stat, SDMX-JSON, plain lists of records, and the replies of FRED."""

import math
from typing import Any

import numpy as np
import polars as pl

from sglmidas._util._text import some
from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._fred_json import read_reply
from sglmidas.sources.formats._layouts import read_one_grid
from sglmidas.sources.formats._sdmx_csv import read_observations
from sglmidas.sources.parsing import _limits
from sglmidas.sources.parsing._date_spellings import is_date
from sglmidas.sources.parsing._frames import frame_grid
from sglmidas.sources.parsing._grid import File, Grid
from sglmidas.sources.parsing._nested import parse_json
from sglmidas.sources.parsing._table import PERIOD_NAMES, key

_FRED_FIELDS = ("observations", "error_message", "seriess", "vintage_dates", "realtime_start")


def read_json(text: str, file: File) -> Batch:
    """The batch of a JSON document. A list of records is read as a table."""
    body = parse_json(text, file)
    kind = "JSON-stat"
    try:
        if cube := _json_stat_dataset(body):
            return _read_json_stat(cube, file)
        kind = "SDMX-JSON"
        if isinstance(body, dict) and "dataSets" in (message := _inner(body)):
            return _read_sdmx_json(message, file)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise file.error(f"is not valid {kind} ({type(error).__name__}: {error}).") from None
    if isinstance(body, dict) and not body.keys().isdisjoint(_FRED_FIELDS):
        return read_reply(body, file)
    if records := _records(body, file):
        return read_one_grid(_record_grid(records, file))
    seen = f"; its fields are {some(list(map(repr, body)))}" if isinstance(body, dict) else ""
    raise file.error(
        "is JSON, but not a reply of the FRED API, JSON-stat, SDMX-JSON or a list of records"
        f"{seen}. Save it as CSV."
    )


def _inner(body: dict[str, Any]) -> dict[str, Any]:
    return body["data"] if isinstance(body.get("data"), dict) else body


def _json_stat_dataset(body: Any) -> dict[str, Any] | None:
    """The dataset of version 2, or the only one in a bundle of version 1."""
    if not isinstance(body, dict):
        return None
    inside = list(body.values()) if len(body) == 1 else []
    found = (d for d in [body, *inside] if isinstance(d, dict) and {"dimension", "value"} <= set(d))
    return next(found, None)


def _read_json_stat(cube: dict[str, Any], file: File) -> Batch:
    dimensions = cube["dimension"]
    names, sizes, roles = (cube.get(f) or dimensions.get(f) for f in ("id", "size", "role"))
    categories = {name: dimensions[name]["category"] for name in names}
    codes = {name: _codes(category) for name, category in categories.items()}
    sizes = [int(size) for size in sizes]
    if [len(codes[name]) for name in names] != sizes:
        raise ValueError("size does not match the dimensions")
    held = cube["value"]
    if isinstance(held, list) and len(held) != math.prod(sizes):
        raise ValueError(f"{len(held)} values for {math.prod(sizes)} cells")
    _limits.check_count(file.origin, "cells", len(held) * len(names), _limits.CELLS)
    if isinstance(held, list):
        places, values = np.arange(len(held)), held
    else:
        places, values = np.array(list(held), dtype=np.int64), held.values()
    named = [name for name in names if key(name) in PERIOD_NAMES or name.startswith("TLIST")]
    times = (roles or {}).get("time") or named
    if len(times) != 1:
        raise file.error(f"needs one dimension of time, and has {some(names)}.")
    time = times[0]
    if labels := categories[time].get("label"):  # some offices' codes only count the periods
        spelt = [labels.get(code, code) for code in codes[time]]
        if not all(map(is_date, codes[time])) and all(is_date(t, numbers=True) for t in spelt):
            codes[time] = spelt
    found = {
        name: pl.Series(codes[name], dtype=pl.String).gather(at)
        for name, at in zip(names, np.unravel_index(places, sizes), strict=True)
    }
    columns = {"TIME_PERIOD": found.pop(time), "OBS_VALUE": _texts(values)}
    extension = cube.get("extension") or {}
    px = extension.get("px") or {}
    flow = extension.get("id") or extension.get("matrix") or px.get("tableid") or px.get("matrix")
    return read_observations(file, "json_stat", str(flow or ""), found, columns)


def _codes(category: dict[str, Any]) -> list[str]:
    index = category.get("index") or list(category["label"])
    return index if isinstance(index, list) else sorted(index, key=index.__getitem__)


def _texts(values: Any) -> pl.Series:
    return pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)


def _read_sdmx_json(message: dict[str, Any], file: File) -> Batch:
    structure = message.get("structure") or message["structures"][0]
    levels = structure["dimensions"]
    fixed = levels.get("dataSet") or levels.get("dataset") or []
    dimensions = [*fixed, *levels.get("series", []), *levels["observation"]]
    keys, values, about = [], [], []
    for data_set in message["dataSets"]:
        for start, series in (data_set.get("series") or {"": data_set}).items():
            for end, observation in series.get("observations", {}).items():
                keys.append("0:" * len(fixed) + f"{start}:{end}".lstrip(":"))
                values.append(observation[0] if observation else None)
                about.append(data_set)
    places = np.array([k.split(":") for k in keys], np.int64).reshape(len(keys), len(dimensions))
    order = sorted(range(len(dimensions)), key=lambda n: dimensions[n].get("keyPosition", math.inf))
    found = {}
    for n in order:
        codes = np.array([value["id"] for value in dimensions[n]["values"]], dtype=str)
        found[dimensions[n]["id"]] = pl.Series(codes[places[:, n]], dtype=pl.String)
    columns = {"TIME_PERIOD": found.pop("TIME_PERIOD"), "OBS_VALUE": _texts(values)}
    columns["ACTION"] = _texts(data_set.get("action") for data_set in about)
    if len({data_set.get("validFrom") for data_set in message["dataSets"]}) > 1:
        for name, field in (("VALID_FROM", "validFrom"), ("VALID_TO", "validTo")):
            columns[name] = _texts(data_set.get(field) for data_set in about)
    links = [
        *structure.get("links", []),
        *(k for s in message["dataSets"] for k in s.get("links", [])),
    ]
    flows = [link["urn"].rpartition("=")[2] for link in links if "Dataflow=" in link.get("urn", "")]
    flows += [link["href"].split("/")[-2] for link in links if "/dataflow/" in link.get("href", "")]
    return read_observations(file, "sdmx_json", flows[0] if flows else "", found, columns)


def _records(body: Any, file: File) -> list[dict[str, Any]]:
    """The document if it is a list of records, or else the only such list just inside it."""

    def is_table(value: Any) -> bool:
        return isinstance(value, list) and bool(value) and all(isinstance(r, dict) for r in value)

    if is_table(body):
        return body
    inside = list(body.values()) if isinstance(body, dict) else body
    for about in (value for value in [body, *inside] if isinstance(value, dict)):
        if about.get("pages", 1) not in (0, 1) or about.get("odata.nextLink"):
            raise file.error("is one page of a longer reply.")
    tables = [value for value in inside if is_table(value)]
    return tables[0] if len(tables) == 1 else []


def _record_grid(records: list[dict[str, Any]], file: File) -> Grid:
    """A column for each field. Of a field with an id and a label, the id."""
    names = list(dict.fromkeys(name for record in records for name in record))
    _limits.check_count(file.origin, "cells", len(names) * len(records), _limits.CELLS)
    columns = {}
    for name in names:
        cells = [record.get(name) for record in records]
        cells = [cell.get("id", cell) if isinstance(cell, dict) else cell for cell in cells]
        if any(isinstance(cell, dict | list) and cell for cell in cells):
            raise file.error(f"has records whose field {name!r} is nested. Save it as CSV.")
        columns[name] = _texts(cells)
    return frame_grid(pl.DataFrame(columns), file)
