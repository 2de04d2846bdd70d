"""The commands that bring data in and take it out."""

import shlex
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from sglmidas._errors import IngestError
from sglmidas._util._imports import heavy_import
from sglmidas._util._resources import presets
from sglmidas._util._text import printable
from sglmidas.cli._command import add_command, open_workspace, show
from sglmidas.cli._file_flags import add_file_flags, file_options, show_preview


def add_commands(commands: Any) -> None:
    """Add init, draft, ingest, validate, status, sql and export to argparse's subparsers."""
    init = add_command(
        commands, "init", _init, "make a workspace from your files, or from a preset"
    )
    init.add_argument("folder", type=Path, metavar="DIR")
    origin = init.add_mutually_exclusive_group(required=True)
    origin.add_argument(
        "--from",
        dest="paths",
        nargs="+",
        action="extend",
        type=Path,
        metavar="PATH",
        help="files and folders to ingest and to draft a config from",
    )
    origin.add_argument("--preset", choices=presets())
    init.add_argument("--target", metavar="ID", help="the series to nowcast; goes with --from")
    init.add_argument(
        "--downloaded", metavar="DATE", help="the day on which the files were fetched"
    )
    add_file_flags(init)

    draft = add_command(commands, "draft", _draft, "draft one more target from the series held")
    draft.add_argument("--target", metavar="ID", required=True, help="the series to nowcast")
    draft.add_argument("--name", help="of the target and its file (default: the series' id)")
    draft.add_argument("--downloaded", metavar="DATE", help="the day on which it was fetched")

    ingest = add_command(
        commands, "ingest", _ingest, "store files and folders, or else the configured sources"
    )
    ingest.add_argument("paths", nargs="*", type=Path, metavar="PATH")
    ingest.add_argument(
        "--preview", action="store_true", help="show how the files are read, and store nothing"
    )
    add_file_flags(ingest)

    add_command(commands, "validate", _validate, "check the latest vintage of everything held")

    status = add_command(
        commands, "status", _status, "show the series held, their freshness and what is missing"
    )
    status.add_argument("--all", action="store_true", help="also series that no model uses")

    sql = add_command(commands, "sql", _sql, "run a read-only query")
    sql.add_argument("query", metavar="QUERY", help="SQL, or - to read it from standard input")
    sql.add_argument("--csv", action="store_true", help="print CSV")

    export = add_command(
        commands, "export", _export, "write a vintage, a query or all vintages to a file"
    )
    export.add_argument("file", type=Path, metavar="FILE", help="ending in .csv or .parquet")
    export.add_argument("--as-of", metavar="DATE", help="what was known at the end of this day")
    export.add_argument("--query", metavar="SQL")


def _init(args: Namespace) -> None:
    with heavy_import():
        from sglmidas import _stages

    root, folder = args.folder.expanduser(), shlex.quote(str(args.folder))
    options = file_options(args) | {"downloaded": args.downloaded}
    guessed = _stages.init(root, args.preset, args.paths or (), args.target, **options)
    if not args.preset:
        print(f"Made the workspace {folder}.\n{guessed}")
        print(f"Check the guesses on one page: sglmidas -w {folder} review")
        print(f"Correct them in {args.folder / 'series.csv'}. Next: sglmidas -w {folder} run")
        return
    print(f"Made the workspace {folder} from the preset {args.preset}.")
    if args.preset == "demo":
        print(f"Its inbox holds simulated data. Next: sglmidas -w {folder} run")
    else:
        print(f"Next: sglmidas -w {folder} ingest PATH, or set FRED_API_KEY and leave out PATH.")


def _draft(args: Namespace) -> None:
    name, args.target_name = args.name or args.target_name, None  # -t names no target yet
    context = open_workspace(args)._context
    from sglmidas import _stages

    path, guessed = _stages.draft(context, args.target, name, args.downloaded)
    here = shlex.join(["sglmidas", "-w", str(args.workspace)])
    print(printable(f"Wrote {path}"), guessed, sep="\n")
    print(printable(f"Check the guesses on one page: {here} -t {shlex.quote(path.stem)} review"))
    print(printable(f"Next, for all targets: {here} run"))


def _ingest(args: Namespace) -> None:
    tell = show_preview if args.preview else _show_ingested
    try:
        tell(_read(args))
    except IngestError as error:
        tell(error.summary)
        raise
    if args.preview:
        print("Nothing was stored. The checks of quality run only when you ingest.")


def _read(args: Namespace) -> Any:
    """A preview of files needs no workspace, so that they can be looked at before `init`."""
    options = file_options(args)
    if not (args.preview and args.paths):
        return open_workspace(args).ingest(*args.paths, preview=args.preview, **options)
    with heavy_import():
        from sglmidas.ingestion._collect import from_data, given_options
        from sglmidas.ingestion._preview import preview_of

    del options["replace"]
    return preview_of(from_data(args.paths, given_options(options)))


def _show_ingested(summary: Any) -> None:
    if summary.height:
        show(summary.select("outcome", "series", "rows", "format", "origin"))
    else:
        print("The configured sources have nothing to ingest.")


def _validate(args: Namespace) -> None:
    checks = open_workspace(args).validate()
    if checks.height:
        show(checks.select("success", "severity", "n_failed", "expectation", "examples"))
    else:
        print("The store is empty.")


def _status(args: Namespace) -> None:
    table = open_workspace(args).status()
    missing = table.filter(table["state"] == "missing")["series_id"]
    held = table.filter(table["state"] != "missing")
    used = held.filter(held["role"].is_not_null())
    listed = held if args.all or not used.height else used
    if listed.height:
        show(listed.drop("observations", "vintages"))
    hidden = " (--all lists the others)" if listed.height < held.height else ""
    print(f"{held.height} series held, {used.height} of them in the config{hidden}.")
    if len(missing):
        print(printable(f"In the config but not in the store: {', '.join(missing)}"))
    spelt = {name.casefold(): name for name in held["series_id"]}
    for name in missing:
        if name.casefold() in spelt:
            print(printable(f"Ids keep their case: {name} is held as {spelt[name.casefold()]}."))


def _sql(args: Namespace) -> None:
    from sglmidas.store._export import to_csv

    table = open_workspace(args).sql(sys.stdin.read() if args.query == "-" else args.query)
    if args.csv:
        sys.stdout.write(to_csv(table))
    else:
        show(table)


def _export(args: Namespace) -> None:
    table = open_workspace(args).export(args.file, as_of=args.as_of, query=args.query)
    print(f"Wrote {table.height} rows to {args.file}")
