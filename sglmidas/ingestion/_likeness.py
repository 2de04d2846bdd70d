"""Whether the values that a file brings could be a revision of those that are held."""

from typing import NamedTuple

import numpy as np
import polars as pl

from sglmidas._util._arrays import Floats
from sglmidas.sources._batch import Batch
from sglmidas.store._database import Connection

#: A revision is small beside the series' own movement, and another measure is not. It moves the
#: values by less than a share of a usual step, or the steps by less than a share of their spread.
#: benchmarks/likeness.py counts the mistakes of both kinds that these two make.
_OF_A_STEP, _OF_THE_SPREAD = 0.25, 0.5
#: Fewer values have too few changes to show that they move alike in another base.
_FEWEST_FOR_A_FACTOR = 6
#: Values that are written to four digits differ by this much from rounding alone.
_ROUNDING = 5e-4


class Overlap(NamedTuple):
    """The periods that both a file and the store have, in order, with the latest values of each."""

    rows: pl.DataFrame  # period, held, value and line, and `first`, the earliest value held

    @property
    def is_alike(self) -> bool:
        return are_alike(self.rows["held"].to_numpy(), self.rows["value"].to_numpy())

    @property
    def was_one_measure(self) -> bool:
        """Whether the held values are like those that were first held."""
        return are_alike(self.rows["first"].to_numpy(), self.rows["held"].to_numpy())

    @property
    def equal_share(self) -> float:
        return float(np.mean((self.rows["held"] == self.rows["value"]).to_numpy()))


def overlaps(connection: Connection, batch: Batch, held_as: dict[str, str]) -> dict[str, Overlap]:
    """By the batch's id, its overlap with the held series that `held_as` names, if it has any."""
    if not held_as:
        return {}
    names = pl.DataFrame({"series_id": held_as.keys(), "held_as": held_as.values()})
    held = connection.frame(
        "SELECT series_id AS held_as, period, arg_min(value, released) AS first,"
        " max(value) FILTER (superseded IS NULL) AS held FROM vintages"
        " WHERE series_id IN (SELECT unnest(?)) GROUP BY ALL HAVING held IS NOT NULL",
        list(set(held_as.values())),
    )
    rows = batch.observations.drop_nulls("value").join(names, "series_id").sort("released")
    rows = rows.unique(["series_id", "period"], keep="last").join(held, ["held_as", "period"])
    parts = rows.sort("period").partition_by("series_id", as_dict=True)
    return {name: Overlap(part) for (name,), part in parts.items()}


def are_alike(old: Floats, new: Floats) -> bool:
    """Whether two runs of values are close, or move alike once they are in one base."""
    either = (old != 0) | (new != 0)  # two series that are mostly 0 are not alike for that
    old, new = old[either], new[either]
    if not len(old):
        return True
    factor = np.abs(old).sum() / np.abs(new).sum() if old.any() and new.any() else 1.0
    if thousands := round(np.log10(factor) / 3):  # as from thousands to millions
        new, factor = new * 1000.0**thousands, factor / 1000.0**thousands
    step = np.median(np.abs(np.diff(old))) if len(old) > 1 else 0.0
    if np.median(np.abs(new - old)) <= max(_ROUNDING * np.median(np.abs(old)), _OF_A_STEP * step):
        return True
    if len(old) < 3:
        return False
    new = new * factor
    if np.abs(new - old).max() <= 2 * _ROUNDING * np.abs(old).max():  # both are rounded
        return True
    if (old > 0).all() and (new > 0).all():
        old, new = np.log(old), np.log(new)
    moves = np.array([np.diff(old), np.diff(new)])
    moves = moves[:, moves.any(axis=0)]
    if moves.shape[1] + 1 < _FEWEST_FOR_A_FACTOR:
        return False
    spread = np.median(np.abs(moves[0] - np.median(moves[0])))
    return bool(np.median(np.abs(moves[1] - moves[0])) <= _OF_THE_SPREAD * spread)
