import matplotlib
import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.image import imread

from sglmidas.report._artifacts import write_artifacts
from sglmidas.report._canvas import numbers, styled
from sglmidas.report._saving import save_png
from tests.report.reading import FORMULA, SCRIPT

TABLES = {"tables.md", "tables.tex", "scores.csv", "comparisons.csv", "spa_tests.csv"}
SPARSE = {"cumulative_errors", "selected_share", "selected_groups", "lag_weights"}


@pytest.fixture(scope="module")
def figures(finished, backtest_id, tmp_path_factory):
    """The figures that `write_artifacts` saves for the model `wide`, by name."""
    saved = {}

    def keep(figure, path):
        saved[path.name.split(".")[1]] = figure
        save_png(figure, path)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sglmidas.report._artifacts.save_png", keep)
        write_artifacts(finished._context, backtest_id, "wide", tmp_path_factory.mktemp("wide"))
    return saved


def test_each_model_gets_the_figures_that_say_something(folder):
    found = {path.name: {f.stem for f in path.glob("*.png")} for path in folder.glob("*/")}
    assert found == {
        "wide": SPARSE | {"extra_data"},
        "narrow": SPARSE,
        "___dense": {"cumulative_errors"},
    }
    assert list(folder.parent.iterdir()) == [folder]


def test_an_autoregression_gets_tables_and_a_nowcast_nothing(finished, backtest_id, tmp_path):
    nowcast_id = finished.sql("SELECT run_id FROM runs WHERE kind = 'nowcast'").item()
    write_artifacts(finished._context, nowcast_id, "wide", tmp_path)
    assert not list(tmp_path.iterdir())
    write_artifacts(finished._context, backtest_id, "ar1", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == TABLES


@pytest.mark.parametrize(
    ("name", "rival"), [("cumulative_errors", FORMULA), ("extra_data", "narrow")]
)
def test_a_cumulative_line_ends_on_the_difference_of_the_scores(finished, figures, name, rival):
    expected = finished.sql(
        "SELECT n * (benchmark_rmse ** 2 - rmse ** 2) FROM comparisons"
        " WHERE model = 'wide' AND benchmark = ? AND sample = 'all' ORDER BY horizon DESC",
        [rival],
    ).to_series()
    ends = [line.get_ydata()[-1] for line in figures[name].axes[0].lines[1:]]
    assert ends == pytest.approx(expected.to_list())


def test_recessions_are_shaded(finished, figures):
    (bands,) = figures["extra_data"].axes[0].findobj(PolyCollection)
    starts = finished.sql("SELECT DISTINCT period FROM backtest_errors WHERE recession ORDER BY 1")
    shaded = sorted(path.vertices[0, 0] for path in bands.get_paths())
    assert shaded == numbers(starts["period"]).tolist() != []


def test_the_shares_stack_up_to_the_share_selected(finished, figures):
    expected = finished.sql(
        "SELECT avg(selected::INT) FROM contributions JOIN nowcasts"
        " USING (run_id, model, period, as_of) WHERE model = 'wide' AND horizon = 0"
        " AND kind IN ('macro', 'text') GROUP BY period ORDER BY period"
    ).to_series()
    top = figures["selected_share"].axes[2].patches[-1].get_data().values
    assert top == pytest.approx(expected.to_list())


def test_the_map_counts_the_horizons_that_selected_a_group(finished, figures, backtest_id):
    (axes,) = figures["selected_groups"].axes
    names, times = (
        [text.get_text() for text in axes.figure.artists],
        axes.collections[0].get_array(),
    )
    for group in (SCRIPT, "News"):
        expected = finished.sql(
            "SELECT count(*) FROM selected_groups"
            " WHERE run_id = ? AND model = 'wide' AND group_name = ?",
            [backtest_id, group],
        ).item()
        assert times[names.index(group)].sum() == expected


def test_lag_weights_are_the_stored_ones(finished, figures):
    axes = next(a for a in figures["lag_weights"].axes if a.get_title("left") == SCRIPT)
    expected = finished.sql(
        "SELECT lag_weights FROM contributions JOIN nowcasts USING (run_id, model, period, as_of)"
        " WHERE model = 'wide' AND horizon = 0 AND predictor = ? AND selected"
        " ORDER BY period DESC LIMIT 1",
        [SCRIPT],
    ).item()
    np.testing.assert_array_equal(axes.lines[-1].get_ydata(), expected)


def test_every_figure_carries_its_caveats(figures):
    assert len(figures) == 5
    for figure in figures.values():
        text = " ".join(part.get_text() for part in figure.texts).replace("\n", " ")
        assert "(simulated data)" in text
        assert "(% a year)" in text and "What is nowcast: the growth of SIM_GDP" in text
        assert "wide: 5 series with assumed release dates" in text


def test_the_callers_matplotlib_settings_neither_matter_nor_change(finished, backtest_id, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        write_artifacts(finished._context, backtest_id, "../dense", tmp_path)
        assert matplotlib.rcParams["font.size"] == 30
    assert (tmp_path / "cumulative_errors.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("text", ["Two  gaps, gently", " Zürich −3 "])
def test_text_lands_where_matplotlib_would_put_it(tmp_path, text):
    def inked(path):
        rows, columns = np.nonzero(imread(path)[:, :, 0] < 0.6)
        return [rows.min(), rows.max(), columns.min(), columns.max()]

    with styled():
        for name, save in ("ours", save_png), ("theirs", Figure.savefig):
            figure = Figure(figsize=(3, 1), dpi=120)
            figure.text(0.9, 0.5, text, ha="right")
            save(figure, tmp_path / f"{name}.png")
    assert inked(tmp_path / "ours.png") == pytest.approx(inked(tmp_path / "theirs.png"), abs=2)


def test_an_axis_keeps_its_power_of_ten(tmp_path):
    with styled():
        figure = Figure()
        figure.add_subplot().plot([0, 3e9])
        save_png(figure, tmp_path / "large.png")
    assert {"1e9", "3.0"} <= {text.get_text() for text in figure.artists}
