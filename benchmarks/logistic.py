"""Time 100-λ logistic paths against skglm and adelie, on one thread.

    .venv-peers/bin/python benchmarks/logistic.py     (after `make benchmark` has made that folder)

The shapes are those of `solver.py`, with y cut at its median. All solvers fit an intercept. Each
peer runs at the loosest tolerance at which all 100 objectives are within 1e-6, relative, of the
optimum. A peer that runs out of time is stopped, and its time and the ratio are then lower bounds.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from solver import ACCURACY, FOLDER, SHAPES, Problem, at_hand, load, race  # limits the threads

# isort: split
import numpy as np

from sglmidas.solver._inputs import check_penalty, check_sample
from sglmidas.solver._path import Fits, lambda_grid, solve

#: Gives each λ's intercept and coefficients as one (p + 1,) vector.
Run = Callable[[], Iterator[np.ndarray]]
#: Runs at ever tighter tolerances, each with its label.
Series = list[tuple[str, Run]]


@dataclass(frozen=True)
class Timed:
    seconds: float
    tolerance: str
    run: Run
    finished: bool


def ours(problem: Problem, tol: float = ACCURACY, *, relative: bool = False) -> Fits:
    X, y = check_sample(problem.X, problem.y)
    penalty = check_penalty(problem.groups, X.shape[1], None, None)
    path = np.array([problem.l1_ratio]), problem.lambdas[None]
    options = {"logistic": True, "relative": relative, "keep": len(problem.lambdas)}
    return solve(X, y, np.ones(len(y)), penalty, *path, tol, **options)


def binary(problem: Problem) -> Problem:
    X, y = np.ascontiguousarray(problem.X), 1.0 * (problem.y > np.median(problem.y))
    problem = replace(problem, X=X, y=y, lambdas=lambda_grid(100, 1e-2))
    return replace(problem, lambdas=ours(problem, relative=True).lambdas[0])


def objective(problem: Problem, k: int, point: np.ndarray) -> float:
    margins = (2 * problem.y - 1) * (point[0] + problem.X @ point[1:])
    penalty = problem.penalty(point[None, 1:])[0]
    return np.logaddexp(0, -margins).mean() + problem.lambdas[k] * penalty


def skglm(problem: Problem) -> list[Series]:
    from skglm.datafits import LogisticGroup
    from skglm.penalties import WeightedL1GroupL2
    from skglm.solvers import GroupBCD

    class Loss(LogisticGroup):
        def get_lipschitz(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
            return self.lipschitz  # by group; the inherited method gives them by column

    class Penalty(WeightedL1GroupL2):
        def value(self, w: np.ndarray) -> float:  # the inherited one fails on an intercept
            total = np.sum(self.weights_features * np.abs(w[:-1]))
            for g, weight in enumerate(self.weights_groups):
                total += weight * np.linalg.norm(w[self.grp_ptr[g] : self.grp_ptr[g + 1]])
            return self.alpha * total

    X, signs, (n, p) = np.asfortranarray(problem.X), 2 * problem.y - 1, problem.X.shape
    layout = problem.starts.astype(np.int32), np.arange(p, dtype=np.int32)
    weights = np.full(len(problem.starts) - 1, 1 - problem.l1_ratio), np.full(p, problem.l1_ratio)
    loss, penalty = Loss(*layout), Penalty(1.0, *weights, *layout)

    def run(tol: float) -> Iterator[np.ndarray]:
        solver = GroupBCD(tol=tol, ws_strategy="fixpoint", max_iter=10_000, fit_intercept=True)
        point, fitted = np.zeros(p + 1), np.zeros(n)
        for penalty.alpha in problem.lambdas:
            solver.solve(X, signs, loss, penalty, point, fitted)
            yield np.roll(point, 1)

    warm_up = run(1e-3)
    for _ in range(3):  # compiles it
        next(warm_up)
    return [[(f"{tol:.0e}", partial(run, tol)) for tol in 10 ** -np.arange(3, 12, 0.5)]]


def adelie(problem: Problem) -> list[Series]:
    import adelie as ad

    X, starts = np.asfortranarray(problem.X), problem.starts[:-1]

    def run(tol: float, outer_tol: float) -> Iterator[np.ndarray]:
        state = ad.grpnet(
            X,
            ad.glm.binomial(problem.y),
            groups=starts,
            penalty=np.ones(len(starts)),
            lmda_path=problem.lambdas,
            tol=tol,
            irls_tol=outer_tol,
            max_iters=10**8,
            early_exit=False,
            progress_bar=False,
        )
        yield from np.column_stack([state.intercepts, state.betas.toarray()])

    # Its two tolerances trade against each other, so the outer one starts a series of its own.
    return [
        [(f"{tol:.0e}, {outer:.0e}", partial(run, tol, outer)) for tol in 10.0 ** -np.arange(4, 12)]
        for outer in (1e-5, 1e-7)
    ]


PEERS = {0.5: skglm, 0.0: adelie}


def tighten(problem: Problem, series: Series, limit: float) -> Timed | None:
    """The first run that is accurate enough, or that takes over `limit` seconds."""
    exact = ours(problem, tol=1e-10)
    optimum = np.column_stack([exact.intercept[0], exact.coef[0]])
    bars = [(1 + ACCURACY) * objective(problem, k, point) for k, point in enumerate(optimum)]
    for tol, run in series:
        seconds, points = 0.0, run()
        for k, bar in enumerate(bars):
            started = time.process_time()
            point = next(points)
            seconds += time.process_time() - started
            if seconds > limit:
                return Timed(seconds, tol, run, finished=False)
            if not objective(problem, k, point) <= bar:
                break
        else:
            return Timed(seconds, tol, run, finished=True)
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=SHAPES)
    parser.add_argument("--l1-ratios", nargs="+", type=float, choices=PEERS, default=list(PEERS))
    parser.add_argument("--problems", type=Path, default=FOLDER)
    parser.add_argument("--limit", type=float, default=10, help="seconds for one path of a peer")
    args = parser.parse_args()

    print("| l1 ratio | Shape | sglmidas, ms | Peer | Its tolerance | Peer, ms | Ratio |")
    print("|---|---|--:|---|---|--:|--:|")
    for l1_ratio in args.l1_ratios:
        for shape in at_hand(args.shapes, args.problems):
            problem, peer = binary(load(shape, args.problems, l1_ratio)), PEERS[l1_ratio]
            tried = [tighten(problem, series, args.limit) for series in peer(problem)]
            found = min(filter(None, tried), key=lambda timed: timed.seconds)
            runs = [partial(ours, problem)]
            if found.finished and found.seconds < 3:
                runs.append(lambda run=found.run: list(run()))
            mine, *again = race(runs, seconds=1)
            theirs, over = min([found.seconds, *again]), "" if found.finished else "over "
            print(
                f"| {l1_ratio:g} | {shape} | {mine * 1e3:,.2f} | {peer.__name__} "
                f"| {found.tolerance} | {over}{theirs * 1e3:,.1f} "
                f"| {over}{theirs / mine:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
