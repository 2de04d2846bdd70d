import json
import subprocess
import sys

import pytest

from sglmidas import DataWarning, SglmidasError
from sglmidas._util._resources import resource
from tests.workspaces import LONG, feed, vintages

GOOD = LONG + "A,2020-01-01,1,2020-04-10\nA,2020-02-01,2,2020-04-10\nA,2020-03-01,3,2020-04-10\n"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",2020-04-01,4,2020-05-10", "names its series"),
        ("A,,4,2020-05-10", "has a period"),
        ("A,2020-03-01,9,2020-04-10", "have one value"),
        ("A,2020-04-01,4,2020-03-10", "before its period"),
        ("A,2020-04-01,4,2120-05-10", "in the future"),
        ("A,2020-04-01,inf,2020-05-10", "finite"),
        ("A,2020-04-01,NaN,2020-05-10", "finite"),
    ],
)
def test_a_broken_row_blocks_its_whole_batch(empty, row, cause):
    with pytest.raises(SglmidasError, match=rf"(?s)bad\.csv: refused.*{cause}.*line 5"):
        feed(empty, GOOD + row + "\n", "bad.csv")
    assert vintages(empty).is_empty()
    failed = empty.sql("FROM validations WHERE NOT success").row(0, named=True)
    assert failed["severity"] == "critical"
    assert cause in failed["expectation"]


def test_jumps_gaps_and_stale_series_warn_and_are_stored(empty):
    months = [f"{year}-{month:02}-01" for year in (2018, 2019, 2020) for month in range(1, 13)]
    rows = [f"{m},{-2000 if m == '2020-04-01' else k % 3}" for k, m in enumerate(months) if k != 5]
    with pytest.warns(DataWarning) as caught:
        feed(empty, "date,A\n" + "\n".join(rows))
    text = " ".join(str(warning.message) for warning in caught)
    for finding in ("A at 2020-0", "A before 2018-07-01", "A ends 2020-12-01"):
        assert finding in text
    assert vintages(empty).height == 35
    assert empty.validate().filter(success=False)["severity"].to_list() == ["warning"] * 3


def own_suite(workspace, name, column, **bounds):
    suite = json.loads(resource(f"expectations/{name}.json").read_text())
    rule = {"type": "expect_column_values_to_be_between", "kwargs": {"column": column, **bounds}}
    suite["expectations"].append(rule | {"severity": "critical", "description": "it is our way"})
    (workspace.path / "expectations").mkdir(exist_ok=True)
    (workspace.path / "expectations" / f"{name}.json").write_text(json.dumps(suite))


def test_a_workspace_may_bring_its_own_suite(empty):
    own_suite(empty, "observations", "value", max_value=2)
    with pytest.raises(SglmidasError, match=r"it is our way.*line 4"):
        feed(empty, GOOD)
    own_suite(empty, "observations", "no_such_column", max_value=2)
    with pytest.raises(SglmidasError, match=r"observations\.json.*cannot be checked"):
        feed(empty, GOOD)


def test_a_blocked_design_stores_its_verdict_and_no_nowcast(economy):
    own_suite(economy, "design", "distance", max_value=0.1)
    with pytest.raises(SglmidasError, match=r"(?s)blocked.*it is our way.*as of 2024-10-31"):
        economy.nowcast("2024-10-31")
    assert economy.sql("FROM nowcasts").is_empty()
    assert economy.sql("FROM validations WHERE suite = 'design' AND NOT success").height


def test_a_deferred_module_loads_on_first_use():
    script = """
import sys
from sglmidas._util._imports import deferring
with deferring("scipy.stats"):
    from scipy import stats
assert "scipy.stats" not in sys.modules
assert stats.norm.cdf(0) == 0.5
import scipy
assert scipy.stats is sys.modules["scipy.stats"]
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
