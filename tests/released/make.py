"""Make a folder of files that stand for what one release left with its users.

Run it with the code of that release:

    git worktree add ../released 90f4e72
    PYTHONPATH=../released python tests/released/make.py 90f4e72

All data are simulated.
"""

import argparse
import dataclasses
import inspect
import json
import lzma
import pickle
import sys
import tempfile
import typing
import warnings
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from pydantic import BaseModel

import sglmidas

HERE = Path(__file__).resolve().parent
FIRST = "c695e74"
CONFIG = """\
simulated = true

[target]
series = "Y"
transform = "pch"

[nowcast]
models = ["ar", "mean", "sparse"]

[backtest]
models = ["ar", "dense"]
start = "2023Q1"
benchmarks = ["ar", "bank"]
outside = ["bank"]

[models.ar]
type = "ar"
ar_lags = 1

[models.dense]
type = "ridge"
n_lambdas = 4

[models.sparse]
type = "sglasso"
l1_ratios = [0.5]
n_lambdas = 4

[models.mean]
type = "combination"
members = ["dense", "sparse"]

[[predictors]]
series = ["X", "UNDATED"]
transform = "pch"
publication_lag = 10

[tracking]
enabled = false
"""


def arguments(function):
    """Each argument's name, kind and default, in order."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception that takes anything
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def python_names():
    """Each public name and public member, with its arguments if it can be called."""
    found = {}
    for name in sglmidas.__all__:
        thing = getattr(sglmidas, name)
        found[name] = arguments(thing) if callable(thing) else []
        for owner in thing.__mro__ if inspect.isclass(thing) else ():
            for member in vars(owner) if owner.__module__.startswith("sglmidas") else ():
                if not member.startswith("_") and not member.endswith("_request"):
                    part = getattr(thing, member)
                    found[f"{name}.{member}"] = arguments(part) if inspect.isroutine(part) else []
        if dataclasses.is_dataclass(thing):
            found |= {f"{name}.{field.name}": [] for field in dataclasses.fields(thing)}
    return found


def flags():
    """By command, its flags, each with the number of values that it takes."""
    from sglmidas.cli._main import main

    class Built(BaseException):
        pass

    def capture(parser, *_, **__):
        raise Built(parser)

    def listed(parser):
        return sorted(f"{o} {a.nargs}" for a in parser._actions for o in a.option_strings or [""])

    parse, argparse.ArgumentParser.parse_known_args = (
        argparse.ArgumentParser.parse_known_args,
        capture,
    )
    try:
        main(["status"])
    except Built as built:
        (parser,) = built.args
    finally:
        argparse.ArgumentParser.parse_known_args = parse
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {"": listed(parser)} | {name: listed(sub) for name, sub in commands.choices.items()}


def config_keys(kind, prefix=""):
    """The dotted names of the keys under a section's type."""
    if not (inspect.isclass(kind) and issubclass(kind, BaseModel)):
        return {key for part in typing.get_args(kind) for key in config_keys(part, prefix)}
    keys = set()
    for name, field in kind.model_fields.items():
        keys |= {prefix + name, *config_keys(field.annotation, f"{prefix}{name}.")}
    return keys


def all_config_keys():
    from sglmidas._config import Config

    try:
        from sglmidas.models._registry import FAMILIES
    except ImportError:  # the first release had one section for all families
        return config_keys(Config)
    return config_keys(Config).union(*(config_keys(f, "models.") for f in FAMILIES.values()))


def sql_columns(workspace):
    """By table, view or macro, its columns and their types in order."""
    names = workspace.sql(
        "SELECT table_name FROM information_schema.tables WHERE table_schema = 'main' ORDER BY 1"
    )["table_name"]
    return {
        name: [" ".join(row[:2]) for row in workspace.sql(f"DESCRIBE FROM {name}").rows()]
        for name in [*names, "as_of(DATE '2020-01-01')"]
    }


