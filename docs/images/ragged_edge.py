"""Draw ragged-edge.png from the config on its page: python docs/images/ragged_edge.py"""

import re
import tempfile
import warnings
from datetime import date
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from sglmidas import DataWarning, Workspace

DOCS = Path(__file__).resolve().parents[1]
DAY = date(2024, 11, 15)
#: Each series' months in a period, and the values of it that a row takes.
SERIES = {"Investitionen": (3, 1), "Produktion": (1, 3), "Geschaeftsklima": (1, 3)}
USED, KNOWN, UNKNOWN, SOUGHT = "#1f5fa8", "#cfd6df", "white", "#f2b380"
FIRST, LAST = -3, 11  # months, counted from January 2024


def last_known_months() -> dict[str, int]:
    """The month in which each series ends on `DAY`."""
    page = (DOCS / "real-time.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        Path(folder, "sglmidas.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.S)[0])
        workspace = Workspace(folder)
        workspace.ingest(*(DOCS / "example").glob("*.csv"))
        ends = dict(
            workspace.sql("SELECT series_id, max(period) FROM as_of(?) GROUP BY 1", [DAY]).rows()
        )
    return {name: ends[name].month - 2 + months for name, (months, _) in SERIES.items()}


def draw_row(axes: Axes, known: dict[str, int], last_month: int, title: str) -> None:
    """The periods that enter the row of the quarter which ends in `last_month`."""
    for height, (name, (months, count)) in enumerate(SERIES.items()):
        newest = known[name] - (LAST - last_month)
        for end in range(FIRST + months - 1, LAST + 1, months):
            lag = (newest - end) // months
            colour, label = KNOWN if end <= known[name] else UNKNOWN, ""
            if 0 <= lag < count:
                colour, label = USED, f"lag{lag}"
            elif months == 3 and end == last_month:
                colour, label = SOUGHT, "y" if end <= known[name] else "y = ?"
            corner = (end - months + 1.05, height - 0.38)
            axes.add_patch(Rectangle(corner, months - 0.1, 0.76, fc=colour, ec="#9aa3af", lw=0.6))
            ink = "white" if colour == USED else "black"
            axes.text(end + 1 - months / 2, height, label, ha="center", va="center", color=ink)
    names = [f"{date(2024, month % 12 + 1, 1):%b}" for month in range(FIRST, LAST + 1)]
    names[0], names[-FIRST] = f"{names[0]}\n2023", f"{names[-FIRST]}\n2024"
    axes.set_xticks([month + 0.5 for month in range(FIRST, LAST + 1)], names)
    axes.set_yticks(range(len(SERIES)), list(SERIES))
    axes.set(xlim=(FIRST, LAST + 1), ylim=(-0.5, len(SERIES) - 0.4))
    axes.set_title(title, loc="left", fontsize=11)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def main() -> None:
    known, figure = last_known_months(), Figure(figsize=(9, 4.6), layout="constrained")
    upper, lower = figure.subplots(2)
    draw_row(upper, known, LAST, "The row being nowcast, 2024Q4 (simulated data)")
    draw_row(lower, known, LAST - 6, "A row to learn from, 2024Q2: the same edge, six months back")
    legend = {"In the row": USED, "The row's target": SOUGHT, "Known on 15 November": KNOWN}
    legend["Not yet released"] = UNKNOWN
    patches = [Patch(fc=colour, ec="#9aa3af", label=label) for label, colour in legend.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(DOCS / "images" / "ragged-edge.png", dpi=110)


if __name__ == "__main__":
    main()
