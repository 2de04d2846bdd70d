"""Write a draft as a commented config, and sum it up for the terminal."""

import json
import textwrap
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from sglmidas._calendar import Period
from sglmidas._util._text import printable, some
from sglmidas.drafting._draft import Draft
from sglmidas.drafting._sheet import is_doubt, sentence, sentences
from sglmidas.settings._facts import SHEET_NAME
from sglmidas.settings._series import Target

_WIDTH = 100
_NAMES_SHOWN = 10
_VALUES_SHOWN = 4

_MODELS = """\
# The first model is the published one. "auto" needs no other key.
[models.auto]
type = "auto"

# The benchmark, which knows only the target's last value.
[models.ar1]
type = "ar"
ar_lags = 1"""


def target_text(draft: Draft, outside: list[str]) -> str:
    """The tables that make a target. `outside` are the names of others' nowcasts."""
    opening = (
        f"A draft. What each series is, and when it comes out, is guessed in {SHEET_NAME}: correct "
        "it there. Every command reads both files anew."
    )
    return _joined(
        *(_comment(text) for text in (opening, *draft.notes)),
        _target(draft),
        _predictors(draft),
        _left_out(draft),
        [_MODELS],
        _backtest(draft, outside),
    )


def sources_text(sources: Sequence[Mapping[str, object]], remarks: Sequence[str]) -> str:
    """The tables `[[sources]]`, under the `remarks` on what was guessed in them."""
    opening = "What 'run' reads. Update these files, or drop newer ones into the inbox."
    if any(keys.keys() - {"type", "path"} for keys in sources):
        opening += " A key holds only for its own source, so give the inbox those that it needs."
    return _joined(
        _comment(" ".join([opening, *remarks])),
        *(["[[sources]]", *(f"{k} = {_value(v)}" for k, v in keys.items())] for keys in sources),
    )


def summary(draft: Draft, why: Mapping[str, str]) -> str:
    """A few lines on what was guessed, what was left out and what to do.

    `why` has that column of the rows that the sheet had before, by id.
    """
    doubts = {name: [*filter(is_doubt, sentences(text))] for name, text in why.items()}
    for name, found in draft.guesses.items():
        doubts[name] = [sentence(guess) for guess in found.values() if guess.doubtful]
    counts = Counter(held.wanted for held in draft.predictors)
    shares = ", ".join(f"{count} as {name}" for name, count in counts.most_common())
    lines = [
        *_about_the_target(draft),
        *doubts.get(draft.target.series_id, ()),
        f"Predictors: {len(draft.predictors)}{f' ({shares})' if shares else ''}.",
    ]
    if doubtful := [held.series_id for held in draft.predictors if doubts.get(held.series_id)]:
        lines.append(f"The guesses are doubtful for {some(doubtful, _NAMES_SHOWN)}.")
    lines += [f"Left out {reason}" for reason in _reasons(draft)]
    if draft.start:
        lines.append(f"Backtest: from {draft.start}.")
    return "\n".join(map(printable, [*lines, *draft.notes]))


def _about_the_target(draft: Draft) -> list[str]:
    name, made = draft.target.series_id, draft.values
    target = Target.model_validate({"series": name, "frequency": draft.target.frequency})
    target = target.filled_from(draft.target.facts)
    already = f" (published as {target.published_as})" if target.published_as else ""
    last = np.flatnonzero(~np.isnan(made.values))[-_VALUES_SHOWN:]
    digits = 2 if np.abs(made.values[last]).max() >= 0.1 else 4
    values = ", ".join(
        f"{Period.ending(int(made.last_months[k]), made.months)} {made.values[k]:z.{digits}f}"
        for k in last
    )
    kept = f"These units follow its row of {SHEET_NAME}, which may have been meant for a predictor."
    return [
        f"Target: {name}, {target.frequency}, as {target.transform}{already}.",
        f"That is {target.meaning}.",
        f"Its last values{f' ({target.unit_text})' * bool(target.unit_text)}: {values}.",
        *[kept] * (name not in draft.guesses),
    ]


def _joined(*sections: list[str]) -> str:
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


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


def _target(draft: Draft) -> list[str]:
    target, last = draft.target, draft.target.levels.last_period
    lines = ["[target]", f"series = {_value(target.series_id)}"]
    lines.append(f"frequency = {_value(target.frequency)}")
    if last.shift:
        lines.append(f"first_month = {last.shift + 1}  # its periods are fiscal, such as {last}")
    return lines


def _predictors(draft: Draft) -> list[str]:
    """They are named one by one, so that no series that arrives later enters unchecked."""
    lines: list[str] = []
    for held in draft.predictors:
        item = f" {_value(held.series_id)},"
        if not lines or len(lines[-1]) + len(item) > _WIDTH:
            lines.append(" ")
        lines[-1] += item
    return ["[[predictors]]", "series = [", *lines, "]"] if lines else []


def _reasons(draft: Draft) -> list[str]:
    """A sentence for each reason for which series were left out."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name, reason in draft.left_out.items():
        groups[reason].append(name)
    return [f"{some(names, _NAMES_SHOWN)}: {reason}." for reason, names in groups.items()]


def _left_out(draft: Draft) -> list[str]:
    lines = [line for reason in _reasons(draft) for line in _comment(reason)]
    return ["# Stored, but left out. To use one, list it as a predictor.", *lines] if lines else []


def _backtest(draft: Draft, outside: list[str]) -> list[str]:
    lines = ["[backtest]", 'benchmarks = ["ar1"]']
    if draft.start:
        reason = "from here on, enough of the target's past and of the predictors was known"
        lines.insert(1, f'start = "{draft.start}"  # {reason}')
    if outside:
        lines += _comment("Others' nowcasts are stored. Compare them if they are in your units:")
        lines.append(f"# outside = {_value(outside)}")
    return lines
