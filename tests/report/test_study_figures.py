import numpy as np
import pytest
from matplotlib.image import imread

from sglmidas.report._study_figures import save_study_figures, weight_figure
from sglmidas.simulation._methods import OUTCOME, PENALISED
from sglmidas.simulation._summary import summarise


def made_up_result(sizes):
    rng, cells = np.random.default_rng(0), {}
    for size in sizes:
        for method in PENALISED:
            outcomes = cells["var", size, method] = np.zeros((9, 2), dtype=OUTCOME)
            outcomes["weights"] = rng.normal(size=outcomes["weights"].shape)
    return summarise(cells)


def test_one_picture_is_saved_for_each_weight_function(tmp_path):
    paths = save_study_figures(made_up_result([50]), tmp_path / "figures")
    shapes = ["1-3", "2-3", "2-2"]
    assert [path.name for path in paths] == [f"simulated_weights_var_beta-{s}.png" for s in shapes]
    assert len({imread(path).tobytes() for path in paths}) == 3


def test_each_panel_shows_its_own_band():
    result = made_up_result([50, 200])
    figure = weight_figure(result, "var", "Beta(2,3)")
    assert "simulated" in figure.get_suptitle()
    cells = [(size, method) for size in (50, 200) for method in PENALISED]
    for axes, (size, method) in zip(figure.axes, cells, strict=True):
        band = result.bands.filter(size=size, method=method, weight="Beta(2,3)")
        lines = {line.get_label(): list(line.get_ydata()) for line in axes.lines}
        assert lines["median estimate"] == band["median"].to_list()
        assert lines["true weights"] == band["truth"].to_list()
        outline = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert np.unique(outline) == pytest.approx(np.unique([*band["lower"], *band["upper"]]))
