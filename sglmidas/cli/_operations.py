"""The commands that go through Prefect, start a server, or run the Monte Carlo study."""

import shlex
import subprocess
import sys
from argparse import Namespace
from contextlib import ExitStack, suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sglmidas._util._imports import heavy_import
from sglmidas._util._processes import free_port
from sglmidas._util._text import printable
from sglmidas.cli._command import add_command, open_workspace
from sglmidas.cli._models import add_scheduler, add_workers
from sglmidas.tracking._logging_process import warm_up

if TYPE_CHECKING:
    from sglmidas.flows._flows import DeskOutcome, Outcome


def add_commands(commands: Any) -> None:
    """Add demo, run, serve, ui and simulate."""
    demo = add_command(commands, "demo", _demo, "send a simulated economy through the whole flow")
    _add_folder(demo, "sglmidas-demo")

    run = add_command(
        commands, "run", _run, "ingest, validate, nowcast, backtest and report, as a Prefect flow"
    )
    serve = add_command(commands, "serve", _serve, "do the same on the config's schedule")
    serve.add_argument(
        "--port",
        type=int,
        help="of the Prefect server, which is started if none is configured "
        "(default: 4200, or any free one if that is taken)",
    )

    ui = add_command(commands, "ui", _ui, "serve MLflow's UI for the workspace")
    ui.add_argument("--port", type=int, help="default: 5000, or any free one if that is taken")

    simulate = add_command(commands, "simulate", _simulate, "run the paper's Monte Carlo study")
    _add_folder(simulate, "sglmidas-study")
    repeated = "may be repeated (default: {})".format
    simulate.add_argument("--scenario", action="append", metavar="NAME", help=repeated("all ten"))
    simulate.add_argument(
        "--size", action="append", type=int, metavar="T", help=repeated("50, 100 and 200 quarters")
    )
    simulate.add_argument("--replications", type=int, metavar="N", help="default: 500")
    simulate.add_argument("--seed", type=int, metavar="S", help="default: 0")

    for parser in (run, serve, simulate):
        add_workers(parser)
        add_scheduler(parser)


def _add_folder(parser: Any, default: str) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=default, metavar="DIR", help=f"default: {default}"
    )


def _demo(args: Namespace) -> None:
    from sglmidas.flows._demo import compiling, demo_workspace

    with ExitStack() as stack:
        with compiling():
            root = demo_workspace(args.folder.expanduser())
            with heavy_import():
                from sglmidas.flows import _flows, _server
            stack.enter_context(_server.quiet_session(root))
            warm_up(root, figures=True)
        outcome = _flows.run(str(root))
    _show(root, outcome)
    _suggest(args.folder, root)


def _suggest(folder: Path, root: Path) -> None:
    from sglmidas._workspace import Workspace

    query = "SELECT max(as_of) FROM latest_nowcasts WHERE target_name = 'main'"
    day = Workspace(root).sql(query).item()
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    here = join(["sglmidas", "-w", str(folder)])
    steps = {
        "what moved the nowcast": f"{here} news --from {day - timedelta(30)} --to {day}",
        "the other target": f"{here} -t prices nowcast",
        "the series and their freshness": f"{here} status",
        "any table, in SQL": f'{here} sql "FROM latest_scores"',
        "the runs side by side in MLflow": f"{here} ui",
        "real data": "sglmidas init us --preset us-gdp",
    }
    if not (root / "targets" / "prices.toml").exists():  # a demo that an earlier release made
        del steps["the other target"]
    print("\nAll of this is simulated data. Try next:")
    width = max(map(len, steps.values()))
    for purpose, command in steps.items():
        print(printable(f"  {command.ljust(width)}  # {purpose}"))


def _run(args: Namespace) -> None:
    root = open_workspace(args).path
    with heavy_import():
        from sglmidas.flows import _flows, _server

    try:
        with _server.quiet_session(root):
            outcome = _flows.run(str(root), args.workers, args.scheduler, args.target_name)
    except _flows.TargetsFailedError as error:
        if error.outcome is not None:
            _show(root, error.outcome)
        raise
    _show(root, outcome)


def _show(root: Path, outcome: "Outcome | DeskOutcome") -> None:
    from sglmidas.flows._flows import Outcome

    if isinstance(outcome, Outcome):
        _show_target(root, None, outcome)
        return
    for name, each in outcome.targets.items():
        print(printable(f"== {name} =="), end="\n\n")
        _show_target(root, name, each)
        print()
    print(printable(f"All targets: {outcome.report}"))


def _show_target(root: Path, name: str | None, outcome: "Outcome") -> None:
    from sglmidas._context import Context
    from sglmidas.report._summaries import nowcast_text
    from sglmidas.report._tables import comparison_text

    context = Context.load(root, name)
    print(nowcast_text(context, outcome.nowcast), end="\n\n")
    if outcome.backtest is not None:
        print(comparison_text(context, outcome.backtest), end="\n\n")
    print(printable(f"Report: {outcome.report}"))


def _port(args: Namespace, usual: int) -> int:
    return free_port(usual) if args.port is None else args.port


def _serve(args: Namespace) -> None:
    context = open_workspace(args)._context
    with heavy_import():
        from sglmidas.flows._serve import serve

    serve(context, _port(args, 4200), args.workers, args.scheduler, args.target_name)


def _ui(args: Namespace) -> None:
    context = open_workspace(args)._context
    from sglmidas.tracking._ui import serve_ui

    with suppress(KeyboardInterrupt):  # the way to stop it
        serve_ui(context, _port(args, 5000), lambda text: print(printable(text), flush=True))


def _simulate(args: Namespace) -> None:
    with heavy_import():
        from sglmidas.flows._study import study

    table = study(
        args.folder.expanduser(),
        scenarios=args.scenario,
        sizes=args.size,
        replications=args.replications,
        seed=args.seed,
        workers=args.workers,
        scheduler=args.scheduler,
    )
    print(table)
