"""What all sections of the config share."""

import difflib
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

FILE_NAME = "sglmidas.toml"

Transform = Literal["level", "diff", "diff2", "log", "dlog", "dlog2", "pch", "pca", "dpch", "yoy"]
Frequency = Literal["daily", "weekly", "monthly", "quarterly", "annual"]
DictionaryName = Literal[
    "legendre", "jacobi", "gegenbauer", "chebyshev", "almon", "bspline", "unrestricted"
]
Count = Annotated[int, Field(ge=1)]
Whole = Annotated[int, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class Section(BaseModel):
    """A table of the config: it cannot be changed, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'{suggestion(key, list(cls.model_fields))}")
        return data


def suggestion(word: str, known: list[str]) -> str:
    """The end of a message about an unknown `word`: the nearest of `known`, or all of them."""
    close = difflib.get_close_matches(word, known, n=1)
    return f"; did you mean '{close[0]}'?" if close else f"; choose from {', '.join(known)}"


def require_known(key: str, words: list[str], known: list[str]) -> None:
    """Refuse the value of `key` unless all its `words` are among `known`."""
    for word in words:
        if word not in known:
            raise ValueError(f"{key}: '{word}' is not defined{suggestion(word, known)}")
