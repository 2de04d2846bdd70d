"""Find the numbers that the user's files have for no value, such as 99999 or 0."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sglmidas._util._text import printable, some
from sglmidas.drafting._signs import codes_for_missing
from sglmidas.store._database import Store


class Codes(NamedTuple):
    """The option `missing` that the data call for, and a sentence on each of its marks."""

    marks: Sequence[int | float] = ()
    remarks: Sequence[str] = ()


def codes_in(store: Store) -> Codes:
    """The option holds for all series, so a number is no mark if any series has it as a value."""
    series = store.frame(
        "SELECT series_id, list(value ORDER BY period) FROM vintages"
        " WHERE superseded IS NULL AND value IS NOT NULL GROUP BY 1 ORDER BY 1"
    )
    values = {name: np.array(held) for name, held in series.iter_rows()}
    having: dict[float, list[str]] = defaultdict(list)
    for name, held in values.items():
        for code in codes_for_missing(held):
            having[code].append(name)
    marks, remarks = [], []
    for code, names in sorted(having.items()):
        if not any(code in held and np.ptp(held) for n, held in values.items() if n not in names):
            marks.append(int(code) if code.is_integer() else code)
            remarks.append(
                f"{marks[-1]} lies far from all other values of {printable(some(names, 1))}, so it "
                "was read as no value: see the key 'missing' of the source."
            )
    return Codes(marks, remarks)
