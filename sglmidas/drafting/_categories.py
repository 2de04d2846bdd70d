"""Give every predictor a category, so that a report can tell their contributions apart."""

import re
from collections import Counter

from sglmidas.drafting._guesses import Guess, Guesses

_BY_TRANSFORM = {"level": "Balances and levels", "diff": "Rates and changes"}
_FEWEST_ALIKE = 3


def add_categories(guesses: dict[str, Guesses], predictors: list[str]) -> None:
    """Where no words gave one: the first word of ids that begin alike, or else the series' nature.

    If that leaves them all in one category, each is its own.
    """
    names = [name for name in predictors if name in guesses]
    stems = {name: re.split(r"[\W_]", name)[0] for name in names}
    counts = Counter(stems.values())
    for name in (name for name in names if "category" not in guesses[name]):
        category = _BY_TRANSFORM.get(str(guesses[name]["transform"].value), "Indices and amounts")
        if stems[name] and _FEWEST_ALIKE <= counts[stems[name]] < len(names):
            category = stems[name]
        elif "kind" in guesses[name]:
            category = "Daily prices"
        guesses[name]["category"] = Guess("category", category)
    if names == predictors and len({guesses[name]["category"].value for name in names}) == 1:
        for name in names:
            label = guesses[name].get("label")
            guesses[name]["category"] = Guess("category", label.value if label else name)
