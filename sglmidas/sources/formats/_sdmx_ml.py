"""SDMX-ML data messages, generic or structure-specific, read without their structure."""

import re
from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._dimensions import is_never_dimension, was_attribute
from sglmidas.sources.formats._sdmx_csv import read_observations
from sglmidas.sources.formats._sdmx_ids import DESCRIBING, MULTIPLIERS
from sglmidas.sources.parsing._grid import File
from sglmidas.sources.parsing._nested import XmlReader
from sglmidas.sources.parsing._table import key

#: The outermost elements of data messages, and of a service's refusal.
ROOT = re.compile(r"(Generic|StructureSpecific|Compact|Utility)\w*Data|MessageGroup|Error")

_PERIOD = ("TIME_PERIOD", "TIME")
_OWN_KEYS = ("IDBANK", "BBK_ID")
#: The attributes that are read, as `key` spells them.
_TELLING = {*MULTIPLIERS, *(name for group in DESCRIBING for name in group)}


class _Said(NamedTuple):
    """What a message says of a series or of an observation, by the component's name."""

    dimensions: dict[str, str]
    former: dict[str, str]  # what an earlier release took for its dimensions
    attributes: dict[str, str]


def read_sdmx_ml(text: str, file: File) -> Batch:
    """The batch of a data message. An error message is refused with its own words."""
    message = _Message(file)
    message.read(text)
    if message.complaint and not message.columns["OBS_VALUE"]:
        words = " ".join("".join(message.complaint).split())[:200]
        raise file.error(f"is an error reply, not data: {words!r}.")
    columns = {name: pl.Series(cells, dtype=pl.String) for name, cells in message.columns.items()}
    labels, former, attributes = (
        _spread([said[n] for said in message.keys], message.owners) for n in range(3)
    )
    if list(labels)[-1:] == ["freq"]:  # Eurostat, whose structures begin with it
        labels = dict(reversed(labels.items()))
    # A message stamps its one data set with the time of the download, which is no release.
    if message.data_sets < 2 or columns["VALID_FROM"].n_unique() < 2:
        del columns["VALID_FROM"], columns["VALID_TO"]
    rest = {name: cells for name, cells in (former | attributes).items() if name not in labels}
    return read_observations(file, "sdmx_ml", message.flow, labels, columns | rest, list(former))


def _spread(records: list[dict[str, str]], owners: list[int]) -> dict[str, pl.Series]:
    """A column for each name in the records, with a row for each observation."""
    names = dict.fromkeys(name for record in records for name in record)
    return {
        name: pl.Series([record.get(name) for record in records], dtype=pl.String).gather(owners)
        for name in names
    }


