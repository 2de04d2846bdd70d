"""Time 100-λ paths against the fastest other solvers, on one thread.

    make benchmark

Each peer runs at the loosest tolerance at which all 100 objectives are within 1e-6, relative, of
the optimum. Times are CPU seconds, the best of several runs that alternate between the solvers.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from sglmidas import sgl_path

ACCURACY = 1e-6
SHAPES = ("paper", "monte_carlo", "wide", "tall")
GENERATED = {"wide": (200, 10_000), "tall": (5_000, 1_000)}
FOLDER = Path(__file__).resolve().parents[2] / "shared" / "problems"

Run = Callable[[], np.ndarray]  # returns the coefficients, (K, p)


@dataclass(frozen=True)
class Problem:
    """Centred data with contiguous groups, so that the peers need fit no intercept."""

    X: np.ndarray
    y: np.ndarray
    starts: np.ndarray
    l1_ratio: float
    lambdas: np.ndarray

    @property
    def groups(self) -> np.ndarray:
        return np.repeat(self.starts[:-1], np.diff(self.starts))

    def penalty(self, coef: np.ndarray) -> np.ndarray:
        norms = np.sqrt(np.add.reduceat(coef**2, self.starts[:-1], axis=1)).sum(axis=1)
        return self.l1_ratio * np.abs(coef).sum(axis=1) + (1 - self.l1_ratio) * norms

    def objective(self, coef: np.ndarray) -> np.ndarray:
        penalty = self.penalty(coef)
        return ((self.y - coef @ self.X.T) ** 2).mean(axis=1) + 2 * self.lambdas * penalty


def generate(n: int, p: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Groups of four with correlation 0.5. Ten groups explain half the variance of y."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p)) + np.repeat(rng.normal(size=(n, p // 4)), 4, axis=1)
    X /= X.std(axis=0)
    signal = X[:, :40] @ (rng.normal(size=40) * (rng.random(40) < 0.75))
    return X, signal + signal.std() * rng.normal(size=n), np.arange(p) // 4


def at_hand(shapes: list[str], folder: Path) -> Iterator[str]:
    """The shapes that are generated or whose file is there. The others get a line in the table."""
    for shape in shapes:
        if shape in GENERATED or (folder / f"{shape}.npz").exists():
            yield shape
        else:
            print(f"| {shape} is skipped: not in {folder} |")


def load(shape: str, folder: Path, l1_ratio: float) -> Problem:
    if shape in GENERATED:
        X, y, groups = generate(*GENERATED[shape])
    else:
        with np.load(folder / f"{shape}.npz") as stored:
            X, y, groups = stored["X"], stored["y"], stored["groups"]
    X, y = (X - X.mean(axis=0))[:, np.argsort(groups, kind="stable")], y - y.mean()
    lambdas = sgl_path(X, y, np.sort(groups), l1_ratio=l1_ratio).lambdas
    return Problem(X, y, np.r_[0, np.bincount(groups).cumsum()], l1_ratio, lambdas)


def ours(problem: Problem, tol: float = ACCURACY) -> Run:
    X, groups = np.ascontiguousarray(problem.X), problem.groups
    options = {"l1_ratio": problem.l1_ratio, "lambdas": problem.lambdas, "tol": tol}
    return lambda: sgl_path(X, problem.y, groups, **options).coef


def skglm(problem: Problem) -> Iterator[tuple[str, Run]]:
    from skglm.datafits import QuadraticGroup
    from skglm.penalties import WeightedL1GroupL2
    from skglm.solvers import GroupBCD

    X, (n, p) = np.asfortranarray(problem.X), problem.X.shape
    layout = problem.starts.astype(np.int32), np.arange(p, dtype=np.int32)
    weights = np.full(len(problem.starts) - 1, 1 - problem.l1_ratio), np.full(p, problem.l1_ratio)
    datafit = QuadraticGroup(*layout)
    penalty = WeightedL1GroupL2(1.0, *weights, *layout)

    def run(tol: float) -> np.ndarray:
        solver = GroupBCD(tol=tol, ws_strategy="fixpoint", max_iter=10_000, max_epochs=1_000)
        coef, fitted, path = np.zeros(p), np.zeros(n), []
        for penalty.alpha in problem.lambdas:
            solver.solve(X, problem.y, datafit, penalty, coef, fitted)
            path.append(coef.copy())
        return np.array(path)

    for tol in 10 ** -np.arange(3, 12, 0.5):
        yield f"{tol:.0e}", partial(run, tol)


def adelie(problem: Problem) -> Iterator[tuple[str, Run]]:
    import adelie as ad

    X = np.asfortranarray(problem.X)
    starts = np.arange(X.shape[1]) if problem.l1_ratio == 1 else problem.starts[:-1]

    def run(tol: float) -> np.ndarray:
        state = ad.grpnet(
            X,
            ad.glm.gaussian(problem.y),
            groups=starts,
            penalty=np.ones(len(starts)),
            lmda_path=problem.lambdas,
            tol=tol,
            max_iters=10**8,
            early_exit=False,
            intercept=False,
            progress_bar=False,
        )
        return state.betas.toarray()

    for tol in 10.0 ** -np.arange(7, 20):
        yield f"{tol:.0e}", partial(run, tol)


def lars(problem: Problem) -> Iterator[tuple[str, Run]]:
    from sklearn.linear_model import lars_path

    X, lambdas = np.asfortranarray(problem.X), problem.lambdas

    def run() -> np.ndarray:
        gram = "auto" if X.shape[0] > X.shape[1] else None
        knots, _, coef = lars_path(
            X, problem.y, Gram=gram, method="lasso", alpha_min=lambdas[-1], max_iter=100_000
        )
        place = np.interp(-lambdas, -knots, np.arange(len(knots)))
        left = np.minimum(place.astype(int), len(knots) - 2)
        return (coef[:, left] + (place - left) * (coef[:, left + 1] - coef[:, left])).T

    yield "exact", run


PEERS = {0.5: (skglm,), 0.0: (adelie,), 1.0: (lars, adelie)}


def tighten(problem: Problem, runs: Iterator[tuple[str, Run]]) -> tuple[str, Run]:
    """The first run that is accurate enough. Trying them also compiles the peer."""
    optimum = problem.objective(ours(problem, tol=1e-10)())
    for label, run in runs:
        coef = run()
        if len(coef) == len(optimum) and (problem.objective(coef) / optimum).max() <= 1 + ACCURACY:
            return label, run
    raise RuntimeError(f"a solver never came within {ACCURACY} of the optimum")


def race(runs: list[Run], seconds: float) -> list[float]:
    """The best time of each run, over two rounds at least and as many as fit in `seconds`."""
    best = [np.inf] * len(runs)
    rounds, deadline = 0, time.process_time() + seconds
    while rounds < 2 or time.process_time() < deadline:
        for i, run in enumerate(runs):
            started = time.process_time()
            run()
            best[i] = min(best[i], time.process_time() - started)
        rounds += 1
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=SHAPES)
    parser.add_argument("--l1-ratios", nargs="+", type=float, choices=PEERS, default=list(PEERS))
    parser.add_argument(
        "--problems",
        type=Path,
        default=FOLDER,
        help="the folder with paper.npz and monte_carlo.npz",
    )
    args = parser.parse_args()

    packages = ("sglmidas", "skglm", "adelie", "scikit-learn", "numba", "numpy")
    print(", ".join(f"{name} {version(name)}" for name in packages), end="\n\n")
    print("| l1 ratio | Shape | sglmidas, ms | Peer | Its tolerance | Peer, ms | Ratio |")
    print("|---|---|--:|---|---|--:|--:|")
    for l1_ratio in args.l1_ratios:
        for shape in at_hand(args.shapes, args.problems):
            problem = load(shape, args.problems, l1_ratio)
            _, own = tighten(problem, iter([("", ours(problem))]))
            peers = {peer.__name__: tighten(problem, peer(problem)) for peer in PEERS[l1_ratio]}
            mine, *theirs = race([own, *(run for _, run in peers.values())], seconds=3)
            for (name, (label, _)), seconds in zip(peers.items(), theirs, strict=True):
                print(
                    f"| {l1_ratio:g} | {shape} | {mine * 1e3:,.2f} | {name} | {label} "
                    f"| {seconds * 1e3:,.1f} | {seconds / mine:.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
