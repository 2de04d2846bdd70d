"""New bases and new units. All data are simulated."""

from datetime import date

import numpy as np
import pytest

from sglmidas import DataWarning
from sglmidas.design._panel import Panel
from tests.store.seams import walk
from tests.store.series import MONTHS, give, held, index, seen
from tests.workspaces import TINY, make_workspace

CONFIG = TINY.replace('"Y"', '"X"\nfrequency = "monthly"\ntransform = "pch"\npublication_lag = 10')


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("lag", [10, None])
def test_a_link_holds_from_its_day_in_any_order_and_is_said(tmp_path, order, lag):
    workspace, x = make_workspace(tmp_path, CONFIG), index()
    update = 0.93 * x["2024-06":"2024-09"]
    files = [(x[:"2024-08"], {"lag": lag}), (update, {"released": "2024-10-10"})]
    with pytest.warns(DataWarning) as caught:
        for series, options in files[::order]:
            give(workspace, "X", series, **options)
    assert any("X was linked" in str(warning.message) for warning in caught)
    before, after = seen(workspace, "2024-10-09"), seen(workspace, "2024-10-10")
    assert before.values == pytest.approx(x[:"2024-08"].to_numpy()) and not before.caveats
    assert after.values == pytest.approx(0.93 * x[:"2024-09"].to_numpy())
    assert held(workspace) == pytest.approx([*x[:"2024-05"], *update])  # as the provider said
    assert "X was linked" in workspace.nowcast("2024-10-15")["caveats"][0]
    # The whole history in the new base ends the need for it.
    give(workspace, "X", 0.93 * x[:"2024-10"], released="2024-11-10")
    assert not seen(workspace, "2024-11-10").caveats
    assert workspace.sql("FROM base_changes").height == 1


def test_a_doubt_is_stored_and_says_how_to_settle_it(tmp_path):
    workspace, x = make_workspace(tmp_path, CONFIG), index()
    give(workspace, "X", x[:"2024-08"], lag=10)
    with pytest.warns(DataWarning, match="X has a break at 2024-09-01.*new_base.*true_step"):
        give(workspace, "X", x["2024-09":] / 1000, lag=10)
    assert len(held(workspace)) == len(x)
    assert "X has a break" in seen(workspace, "2025-01-15").caveats[0]
    give(workspace, "X", x["2024-09":], lag=10, replace=True)
    assert not seen(workspace, "2025-01-15").caveats


def test_the_sheet_settles_a_doubt(tmp_path):
    workspace, x = make_workspace(tmp_path, CONFIG), index()
    given = x * np.where(MONTHS >= "2024-06", 1000, 1)
    give(workspace, "X", given, lag=10)
    assert "X has a break" in workspace.nowcast("2024-12-31")["caveats"][0]
    (tmp_path / "series.csv").write_text("series_id,new_base\nX,2024-06\n")
    assert "stated new base" in workspace.nowcast("2024-12-31")["caveats"][0]
    assert seen(workspace, "2025-01-10").values == pytest.approx(1000 * x.to_numpy())
    (tmp_path / "series.csv").write_text("series_id,true_step\nX,2024-06\n")
    assert "base" not in (workspace.nowcast("2024-12-31")["caveats"][0] or "")
    assert seen(workspace, "2025-01-10").values == pytest.approx(given.to_numpy())


def test_a_change_that_a_link_has_estimated_is_never_scored_against(tmp_path):
    config = (
        'target = {series = "X", transform = "pch", frequency = "monthly"}\nmodels.m.type = "ar"'
    )
    workspace = make_workspace(tmp_path, config)
    give(workspace, "X", index() * np.where(MONTHS >= "2024-06", 0.9, 1), lag=10)
    (tmp_path / "series.csv").write_text("series_id,new_base\nX,2024-06\n")
    with pytest.warns(DataWarning, match="1 period.* from 2024-06 have no first release"):
        workspace.backtest("2024-05", "2024-07")
    assert set(workspace.sql("FROM nowcasts")["period_label"]) == {"2024-05", "2024-07"}


