"""From estimated cells to finished nowcasts, which every command and the report get from here."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sglmidas.models._protocol import Contribution
from sglmidas.nowcasting._ahead import estimate_ahead
from sglmidas.nowcasting._calibration import record_of, rescaled
from sglmidas.nowcasting._cell import Question
from sglmidas.nowcasting._cells import Cells
from sglmidas.nowcasting._estimate import Estimate

#: The kind, in `contributions` and `news`, of what known levels and limits add to a nowcast.
CONSTRAINT = "constraint"
LEVELS = "Published levels"


def answers(
    cells: Cells,
    needed: Sequence[Question],
    wished: Iterable[Question] = (),
    *,
    intervals: bool = True,
) -> dict[Question, Estimate]:
    """The nowcasts that are `needed`, and those `wished` for which enough was known.

    Without `intervals` no record is fitted, so only their values hold.
    """
    questions = [*needed, *wished]
    records = {asked: record_of(cells, asked) if intervals else {} for asked in questions}
    wanted = [*questions, *(q for each in records.values() for q in each)]
    estimate_ahead(cells, wanted)
    made = cells.estimates(needed, wanted)
    results = {}
    for asked in (asked for asked in questions if asked in made):
        result = _agreeing_with_levels(cells, asked, made[asked])
        result = rescaled(result, records[asked], made)
        result = _plus(result, "Floor or cap", result.value - result.centre)
        if own := result.components.get(asked.model):  # they add up to the nowcast too
            added = {
                c.predictor: c.contribution for c in result.contributions if c.kind == CONSTRAINT
            }
            result = replace(result, components={asked.model: own | added})
        results[asked] = result
    return results


def _agreeing_with_levels(cells: Cells, asked: Question, result: Estimate) -> Estimate:
    """Between two known levels, as after a cancelled release, the changes must add up to theirs.

    Each period takes a share of what is missing, in proportion to the variance of its nowcast.
    """
    if (gap := result.gap) is None:
        return result
    periods = [asked.period + step for step in range(-gap.before, gap.after + 1)]
    if gap.base is None:
        made = cells.estimates([asked._replace(period=period) for period in periods])
        variances = {question: max(each.sd, 1e-100) ** 2 for question, each in made.items()}
        share = variances[asked] / sum(variances.values())
    else:
        made, share = {asked: result}, (gap.before + 1) / len(periods)
    missing = gap.total - sum(gap.additive(each.centre) for each in made.values())
    centre = gap.transformed(gap.additive(result.centre) + share * missing)
    caveat = f"made to agree with the published levels of {periods[0] + -1} and {periods[-1]}"
    return replace(
        _plus(result, LEVELS, centre - result.centre),
        centre=centre,
        sd=result.sd * float(np.sqrt(1 - share)),
        caveats=[*result.caveats, caveat],
    )


def _plus(result: Estimate, name: str, amount: float) -> Estimate:
    """With one more row of contributions, so that they still add up to the nowcast."""
    row = Contribution(name, name, CONSTRAINT, None, True, amount)
    return replace(result, contributions=[*result.contributions, row]) if amount else result
