"""What a reader must know of a result, in words."""

import warnings
from collections.abc import Iterable, Mapping, Sequence

from sglmidas._config import Config
from sglmidas._errors import ConvergenceWarning, DataWarning, TuningWarning
from sglmidas.nowcasting._cell import Question
from sglmidas.nowcasting._estimate import Estimate

_COUNTED = {
    "backfilled": "pseudo-real-time: {} series back-filled from a later vintage",
    "hindsight": "{} series estimated with hindsight",
    "assumed": "{} series with assumed release dates",
}


def caveats(
    config: Config, model: str, results: Sequence[Estimate], more: Iterable[str] = ()
) -> str | None:
    """What a reader must know of a model's results and the data behind them, and `more`."""
    sources = ", ".join(config.outside_members(model))
    pool = [f"a pool with outside nowcasts ({sources}), not our model alone"] * bool(sources)
    counts = {flag: len(_flagged(results, flag)) for flag in _COUNTED}
    found = [text.format(counts[flag]) for flag, text in _COUNTED.items() if counts[flag]]
    found += dict.fromkeys(text for r in results for read in r.readings for text in read.caveats)
    found += _of_seasons(results)
    said = [*["simulated data"] * config.simulated, *pool, *more, *found]
    return "; ".join(dict.fromkeys(said)) or None


def _flagged(results: Iterable[Estimate], flag: str) -> list[str]:
    return list({read.name: 0 for r in results for read in r.readings if flag in read.flags})


def _of_seasons(results: Iterable[Estimate]) -> list[str]:
    names = _flagged(results, "unadjusted")
    return [f"not seasonally adjusted, it seems: {', '.join(names)}"] * bool(names)


def left_out(result: Estimate) -> str | None:
    """The predictors that a cell could not use, each with the reason."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in result.left_out.items():
        by_reason.setdefault(reason, []).append(name)
    return "; ".join(f"{', '.join(names)} ({why})" for why, names in by_reason.items()) or None


def warn_of(results: Mapping[Question, Estimate]) -> None:
    """Warn of seasons that were left in, of fits that did not converge, and of odd tunings."""
    for caveat in _of_seasons(results.values()):
        message = (
            f"{caveat}. The model takes the season for news. Give a predictor seasonal = true, "
            'and a target transform = "yoy".'
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    if failed := [asked for asked, result in results.items() if not result.diagnostics.certified]:
        message = f"{len(failed)} cell(s) did not converge, such as {failed[0]}"
        warnings.warn(f"{message}; see nowcasts.certified", ConvergenceWarning, stacklevel=2)
    notes: dict[tuple[str, str], list[Question]] = {}
    for asked, result in results.items():
        for note in filter(None, (result.diagnostics.tuning_note or "").split("; ")):
            notes.setdefault((asked.model, note), []).append(asked)
    for (model, note), where in notes.items():
        place = f"for {where[0].period}" if len(where) == 1 else f"in {len(where)} cells"
        warnings.warn(f"{model}: {note} {place}", TuningWarning, stacklevel=2)
