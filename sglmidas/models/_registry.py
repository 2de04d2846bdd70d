"""The model families, by the `type` that a config gives them."""

from sglmidas.models._protocol import Model
from sglmidas.models.families._auto import Auto
from sglmidas.models.families._autoregression import Autoregression
from sglmidas.models.families._combination import Combination
from sglmidas.models.families._components import Components
from sglmidas.models.families._elastic_net import ElasticNet
from sglmidas.models.families._factor import DynamicFactors
from sglmidas.models.families._midas import ClassicMidas
from sglmidas.models.families._principal_components import PrincipalComponents
from sglmidas.models.families._ridge import Ridge
from sglmidas.models.families._scikit_learn import ScikitLearn
from sglmidas.models.families._sparse_group import SparseGroup

FAMILIES: dict[str, type[Model]] = {
    "auto": Auto,
    "ar": Autoregression,
    "sglasso": SparseGroup,
    "midas": ClassicMidas,
    "ridge": Ridge,
    "elastic_net": ElasticNet,
    "pca": PrincipalComponents,
    "dfm": DynamicFactors,
    "sklearn": ScikitLearn,
    "components": Components,
    "combination": Combination,
}
