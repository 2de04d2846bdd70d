"""What the modules of commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sglmidas._util._imports import heavy_import
from sglmidas._util._text import text_table

if TYPE_CHECKING:
    import polars as pl

    from sglmidas._workspace import Workspace


def add_command(
    commands: Any, name: str, handler: Callable[[argparse.Namespace], None], summary: str
) -> argparse.ArgumentParser:
    """Add a command that runs `handler`, and return its parser."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=summary[0].upper() + summary[1:] + ".", allow_abbrev=False
    )
    parser.set_defaults(handler=handler)
    # -w and -t may also follow the command.
    parser.add_argument("-t", dest="target_name", default=argparse.SUPPRESS, help=argparse.SUPPRESS)
    parser.add_argument(
        "-w", "--workspace", type=Path, default=argparse.SUPPRESS, help=argparse.SUPPRESS
    )
    return parser


def open_workspace(args: argparse.Namespace) -> "Workspace":
    """The workspace and target that -w and -t name. The large libraries are imported here."""
    with heavy_import():
        from sglmidas._workspace import Workspace

    return Workspace(args.workspace, args.target_name)


def show(frame: "pl.DataFrame", digits: int | None = None) -> None:
    """Print a frame in full, with floats rounded to `digits` decimals."""
    print(text_table(frame.columns, frame.iter_rows(), digits))
