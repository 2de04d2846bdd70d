"""Descriptions, ids that have changed, and deletions. All figures are simulated."""

import warnings
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from sglmidas import DataWarning
from sglmidas._errors import IngestError
from sglmidas.ingestion._ingest import Delivery, ingest
from sglmidas.ingestion._likeness import are_alike
from sglmidas.nowcasting._runs import load_panel
from sglmidas.store._identities import series_descriptions
from tests.sources.formats.test_sdmx import IMF, actions, xml
from tests.sources.helpers import column, months, read, workbook
from tests.workspaces import TINY, edit_config, feed, make_workspace, vintages


def walk(seed, count=24):
    return (100 * np.exp(np.random.default_rng(seed).normal(0.003, 0.01, count).cumsum())).round(2)


PRICES, IMPORTS = walk(0), walk(1)
NOISE = np.random.default_rng(2).normal(0, 0.1, 24)


@pytest.mark.parametrize(
    ("old", "new", "alike"),
    [
        (PRICES, PRICES + NOISE, True),
        (PRICES, (0.8 * PRICES + NOISE).round(1), True),
        (PRICES[:3], (PRICES[:3] / 7.5345).round(2), True),
        (PRICES[:1], PRICES[:1] / 1000, True),
        (PRICES, np.append(PRICES[:-3], IMPORTS[-3:]), True),
        (PRICES, IMPORTS, False),
        (PRICES, PRICES * 1.02 ** np.arange(24), False),
        (PRICES, -PRICES, False),
        (np.diff(PRICES), np.diff(IMPORTS), False),
        ([3.2], [-1.5], False),
        ([0, 0, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, 0, 0], False),
        ([0, 0, 0], [1, 2, 3], False),
    ],
)
def test_what_counts_as_alike(old, new, alike):
    assert are_alike(np.array(old, dtype=float), np.array(new, dtype=float)) == alike


def titled(title, values, day, first=0, name=None, format="wide"):
    months = (f"{2020 + m // 12}-{m % 12 + 1:02}" for m in range(first, first + len(values)))
    text = "".join(f"X,{m},{v},2024-01-{day:02}\n" for m, v in zip(months, values, strict=True))
    batch = read("series_id,period,value,released\n" + text, name or f"{day}.csv")
    return replace(batch, format=format, descriptions={"X": title} if title else {})


def offer(workspace, *batches, overwrite=False, download=False):
    deliveries = [Delivery(batch.origin, batch, {}, download) for batch in batches]
    c = workspace._context
    return ingest(c.store, c.desk, c.gate, deliveries, overwrite=overwrite)


@contextmanager
def no_word_of_identities():
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(described as|now called|no longer updated)")
        yield


def described(workspace):
    with workspace._context.store.read() as connection:
        return series_descriptions(connection)


def test_another_measure_is_refused_unless_the_user_insists_on_it_alone(empty):
    prices, imports = titled("Prices", PRICES, 1), titled("Imports", IMPORTS, 2)
    summary = offer(empty, prices, imports, overwrite=True)
    assert summary["outcome"].to_list() == ["stored", "refused"]
    for words in ("2.csv", "line 25", "'Imports'", "'Prices' from 1.csv", "--prefix"):
        assert words in summary["message"][1]
    assert vintages(empty)["value"].to_list() == list(PRICES)
    assert described(empty) == {"X": "Prices"}
    assert offer(empty, imports, overwrite=True)["outcome"][0] == "stored"
    assert described(empty) == {"X": "Imports"}
    assert offer(empty, titled("Prices", PRICES, 3))["outcome"][0] == "refused"


def test_revisions_new_bases_and_new_titles_go_through(empty):
    offer(empty, titled("Prices, 2015=100 (updated 3 May 2023)", IMPORTS, 1))
    with no_word_of_identities():
        offer(empty, titled("PRICES 2020=100, updated 12 June 2024", PRICES, 2))
    with pytest.warns(DataWarning, match="described as 'Consumer prices'"):
        offer(empty, titled("Consumer prices", np.append(0.8 * PRICES, 85), 3))
    offer(empty, titled(None, walk(1, 25), 4))
    assert vintages(empty)["released"].n_unique() == 4
    assert empty.sql("SELECT description FROM series_descriptions").item() == "Consumer prices"


def test_new_periods_alone_do_not_vouch_for_a_description(empty):
    offer(empty, titled("Prices", PRICES[:20], 1))
    with pytest.warns(DataWarning, match="--prefix"):
        offer(empty, titled("Imports", IMPORTS[20:], 2, first=20))
    assert offer(empty, titled("Imports", IMPORTS, 3))["outcome"][0] == "refused"


