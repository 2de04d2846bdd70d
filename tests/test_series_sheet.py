"""series.csv is read however it was saved, and a mistake in it names its line."""

from datetime import date

import pytest

from sglmidas import SglmidasError
from sglmidas._series_sheet import read_sheet

LINK = "series_id,new_base,new_base_released,new_base_factor\n"
CLEAN = """series_id,label,seasonal,publication_lag,floor,new_base,holidays,why
Öl,"Öl, roh",true,10,0.5,2023-04,NA,a reason
-x,=1+1,false,,,2020Q2 2021Q1,,
"""


def read(tmp_path, content):
    path = tmp_path / "series.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return {
        name: facts.model_dump(exclude_defaults=True) for name, facts in read_sheet(path).items()
    }


def test_a_clean_sheet(tmp_path):
    first = {"label": "Öl, roh", "seasonal": True, "publication_lag": 10, "floor": 0.5}
    assert read(tmp_path, CLEAN) == {
        "Öl": first | {"new_base": (date(2023, 4, 1),), "holidays": "NA"},
        "-x": {
            "label": "=1+1",
            "seasonal": False,
            "new_base": (date(2020, 4, 1), date(2021, 1, 1)),
        },
    }
    assert read(tmp_path, "") == read(tmp_path, "series_id,label\n") == {}


@pytest.mark.parametrize("cell", ["0.93 1000", '"0,93; 1000"', '"0.93, 1e3"', "0.93|1000"])
def test_one_period_may_have_two_releases_each_with_its_factor(tmp_path, cell):
    (facts,) = read(tmp_path, f"{LINK}x,2023-04 2023-04,2024-01-10 2023-05-10,{cell}").values()
    assert facts["new_base"] == (date(2023, 4, 1),) * 2 and facts["new_base_factor"] == (0.93, 1000)


def test_where_commas_part_the_cells_each_factor_has_decimals(tmp_path):
    (facts,) = read(tmp_path, f"{LINK}x,2023-04 2020-01,2024-01-10 2021-05-10,1.956 1.025").values()
    assert facts["new_base_factor"] == (1.956, 1.025)


def test_each_new_base_keeps_its_own_release_day(tmp_path):
    row = "x,2023-06 2018-03 2020Q1,10 Jan 2024; 25.09.2023; 2024-01-10"
    (facts,) = read(tmp_path, f"series_id,new_base,new_base_released\n{row}").values()
    assert dict(zip(facts["new_base"], facts["new_base_released"], strict=True)) == {
        date(2023, 6, 1): date(2024, 1, 10),
        date(2018, 3, 1): date(2023, 9, 25),
        date(2020, 1, 1): date(2024, 1, 10),
    }


GERMAN = """sep=;
Unsere Reihen;;;;;;;
;;;;;;;
Series ID;Label;Seasonal;Publication lag;Floor;New base;Holidays;Why;
 Öl ;Öl, roh;WAHR;10,0;0,5;01.04.2023;na;;
;;;;;;;;
'-x;'=1+1;FALSCH;;;2021 Q1, 2020 Q2;;;
"""


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("2023-04", "4/1/2023").replace("true", "Yes"),
        CLEAN.replace("2023-04", "Apr-23").replace(",10,", ",10.0,"),
        GERMAN.replace("\n", "\r\n").encode("cp1252"),
        GERMAN.replace(";", "\t").encode("utf-16"),
    ],
)
def test_a_sheet_is_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("series_id,seasonl\nx,true", "line 1: unknown column 'seasonl'; did you mean 'seasonal'"),
        ("id,seasonal\nx,true", "no column is called series_id"),
        ("series_id,kind,kind\nx,a,b", "line 1: the column kind stands twice"),
        ("series_id,seasonal\n\nx,ture", "line 3, column seasonal: 'ture' is neither true nor"),
        ("series_id,published_as\nx,ydt", "line 2, column published_as: 'ydt' is unknown"),
        ("series_id,holidays\nx,China", "line 2, column holidays: 'China' is no country"),
        (
            "series_id,publication_lag\nx,1.5",
            "line 2, column publication_lag: '1.5' is not a whole",
        ),
        ("series_id;cap\nx;1.000", "line 2, column cap: '1.000' could have decimals or thousands"),
        ("series_id,cap\nx,nan", "line 2, column cap: 'nan' is not a number"),
        ("series_id,floor,cap\nx,2,1", "line 2: x: the floor, 2, is not below the cap, 1"),
        ("series_id,new_base\nx,03/04/2023", "line 2, column new_base: '03/04/2023' is not a list"),
        ("series_id,new_base,new_base_released\nx,2023-04,10/01/2024", "read in one way"),
        ("series_id,new_base,new_base_released\nx,2023-04 2020-01,2024-01-10", "one day for each"),
        ("series_id,new_base,new_base_factor\nx,2023-04,0.9", "each day in new_base_released"),
        (f"{LINK}x,2023-04,2024-01-10,0", "must be above 0"),
        (f'{LINK}x,2023-04,2024-01-10,"1,000"', "could have decimals or thousands"),
        (f"{LINK}x,2023-04 2023-04,2024-01-10 2024-01-10,2 3", "stands twice"),
        ("series_id,new_base,true_step\nx,2023-04,2023-04", "If it has both, give the day"),
        ("series_id,label\nx,a\nx,b", "line 3: x is on line 2 too"),
        ("series_id,label\n,a", "line 2: the series_id is blank"),
        ("series_id,label\nx,a,b", "line 2: 'b' is under no column"),
        ('series_id,label\nx,"a\ny,b\n', "line 2: is not valid CSV"),
        ("series_id,label\nx,Цены".encode("cp1251"), "Save it as CSV in UTF-8"),
    ],
)
def test_a_mistake_names_its_place(tmp_path, content, message):
    with pytest.raises(SglmidasError, match=r"series\.csv") as raised:
        read(tmp_path, content)
    assert message in str(raised.value)
