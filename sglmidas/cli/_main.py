"""Parse the command line, and turn errors and warnings into short messages."""

import argparse
import atexit
import gc
import io
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sglmidas import __version__
from sglmidas._errors import SglmidasError
from sglmidas._util._processes import collect_garbage_rarely
from sglmidas._util._text import printable
from sglmidas.cli import _data, _models, _operations, _report

_log = logging.getLogger("sglmidas")


def build_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    parser = argparse.ArgumentParser(
        prog="sglmidas",
        description="Nowcast a slow series from faster ones, on the data as it was known each day.",
        epilog="New here? Try: sglmidas demo",
        allow_abbrev=False,  # a later flag must not change what an abbreviation means
    )
    parser.add_argument("--version", action="version", version=f"sglmidas {__version__}")
    parser.add_argument(
        "-w",
        "--workspace",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the workspace (default: this folder)",
    )
    parser.add_argument(
        "-t",
        dest="target_name",
        metavar="NAME",
        help="work on the target of targets/NAME.toml (default: that of sglmidas.toml, which is "
        "called main; run and serve do all)",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    # The modules import nothing large until a command runs.
    for module in (_data, _models, _report, _operations):
        module.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    _write_utf8()
    parser = build_parser()
    args = parser.parse_args(argv)
    if "handler" not in args:
        parser.print_help()
        return 0
    _tune_process()
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    _log.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            args.handler(args)
        sys.stdout.flush()
    except SglmidasError as error:
        _log.error("%s", error)
        return 1
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _log.error("%s", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except KeyboardInterrupt:
        _log.error("interrupted")
        return 130
    finally:
        _log.removeHandler(handler)
        _log.propagate = True
    return 0


def _write_utf8() -> None:
    """Windows would write to a file or pipe in its old code page, which lacks most letters."""
    os.environ["PYTHONIOENCODING"] = "utf-8"  # for the runs that `serve` starts
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _tune_process() -> None:
    """Settings that suit a command, and that a library could not impose on its caller."""
    collect_garbage_rarely()
    atexit.register(gc.freeze)  # or Python spends over a second on collecting as it exits
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # cells are what runs in parallel


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        return level + "\n".join(map(printable, record.getMessage().split("\n")))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _log.warning("%s", message)
