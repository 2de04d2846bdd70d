"""XML and JSON: their forms, and their limits. All figures are made up."""

import json

import pytest

from sglmidas._errors import SourceError
from sglmidas.sources.parsing import _limits
from tests.sources.formats.test_sdmx import EXPECTED
from tests.sources.helpers import read, rows

HEADER = """<m:Header><m:Structure structureID="S" dimensionAtObservation="TIME_PERIOD">
<m:StructureUsage><Ref agencyID="X" id="JOBS"/></m:StructureUsage></m:Structure></m:Header>"""
PLACES = (("AT", 1.5), ("BE", 2.5))


def message(root, *data_sets):
    return f'<?xml version="1.0"?><m:{root} xmlns:m="urn:m">{HEADER}{"".join(data_sets)}</m:{root}>'


def generic(geo, value):
    key = "".join(
        f'<m:Value id="{name}" value="{code}"/>'
        for name, code in (("FREQ", "Q"), ("UNIT", "PC"), ("GEO", geo))
    )
    return (
        f"<m:Series><m:SeriesKey>{key}</m:SeriesKey>"
        '<m:Attributes><m:Value id="ANY" value="7"/></m:Attributes><m:Obs>'
        f'<m:ObsDimension value="2020-Q1"/><m:ObsValue value="{value}"/></m:Obs></m:Series>'
    )


def specific(geo, value):
    return (
        f'<Series FREQ="Q" UNIT="PC" GEO="{geo}" DECIMALS="1" OTHER="7">'
        f'<Obs TIME_PERIOD="2020-Q1" OBS_VALUE="{value}" OBS_STATUS="A" MARK="b"/></Series>'
    )


def data_set(series, day="2020-09-01", action="Replace"):
    return f'<m:DataSet action="{action}" validFromDate="{day}T10:00:00">{series}</m:DataSet>'


CUBE = {
    "id": ["freq", "unit", "geo", "time"],
    "size": [1, 1, 2, 2],
    "updated": "2020-09-01",
    "extension": {"id": "JOBS"},
    "dimension": {
        "freq": {"category": {"label": {"Q": "Quarterly"}}},
        "unit": {"category": {"index": ["PC"]}},
        "geo": {"category": {"index": {"BE": 1, "AT": 0}}},
        "time": {"category": {"index": ["2020-Q1", "2020-Q2"]}},
    },
}


def dimension(name, *codes):
    return {"id": name, "values": [{"id": code} for code in codes]}


FORMS = {
    "generic": message("GenericData", data_set("".join(generic(*p) for p in PLACES))),
    "specific": message("StructureSpecificData", data_set("".join(specific(*p) for p in PLACES))),
    "json-stat": json.dumps(CUBE | {"value": [1.5, None, 2.5, None]}),
    "sparse json-stat": json.dumps({"dataset": CUBE | {"value": {"2": 2.5, "0": 1.5}}}),
    "sdmx-json": json.dumps(
        {
            "dataSets": [
                {"series": {f"0:0:{n}": {"observations": {"0": [1.5 + n, 0]}} for n in (0, 1)}}
            ],
            "structure": {
                "links": [{"urn": "urn:sdmx:org.sdmx.Dataflow=X:JOBS(1.0)"}],
                "dimensions": {
                    "series": [
                        dimension("FREQ", "Q"),
                        dimension("UNIT", "PC"),
                        dimension("GEO", "AT", "BE"),
                    ],
                    "observation": [dimension("TIME_PERIOD", "2020-Q1")],
                },
            },
        }
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_csv_does(form):
    assert rows(read(FORMS[form])) == EXPECTED


def test_several_data_sets_are_a_history():
    sets = data_set(generic("AT", 1), "2020-05-01"), data_set(generic("AT", 2), "2020-06-01")
    found = rows(read(message("GenericData", *sets)))
    assert [row[2:] for row in found] == [(1, "2020-05-01"), (2, "2020-06-01")]


def test_a_workbook_in_xml_keeps_its_cells_in_place():
    def row(*cells):
        return (
            "<Row>"
            + "".join(f"<Cell {at}><Data>{text}</Data></Cell>" for at, text in cells)
            + "</Row>"
        )

    top = row(('s:MergeAcross="1"', "Time"), ("", "Jan-2020"), ("", "Feb-2020"))
    body = row(("", "Aland"), ('s:Index="4"', "2.5"))
    text = f'<Workbook xmlns:s="urn:s"><Worksheet s:Name="A"><Table>{top}{body}</Table>'
    text += "</Worksheet></Workbook>"
    assert rows(read(text, frequency="monthly")) == [("Aland", "2020-02-01", 2.5, None)]


REFUSED = {
    "<GenericData>" + "<a>" * 100_000: "nested deeper",
    "[" * 100_000: "nested deeper",
    FORMS["generic"][:-40]: "cut off",
    FORMS["json-stat"][:-9]: "not valid JSON",
    json.dumps(CUBE | {"value": [1]}): "1 values for 4 cells",
    json.dumps(CUBE | {"value": {"9": 1}}): "not valid JSON-stat",
    '<Error><ErrorMessage code="100"><Text>No results</Text></ErrorMessage></Error>': "No results",
    '<?xml version="1.0"?><feed/>': "begins with <feed>",
    '{"colour": "red"}': "its fields are 'colour'",
}


@pytest.mark.parametrize("text", REFUSED, ids=REFUSED.values())
def test_bad_documents_are_refused_with_the_cause(text):
    with pytest.raises(SourceError, match=REFUSED[text]):
        read(text)


def test_brackets_inside_text_are_no_nesting():
    cube = CUBE | {"value": [1.5, None, 2.5, None], "label": '\\"' + "[" * 99}
    assert rows(read(json.dumps(cube))) == EXPECTED


@pytest.mark.parametrize(("form", "limit"), [("generic", "XML_BYTES"), ("json-stat", "JSON_BYTES")])
def test_a_document_over_its_size_is_refused(form, limit, monkeypatch):
    monkeypatch.setattr(_limits, limit, 100)
    with pytest.raises(SourceError, match="over the limit"):
        read(FORMS[form])


@pytest.mark.parametrize("root", ["GenericData", "Workbook", "other"])
def test_no_entity_is_read(root, tmp_path):
    (tmp_path / "mine.txt").write_text("private words")
    entity = f'<!ENTITY x SYSTEM "{(tmp_path / "mine.txt").as_uri()}">'
    with pytest.raises(SourceError, match="entities, which are never read") as caught:
        read(f'<?xml version="1.0"?><!DOCTYPE {root} [{entity}]><{root}>&x;</{root}>')
    assert "private" not in str(caught.value)
