"""SDMX in its several forms. All figures are made up."""

import pytest

from sglmidas._errors import SourceError
from tests.sources.helpers import as_of, frequencies, read, rows

ONE = """DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,DECIMALS
X:JOBS(1.0),20/02/25 23:00:00,Q,PC,AT,2020-Q1,1.5,p,1
X:JOBS(1.0),20/02/25 23:00:00,Q,PC,BE,2020-Q1,2.5,,1
X:JOBS(1.0),20/02/25 23:00:00,Q,PC,BE,2020-Q2,NaN,,1
"""
EXPECTED = [("JOBS.Q.PC.AT", "2020-01-01", 1.5, None), ("JOBS.Q.PC.BE", "2020-01-01", 2.5, None)]
FORMS = {
    "csv 1": ONE,
    "csv 1 with semicolons": ONE.replace(",", ";").replace(".5", ",5"),
    "csv 1 with labels": """\
DATAFLOW,FREQ: Frequency,UNIT: Unit,GEO: Place,TIME_PERIOD: Time,OBS_VALUE,OBS_STATUS: Status
X:JOBS(1.0): Jobs,Q: Quarterly,PC: Percent,AT: Austria,2020-Q1: First quarter,1.5,A: Normal
X:JOBS(1.0): Jobs,Q: Quarterly,PC: Percent,BE: Belgium,2020-Q1: First quarter,2.5,A: Normal
""",
    "csv 2 with names": """\
STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,FREQ,Frequency,UNIT,Unit,GEO,Place,\
TIME_PERIOD,Time period,OBS_VALUE,Observation value
dataflow,X.Y:DSD_A@JOBS(1.0),Jobs,I,Q,Quarterly,PC,Percent,AT,Austria,2020-Q1,,1.5,
dataflow,X.Y:DSD_A@JOBS(1.0),Jobs,I,Q,Quarterly,PC,Percent,BE,Belgium,2020-Q1,,2.5,
""",
    "ecb": """KEY,FREQ,UNIT,GEO,TIME_PERIOD,OBS_VALUE,DECIMALS,UNIT_MULT
JOBS.Q.PC.AT,Q,PC,AT,2020-Q1,1.5,1,0
JOBS.Q.PC.BE,Q,PC,BE,2020-Q1,2.5,1,0
""",
}
HISTORY = "KEY,FREQ,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO\n"
EDITIONS = "DATAFLOW,GEO,EDITION,TIME_PERIOD,OBS_VALUE\n"


@pytest.mark.parametrize("form", FORMS)
def test_ids_come_from_the_dimensions_and_a_last_update_dates_nothing(form):
    batch = read(FORMS[form])
    assert rows(batch) == EXPECTED
    assert batch.series["dating"].to_list() == ["none", "none"]


def test_one_country_alone_has_the_id_that_it_has_among_others():
    assert rows(read("\n".join(ONE.splitlines()[:2]))) == EXPECTED[:1]


def test_two_dataflows_do_not_share_ids():
    assert frequencies(read(ONE.replace("JOBS", "PAY"))).keys().isdisjoint(frequencies(read(ONE)))


def test_rows_that_nothing_tells_apart_are_refused():
    with pytest.raises(SourceError, match=r"line 3: gives 'JOBS\.Q\.PC\.AT' another value"):
        read(ONE.replace("BE", "AT"))


def test_attributes_are_no_series_even_without_dimensions():
    text = "TIME_PERIOD,OBS_VALUE,DECIMALS\n2019,1.5,1\n"
    assert rows(read(text, series="x")) == [("x", "2019-01-01", 1.5, None)]


def test_a_reply_without_rows_is_no_error():
    assert read(EDITIONS).observations.is_empty()


def test_a_history_of_changes():
    batch = read(
        HISTORY
        + "K,A,2018,3,Replace,2020-02-03T16:00:00.000+01:00,\n"
        + "K,A,2018,1,Replace,2020-01-03T15:30:00.000+01:00,2020-02-03T10:00:00.000+01:00\n"
        + "K,A,2018,2,Replace,2020-02-03T10:00:00.000+01:00,\n"
        + "K,A,2019,4,Replace,2020-02-03T10:00:00.000+01:00,\n"
        + "K,A,2017,5,Replace,2020-01-03T15:30:00.000+01:00,2020-04-01T10:00:00.000+02:00\n"
        + "K,A,2019,,Delete,,2020-03-02T10:00:00.000+01:00\n"
    )
    assert rows(batch) == [
        ("K", "2017-01-01", 5, "2020-01-03"),
        ("K", "2017-01-01", None, "2020-04-01"),
        ("K", "2018-01-01", 1, "2020-01-03"),
        ("K", "2018-01-01", 3, "2020-02-03"),
        ("K", "2019-01-01", 4, "2020-02-03"),
        ("K", "2019-01-01", None, "2020-03-02"),
    ]