def test_a_file_that_was_stored_without_its_description_gives_it_later(empty):
    offer(empty, titled(None, IMPORTS, 1), titled(None, PRICES, 2))
    held = titled("Imports", IMPORTS, 1), titled("Prices", PRICES, 2)
    summary = offer(empty, titled("Exports", walk(3), 3), *held)
    assert summary["outcome"].to_list() == ["refused", "unchanged", "unchanged"]
    assert described(empty) == {"X": "Prices"}


def test_only_an_sdmx_service_may_retitle_and_revise_at_its_own_address(empty):
    def download(title, values, day, name, format="sdmx_csv"):
        return offer(empty, titled(title, values, day, 0, name, format), download=True)["outcome"][
            0
        ]

    download("Prices", PRICES, 1, "here")
    assert download("Imports", IMPORTS, 2, "there") == "refused"
    assert download("Imports", IMPORTS, 2, "here", "wide") == "refused"
    assert download("Imports", IMPORTS, 2, "here") == "stored"


def jobs(**series):
    return "DATAFLOW,freq,wstatus,geo,TIME_PERIOD,OBS_VALUE\n" + "".join(
        f"X:F(1.0),A,{code},AT,{2015 + n},{value}\n"
        for code, values in series.items()
        for n, value in enumerate(values)
    )


def of_an_earlier_release(folder, text, former):
    """A workspace that watches the file data.csv, and holds it under the id `former`."""
    config = f'{TINY}[[predictors]]\nseries = "{former}"\n'
    workspace = make_workspace(folder, config + '[[sources]]\ntype = "path"\npath = "data.csv"\n')
    (folder / "data.csv").write_text(text)
    batch = read(text, str(folder / "data.csv"))
    batch = replace(batch, former_ids={}).renamed(pl.lit(former))
    offer(workspace, batch)
    with workspace._context.store.write() as connection:
        connection.execute("INSERT INTO internal.earlier_ids SELECT series_id FROM series")
    return workspace


def latest(workspace):
    return dict(
        workspace.sql(
            "SELECT series_id, arg_max(value, period) FROM as_of('2999-01-01') GROUP BY 1"
        ).rows()
    )


def test_a_former_id_goes_on_for_the_series_that_it_held(tmp_path):
    workspace = of_an_earlier_release(tmp_path, jobs(UNE=[3, 4, 5]), "F.A.AT")
    with pytest.warns(DataWarning, match=r"F\.A\.AT is now called F\.A\.UNE\.AT, but keeps"):
        assert workspace.ingest()["outcome"].to_list() == ["unchanged"]
    (tmp_path / "data.csv").write_text(jobs(SLACK=[8, 9, 7, 9], UNE=[3.1, 4.1, 5.1, 6]))
    with no_word_of_identities():
        workspace.ingest()
    assert latest(workspace) == {"F.A.AT": 6, "F.A.SLACK.AT": 9}
    assert "id changed" not in workspace.status()["state"]

    edit_config(workspace, '"F.A.AT"', '"F.A.UNE.AT"')
    workspace.ingest()
    assert latest(workspace)["F.A.UNE.AT"] == 6
    assert workspace.status().filter(state="id changed")["series_id"].to_list() == ["F.A.AT"]


def test_a_former_id_that_is_left_behind_is_told_of_until_the_config_drops_it(tmp_path):
    workspace = of_an_earlier_release(tmp_path, jobs(UNE=[3, 4, 5]), "F.A.AT")
    (tmp_path / "data.csv").write_text(jobs(SLACK=[8, 9, 7, 9]))
    for _ in range(2):
        with pytest.warns(DataWarning, match=r"F\.A\.AT is no longer updated.*F\.A\.SLACK\.AT"):
            workspace.ingest()
    assert latest(workspace) == {"F.A.AT": 5, "F.A.SLACK.AT": 9}
    (said,) = load_panel(workspace._context).as_of(date.max).series["F.A.AT"].caveats
    assert "F.A.AT is no longer updated" in said
    assert workspace.status().filter(state="id changed")["series_id"].to_list() == ["F.A.AT"]
    edit_config(workspace, '"F.A.AT"', '"F.A.SLACK.AT"')
    with no_word_of_identities():
        assert workspace.ingest()["outcome"].to_list() == ["unchanged"]


