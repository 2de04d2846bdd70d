"""Write a draft as a commented ``sglmidas.toml``, and sum it up for the terminal."""

import json
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

from sglmidas._util._text import printable
from sglmidas.drafting._draft import Draft
from sglmidas.drafting._guesses import Guess, published_as
from sglmidas.drafting._held import Held

_WIDTH = 100
_PERIOD = {"monthly": "month", "quarterly": "quarter", "annual": "year"}
_NAMES_SHOWN = 10

_MODELS = """\
# The first model is the published one. "auto" needs no other key.
[models.auto]
type = "auto"

# The benchmark, which knows only the target's last value.
[models.ar1]
type = "ar"
ar_lags = 1"""


def config_text(draft: Draft, sources: Sequence[Mapping[str, object]], outside: list[str]) -> str:
    """The whole file. `sources` are its tables of that name; `outside` the others' nowcasts."""
    opening = (
        "Drafted by 'sglmidas init' from the values alone. Each key is a guess, with its reason "
        "beside it: correct what you know better. Every command reads this file anew."
    )
    sections = [
        *(_comment(text) for text in (opening, *draft.notes)),
        _target(draft),
        *_predictors(draft),
        _left_out(draft),
        [_MODELS],
        _backtest(draft, outside),
        _comment("What 'run' reads. Update these files, or drop newer ones into the inbox."),
        *(["[[sources]]", *(f"{k} = {_value(v)}" for k, v in keys.items())] for keys in sources),
    ]
    return "\n\n".join(text for lines in sections if (text := "\n".join(lines))) + "\n"


def summary(draft: Draft) -> str:
    """A few lines on what was guessed, what was left out and what to do."""
    target, guesses = draft.target, draft.guesses[draft.target.series_id]
    already = f" (published as {units})" if (units := published_as(guesses)) else ""
    counts = Counter(str(draft.guesses[h.series_id]["transform"].value) for h in draft.predictors)
    shares = ", ".join(f"{count} as {name}" for name, count in counts.most_common())
    lines = [
        f"Target: {target.series_id}, {target.frequency}, as {guesses['transform'].value}"
        f"{already}.",
        f"Predictors: {len(draft.predictors)}{f' ({shares})' if shares else ''}.",
    ]
    for reason, names in _by_reason(draft).items():
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        lines.append(f"Left out {', '.join(names[:_NAMES_SHOWN])}{more}: {reason}.")
    if draft.start:
        lines.append(f"Backtest: from {draft.start.value}.")
    return "\n".join(map(printable, [*lines, *draft.notes]))


def _value(value: object) -> str:
    """As TOML, whose strings are JSON's but for one character."""
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    lines = textwrap.wrap(
        printable(text), _WIDTH - 2, break_long_words=False, break_on_hyphens=False
    )
    return [f"# {line}" for line in lines]


def _keys(guesses: Iterable[Guess]) -> list[str]:
    return [f"{key} = {_value(value)}  # {reason}" for key, value, reason in guesses]


def _facts(held: Held) -> str:
    facts = f"{held.frequency}, {held.levels.last_months[0] // 12} to {held.last_day.year}"
    if held.is_assumed:
        return facts
    if (lag := held.usual_lag) is None:
        return f"{facts}, all of it released at once"
    return f"{facts}, released with a lag of {lag} day{'s' * (abs(lag) != 1)}"


def _target(draft: Draft) -> list[str]:
    target, guesses = draft.target, draft.guesses[draft.target.series_id]
    lines = ["[target]", f"series = {_value(target.series_id)}  # {_facts(target)}"]
    lines += _keys(guesses.values())
    span = {"pch": _PERIOD[target.frequency], "yoy": "year"}.get(str(guesses["transform"].value))
    if span and not published_as(guesses):  # a published rate may be annualised, or a fraction
        lines.append(f'unit = "% on the {span}"')
    return lines


def _predictors(draft: Draft) -> Iterator[list[str]]:
    alike: dict[tuple[Guess, ...], list[Held]] = defaultdict(list)
    for held in draft.predictors:
        alike[tuple(draft.guesses[held.series_id].values())].append(held)
    for guesses, members in sorted(alike.items(), key=lambda item: -len(item[1])):
        listed = [f"  {_value(held.series_id)},  # {_facts(held)}" for held in members]
        yield ["[[predictors]]", *_keys(guesses), "series = [", *listed, "]"]


def _by_reason(draft: Draft) -> dict[str, list[str]]:
    names: dict[str, list[str]] = defaultdict(list)
    for name, reason in draft.left_out.items():
        names[reason].append(name)
    return names


def _left_out(draft: Draft) -> list[str]:
    lines = [f"#   {printable(f'{name}: {reason}')}" for name, reason in draft.left_out.items()]
    return ["# Stored, but left out. To use one, list it as a predictor.", *lines] if lines else []


def _backtest(draft: Draft, outside: list[str]) -> list[str]:
    lines = ["[backtest]", *_keys([draft.start] if draft.start else []), 'benchmarks = ["ar1"]']
    if outside:
        lines += _comment("Others' nowcasts are stored. Compare them if they are in your units:")
        lines.append(f"# outside = {_value(outside)}")
    return lines