def test_a_deletion_without_a_date_withdraws_unless_the_value_is_sent_anew():
    text = "STRUCTURE,STRUCTURE_ID,ACTION,GEO,TIME_PERIOD,OBS_VALUE\n" + "".join(
        f"dataflow,X:F(1.0),{row}\n" for row in ("D,AT,2018,", "D,AT,2019,", "A,AT,2019,2")
    )
    assert rows(read(text)) == [("F.AT", "2018-01-01", None, None), ("F.AT", "2019-01-01", 2, None)]


def edition(code, years, value):
    return "".join(f"X:F(1.0),AT,{code},{year},{value}\n" for year in years)


def test_an_edition_is_dated_at_the_end_of_its_month_and_a_partial_one_withdraws_nothing():
    batch = read(EDITIONS + edition(202003, [2017, 2019], 2) + edition(202002, [2018, 2019], 1))
    assert list(as_of(batch, "2020-03-30").values()) == [1, 1]
    assert list(as_of(batch, "2020-03-31").values()) == [2, 1, 2]
    assert batch.series["dating"].to_list() == ["approximate"]
    assert batch.snapshots.is_empty()


def test_a_whole_edition_that_starts_later_is_not_joined_to_the_old_base():
    old, new = edition(202002, range(1990, 2019), 1), edition(202102, range(1995, 2020), 2)
    assert list(as_of(read(EDITIONS + old + new), "2021-03-01").values()) == [2] * 25


def test_an_edition_that_is_no_date_is_part_of_the_id():
    assert rows(read(EDITIONS + edition("EO114", [2019], 1))) == [
        ("F.AT.EO114", "2019-01-01", 1, None)
    ]


def test_a_revision_date_is_a_release_day():
    batch = read(EDITIONS.replace("EDITION", "revdate") + edition("2020-02-14", [2019], 1))
    assert rows(batch) == [("F.AT", "2019-01-01", 1, "2020-02-14")]


@pytest.mark.parametrize("name", ["wstatus", "LABOUR_FORCE_STATUS", "RISK_STATUS", "COLLECTION"])
def test_a_column_before_the_period_is_a_dimension_whatever_its_name(name):
    head = f"DATAFLOW,LAST UPDATE,freq,{name},geo,TIME_PERIOD,OBS_VALUE,OBS_STATUS\n"
    batch = read(head + "X:F(1.0),today,A,UNE,AT,2019,1,A\nX:F(1.0),today,A,EMP,AT,2019,2,A\n")
    assert [row[::2] for row in rows(batch)] == [("F.A.EMP.AT", 2), ("F.A.UNE.AT", 1)]
    assert batch.former_ids == {"F.A.EMP.AT": "F.A.AT", "F.A.UNE.AT": "F.A.AT"}


def test_the_status_of_a_value_is_no_dimension_in_a_rearranged_table():
    batch = read("geo,CONF_STATUS,wstatus,TIME_PERIOD,STATUS,OBS_VALUE\nAT,F,UNE,2019,p,1\n")
    assert list(frequencies(batch)) == ["AT.UNE"]


def test_eurostats_tsv_keeps_the_working_status():
    text = "freq,wstatus,geo\\TIME_PERIOD\t2018 \t2019 \nA,UNE,AT\t1\t2\n"
    assert list(frequencies(read(text, "estat_f.tsv"))) == ["F.A.UNE.AT"]


def xml(agency, series, observations='<Obs TIME_PERIOD="2019" OBS_VALUE="1"/>'):
    return (
        "<?xml version='1.0'?><StructureSpecificData><Header><Structure structureID='S'>"
        f"<StructureUsage><Ref agencyID='{agency}' id='F'/></StructureUsage></Structure></Header>"
        f"<DataSet><Series {series}>{observations}</Series></DataSet></StructureSpecificData>"
    )


GENERIC = (
    "<SeriesKey><Value id='geo' value='AT'/><Value id='unit' value='PC'/>"
    "<Value id='freq' value='A'/></SeriesKey>"
    "<Obs><ObsDimension value='2019'/><ObsValue value='1'/></Obs>"
)
IMF = "COUNTRY='AUT' INDICATOR='GDP' FREQUENCY='A'"


