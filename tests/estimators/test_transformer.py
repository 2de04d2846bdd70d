import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.utils import estimator_checks

from sglmidas import MidasTransformer

NAMES = ["ar", *(f"ip{j}" for j in range(6)), "oil2", "oil1", "oil0"]
DATA = pl.DataFrame(np.random.default_rng(0).normal(size=(20, 10)), schema=NAMES)
LAGS = {"oil": ["oil0", "oil1", "oil2"], "ip": range(1, 7)}


def test_columns_groups_and_names():
    midas = MidasTransformer(LAGS, dictionary={"oil": [[3], [2], [1]]}, degree={"ip": 1})
    made = midas.set_output(transform="polars").fit_transform(DATA)
    assert made.columns == ["oil_w0", "ip_w0", "ip_w1", "ar"]
    assert midas.groups_.tolist() == ["oil", "ip", "ip", "ar"]
    assert_allclose(made["oil_w0"], 3 * DATA["oil0"] + 2 * DATA["oil1"] + DATA["oil2"])
    assert_allclose(made["ip_w0"], DATA[:, 1:7].mean_horizontal())
    assert_allclose(made["ar"], DATA["ar"])


def test_lag_weights_give_the_same_prediction_from_raw_lags():
    midas = MidasTransformer(LAGS, dictionary="jacobi", parameters=(1, 0)).fit(DATA)
    coef = np.arange(1.0, 9.0)
    weights = midas.lag_weights(coef)
    raw = np.r_[coef[-1], weights["ip"], weights["oil"][::-1]]
    assert_allclose(DATA.to_numpy() @ raw, midas.transform(DATA) @ coef)
    with pytest.raises(ValueError, match="8 output columns"):
        midas.lag_weights(raw)


@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_set_output_transform_pandas,
    ],
)
def test_feature_name_conventions(check):
    check("MidasTransformer", MidasTransformer())


@pytest.mark.parametrize(
    ("midas", "message"),
    [
        (MidasTransformer(6), "lags must map"),
        (MidasTransformer(LAGS, degree={"gdp": 2}), r"degree names \['gdp'\]"),
        (MidasTransformer(LAGS, dictionary={"ip": "beta"}), "predictor 'ip': unknown dictionary"),
        (MidasTransformer({"ar": ["ip0", "ip1"]}), "both a predictor and a column"),
    ],
)
def test_bad_arguments(midas, message):
    with pytest.raises(ValueError, match=message):
        midas.fit(DATA)
