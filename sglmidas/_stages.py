"""One plain function a stage. `Workspace` and the Prefect flows both call these."""

import warnings
from collections.abc import Callable, Sequence
from datetime import date
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import polars as pl

from sglmidas import _calendar
from sglmidas._calendar import Period, parse_date
from sglmidas._context import Context
from sglmidas._desk import said_of
from sglmidas._errors import ConfigError, DataWarning, IngestError
from sglmidas._util._files import replacing
from sglmidas._util._parallel import Mapper, thread_count
from sglmidas._util._resources import preset_path
from sglmidas.ingestion._follow import follow_desk
from sglmidas.ingestion._ingest import ingest as ingest_deliveries
from sglmidas.ingestion._ingest import validate_store
from sglmidas.nowcasting._backtest import run_backtest
from sglmidas.nowcasting._news import run_news
from sglmidas.nowcasting._nowcast import design_frame, run_nowcast
from sglmidas.nowcasting._runs import Run
from sglmidas.nowcasting._what_if import nowcast_assuming
from sglmidas.settings._seat import TARGETS
from sglmidas.settings._section import FILE_NAME
from sglmidas.simulation._economy import simulate_economy

if TYPE_CHECKING:
    from sglmidas.ingestion._collect import Data

When = date | str | None
Models = Sequence[str] | str | None
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _of_one_target(
    stage: Callable[Concatenate[Context, _Arguments], _Result],
) -> Callable[Concatenate[Context, _Arguments], _Result]:
    """Have a stage's errors name the file of the target on which it works."""

    @wraps(stage)
    def named(context: Context, /, *args: _Arguments.args, **keys: _Arguments.kwargs) -> _Result:
        with said_of(context.config.seat):
            return stage(context, *args, **keys)

    return named


def init(
    root: Path,
    preset: str | None = None,
    data: Sequence["Data"] = (),
    target: str | None = None,
    *,
    downloaded: When = None,
    **options: Any,
) -> str:
    """Make the workspace `root` from a preset, or from data. Returns a summary of any guesses."""
    from sglmidas.drafting._new_workspace import init_from_data
    from sglmidas.ingestion._collect import FILE_OPTIONS, given_options

    for key in options.keys() - {*FILE_OPTIONS, "replace"}:
        raise TypeError(f"init() got an unexpected keyword argument '{key}'")
    if preset is not None:
        if data or target is not None or downloaded or any(options.values()):
            raise ConfigError("--preset goes alone; ingest your files after it, or leave it out")
        _init_from_preset(root, preset)
        return ""
    if not data or target is None:
        raise ConfigError("init needs --from (data=) and --target, or else --preset")
    day = _day(downloaded, "--downloaded")
    return init_from_data(root, data, target, given_options(options), day, ingest)


def _init_from_preset(root: Path, preset: str) -> None:
    from sglmidas.drafting._new_workspace import INBOX, make_folders, require_new

    source = preset_path(preset)
    require_new(root)
    make_folders(root)
    if preset == "demo":
        simulate_economy(_calendar.today()).write(root / INBOX, fuel=True)
    for other in source.with_suffix("").glob("*.toml"):  # a preset's folder has its other targets
        if not (path := root / TARGETS / other.name).exists():
            with replacing(path) as scratch:
                scratch.write_bytes(other.read_bytes())
    with replacing(root / FILE_NAME) as scratch:
        scratch.write_bytes(source.read_bytes())
    Context.load(root).store.upgrade()


def draft(
    context: Context, target: str, name: str | None = None, downloaded: When = None
) -> tuple[Path, str]:
    """Draft one more target from what is held. Returns its file, and a summary of the guesses."""
    from sglmidas.drafting._new_target import add_target

    return add_target(context, target, name, _day(downloaded, "--downloaded"))


