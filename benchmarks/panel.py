"""Time and memory of tuning a simulated panel, and how they grow with ten times the entities.

python benchmarks/panel.py [ENTITIES]

The default is 2,000 entities, 80 periods and 400 columns. The larger panel needs 6 GB.
"""

import resource
import sys
import time

import numpy as np

from sglmidas import PanelSparseGroupLassoCV
from sglmidas.solver._path import ensure_compiled

PERIODS, GROUPS, GROUP_SIZE = 80, 100, 4


def measure(n_entities: int, tuning: str) -> float:
    """Print a row of the table, and return the CPU seconds of the fit."""
    rng = np.random.default_rng(0)
    entities, periods = np.divmod(np.arange(n_entities * PERIODS), PERIODS)
    effects = rng.normal(size=n_entities)[entities]
    X = rng.standard_normal((len(entities), GROUPS * GROUP_SIZE))
    for part in np.array_split(X, n_entities):  # columns of a group are correlated 0.5
        part += rng.standard_normal((PERIODS, GROUPS)).repeat(GROUP_SIZE, axis=1)
    X += effects[:, None]
    truth = np.r_[rng.normal(0, 0.1, 5 * GROUP_SIZE), np.zeros((GROUPS - 5) * GROUP_SIZE)]
    y = X @ truth + effects + rng.standard_t(5, len(entities))
    groups = np.arange(GROUPS).repeat(GROUP_SIZE)
    model = PanelSparseGroupLassoCV(groups, tuning=tuning, lambda_min_ratio=1e-3)

    wall, cpu = time.perf_counter(), time.process_time()
    model.fit(X, y, entities=entities, periods=periods)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024  # Linux counts KiB
    print(
        f"| {n_entities:,} | {tuning} | {wall:.1f} | {cpu:.1f} | {X.nbytes / 1e9:.2f} "
        f"| {peak / 1e9:.2f} | {model.dual_gap_:.0e} | {np.abs(model.coef_ - truth).max():.3f} |",
        flush=True,
    )
    return cpu


def main(n_entities: int) -> None:
    ensure_compiled()
    print(
        "| Entities | Folds | Seconds | CPU seconds | X, GB | Peak, GB | Gap | Worst slope error |"
    )
    print("|---" * 8 + "|")
    measure(n_entities, "entities")
    base = np.median([measure(n_entities, "blocked") for _ in range(3)])
    ratio = measure(10 * n_entities, "blocked") / base
    print(f"\nTen times the entities take {ratio:.1f} times the CPU time.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