def test_a_former_id_that_has_mixed_two_series_is_kept_by_neither(tmp_path):
    workspace = of_an_earlier_release(tmp_path, jobs(UNE=[3, 4, 5]), "F.A.AT")
    slack = read(jobs(SLACK=[8, 9, 7]), released=date(2024, 1, 1))
    offer(workspace, replace(slack, former_ids={}).renamed(pl.lit("F.A.AT")))
    with pytest.warns(DataWarning, match=r"F\.A\.AT is no longer updated"):
        offer(workspace, slack)
    workspace.ingest()
    assert latest(workspace) == {"F.A.AT": 7, "F.A.SLACK.AT": 7, "F.A.UNE.AT": 5}


def test_an_id_that_ended_in_a_day_goes_on_whatever_the_next_day_is(tmp_path):
    def weo(day, *values):
        rows = (f'<Obs TIME_PERIOD="{2018 + n}" OBS_VALUE="{v}"/>' for n, v in enumerate(values))
        return xml("IMF.RES", f"{IMF} COUNTRY_UPDATE_DATE='{day}'", "".join(rows))

    workspace = of_an_earlier_release(tmp_path, weo("9/30/2021", 1, 2), "F.AUT.GDP.A.9/30/2021")
    (tmp_path / "data.csv").write_text(weo("3/24/2022", 1.5, 2.5, 3))
    workspace.ingest()
    assert latest(workspace) == {"F.AUT.GDP.A.9/30/2021": 3}


def test_a_config_of_an_earlier_release_finds_its_series_in_a_new_store(tmp_path):
    workspace = make_workspace(tmp_path, f'{TINY}[[predictors]]\nseries = "F.AT.PC.A"\n')
    feed(workspace, xml("ESTAT", "geo='AT' unit='PC' freq='A'"))
    feed(workspace, xml("ESTAT", "geo='BE' unit='PC' freq='A'"))
    assert set(latest(workspace)) == {"F.AT.PC.A", "F.A.PC.BE"}


def test_a_deletion_of_every_code_or_period_reaches_what_is_held(empty):
    lines = [f"A,A,{geo},{year},{year - 2010}," for geo in ("AT", "BE") for year in (2018, 2019)]
    feed(empty, actions(*lines), prefix="a+", released="2024-01-01")
    feed(empty, actions(*lines), prefix="aa", released="2024-01-01")
    feed(empty, actions("D,A,,2019,,"), prefix="a+", released="2024-01-02")
    assert latest(empty) == {"a+F.A.AT": 8, "a+F.A.BE": 8, "aaF.A.AT": 9, "aaF.A.BE": 9}
    feed(empty, actions("D,A,AT,,,", "D,A,BE,,,", "A,A,BE,2018,7,"), prefix="aa")
    assert latest(empty) == {"a+F.A.AT": 8, "a+F.A.BE": 8, "aaF.A.BE": 7}
    assert empty.sql("FROM as_of('2024-01-01')").height == 8


def by_country(path, **values):
    days = months(2020, 24)
    sheets = {name: [["date", "x"], *zip(days, v, strict=True)] for name, v in values.items()}
    path.write_bytes(workbook({name: list(map(list, rows)) for name, rows in sheets.items()}))
    return path


@pytest.mark.parametrize("first", [{"sheet": "DE"}, {}])
def test_another_sheet_with_the_same_headings_is_no_revision(tmp_path, first):
    w = make_workspace(tmp_path / "w")
    path = by_country(tmp_path / "a.xlsx", DE=PRICES, FR=IMPORTS, copy=PRICES)
    w.ingest(path, **first)
    with pytest.raises(IngestError, match=r"x \(FR, column B\) is held from another.*--prefix"):
        w.ingest(path, sheet="FR")
    w.ingest(path, sheet="copy")
    held = w.sql("SELECT value FROM vintages WHERE series_id = 'x' ORDER BY period")
    assert held["value"].to_list() == PRICES.tolist()
    assert w.ingest(path, sheet="FR", replace=True)["outcome"][0] == "stored"


def test_a_markets_file_without_a_title_is_known_by_its_name(tmp_path):
    w = make_workspace(tmp_path / "w")
    for name, values in (("oil.csv", PRICES), ("gold.csv", IMPORTS)):
        text = column(months(2020, 24), values).replace("x", "PX_LAST")
        (tmp_path / name).write_text(text)
    w.ingest(tmp_path / "oil.csv")
    with pytest.raises(IngestError, match=r"as 'gold', but .* as 'oil'"):
        w.ingest(tmp_path / "gold.csv")
