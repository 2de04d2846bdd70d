"""The commands that fit models."""

import math
from argparse import ArgumentParser, Namespace
from typing import Any

from sglmidas import __version__
from sglmidas._errors import SglmidasError
from sglmidas._util._code import code_checksum
from sglmidas.cli._command import add_command, open_workspace, show
from sglmidas.tracking._logging_process import warm_up


def add_commands(commands: Any) -> None:
    """Add nowcast, backtest, news, design and reproduce."""
    nowcast = add_command(commands, "nowcast", _nowcast, "nowcast from the data known on a day")
    _cell_flags(nowcast, many=True)
    nowcast.add_argument("--as-of", metavar="DATE", help="default: today")
    nowcast.add_argument(
        "--assume",
        action="append",
        metavar="ID:PERIOD=VALUE",
        help="a what-if, which is neither stored nor published; may be repeated",
    )
    add_workers(nowcast)

    backtest = add_command(
        commands, "backtest", _backtest, "nowcast past periods from the data of the time, and score"
    )
    backtest.add_argument("--from", dest="start", metavar="PERIOD", help="such as 2002Q1")
    backtest.add_argument("--to", dest="end", metavar="PERIOD")
    backtest.add_argument("--model", action="append", metavar="NAME", help="may be repeated")
    add_workers(backtest)
    add_scheduler(backtest)

    news = add_command(commands, "news", _news, "explain the nowcast's change between two days")
    news.add_argument("--from", dest="start", metavar="DATE", required=True)
    news.add_argument("--to", dest="end", metavar="DATE", required=True)
    _cell_flags(news, many=False)

    design = add_command(
        commands, "design", _design, "build a model's matrix, and keep it in the table designs"
    )
    _cell_flags(design, many=False)
    design.add_argument("--as-of", metavar="DATE", help="default: today")
    design.add_argument("--csv", action="store_true", help="print the matrix as CSV")

    reproduce = add_command(
        commands, "reproduce", _reproduce, "compute a stored run again from the data held then"
    )
    reproduce.add_argument("run_id", metavar="RUN_ID", help="the store's, or MLflow's")


def add_workers(parser: ArgumentParser) -> None:
    """Give a command the flag --workers."""
    parser.add_argument("--workers", type=int, metavar="N", help="the cores to use (default: all)")


def add_scheduler(parser: ArgumentParser) -> None:
    """Give a command the flag --scheduler."""
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="fit on a Dask cluster, such as tcp://host:8786"
    )


def _cell_flags(parser: ArgumentParser, *, many: bool) -> None:
    if many:
        parser.add_argument("--model", action="append", metavar="NAME", help="may be repeated")
    else:
        parser.add_argument("--model", metavar="NAME", help="default: the published model")
    parser.add_argument("--period", metavar="PERIOD", help="such as 2020Q1 or 2020-03")


def _nowcast(args: Namespace) -> None:
    if not args.assume:  # a what-if logs nothing
        warm_up(args.workspace)
    workspace = open_workspace(args)
    from sglmidas.report._summaries import nowcast_text, what_if_text

    table = workspace.nowcast(
        args.as_of, args.model, period=args.period, workers=args.workers, assume=args.assume
    )
    context = workspace._context
    print(
        what_if_text(context, table) if args.assume else nowcast_text(context, table["run_id"][0])
    )


def _backtest(args: Namespace) -> None:
    warm_up(args.workspace, figures=True)
    workspace = open_workspace(args)
    from sglmidas.report._tables import comparison_text

    scores = workspace.backtest(
        args.start, args.end, args.model, workers=args.workers, scheduler=args.scheduler
    )
    print(comparison_text(workspace._context, scores["run_id"][0]))


def _news(args: Namespace) -> None:
    workspace = open_workspace(args)
    from sglmidas.report._summaries import news_text

    news = workspace.news(args.start, args.end, args.model, period=args.period)
    print(news_text(workspace._context.config, news))


def _design(args: Namespace) -> None:
    from sglmidas.store._export import to_csv

    matrix = open_workspace(args).design(args.as_of, args.model, period=args.period)
    if args.csv:
        print(to_csv(matrix), end="")
    else:
        first, last = matrix["period"][0], matrix["period"][-1]
        print(f"{matrix.height} periods, {first} to {last}, by {matrix.width - 2} columns.")
        print('Query it with: sglmidas sql "FROM designs"')


def _reproduce(args: Namespace) -> None:
    table = open_workspace(args).reproduce(args.run_id)
    show(table.drop("period", "made_by").rename({"period_label": "period"}))
    largest = max(abs(math.inf if each is None else each) for each in table["difference"])
    differs = f"the result differs from the stored one by up to {largest:.3g}"
    if "fault" in table["verdict"]:
        raise SglmidasError(
            f"{differs}, although this very code made it. That is a fault: either the store was "
            "changed from outside, or sglmidas has an error, which we ask you to report."
        )
    if "code changed" in table["verdict"]:
        raise SglmidasError(
            f"{differs}, because the code has changed. The run was made by sglmidas "
            f"{table['made_by'][0]}, and this is {__version__}+{code_checksum()}."
        )
    print("Identical." if largest == 0 else f"Equal to within {largest:.1g}.")
