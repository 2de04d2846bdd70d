"""Make the files in this folder, which stand for what the first release left with its users.

Run it with the code of commit c695e74:

    git worktree add ../released c695e74
    PYTHONPATH=../released python tests/released/make.py

All data are simulated.
"""

import argparse
import dataclasses
import inspect
import json
import lzma
import pickle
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
    # Two histories that this release got wrong: a new base, and an old vintage after today's.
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


def pack(store, folder):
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
    (HERE / "sglmidas.duckdb.xz").write_bytes(lzma.compress(content, preset=9))


def estimators():
    """Each fitted estimator, its input and its output."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 6))
    y, groups = X[:, 0] - X[:, 1] + rng.normal(0, 0.1, 40), [0, 0, 0, 1, 1, 1]
    found = []
    for model in (
        sglmidas.SparseGroupLasso(groups=groups, lam=0.05),
        sglmidas.SparseGroupLassoCV(groups=groups, n_lambdas=4),
    ):
        found.append((model.fit(X, y), "predict", X[:3], model.predict(X[:3])))
    lags = sglmidas.MidasTransformer({"x": list(range(6))}).fit(X)
    return [*found, (lags, "transform", X[:3], lags.transform(X[:3]))]


def main():
    from sglmidas import _calendar
    from sglmidas._config import Config

    warnings.simplefilter("ignore")
    _calendar.today = lambda: date(2024, 12, 1)
    (HERE / "estimators.pickle").write_bytes(pickle.dumps(estimators(), protocol=4))
    (HERE / "sglmidas.toml").write_text(CONFIG)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sglmidas.toml").write_text(CONFIG)
        workspace = sglmidas.Workspace(folder)
        fill(workspace)
        names = {
            "python": python_names(),
            "flags": flags(),
            "config": {"keys": sorted(config_keys(Config))},
            "sql": sql_columns(workspace),
        }
        pack(folder / "sglmidas.duckdb", folder)
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items())
        for part, items in names.items()
    )
    (HERE / "names.json").write_text("{\n" + "\n },\n".join(parts) + "\n }\n}\n")


if __name__ == "__main__":
    main()
