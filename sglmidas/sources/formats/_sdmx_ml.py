"""SDMX-ML data messages, generic or structure-specific, read without their structure."""

import re

import polars as pl

from sglmidas.sources._batch import Batch
from sglmidas.sources.formats._dimensions import is_attribute
from sglmidas.sources.formats._sdmx_csv import read_observations
from sglmidas.sources.parsing._grid import File
from sglmidas.sources.parsing._nested import XmlReader, parse_xml
from sglmidas.sources.parsing._table import key

#: The outermost elements of data messages, and of a service's refusal.
ROOT = re.compile(r"(Generic|StructureSpecific|Compact|Utility)\w*Data|MessageGroup|Error")

_PERIOD = ("TIME_PERIOD", "TIME")
_OWN_KEYS = ("IDBANK", "BBK_ID")


def read_sdmx_ml(text: str, file: File) -> Batch:
    """The batch of a data message. An error message is refused with its own words."""
    message = _Message()
    parse_xml(text, file, message)
    if message.complaint and not message.columns["OBS_VALUE"]:
        words = " ".join("".join(message.complaint).split())[:200]
        raise file.error(f"is an error reply, not data: {words!r}.")
    columns = {name: pl.Series(cells, dtype=pl.String) for name, cells in message.columns.items()}
    keys = pl.DataFrame(message.keys, infer_schema_length=None)
    labels = keys[message.owners].to_dict() if keys.width else {}
    # A message stamps its one data set with the time of the download, which is no release.
    if message.data_sets < 2 or columns["VALID_FROM"].n_unique() < 2:
        del columns["VALID_FROM"], columns["VALID_TO"]
    return read_observations(file, "sdmx_ml", message.flow, labels, columns)


class _Message(XmlReader):
    def __init__(self) -> None:
        names = ("TIME_PERIOD", "OBS_VALUE", "ACTION", "VALID_FROM", "VALID_TO")
        self.columns: dict[str, list[str | None]] = {name: [] for name in names}
        self.keys: list[dict[str, str]] = []  # the dimensions of each series
        self.owners: list[int] = []  # each observation's place in `keys`
        self.flow = ""
        self.data_sets = 0
        self.complaint: list[str] = []
        self._at_observation = "TIME_PERIOD"
        self._set: dict[str, str] = {}
        self._series: dict[str, str] = {}
        self._observation: dict[str, str] = {}
        self._path: list[str] = []

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self._path[-1] if self._path else ""
        self._path.append(tag)
        if tag == "Obs":
            self._observation = _dimensions(attributes) if attributes else {}
        elif tag == "ObsValue":
            self._observation["OBS_VALUE"] = attributes.get("value", "")
        elif tag == "ObsDimension":
            self._observation[self._at_observation] = attributes.get("value", "")
        elif tag == "Value" and parent in ("SeriesKey", "ObsKey"):
            owner = self._series if parent == "SeriesKey" else self._observation
            owner[attributes.get("id") or attributes.get("concept", "")] = attributes.get(
                "value", ""
            )
        elif tag == "Series":
            self._series = _dimensions(attributes)
        elif tag == "DataSet":
            self.data_sets += 1
            self._set = {name.rpartition("}")[2]: value for name, value in attributes.items()}
        elif tag == "Structure" and "structureID" in attributes:
            self._at_observation = attributes.get("dimensionAtObservation", "TIME_PERIOD")
        elif tag == "Ref" and parent in ("Structure", "StructureUsage"):
            self.flow = self.flow or _flow(attributes.get("agencyID", ""), attributes.get("id", ""))

    def text(self, text: str) -> None:
        tag = self._path[-1] if self._path else ""
        if tag == "Time":
            self._observation["TIME_PERIOD"] = self._observation.get("TIME_PERIOD", "") + text
        elif tag == "Text" and ("ErrorMessage" in self._path or "Footer" in self._path):
            self.complaint.append(text)
        elif tag in ("URN", "StructureUsage", "Structure", "KeyFamilyRef") and not self.flow:
            match = re.search(r"=([\w.]+):([\w@-]+)|^(\w+)$", text)
            self.flow = _flow(match[1] or "", match[2] or match[3]) if match else ""

    def shut(self, tag: str) -> None:
        self._path.pop()
        if tag == "Series":
            self._series = {}
        elif tag == "Obs":
            said = self._series | self._observation
            periods = [said.pop(name, None) for name in _PERIOD]
            self.columns["TIME_PERIOD"].append(periods[0] or periods[1])
            self.columns["OBS_VALUE"].append(said.pop("OBS_VALUE", None))
            self.columns["ACTION"].append(self._set.get("action"))
            self.columns["VALID_FROM"].append(self._set.get("validFromDate"))
            self.columns["VALID_TO"].append(self._set.get("validToDate"))
            if not self.keys or self.keys[-1] != said:
                self.keys.append(said)
            self.owners.append(len(self.keys) - 1)


def _dimensions(attributes: dict[str, str]) -> dict[str, str]:
    """The XML attributes that are no SDMX attributes. Only a structure could say for sure."""
    own = {name: attributes[name] for name in _OWN_KEYS if name in attributes}
    found = {}
    after_dimensions = False
    for name, value in attributes.items():
        if name in (*_PERIOD, "OBS_VALUE"):
            found[name] = value
            after_dimensions = name == "OBS_VALUE"
        elif "}" not in name and not own:
            # The ECB sends UNIT as an attribute, after others. To Eurostat it is a dimension.
            described = is_attribute(key(name)) or " " in value
            after_dimensions |= described and len(found) > 1
            if not (described or after_dimensions):
                found[name] = value
    return found | own


def _flow(agency: str, name: str) -> str:
    """The dataflow, which the ECB's structures name as ECB_EXR1 does EXR."""
    match = re.fullmatch(r"ECB_([A-Z]+)\d", name) if agency in ("ECB", "") else None
    return match[1] if match else name
