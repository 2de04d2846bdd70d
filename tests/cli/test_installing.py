"""What pyproject.toml promises is what the code needs."""

import ast
import re
import runpy
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
CHECK = runpy.run_path(str(ROOT / ".ci" / "check_python.py"))


def imported_packages():
    for path in (ROOT / "sglmidas").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_import_is_declared():
    requirements = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dask"]]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
    providers = packages_distributions()
    for package in set(imported_packages()) - {*sys.stdlib_module_names, "sglmidas"}:
        names = {name.lower().replace("_", "-") for name in providers.get(package, [package])}
        assert names & declared, package


def test_the_check_before_installing_has_the_projects_versions():
    (_, oldest), (_, newest) = CHECK["OLDEST"], CHECK["NEWEST"]
    assert PROJECT["requires-python"] == f">=3.{oldest},<3.{newest + 1}"


@pytest.mark.parametrize(
    ("version", "platform", "installs"),
    [
        ((3, 10), "linux-x86_64", False),
        ((3, 15), "linux-x86_64", False),
        ((3, 12), "macosx-14.0-x86_64", False),
        ((3, 12), "win-arm64", False),
        ((3, 11), "macosx-14.0-arm64", True),
        ((3, 14), "win-amd64", True),
    ],
)
def test_the_check_stops_what_cannot_install(version, platform, installs):
    assert (CHECK["obstacle"](version, platform) is None) == installs
