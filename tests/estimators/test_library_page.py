import doctest
import re
from importlib import import_module
from pathlib import Path

import pytest


@pytest.mark.filterwarnings("error")
def test_the_examples_of_the_library_page_run_in_order():
    page = (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8")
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
        "estimators._transformer",
        "estimators._inference",
    ],
)
def test_docstring_examples(module):
    result = doctest.testmod(import_module(f"sglmidas.{module}"))
    assert result.attempted
    assert not result.failed
