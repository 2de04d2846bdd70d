"""`review` shows every series, the doubtful ones first, on a page that needs nothing else."""

import html
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from sglmidas import Workspace, _calendar
from sglmidas.cli._main import main
from sglmidas.review._sparks import HEIGHT, WIDTH, spark
from tests.ingestion.drafts import SEASON, undated
from tests.series import growth, index, quarters

pytestmark = pytest.mark.filterwarnings("ignore::sglmidas.DataWarning")

HOSTILE = '<script>alert("x")</script>'


@pytest.fixture
def w(tmp_path, monkeypatch):
    monkeypatch.setattr(_calendar, "today", lambda: date(2025, 4, 15))
    series = {
        "y": quarters(100 * index()),
        "plain": 100 * index(1),
        HOSTILE: 100 * index(2),
        "unadjusted": 100 * index(3) * SEASON,
        "chained": 100 + growth(index(4)),
        "new_units": 100 * index(5) * np.where(index().index.year < 2020, 1000, 1),
        "stopped": 100 * index(6)[:"2015"],
    }
    return Workspace.init(tmp_path / "w", data=undated(**series), target="y")


def cards(page):
    """By series: its section, and the markup of its card."""
    found = {}
    for part in page.split("<section ")[1:]:
        for card in re.findall(r"<article.*?</article>", part, re.DOTALL):
            name = html.unescape(re.search(r"<h3><b>(.*?)</b>", card)[1])
            found[name] = re.match(r'id="(\w+)"', part)[1], card
    return found


def test_doubts_come_first_and_the_page_follows_the_sheet(w, capsys):
    assert main(["-w", str(w.path), "review"]) == 0
    path = w.path / "reports" / "series.html"
    assert str(path) in capsys.readouterr().out
    page = path.read_text(encoding="utf-8")
    assert "<script" not in page and "http:" not in page and "https:" not in page
    found = cards(page)
    assert [(name, section) for name, (section, _) in found.items()] == [
        ("new_units", "check"),
        ("chained", "check"),
        ("stopped", "out"),
        *((name, "rest") for name in (HOSTILE, "plain", "unadjusted")),
    ]
    assert "it has stopped" in found["stopped"][1] and "lag 45 days" in found["stopped"][1]
    assert "has a break at 2020-01-01" in found["new_units"][1]
    assert f"last <b>{growth(index(1)).iloc[-1]:.3g}".replace("-", "−") in found["plain"][1]
    assert found["plain"][1].count("<svg") == 2 and "lag 45 days" in found["plain"][1]

    sheet = pd.read_csv(w.path / "series.csv", index_col="series_id", dtype=str)
    sheet.loc["chained", "why"] = sheet.loc["unadjusted", "seasonal"] = None
    sheet.loc["plain", "publication_lag"] = "12"
    sheet.drop(HOSTILE).to_csv(w.path / "series.csv")
    found = cards(w.review().read_text(encoding="utf-8"))
    assert found["chained"][0] == "rest"
    assert "still follows the time of year" in found["unadjusted"][1]
    assert "has no row" in found[HOSTILE][1]
    assert "lag 12 days" in found["plain"][1]


def test_a_workspace_without_data_says_what_is_missing(tmp_path):
    page = Workspace.init(tmp_path / "w", preset="us-gdp").review().read_text(encoding="utf-8")
    assert "No model can use it" in cards(page)["PAYEMS"][1]


def test_a_chart_of_many_days_keeps_its_spike_and_breaks_at_a_hole():
    days = np.concatenate([np.arange(3000), np.arange(4000, 7000)])
    values = np.where(days == 1234, 5.0, 0.0)
    path = spark(days, values).path
    heights = [int(y) for y in re.findall(r" (\d+)", path)]
    assert len(heights) <= 2 * WIDTH + 4 and path.count("M") == 2
    assert (heights.count(0), set(heights)) == (1, {0, HEIGHT})
