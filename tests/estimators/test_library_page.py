import doctest
import re
from importlib import import_module
from pathlib import Path

import pytest


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["library", "midasml", "panels"])
def test_the_examples_of_a_page_run_in_order(name):
    page = (Path(__file__).parents[2] / "docs" / f"{name}.md").read_text(encoding="utf-8")
    examples = re.findall(r"^```python\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    assert examples
    exec("\n".join(examples), {})


@pytest.mark.parametrize(
    "module",
    [
        "solver._path",
        "estimators._dictionaries",
        "estimators._regressors",
        "estimators._classifiers",
        "estimators._panel_estimators",
        "estimators._transformer",
        "estimators._inference",
    ],
)
def test_docstring_examples(module):
    result = doctest.testmod(import_module(f"sglmidas.{module}"))
    assert result.attempted
    assert not result.failed
