"""The last check of a nowcast, the same for every model: what does it rest on?

A series' effect is how far the nowcast would move if that series were at its usual values, which
any model can tell by predicting once more. The guard never changes a nowcast.
"""

from collections import defaultdict
from collections.abc import Container, Sequence

import numpy as np

from sglmidas._util._text import some
from sglmidas.design._blocks import Block
from sglmidas.design._design import Design
from sglmidas.design._robust import centre_and_scale
from sglmidas.models._protocol import Fit

#: In robust deviations of its own history: a nowcast that is far out, and an input that is wild.
_FAR, _WILD = 4.0, 6.0
#: In robust deviations of the target: a series' effect that is large, and a guess's error that is.
_LARGE_EFFECT, _GUESS_ERROR = 0.5, 0.1
_MOST_NAMED = 3
#: Series often lack the same month for the same reason, and then the guesses err together.
_GUESSES_CORRELATION = 0.5

#: The fits whose mean is a nowcast, each with its weight.
Mean = Sequence[tuple[Fit, float]]


def guess_errors(fits: Mean) -> dict[str, float]:
    """By series, the deviation of the nowcast's error that comes from its imputed values."""
    errors: dict[str, float] = defaultdict(float)
    for fit, share in fits:
        design = fit.design
        for k, doubts in design.doubts.items():
            moves = [_effect(fit, k, design.X[-1, design.slices[k]] + doubt) for doubt in doubts]
            errors[_name(design.blocks[k])] += share * float(np.linalg.norm(moves))
    return errors


def guess_variance(errors: dict[str, float]) -> float:
    """What `guess_errors` add to the variance of the nowcast's error."""
    each = np.array(list(errors.values()))
    return float((1 - _GUESSES_CORRELATION) * each @ each + _GUESSES_CORRELATION * each.sum() ** 2)


def guard(fits: Mean, value: float, sd: float, guesses: dict[str, float]) -> list[str]:
    """The caveats of the nowcast `value`, the mean of `fits`, whose error has the deviation `sd`
    and the `guess_errors` given."""
    design = fits[0][0].design
    history = np.array([fits[0][0].in_target_units(y) for y in design.y])
    median, deviation = (float(x) for x in _centre_and_spread(history))
    if design.binary:
        median, deviation = 0.5, 0.5
    found, distance = [], abs(value - median)
    if distance > _FAR * deviation:
        largest = _listed(_effects(fits, beyond=0.0) | _wild_inputs(fits), distance / 10)
        found.append(
            "far outside the target's history" + f", mostly from {largest}" * bool(largest)
        )
    if value < 0 <= history.min() and not design.known_parts:
        found.append(
            f"below zero, where {design.target} has never been: if it cannot be, give it a floor"
        )
    farthest = np.abs(history - median).max()
    if max(distance, sd) > _FAR * deviation and farthest > max(_WILD * deviation, distance):
        found.append(f"trained on extreme values of {design.target}")
    if wild := _listed(
        _effects(fits, beyond=_WILD) | _wild_inputs(fits), _LARGE_EFFECT * deviation
    ):
        found.append(f"rests on extreme values of {wild}")
    # A guess matters if its error does, or if its series carries much of the nowcast.
    carried = _effects(fits, beyond=0.0, among=guesses) if guesses else {}
    weights = {
        name: max(error / _GUESS_ERROR, abs(carried.get(name, 0.0)) / _LARGE_EFFECT)
        for name, error in guesses.items()
    }
    if imputed := _listed(weights, deviation):
        found.append(f"rests on imputed values of {imputed}")
    return found


def _centre_and_spread(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Robust where that says something; for what mostly stands still, the plain deviation."""
    centre, scale = centre_and_scale(values)
    return centre, np.where(np.isinf(scale), np.nanstd(values, axis=0), scale) + 1e-9 * abs(centre)


def _distances(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Each column's median, and for each block how many deviations its last row lies from that."""
    usual, spread = _centre_and_spread(design.observed)
    distance = np.abs(design.X[-1] - usual) / np.maximum(spread, 1e-100)
    return usual, np.maximum.reduceat(np.nan_to_num(distance), design.starts[:-1])


def _effects(fits: Mean, beyond: float, among: Container[str] | None = None) -> dict[str, float]:
    """The effects of the series that lie over `beyond` deviations from their medians."""
    effects: dict[str, float] = defaultdict(float)
    for fit, share in fits:
        if not (fit.design.blocks and fit.takes_any_row):
            continue
        design = fit.design
        usual, distance = _distances(design)
        for k in np.flatnonzero(distance > beyond).tolist():
            if among is None or _name(design.blocks[k]) in among:
                effect = _effect(fit, k, usual[design.slices[k]])
                effects[_name(design.blocks[k])] += share * effect
    return effects


def _wild_inputs(fits: Mean) -> dict[str, float]:
    """Where a model cannot tell a series' effect, that of a wild one is taken as boundless."""
    return {
        _name(block): np.inf
        for fit, _ in fits
        if fit.design.blocks and not fit.takes_any_row
        for block, distance in zip(fit.design.blocks, _distances(fit.design)[1], strict=True)
        if distance > _WILD
    }


def _effect(fit: Fit, block: int, values: np.ndarray) -> float:
    row = fit.design.X[-1].copy()
    row[fit.design.slices[block]] = values
    return fit.value - fit.predict(row)


def _name(block: Block) -> str:
    return block.recipe.series if block.kind == "target" else block.predictor


def _listed(sizes: dict[str, float], least: float) -> str:
    """The names whose size is over `least`, the largest first."""
    names = sorted((n for n in sizes if abs(sizes[n]) > least), key=lambda n: -abs(sizes[n]))
    return some(names, _MOST_NAMED)
