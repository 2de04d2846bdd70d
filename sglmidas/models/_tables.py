"""Read a table `[models.NAME]` as a model of its family."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, SerializeAsAny

from sglmidas.models._protocol import Model, SingleModel
from sglmidas.settings._section import suggestion

#: Keys that were never ignored: set on a family that lacks them, they are an error.
_NEVER_IGNORED = ("members", "one_se")


def _families() -> dict[str, type[Model]]:
    from sglmidas.models._registry import FAMILIES  # a family may hold models, and so import this

    return FAMILIES


def ignored_keys(table: dict[str, Any]) -> list[str]:
    """The keys of a model's table that only other families take."""
    own = _families()[table["type"]].model_fields
    return [key for key in table if key not in own and _takers(key)]


def _takers(key: str) -> list[str]:
    return [name for name, family in _families().items() if key in family.model_fields]


def _of_its_family(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    kind = table.get("type")
    if not isinstance(kind, str) or kind not in _families():
        problem = "the key 'type' is missing" if kind is None else f"unknown type '{kind}'"
        raise ValueError(problem + suggestion(str(kind or ""), list(_families())))
    ignored = ignored_keys(table)
    for key in ignored:
        if key in _NEVER_IGNORED and table[key]:
            raise ValueError(f"'{key}' goes with type = \"{_takers(key)[0]}\"")
    return _families()[kind].model_validate({k: v for k, v in table.items() if k not in ignored})


def _combinable(model: SingleModel) -> SingleModel:
    if not model.abilities.can_be_combined:
        raise ValueError(f"{model.method} cannot be combined with other models")
    return model


#: The type of a config field that holds a model of any family.
AnyModel = Annotated[SerializeAsAny[Model], BeforeValidator(_of_its_family)]
#: The same, for one that can be a part of a mean.
AnySingleModel = Annotated[
    SerializeAsAny[SingleModel], BeforeValidator(_of_its_family), AfterValidator(_combinable)
]
