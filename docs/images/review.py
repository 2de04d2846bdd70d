"""Draw review.png from simulated series: python docs/images/review.py. It needs Chromium."""

import os
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from sglmidas import DataWarning, Workspace

MONTHS = pd.period_range("2005-01", "2024-12", freq="M")
OFFLINE = ("--disable-background-networking", "--disable-component-update", "--disable-sync")


def simulated() -> list[pd.DataFrame]:
    """Quarterly GDP, and monthly series in some of the forms in which offices publish."""
    rng = np.random.default_rng(1)
    cycle = pd.Series(rng.normal(size=len(MONTHS)), MONTHS).ewm(alpha=0.15).mean()
    season = 1 + 0.08 * np.sin(MONTHS.month * np.pi / 6) + 0.1 * (MONTHS.month == 12)

    def index(noise: float) -> pd.Series:
        return 100 * np.exp((0.002 + 0.01 * cycle + rng.normal(0, noise, len(MONTHS))).cumsum())

    monthly = {
        "Production": index(0.01),
        "Retail sales": (40 * index(0.01) * season).groupby(MONTHS.year).cumsum(),
        "Exports": 250 * index(0.02) * season,
        "Business confidence": 50 + 10 * cycle + rng.normal(0, 0.6, len(MONTHS)),
        "Consumer prices": 100 + rng.normal(0.2, 0.25, len(MONTHS)),
        "Wages": 100 * index(0.004).pct_change(12),
        "Credit": index(0.006) * np.where(MONTHS.year < 2018, 1000, 1),
        "Orders": index(0.02)[:"2019-06"],
    }
    gdp = index(0.002).groupby(MONTHS.asfreq("Q")).mean()
    return [pd.DataFrame(monthly), gdp.to_frame("GDP")]


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace.init(Path(folder, "w"), data=simulated(), target="GDP")
        config = workspace.path / "sglmidas.toml"
        config.write_text("simulated = true\n" + config.read_text("utf-8"), "utf-8")
        flags = ["--headless", "--disable-gpu", "--no-first-run", "--hide-scrollbars", *OFFLINE]
        flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        flags += [f"--user-data-dir={folder}/profile", "--window-size=1260,1110"]
        picture = f"--screenshot={Path(__file__).resolve().with_suffix('.png')}"
        subprocess.run(["chromium", *flags, picture, workspace.review().as_uri()], check=True)