class _Message(XmlReader):
    def __init__(self, file: File) -> None:
        super().__init__(file)
        names = ("TIME_PERIOD", "OBS_VALUE", "ACTION", "VALID_FROM", "VALID_TO")
        self.columns: dict[str, list[str | None]] = {name: [] for name in names}
        self.keys: list[_Said] = []
        self.owners: list[int] = []  # each observation's place in `keys`
        self.flow = ""
        self.data_sets = 0
        self.complaint: list[str] = []
        self._at_observation = "TIME_PERIOD"
        self._set: dict[str, str] = {}
        self._agency = ""
        self._series, self._observation = _Said({}, {}, {}), _Said({}, {}, {})

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self.path[-2] if len(self.path) > 1 else ""
        if tag == "Obs":
            self._observation = _sort_out(attributes, self._agency)
        elif tag == "ObsValue":
            self._observation.dimensions["OBS_VALUE"] = attributes.get("value", "")
        elif tag == "ObsDimension":
            said, code = self._observation, attributes.get("value", "")
            said.dimensions[self._at_observation] = said.former[self._at_observation] = code
        elif tag == "Value":
            said = self._observation if "Obs" in self.path else self._series
            name = attributes.get("id") or attributes.get("concept", "")
            if parent in ("SeriesKey", "ObsKey"):
                said.dimensions[name] = said.former[name] = attributes.get("value", "")
            elif key(name) in _TELLING and "Series" in self.path:
                said.attributes[name] = attributes.get("value", "")
        elif tag == "Series":
            self._series = _sort_out(attributes, self._agency)
        elif tag == "DataSet":
            self.data_sets += 1
            self._set = {name.rpartition("}")[2]: value for name, value in attributes.items()}
        elif tag == "Structure" and "structureID" in attributes:
            self._at_observation = attributes.get("dimensionAtObservation", "TIME_PERIOD")
        elif tag == "Ref" and parent in ("Structure", "StructureUsage"):
            self._agency = attributes.get("agencyID", "")
            self.flow = self.flow or _flow(self._agency, attributes.get("id", ""))

    def data(self, text: str) -> None:
        tag = self.path[-1]
        if tag == "Time":
            said = self._observation.dimensions
            said["TIME_PERIOD"] = said.get("TIME_PERIOD", "") + text
        elif tag == "Text" and ("ErrorMessage" in self.path or "Footer" in self.path):
            self.complaint.append(text)
        elif tag in ("URN", "StructureUsage", "Structure", "KeyFamilyRef") and not self.flow:
            match = re.search(r"=([\w.]+):([\w@-]+)|^(\w+)$", text)
            self.flow = _flow(match[1] or "", match[2] or match[3]) if match else ""

    def shut(self, tag: str) -> None:
        if tag == "Series":
            self._series = _Said({}, {}, {})
        elif tag == "Obs":
            said = _Said(*(a | b for a, b in zip(self._series, self._observation, strict=True)))
            periods = [said.dimensions.pop(name, None) for name in _PERIOD]
            for name in (*_PERIOD, "OBS_VALUE"):
                said.former.pop(name, None)
            self.columns["TIME_PERIOD"].append(periods[0] or periods[1])
            self.columns["OBS_VALUE"].append(said.dimensions.pop("OBS_VALUE", None))
            self.columns["ACTION"].append(self._set.get("action"))
            self.columns["VALID_FROM"].append(self._set.get("validFromDate"))
            self.columns["VALID_TO"].append(self._set.get("validToDate"))
            if not self.keys or self.keys[-1] != said:
                self.keys.append(said)
            self.owners.append(len(self.keys) - 1)


def _sort_out(attributes: dict[str, str], agency: str) -> _Said:
    """An element's XML attributes. Only a structure could say for sure which are dimensions."""
    telling = {name: value for name, value in attributes.items() if key(name) in _TELLING}
    names = list(attributes)
    if names[:2] == ["TIME_PERIOD", "OBS_VALUE"]:  # as nearly every observation is
        return _Said({name: attributes[name] for name in names[:2]}, {}, telling)
    # The IMF's structures end with the frequency, and Eurostat's are in lower case.
    by_imf = agency.startswith("IMF") and "FREQUENCY" in names[1:]
    after_last = names[names.index("FREQUENCY") + 1 :] if by_imf else []

    def is_attribute(name: str) -> bool:
        if name in after_last or re.search(r"UPDATE|PUBLICATION_DATE", name):
            return True
        may_be_dimension = (name.upper().endswith("STATUS") and name != "STATUS") or (
            "freq" in names and name.islower()
        )
        return (is_never_dimension if may_be_dimension else was_attribute)(key(name))

    former = _dimensions(attributes, lambda name: was_attribute(key(name)))
    return _Said(_dimensions(attributes, is_attribute), former, telling)


def _dimensions(attributes: dict[str, str], is_attribute: Callable[[str], bool]) -> dict[str, str]:
    """The period, the value, and what comes before the first of the attributes."""
    own = {name: attributes[name] for name in _OWN_KEYS if name in attributes}
    found = {}
    after_dimensions = False
    for name, value in attributes.items():
        if name in (*_PERIOD, "OBS_VALUE"):
            found[name] = value
            after_dimensions = name == "OBS_VALUE"
        elif "}" not in name and not own:
            # The ECB sends UNIT as an attribute, after others. To Eurostat it is a dimension.
            described = is_attribute(name) or " " in value
            after_dimensions |= described and len(found) > 1
            if not (described or after_dimensions):
                found[name] = value
    return found | own


def _flow(agency: str, name: str) -> str:
    """The dataflow, which the ECB's structures name as ECB_EXR1 does EXR."""
    match = re.fullmatch(r"ECB_([A-Z]+)\d", name) if agency in ("ECB", "") else None
    return match[1] if match else name
