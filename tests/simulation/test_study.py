import pickle

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sglmidas._errors import ConfigError
from sglmidas._util._files import replacing
from sglmidas._util._parallel import on_threads
from sglmidas.simulation import _methods, _study
from sglmidas.simulation._process import TRUE_WEIGHTS
from sglmidas.simulation._study import run_study
from sglmidas.simulation._summary import summarise

SMALL = {"scenarios": ["baseline"], "sizes": [40], "replications": 4}


class Backwards:
    """Runs jobs last first, through pickle as a cluster would, and can fail part way."""

    def __init__(self, stop_after=None):
        self.jobs, self.stop_after = [], stop_after

    def __call__(self, function, jobs):
        for job in reversed(jobs):
            if len(self.jobs) == self.stop_after:
                raise InterruptedError
            self.jobs.append(job)
            sent_function, sent_job = pickle.loads(pickle.dumps((function, job)))
            yield pickle.loads(pickle.dumps(sent_function(sent_job)))

    @property
    def replications(self):
        return sorted(number for job in self.jobs for number in job.replications)


def assert_same(result, expected):
    for name, frame in vars(expected).items():
        assert_frame_equal(getattr(result, name), frame, check_exact=True)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return run_study(tmp_path_factory.mktemp("study"), **SMALL, mapper=on_threads(1))


def test_the_whole_grid_is_tabulated_and_labelled(tmp_path):
    result = run_study(tmp_path, sizes=[50], replications=2)
    accuracy = result.accuracy
    assert accuracy.height == 10 * 6 * 2
    assert result.weights.height == 10 * 3 * 3
    blank = accuracy.filter(pl.col("msfe").is_null())
    assert set(blank["scenario"]) == {"wide", "wide-persistent"}
    assert set(blank["method"]) == {"FLOW", "STOCK", "MIDDLE"}
    assert accuracy["msfe"].min() > 1  # the variance of the noise
    assert accuracy["uncertified"].sum() == 0
    for name, frame in vars(result).items():
        written = pl.read_csv(tmp_path / f"simulated_{name}.csv")
        assert set(written["data"]) == {"simulated"}
        assert_frame_equal(written.drop("data", "seed"), frame)


@pytest.mark.parametrize("mapper", [on_threads(3), Backwards()], ids=["threads", "backwards"])
def test_workers_and_chunks_do_not_change_the_result(small, tmp_path, monkeypatch, mapper):
    monkeypatch.setattr(_study, "CHUNK", 3)
    assert_same(run_study(tmp_path, **SMALL, mapper=mapper), small)


def test_other_cells_do_not_change_the_result(small, tmp_path):
    more = run_study(tmp_path, scenarios=["degree-5", "baseline"], sizes=[40, 20], replications=4)
    assert_frame_equal(more.accuracy.filter(scenario="baseline", size=40), small.accuracy)


def test_a_stopped_study_resumes(small, tmp_path, monkeypatch):
    monkeypatch.setattr(_study, "CHUNK", 1)
    with pytest.raises(InterruptedError):
        run_study(tmp_path, **SMALL, mapper=Backwards(stop_after=5))
    mapper, reports = Backwards(), []
    result = run_study(tmp_path, **SMALL, mapper=mapper, progress=lambda *r: reports.append(r))
    assert mapper.replications == [0, 1, 2]
    assert reports == [(5, 8), (6, 8), (7, 8), (8, 8)]
    assert_same(result, small)


def test_more_replications_reuse_the_earlier_ones_and_fewer_need_no_work(small, tmp_path):
    three = run_study(tmp_path, **SMALL | {"replications": 3})
    mapper = Backwards()
    assert_same(run_study(tmp_path, **SMALL, mapper=mapper), small)
    run_study(tmp_path, **SMALL | {"replications": 1}, mapper=mapper)
    assert_same(run_study(tmp_path, **SMALL | {"replications": 3}, mapper=mapper), three)
    assert mapper.replications == [3, 3]


def test_scenarios_share_the_methods_that_they_have_in_common(tmp_path):
    run_study(tmp_path, **SMALL)
    mapper = Backwards()
    run_study(tmp_path, **SMALL | {"scenarios": ["degree-5"]}, mapper=mapper)
    assert [job.experiment.methods for job in mapper.jobs] == [("LASSO-M", "SGL-M")]


@pytest.mark.parametrize("change", ["seed", "tuning", "l1_ratios"])
def test_changed_settings_reuse_nothing(small, tmp_path, monkeypatch, change):
    run_study(tmp_path, **SMALL)
    if change == "tuning":
        monkeypatch.setitem(_methods.TUNING, "n_lambdas", 5)
    if change == "l1_ratios":
        monkeypatch.setattr(_methods, "L1_RATIOS", (0.3,))
    mapper = Backwards()
    result = run_study(tmp_path, **SMALL, seed=int(change == "seed"), mapper=mapper)
    assert len(mapper.replications) == 8
    assert not result.accuracy.equals(small.accuracy)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:500], lambda data: data[:900] + b"12345" + data[905:]],
    ids=["emptied", "cut", "overwritten"],
)
def test_a_damaged_chunk_is_run_again(small, tmp_path, damage):
    run_study(tmp_path, **SMALL)
    chunk = min(tmp_path.glob(".cache/*"))
    chunk.write_bytes(damage(chunk.read_bytes()))
    mapper = Backwards()
    assert_same(run_study(tmp_path, **SMALL, mapper=mapper), small)
    assert len(mapper.jobs) == 1


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(InterruptedError), replacing(path) as file:
        file.write_bytes(b"half of the new")
        raise InterruptedError
    assert [(p, p.read_text()) for p in tmp_path.iterdir()] == [(path, "old")]


def test_the_summary_of_known_outcomes():
    outcomes = np.zeros((101, 2), dtype=_methods.OUTCOME)
    outcomes["squared_error"] = np.arange(101)[:, None] * [1, 2]
    outcomes["certified"][3:] = True
    offsets = np.linspace(-1, 1, 101)
    outcomes["weights"][:, 0] = TRUE_WEIGHTS + offsets[:, None, None]
    result = summarise({("baseline", 50, "SGL-M"): outcomes})

    nowcast = result.accuracy.filter(exercise="nowcast").row(0, named=True)
    assert (nowcast["msfe"], nowcast["uncertified"], nowcast["at_edge"]) == (100, 3, 0)
    assert nowcast["msfe_se"] == pytest.approx(2 * (102 / 12) ** 0.5)
    np.testing.assert_allclose(result.weights["mise"], np.mean(offsets**2))
    for column, offset in {"lower": -0.9, "median": 0, "upper": 0.9}.items():
        np.testing.assert_allclose(result.bands[column] - result.bands["truth"], offset, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": ["basline"]}, "unknown scenario 'basline'; choose from baseline, "),
        ({"scenarios": "baseline"}, "a list of at least one name"),
        ({"scenarios": []}, "a list of at least one name"),
        ({"sizes": []}, "at least one sample size"),
        ({"sizes": 50}, "at least one sample size"),
        ({"sizes": [50, 19]}, "size must be an integer of at least 20, not 19"),
        ({"sizes": [50.5]}, "size must be an integer"),
        ({"replications": 0}, "replications must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(tmp_path, options, message):
    with pytest.raises(ConfigError, match=message):
        run_study(tmp_path / "study", **SMALL | options)
    assert not (tmp_path / "study").exists()


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "study").touch()
    with pytest.raises(ConfigError, match="cannot keep the study in"):
        run_study(tmp_path / "study", **SMALL)


def test_no_workers_is_refused():
    with pytest.raises(ConfigError, match="workers must be"):
        on_threads(0)