@pytest.mark.parametrize(("transform", "lost"), [("level", 1), ("dpch", 2), ("yoy", 12)])
def test_nor_is_any_value_that_rests_on_such_a_change(tmp_path, transform, lost):
    target = f'target = {{series = "X", transform = "{transform}", frequency = "monthly"}}'
    workspace = make_workspace(tmp_path, f'{target}\nmodels.m.type = "ar"')
    give(workspace, "X", index() * np.where(MONTHS >= "2023-06", 0.9, 1), lag=10)
    (tmp_path / "series.csv").write_text("series_id,new_base\nX,2023-06\n")
    with pytest.warns(DataWarning, match=f"^{lost} period.* from 2023-06 have no first release"):
        assert workspace.backtest("2023-05", "2024-06")["n"].to_list() == [14 - lost]


def monthly_target(path, transform, sheet=None):
    config = f'target = {{series = "X", transform = "{transform}", frequency = "monthly"}}'
    workspace = make_workspace(path, f'{config}\nmodels.m.type = "ar"')
    if sheet:
        header = "series_id,new_base,new_base_released,new_base_factor"
        (path / "series.csv").write_text(f"{header}\n{sheet}")
    return workspace


def actual(workspace, table="nowcasts"):
    return workspace.sql(f"SELECT DISTINCT actual FROM {table}").item()


@pytest.mark.parametrize("factor", [1.012, 1.04, 0.001])
def test_a_level_is_scored_in_the_base_of_its_nowcast(tmp_path, factor):
    workspace, x = monthly_target(tmp_path, "level", f"X,2024-06,2024-07-10,{factor}"), index()
    give(workspace, "X", x * np.where(MONTHS >= "2024-06", factor, 1), lag=10)
    give(workspace, "X", 0.975 * x["2024-05":"2024-05"], released="2024-07-10")  # a revision
    assert "not all in one unit" in workspace.backtest("2024-06", "2024-06")["caveats"][0]
    for table in "nowcasts", "implied_nowcasts WHERE measure = 'level'":
        assert actual(workspace, table) == pytest.approx(x["2024-06"])


@pytest.mark.parametrize("sheet", [None, "X,2023-06,2023-07-10,"])
def test_a_level_is_not_rescaled_where_only_older_periods_change_their_base(tmp_path, sheet):
    workspace, x = monthly_target(tmp_path, "level", sheet), index()
    give(workspace, "X", x * np.where(MONTHS >= "2023-06", 0.9, 1), lag=10)
    give(workspace, "X", 0.9 * x["2021":"2023-05"], released="2024-07-10")
    workspace.backtest("2024-06", "2024-06")
    assert actual(workspace) == pytest.approx(0.9 * x["2024-06"])


def test_a_level_is_scored_in_its_own_base_when_a_second_link_replaces_the_first(tmp_path):
    sheet = "X,2022-01 2020-01,2022-02-10 2024-07-10,0.9 0.72"
    workspace, x = monthly_target(tmp_path, "level", sheet), index()
    give(workspace, "X", x[:"2024-05"] * np.where(MONTHS[:113] >= "2022-01", 0.9, 1), lag=10)
    again = 0.72 * x["2020":"2024-06"] * np.random.default_rng(0).normal(1, 0.001, 54)
    give(workspace, "X", again, released="2024-07-10")
    workspace.backtest("2024-06", "2024-06")
    assert actual(workspace) == pytest.approx(again["2024-06"] / 0.8)


def test_the_operands_of_a_target_change_their_units_together(tmp_path):
    config = 'target = {series = "X", over = "Z", transform = "level", frequency = "monthly"}'
    workspace = make_workspace(tmp_path, f'{config}\nmodels.m.type = "ar"')
    x, z = index(), walk("M", 120, deviation=0.05)
    for name, series in ("X", x), ("Z", z):
        give(workspace, name, series[:"2024-05"], lag=10)
        give(workspace, name, 1.08 * series[:"2024-06"], released="2024-07-10")
    workspace.backtest("2024-06", "2024-06")
    for table in "nowcasts", "implied_nowcasts WHERE measure = 'level'":
        assert actual(workspace, table) == pytest.approx((x / z)["2024-06"])


def test_an_operand_keeps_its_revision_when_the_other_changes_its_units(tmp_path):
    config = 'target = {series = "X", over = "Z", transform = "level", frequency = "monthly"}'
    workspace = make_workspace(tmp_path, f'{config}\nmodels.m.type = "ar"')
    x, z = index(), index(1)
    revised = 1.03 * z * np.random.default_rng(0).normal(1, 0.002, len(z))
    for name, old, new in ("X", x, x / 1000), ("Z", z, revised):
        give(workspace, name, old[:"2024-05"], lag=10)
        give(workspace, name, new[:"2024-06"], released="2024-07-10")
    workspace.backtest("2024-06", "2024-06")
    assert actual(workspace) == pytest.approx((x / revised)["2024-06"])


