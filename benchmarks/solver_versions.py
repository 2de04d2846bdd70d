"""Time this checkout's least-squares solver against another checkout's, on one thread.

    git worktree add ../released REVISION
    python benchmarks/solver_versions.py ../released

Each checkout runs in a process of its own, and the two take turns. Times are CPU seconds, the best
of the runs, after both have loaded or compiled their solver.
"""

import argparse
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import solver as problems  # first, because it limits the threads

from sglmidas import SparseGroupLassoCV

TUNED = "tuned"  # in place of an l1 ratio: eleven ratios, five folds and a refit


def serve(folder: Path) -> None:
    """For each line that names a shape and an l1 ratio, solve it and print the time."""
    runs = {}
    for line in sys.stdin:
        if line not in runs:
            shape, ratio = line.split()
            problem = problems.load(shape, folder, 0.5 if ratio == TUNED else float(ratio))
            model = SparseGroupLassoCV(problem.groups, l1_ratios=[k / 10 for k in range(11)])
            tune = partial(model.fit, problem.X, problem.y)
            runs = {line: tune if ratio == TUNED else problems.ours(problem)}
        started = time.process_time()
        runs[line]()
        print(time.process_time() - started, flush=True)


def start(checkout: Path, folder: Path) -> subprocess.Popen[str]:
    command = [sys.executable, "-Wignore", __file__, "--problems", str(folder)]
    environment = {**os.environ, "PYTHONPATH": str(checkout.resolve())}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True)


def ask(server: subprocess.Popen[str], case: str) -> float:
    assert server.stdin and server.stdout
    print(case, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", nargs="?", type=Path, help="the other checkout")
    parser.add_argument("--shapes", nargs="+", choices=problems.SHAPES, default=problems.SHAPES)
    parser.add_argument("--problems", type=Path, default=problems.FOLDER)
    parser.add_argument("--seconds", type=float, default=3, help="to spend on each line")
    args = parser.parse_args()
    if args.other is None:
        serve(args.problems)
        return

    print("| Shape | l1 ratio | The other, ms | This, ms | Ratio |\n|---|---|--:|--:|--:|")
    here = Path(__file__).parents[1]
    with start(args.other, args.problems) as other, start(here, args.problems) as this:
        for shape in problems.at_hand(args.shapes, args.problems):
            for ratio in ("0", "0.5", "1", TUNED)[: 4 if shape == "paper" else 3]:
                times: list[tuple[float, float]] = []
                while len(times) < 3 or sum(map(sum, times)) < args.seconds:
                    times.append((ask(other, f"{shape} {ratio}"), ask(this, f"{shape} {ratio}")))
                theirs, ours = map(min, zip(*times, strict=True))
                print(
                    f"| {shape} | {ratio} | {theirs * 1e3:.2f} | {ours * 1e3:.2f} "
                    f"| {theirs / ours:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