def ingest(
    context: Context,
    paths: Sequence["Data"] = (),
    *,
    replace: bool = False,
    preview: bool = False,
    must_download: bool = True,
    **options: Any,
) -> pl.DataFrame:
    """Store what can be stored, and then raise for whatever could not.

    Without `must_download` a failed download only warns: the data held are old, but not wrong.
    With `preview` nothing is stored, and the result has a row for each series that was read.
    """
    from sglmidas.ingestion._collect import from_data, given_options
    from sglmidas.ingestion._configured import from_sources
    from sglmidas.ingestion._preview import preview_of

    options = given_options(options)
    if options and not paths:
        flag = "--" + next(iter(options)).replace("_", "-")
        raise ConfigError(f"{flag} goes with a path; a source takes it as a key")
    found = from_data(paths, options) if paths else from_sources(context)
    if preview:
        return preview_of(found)
    read, desk = list(found), context.desk
    follow_desk(context)
    summary = ingest_deliveries(context.store, desk, context.gate, read, overwrite=replace)
    if paths and not summary.height:
        raise ConfigError(f"{', '.join(map(str, paths))}: no data files there")
    bad = summary.filter(pl.col("message").is_not_null())
    if "refused" in bad["outcome"] or (bad.height and must_download):
        raise IngestError("\n".join(bad["message"]), summary)
    for message in bad["message"]:
        warnings.warn(f"a download failed: {message}", DataWarning, stacklevel=2)
    return summary


def validate(context: Context) -> pl.DataFrame:
    """Check the latest vintage of everything held. One row an expectation."""
    return validate_store(context.store, context.gate)


@_of_one_target
def design(
    context: Context, as_of: When = None, model: str | None = None, period: When = None
) -> pl.DataFrame:
    """A model's matrix as of a day, by default that of the published model."""
    day = _day(as_of, "--as-of")
    return design_frame(context, day, _one_model(context, model), _period(context, period))


@_of_one_target
def nowcast(
    context: Context,
    as_of: When = None,
    models: Models = None,
    period: When = None,
    *,
    workers: int | None = None,
    mapper: Mapper | None = None,
) -> Run:
    """Nowcast from what was known at the end of a day, and store the run."""
    names = context.config.choose_models(models, context.config.nowcast.models)
    day, which = _day(as_of, "--as-of"), _period(context, period)
    return run_nowcast(context, day, names, which, workers=thread_count(workers), mapper=mapper)


@_of_one_target
def what_if(
    context: Context,
    assume: Sequence[str] | str,
    as_of: When = None,
    models: Models = None,
    period: When = None,
    *,
    workers: int | None = None,
) -> pl.DataFrame:
    """Nowcast as if values, each ``ID:PERIOD=VALUE``, had been released. Nothing is stored."""
    names = context.config.choose_models(models, context.config.nowcast.models)
    day, which = _day(as_of, "--as-of"), _period(context, period)
    texts = [assume] if isinstance(assume, str) else list(assume)
    return nowcast_assuming(context, day, names, which, texts, workers=thread_count(workers))


@_of_one_target
def backtest(
    context: Context,
    start: When = None,
    end: When = None,
    models: Models = None,
    *,
    workers: int | None = None,
    mapper: Mapper | None = None,
) -> Run:
    """Nowcast the periods from `start` to `end`, by default the config's, and store the run."""
    settings = context.config.backtest
    first = _period(context, start or settings.start, "--from")
    last = _period(context, end or settings.end, "--to")
    # The config's other end gives way to a span that lies beyond it.
    if first and last and first > last and not (start and end):
        first, last = (first, None) if start else (None, last)
    names = context.config.choose_models(models, settings.models)
    return run_backtest(context, first, last, names, workers=thread_count(workers), mapper=mapper)


@_of_one_target
def news(
    context: Context,
    start: date | str,
    end: date | str,
    model: str | None = None,
    period: When = None,
) -> Run:
    """Split a nowcast's change between two days by cause, and store the run."""
    days = parse_date(start, "--from"), parse_date(end, "--to")
    return run_news(context, *days, _one_model(context, model), _period(context, period))


def _day(value: When, option: str) -> date | None:
    return None if value is None else parse_date(value, option)


def _period(context: Context, value: When, option: str = "--period") -> Period | None:
    parse = context.config.target.parse_period
    return None if value is None else parse(value, option, last=option == "--to")


def _one_model(context: Context, name: str | None) -> str:
    return context.config.choose_models(name, [context.config.published_model])[0]