def test_a_level_is_scored_in_its_own_base_when_one_link_is_mended_as_another_begins(tmp_path):
    sheet = "X,2022-01 2024-06,2022-02-10 2024-07-10,0.95 0.8"
    workspace, x = monthly_target(tmp_path, "level", sheet), index()
    give(workspace, "X", (x * np.where(MONTHS >= "2022-01", 0.95, 1))[:"2024-05"], lag=10)
    again = 0.95 * x * np.random.default_rng(0).normal(1, 0.002, len(x))
    update = again * np.where(MONTHS >= "2024-06", 0.8, 1)
    give(workspace, "X", update[:"2024-06"], released="2024-07-10")
    workspace.backtest("2024-06", "2024-06")
    assert actual(workspace) == pytest.approx(again["2024-06"])


def test_no_estimate_brings_a_late_release_into_the_units_of_its_nowcast(tmp_path):
    workspace = monthly_target(tmp_path, "level", "X,2024-06,,")
    give(workspace, "X", index() * np.where(MONTHS >= "2024-06", 0.8, 1), lag=45)
    with pytest.warns(DataWarning, match="^2 period.* from 2024-06 have no first release"):
        workspace.backtest("2024-05", "2024-08")
    yearly = "implied_nowcasts WHERE measure = 'yoy' AND period = '2024-08-01'"
    assert actual(workspace, yearly) is None


def test_the_files_that_brought_the_rows_do_not_matter(tmp_path):
    workspace, x = make_workspace(tmp_path / "first", CONFIG), index()
    x["2018-03":] *= 0.7
    give(workspace, "X", x, released="2025-01-10")
    give(workspace, "X", x * np.where(MONTHS >= "2024-06", 0.9, 1), released="2025-02-10")
    workspace.export(tmp_path / "all.csv")
    copy = make_workspace(tmp_path / "copy", CONFIG)
    copy.ingest(tmp_path / "all.csv")
    first, second = (each.sql("FROM base_changes ORDER BY period") for each in (workspace, copy))
    assert first.equals(second) and first["outcome"].to_list() == ["jump", "linked"]


@pytest.mark.parametrize(("start", "noise"), [("2024-06", 0), ("2015-01", 0), ("2015-01", 0.003)])
def test_a_first_release_is_scored_in_the_units_of_its_nowcast(tmp_path, start, noise):
    workspace, x = make_workspace(tmp_path, CONFIG.replace("pch", "diff")), index()
    give(workspace, "X", x[:"2024-08"], lag=10)
    new = 900 * x[start:"2024-09"]
    new *= np.random.default_rng(0).normal(1, noise, len(new))
    give(workspace, "X", new, released="2024-10-10")
    scores = workspace.backtest("2024-08", "2024-09")
    assert scores["caveats"].str.contains("X was restated by a factor of 900").all()
    if not noise:
        actual = workspace.sql("SELECT actual FROM nowcasts ORDER BY period DESC")[0, 0]
        assert actual == pytest.approx(x.diff()["2024-09"])


def test_a_link_of_format_2_is_read_as_it_was_and_then_judged_anew(tmp_path):
    """It took today's values into the base of a history that was added in front."""
    workspace, x = make_workspace(tmp_path, CONFIG), index()
    give(workspace, "X", x["2018":"2024-10"], lag=10)
    give(workspace, "X", 1.2 * x[:"2019"], released="2024-11-20")
    with workspace._context.store.write() as connection:
        connection.execute(
            "UPDATE internal.base_changes SET old_side = 'later', factor = 1.2,"
            " found_in_format = 2;"
            "INSERT INTO internal.unsettled VALUES ('X')"
        )
    before = seen(workspace, "2024-11-20")
    assert before.values == pytest.approx(1.2 * x[:"2024-10"].to_numpy())
    workspace.ingest()
    assert seen(workspace, "2024-11-20").values == pytest.approx(x[:"2024-10"].to_numpy())
    with workspace._context.store.read() as connection:
        then = Panel(connection, workspace._context.config, 2)
    assert (then.as_of(date(2024, 11, 20)).series["X"].values == before.values).all()
