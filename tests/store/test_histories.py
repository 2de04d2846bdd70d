"""Random histories of commands, against a plain model of the vintages. All data are simulated.

For a long run: HISTORY_SECONDS=1200 pytest tests/store/test_histories.py
"""

import os
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    precondition,
    rule,
    run_state_machine_as_test,
)

from sglmidas import SglmidasError, Workspace, _calendar
from sglmidas._calendar import month_end, month_start
from tests.workspaces import feed, make_workspace

CONFIG = """
[target]
series = "Y"
frequency = "monthly"
[nowcast]
periods = ["current"]
[[predictors]]
series = "X"
lags = 2
dictionary = "unrestricted"
publication_lag = {lag}
[models.m]
type = "ridge"
n_lambdas = 3
ar_lags = {ar_lags}
"""
FIRST, LAST = 12 * 2020, 12 * 2023 + 11
MONTHS = range(FIRST, LAST + 1)
TODAY = date(2024, 3, 1)
#: Dated values come on the 15th, and no publication lag leads there.
RELEASE_DAYS = [date(2023, month, 15) for month in range(7, 13)]
NOWCAST_DAYS = [date(2023, 10, 20), date(2023, 12, 20), TODAY]
CHECKED_DAYS = [date(2023, 7, 1), *RELEASE_DAYS, date(2024, 2, 1), TODAY]
BASE = dict(zip("XY", np.random.default_rng(0).normal(size=(2, len(MONTHS))).round(2), strict=True))


def value(series, month, edition=0):
    return float(BASE[series][month - FIRST]) + edition / 4


def long_file(claims):
    rows = [(name, month_start(month), x, day) for (name, month, day), x in claims.items()]
    schema = {"series_id": str, "period": pl.Date, "value": float, "released": pl.Date}
    return pl.DataFrame(rows, schema, orient="row")


class Reference:
    """Y has dated values only. X has one undated download, and perhaps whole dated vintages."""

    def __init__(self):
        self.claims = {
            ("Y", month, month_start(month + 1) + timedelta(14)): value("Y", month)
            for month in MONTHS
        }
        self.has_download = False
        self.settings = {"lag": 5, "ar_lags": 1}

    def as_of(self, day):
        known = {
            (name, month): x
            for (name, month, released), x in sorted(self.claims.items(), key=lambda c: c[0][2])
            if released <= day
        }
        # Assumed dates hold until real vintages begin. The download is the newest word today.
        if self.has_download and (day == TODAY or not any(name == "X" for name, _ in known)):
            lag = timedelta(self.settings["lag"])
            known |= {("X", m): value("X", m, 9) for m in MONTHS if month_end(m) + lag <= day}
        return {(name, month_start(m)): x for (name, m), x in known.items() if x is not None}


def download():
    return "date,X\n" + "".join(f"{month_start(m)},{value('X', m, 9)}\n" for m in MONTHS)