def fill(workspace):
    rng = np.random.default_rng(0)
    months = pd.period_range("2016-01", "2024-10", freq="M")
    x, z = (
        pd.Series(100 * np.exp(rng.normal(0.002, 0.01, len(months)).cumsum()), months) for _ in "xz"
    )
    y = x.groupby(months.asfreq("Q")).mean()[:"2024Q3"]

    def give(file, name, series, lag=None, **options):
        rows = {"series_id": name, "period": series.index.astype(str), "value": series.round(3)}
        if lag:
            rows["released"] = (series.index.end_time + pd.Timedelta(days=lag)).date
        pd.DataFrame(rows).to_csv(workspace.path / file, index=False)
        workspace.ingest(workspace.path / file, **options)

    give("x.csv", "X", x, 10)
    give("y.csv", "Y", y, 30)
    give("undated.csv", "UNDATED", z)
    # Two histories that the first release got wrong: a new base, and an old vintage after today's.
    give("rebased.csv", "REBASED", z[:"2024-08"], 10)
    give("update.csv", "REBASED", 0.8 * z["2024-06":"2024-09"], released="2024-10-10")
    give("today.csv", "OVERTAKEN", 1.2 * z)
    give("old.csv", "OVERTAKEN", z[:"2019-12"], released="2020-02-20")
    panel = "".join(f"{m.month}/1/{m.year},{value:.3f}\n" for m, value in z["2023":].items())
    (workspace.path / "2024-11.csv").write_text("sasdate,ADVISED\nTransform:,5\n" + panel)
    rows = "".join(f"bank,2023Q{q},2023-{3 * q - 1:02}-01,0.{q},live\n" for q in range(1, 5))
    (workspace.path / "bank.csv").write_text("source,target_quarter,as_of,value,status\n" + rows)
    workspace.ingest(workspace.path / "2024-11.csv", workspace.path / "bank.csv")
    workspace.nowcast("2024-11-15")
    workspace.nowcast("2024-08-15", "ar")
    workspace.backtest()
    workspace.backtest("2024Q1", "2024Q1")
    workspace.news("2024-11-01", "2024-11-15", "dense")
    workspace.design("2024-11-15")


def packed(store, folder):
    """Copy the store without the folder's path, which freed blocks would still hold."""
    clean = folder / "clean.duckdb"
    with duckdb.connect(config={"storage_compatibility_version": "v1.4.0"}) as duck:
        duck.execute(f"ATTACH '{store}' AS old; ATTACH '{clean}' AS new (STORAGE_VERSION 'v1.4.0')")
        duck.execute("USE old")
        duck.execute("UPDATE ingestions SET origin = parse_filename(origin)")
        duck.execute("UPDATE validations SET subject = parse_filename(subject)")
        duck.execute("COPY FROM DATABASE old TO new")
    content = clean.read_bytes()
    assert folder.name.encode() not in content
    return lzma.compress(content, preset=9)


def estimators(release):
    """Each fitted estimator, its input and its output."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 6))
    y, groups = X[:, 0] - X[:, 1] + rng.normal(0, 0.1, 40), [0, 0, 0, 1, 1, 1]
    fitted = [
        ("predict", sglmidas.SparseGroupLasso(groups, lam=0.05).fit(X, y)),
        ("predict", sglmidas.SparseGroupLassoCV(groups, n_lambdas=4).fit(X, y)),
        ("transform", sglmidas.MidasTransformer({"x": list(range(6))}).fit(X)),
    ]
    if release != FIRST:
        firms = np.arange(40) % 4
        panel = X, y + firms, firms
        fitted += [
            ("predict_proba", sglmidas.SparseGroupLogisticRegression(groups).fit(X, y > 0)),
            ("predict_proba", sglmidas.SparseGroupLogisticRegressionCV(n_lambdas=4).fit(X, y > 0)),
            ("predict", sglmidas.PanelSparseGroupLasso(groups).fit(*panel)),
            ("predict", sglmidas.PanelSparseGroupLassoCV(groups, n_lambdas=4).fit(*panel)),
        ]
    return [(model, method, X[:3], getattr(model, method)(X[:3])) for method, model in fitted]


def results():
    """What each public function returns, with its fields."""
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(40, 2)), rng.normal(size=40)
    found = [
        sglmidas.sgl_path(X, y, [0, 1], l1_ratio=0.5, lambdas=[0.01]),
        sglmidas.granger_test(X, y, [0, 1], 0),
        sglmidas.diebold_mariano(*X.T),
        sglmidas.fluctuation_test(*X.T, draws=99),
    ]
    return [(result, dataclasses.asdict(result)) for result in found]


def main(release):
    from sglmidas import _calendar

    warnings.simplefilter("ignore")
    _calendar.today = lambda: date(2024, 12, 1)
    out, config = HERE / release, CONFIG
    out.mkdir(exist_ok=True)
    (out / "estimators.pickle").write_bytes(pickle.dumps(estimators(release), protocol=4))
    if release != FIRST:
        (out / "results.pickle").write_bytes(pickle.dumps(results(), protocol=4))
        config = config.replace('"UNDATED"]', '"REBASED", "UNDATED"]')  # its runs read a link
    (out / "sglmidas.toml").write_text(config)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sglmidas.toml").write_text(config)
        workspace = sglmidas.Workspace(folder)
        fill(workspace)
        names = {
            "python": python_names(),
            "flags": flags(),
            "config": {"keys": sorted(all_config_keys())},
            "sql": sql_columns(workspace),
        }
        (out / "sglmidas.duckdb.xz").write_bytes(packed(folder / "sglmidas.duckdb", folder))
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items())
        for part, items in names.items()
    )
    (out / "names.json").write_text("{\n" + "\n },\n".join(parts) + "\n }\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
