"""The commands that write what people read."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from sglmidas.cli._command import add_command, open_workspace


def add_commands(commands: Any) -> None:
    """Add `review`, `report` and `tables` to the command line."""
    add_command(commands, "review", _review, "write one page on which to check the series")

    report = add_command(commands, "report", _report, "write the latest nowcast as one HTML page")
    report.add_argument(
        "--out", type=Path, metavar="FILE", help="default: reports/nowcast.html in the workspace"
    )

    tables = add_command(commands, "tables", _tables, "write a backtest's tables and figures")
    tables.add_argument("--run", metavar="RUN_ID", help="default: the track record")
    tables.add_argument(
        "--out", type=Path, metavar="DIR", help="default: reports/backtest-RUN_ID in the workspace"
    )


def _review(args: Namespace) -> None:
    print(f"Wrote {open_workspace(args).review()}")


def _report(args: Namespace) -> None:
    print(f"Wrote {open_workspace(args).report(args.out)}")


def _tables(args: Namespace) -> None:
    print(
        f"Wrote the tables and figures to {open_workspace(args).tables(args.out, run_id=args.run)}"
    )
