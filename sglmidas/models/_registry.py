"""The model families, by the `type` that a config gives them."""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from sglmidas.models._protocol import Model
from sglmidas.models.families._autoregression import Autoregression
from sglmidas.models.families._combination import Combination
from sglmidas.models.families._elastic_net import ElasticNet
from sglmidas.models.families._factor import DynamicFactors
from sglmidas.models.families._midas import ClassicMidas
from sglmidas.models.families._principal_components import PrincipalComponents
from sglmidas.models.families._ridge import Ridge
from sglmidas.models.families._scikit_learn import ScikitLearn
from sglmidas.models.families._sparse_group import SparseGroup
from sglmidas.settings._section import suggestion

FAMILIES: dict[str, type[Model]] = {
    "ar": Autoregression,
    "sglasso": SparseGroup,
    "midas": ClassicMidas,
    "ridge": Ridge,
    "elastic_net": ElasticNet,
    "pca": PrincipalComponents,
    "dfm": DynamicFactors,
    "sklearn": ScikitLearn,
    "combination": Combination,
}

#: Keys that were never ignored: set on a family that lacks them, they are an error.
_NEVER_IGNORED = ("members", "one_se")


def ignored_keys(table: dict[str, Any]) -> list[str]:
    """The keys of a model's table that only other families take."""
    own = FAMILIES[table["type"]].model_fields
    return [key for key in table if key not in own and _takers(key)]


def _takers(key: str) -> list[str]:
    return [name for name, family in FAMILIES.items() if key in family.model_fields]


def _of_its_family(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    kind = table.get("type")
    if not isinstance(kind, str) or kind not in FAMILIES:
        problem = "the key 'type' is missing" if kind is None else f"unknown type '{kind}'"
        raise ValueError(problem + suggestion(str(kind or ""), list(FAMILIES)))
    ignored = ignored_keys(table)
    for key in ignored:
        if key in _NEVER_IGNORED and table[key]:
            raise ValueError(f"'{key}' goes with type = \"{_takers(key)[0]}\"")
    return FAMILIES[kind].model_validate({k: v for k, v in table.items() if k not in ignored})


#: The type of a config field that holds a model of any family.
AnyModel = Annotated[SerializeAsAny[Model], BeforeValidator(_of_its_family)]
