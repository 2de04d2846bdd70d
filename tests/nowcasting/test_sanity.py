"""Whatever series are added to a simulated economy, a nowcast stays sane or says why not."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sglmidas._config import Config
from sglmidas.design._panel import KnownData, Panel
from sglmidas.models._registry import FAMILIES
from sglmidas.nowcasting._cell import plan
from sglmidas.nowcasting._estimate import estimate
from sglmidas.store._vintages import last_ingestion
from tests.series import growth, index, long, quarters
from tests.workspaces import feed, make_workspace

X, Z = index(0), index(1)
Y = quarters(X + Z, noise=0.003)
RNG = np.random.default_rng(5)
ODD = {
    "duplicate": X,
    "useless": index(2),
    "constant": 0 * X + 3,
    "step": pd.Series(1.0 + (X.index >= "2019-05"), X.index),
    "balance": pd.Series(RNG.normal(1, 1, 300), X.index),
    "tiny": 1 + 1e-9 * index(3),
    "typo": Z.where(RNG.random(300) > 0.02, 100 * Z),
    **{f"late_{year}": index(year)[f"{year}-03" :] for year in (2012, 2016, 2018)},
    "late_copy": X["2017-01":],
    "holed": Z[RNG.random(300) > 0.15],
    "no_january": X[X.index.month != 1],
    "long_hole": Z.drop(Z["2019-02":"2020-06"].index),
    "ended": index(4)[:"2020-02"],
}
BRIDGE = {"dictionary": "accounts", "outliers": 5, "ar_lags": 0}
MODELS = {
    "ar": {},
    "sglasso": {"l1_ratios": [0.5], "n_lambdas": 20},
    "ridge": BRIDGE,
    "elastic_net": {"l1_ratios": [0.5], "n_lambdas": 20},
    "pca": {"factors": 2},
    "midas": {},
    "dfm": {"window": 24},
    "sklearn": BRIDGE | {"estimator": "sklearn.linear_model.LinearRegression"},
    "components": BRIDGE | {"accounts": [{"components": {"X": ["x_quarters"]}}]},
    "combination": {"members": ["ridge", "pca"]},
    "auto": {},
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("sanity"))
    rows = [long(name, series, lag=10) for name, series in {"x": X, "z": Z, **ODD}.items()]
    rows += [long("y", Y, lag=30), long("x_quarters", quarters(X), lag=30)]
    feed(workspace, pd.concat(rows).to_csv(index=False))
    with workspace._context.store.read() as connection:
        yield connection


def test_every_family_is_tried():
    assert set(MODELS) == set(FAMILIES)


@pytest.mark.parametrize("kind", MODELS)
def test_a_nowcast_stays_sane_or_names_a_series(store, kind):
    @settings(
        max_examples=2 if kind == "dfm" else 25, deadline=None, derandomize=True, database=None
    )
    @given(
        added=st.dictionaries(
            st.sampled_from(sorted(ODD)),
            st.sampled_from(["pch", "dlog", "diff"]),
            min_size=1,
            max_size=5,
        ),
        day=st.dates(date(2018, 1, 1), date(2024, 9, 30)),
    )
    def check(added, day):
        config = Config(
            target={"series": "y", "transform": "pch"},
            predictors=[
                {"series": name, "transform": transform}
                for name, transform in {"x": "pch", "z": "pch", **added}.items()
            ],
            models={name: {"type": name, **keys} for name, keys in MODELS.items()},
        )
        period = config.target.period_of(day - timedelta(days=20))
        data = KnownData(Panel(store, config, last_ingestion(store)), day)
        result = estimate(plan(config, data, kind, period))
        deviation = growth(Y).std()
        assert np.isfinite([result.value, result.sd]).all()
        assert sum(row.contribution for row in result.contributions) == pytest.approx(result.value)
        sane = (
            abs(result.value - growth(Y)[str(period)]) < 4 * deviation and result.sd < 4 * deviation
        )
        assert sane or any(name in caveat for name in added for caveat in result.caveats)

    check()