class History(RuleBasedStateMachine):
    template = None

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.workspace = Workspace(shutil.copytree(self.template, self.folder / "w"))
        self.reference = Reference()
        self.files, self.last_day, self.stands, self.replaced = [], None, None, set()

    def offer(self, claims, replace):
        held = self.reference.claims
        name = f"file{len(list(self.workspace.path.glob('*.csv')))}.csv"
        if not replace and any(held.get(key, x) != x for key, x in claims.items()):
            with pytest.raises(SglmidasError, match="conflict"):
                feed(self.workspace, long_file(claims), name)
        else:
            feed(self.workspace, long_file(claims), name, replace=replace)
            held |= claims
            self.files.append(name)
        self.check_vintages()

    def check_vintages(self):
        query = " UNION ALL ".join(f"SELECT {k}, * FROM as_of(?)" for k in range(len(CHECKED_DAYS)))
        rows = self.workspace.sql(query, CHECKED_DAYS).rows()
        for k, day in enumerate(CHECKED_DAYS):
            held = {(name, period): x for place, name, period, x in rows if place == k}
            assert held == self.reference.as_of(day), day

    @rule(
        series=st.sampled_from("XY"),
        day=st.sampled_from(RELEASE_DAYS),
        edition=st.integers(0, 2),
        replace=st.booleans(),
    )
    def ingest_a_vintage(self, series, day, edition, replace):
        months = [month for month in MONTHS if month_end(month) < day]
        self.offer({(series, m, day): value(series, m, edition) for m in months}, replace)

    @rule(
        day=st.sampled_from(RELEASE_DAYS),
        back=st.integers(1, 3),
        edition=st.sampled_from([0, 1, 8, None]),
        replace=st.booleans(),
    )
    def correct_or_withdraw_a_value(self, day, back, edition, replace):
        month = _calendar.month_of(day) - back
        new = None if edition is None else value("Y", month, edition)
        self.offer({("Y", month, day): new}, replace)

    @rule(day=st.sampled_from(RELEASE_DAYS), overlap=st.sampled_from([1, 4]), replace=st.booleans())
    def change_the_units(self, day, overlap, replace):
        months = [month for month in MONTHS if month_end(month) < day][-overlap:]
        self.offer({("Y", m, day): 1000 * value("Y", m) for m in months}, replace)

    @rule(name=st.sampled_from(["download.csv", "download (1).csv"]))
    def ingest_the_undated_download(self, name):
        feed(self.workspace, download(), name)
        self.reference.has_download = True
        self.files.append(name)
        self.check_vintages()

    @precondition(lambda self: self.files)
    @rule(data=st.data(), replace=st.booleans())
    def ingest_old_files_again(self, data, replace):
        names = data.draw(st.permutations(self.files))
        # Each comes twice, since with --replace a series' only file would be insisted on.
        self.workspace.ingest(*(self.workspace.path / name for name in 2 * names), replace=replace)
        self.check_vintages()

    @rule(lag=st.sampled_from([5, 25]), ar_lags=st.sampled_from([1, 2]))
    def edit_the_config(self, lag, ar_lags):
        self.reference.settings = {"lag": lag, "ar_lags": ar_lags}
        make_workspace(self.workspace.path, CONFIG.format(**self.reference.settings))
        self.workspace.ingest()
        self.check_vintages()

    @rule(day=st.sampled_from(NOWCAST_DAYS))
    def nowcast(self, day):
        run_id = self.workspace.nowcast(day, workers=1)["run_id"][0]
        if self.last_day is None or day >= self.last_day:
            self.replaced = (self.replaced | {self.stands}) - {run_id, None}
            self.last_day, self.stands = day, run_id
        standing = self.workspace.sql("SELECT run_id, as_of FROM latest_nowcasts").rows()
        assert standing == [(self.stands, self.last_day)]

    @rule(day=st.sampled_from(NOWCAST_DAYS), at_once=st.booleans())
    def share_the_cache_with_another_command(self, day, at_once):
        cache, twin = self.workspace.path / ".cache", Path(tempfile.mkdtemp(dir=self.folder))
        cache.mkdir(exist_ok=True)
        for name in ("sglmidas.toml", "sglmidas.duckdb"):
            shutil.copy(self.workspace.path / name, twin)
        (twin / ".cache").symlink_to(cache)
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(Workspace(twin).nowcast, day, workers=1)
            if at_once:
                self.nowcast(day)
            other.result()

    @rule(harm=st.sampled_from(["delete", "cut", "alter", "swap"]))
    def harm_the_cache(self, harm):
        entries = sorted(self.workspace.path.glob(".cache/*"))
        held = [entry.read_bytes() for entry in entries]
        for place, entry in enumerate(entries):
            own = held[place]
            new = {"cut": own[:99], "alter": own.replace(b"1", b"2"), "swap": held[place - 1]}
            entry.write_bytes(new[harm]) if harm in new else entry.unlink()

    @precondition(lambda self: self.stands)
    @rule()
    def report(self):
        with mock.patch("sglmidas.report._history.complete_path", lambda *given: given[-1]):
            page = self.workspace.report().read_text(encoding="utf-8")
        assert self.stands in page and not any(run_id in page for run_id in self.replaced)
        assert (self.workspace.reproduce(self.stands)["difference"] == 0).all()

    def teardown(self):
        try:
            if sys.exception() is None:
                self.compare_with_a_fresh_workspace()
        finally:
            shutil.rmtree(self.folder)

    def compare_with_a_fresh_workspace(self):
        fresh = make_workspace(self.folder / "fresh", CONFIG.format(**self.reference.settings))
        feed(fresh, long_file(self.reference.claims))
        if self.reference.has_download:
            feed(fresh, download())
        for workspace in (self.workspace, fresh):
            workspace.nowcast(self.last_day or TODAY, workers=1)
        for query in (
            "SELECT * EXCLUDE (ingest_id, line) FROM vintages ORDER BY ALL",
            "FROM base_changes ORDER BY ALL",
            "SELECT n.* EXCLUDE (run_id), fingerprint"
            " FROM latest_nowcasts n JOIN runs USING (run_id)",
            *(
                f"SELECT * EXCLUDE (run_id) FROM {table} SEMI JOIN latest_nowcasts USING (run_id)"
                for table in ("contributions", "implied_nowcasts")
            ),
        ):
            assert self.workspace.sql(query).rows() == fresh.sql(query).rows()


def test_any_history_of_commands_ends_where_a_fresh_workspace_does(tmp_path, monkeypatch):
    monkeypatch.setattr(_calendar, "today", lambda: TODAY)
    start = Reference()
    template = make_workspace(tmp_path, CONFIG.format(**start.settings))
    feed(template, long_file(start.claims), "archive.csv")
    monkeypatch.setattr(History, "template", tmp_path)
    seconds = float(os.environ.get("HISTORY_SECONDS", 0))
    rules = settings(
        max_examples=8,
        stateful_step_count=25 if seconds else 8,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    deadline, number = time.monotonic() + seconds, 0
    while not number or time.monotonic() < deadline:
        run_state_machine_as_test(seed(number)(History), settings=rules)
        number += 1
    print(f"{number} seeds of {rules.max_examples} histories")