@pytest.mark.parametrize(
    ("text", "name", "former"),
    [
        (xml("ESTAT", "", GENERIC), "F.A.PC.AT", "F.AT.PC.A"),
        (xml("ESTAT", "geo='AT' unit='PC' freq='A'"), "F.A.PC.AT", "F.AT.PC.A"),
        (xml("ESTAT", "geo='AT' sex='T' wstatus='UNE' freq='A'"), "F.A.UNE.T.AT", "F.AT.T"),
        (
            xml("X", f"{IMF} COUNTRY_UPDATE_DATE='9/30/2025'"),
            "F.AUT.GDP.A",
            "F.AUT.GDP.A.9/30/2025",
        ),
        (xml("IMF.RES", f"{IMF} OVERLAP='OL' SCALE='9'"), "F.AUT.GDP.A", "F.AUT.GDP.A.OL"),
        (xml("IMF.RES", IMF), "F.AUT.GDP.A", None),
    ],
)
def test_xml_gives_the_ids_of_csv(text, name, former):
    batch = read(text)
    assert rows(batch) == [(name, "2019-01-01", 1, None)]
    assert batch.former_ids.get(name) == former


def test_titles_and_labels_become_the_description():
    for form in ("csv 1 with labels", "csv 2 with names"):
        assert read(FORMS[form]).descriptions["JOBS.Q.PC.AT"] == "Jobs; Quarterly; Percent; Austria"
    assert read(ONE).descriptions == {}
    titled = "KEY,FREQ,TIME_PERIOD,OBS_VALUE,TITLE,TITLE_COMPL,UNIT\nK.A,A,2019,1,Pay,All pay,EUR\n"
    assert read(titled).descriptions == {"K.A": "Pay; EUR"}
    assert read(titled, series="x").descriptions == {"x": "K.A; Pay; EUR"}
    assert read(xml("X", "FREQ='A' GEO='AT' TITLE='All pay'")).descriptions == {"F.A.AT": "All pay"}


ACTIONS = "STRUCTURE,STRUCTURE_ID,ACTION,FREQ,GEO,TIME_PERIOD,OBS_VALUE,OBS_STATUS\n"


def actions(*lines):
    return ACTIONS + "".join(f"dataflow,X:F(1.0),{line}\n" for line in lines)


def test_a_row_that_deletes_an_attribute_leaves_the_value():
    batch = read(actions("A,A,AT,2018,1,P", "D,A,AT,2018,,-", "D,A,,,,-", "D,A,AT,2019,-,-"))
    assert rows(batch) == [("F.A.AT", "2018-01-01", 1, None), ("F.A.AT", "2019-01-01", None, None)]
    assert not batch.deletions


def test_a_blank_dimension_deletes_every_code_in_the_lines_above():
    batch = read(actions("A,A,AT,2018,1,", "A,A,AT,2019,2,", "D,A,,2019,,", "A,A,BE,2019,3,"))
    assert [row[::2] for row in rows(batch)] == [("F.A.AT", 1), ("F.A.AT", None), ("F.A.BE", 3)]


def test_a_third_of_a_year_is_no_quarter():
    thirds = ["A,A3,AT,2020-T1,1,", "A,A3,AT,2020-T2,2,"]
    with pytest.raises(SourceError, match=r"line 2.*four months.*--frequency quarterly"):
        read(actions(*thirds))
    mixed = read(actions(*thirds, "A,A,AT,2019,3,"))
    assert list(frequencies(mixed)) == ["F.A.AT"] and "four months" in mixed.notes[0]
    french = read(actions(*thirds).replace("A3", "Q"))
    assert [row[1] for row in rows(french)] == ["2020-01-01", "2020-04-01"]


def test_a_multiplier_that_changes_is_applied_within_a_vintage():
    head = "DATAFLOW,GEO,EDITION,TIME_PERIOD,OBS_VALUE,UNIT_MULT\n"
    lines = ["AT,202002,2018,1100,3", "AT,202003,2019,1.2,6", "AT,202003,2018,1130,3"]
    batch = read(head + "".join(f"X:F(1.0),{line}\n" for line in [*lines, "BE,202003,2019,5,0"]))
    assert [row[2] for row in rows(batch)] == [1100, 1.13, 1.2, 5]
    observations = "".join(
        f'<Obs TIME_PERIOD="{year}" OBS_VALUE="{value}" UNIT_MULT="{power}"/>'
        for year, value, power in ((2018, 1100, 3), (2019, 1.2, 6))
    )
    assert [row[2] for row in rows(read(xml("X", "GEO='AT'", observations)))] == [1.1, 1.2]
    with pytest.raises(SourceError, match=r"UNIT_MULT.*not a power of ten"):
        read(head + "X:F(1.0),AT,202002,2018,1,k\nX:F(1.0),AT,202002,2019,1,6\n")
