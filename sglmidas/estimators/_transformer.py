"""From raw lags to dictionary columns, and from coefficients back to lag weights."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sglmidas._util._arrays import Floats, finite_array
from sglmidas._util._labels import check_entries, check_rows
from sglmidas.estimators._columns import Columns, column_names, partition
from sglmidas.estimators._dictionaries import dictionary

_DEFAULTS = {"dictionary": "legendre", "degree": 3, "parameters": ()}


@dataclass(eq=False, repr=False)
class MidasTransformer(TransformerMixin, BaseEstimator):
    """Replace each predictor's lags with their products with a dictionary of weight functions.

    Parameters
    ----------
    lags : a mapping from each predictor to the names or positions of its lags, the most recent
        first. Other columns follow unchanged, each a group of its own. By default all columns are
        the lags of one predictor, ``"x"``.
    dictionary : ``"legendre"``, ``"jacobi"``, ``"gegenbauer"``, ``"chebyshev"``, ``"almon"``,
        ``"bspline"``, ``"unrestricted"``, midasml's ``"lb"`` or ``"gb"``, or a matrix with one row
        a lag
    degree : a predictor gets ``degree + 1`` columns; but for midasml's, no more than it has lags
    parameters : Jacobi's two, Gegenbauer's one, or the alpha of ``"gb"``
    endpoint : spread the m lags over [0, 1] with both ends, not at (j − 1) / m

    `dictionary`, `degree` and `parameters` may each be a mapping from predictors; those left out
    get the default.

    Attributes
    ----------
    groups_ : the predictor of each output column, to pass to an estimator as `groups`
    dictionaries_ : each predictor's matrix, of shape (lags, output columns)

    Examples
    --------
    >>> midas = MidasTransformer({"ip": range(6), "jobs": range(6, 9)}, degree=1)
    >>> midas.fit(np.zeros((1, 9))).groups_.tolist()
    ['ip', 'ip', 'jobs', 'jobs']
    """

    lags: Mapping[str, Columns] | None = None
    _: KW_ONLY
    dictionary: str | ArrayLike | Mapping[str, Any] = "legendre"
    degree: int | Mapping[str, int] = 3
    parameters: Sequence[float] | Mapping[str, Sequence[float]] = ()
    endpoint: bool = False

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Build the dictionaries. Only the columns of X matter, not its values."""
        check_rows(X=X, y=y)  # in a pipeline, the next step may get X without its labels
        validate_data(self, X)
        lags = {"x": range(self.n_features_in_)} if self.lags is None else self.lags
        if not isinstance(lags, Mapping) or not all(isinstance(name, str) for name in lags):
            raise ValueError(f"lags must map predictors' names to their columns, not {lags!r}")
        for option in _DEFAULTS:
            value = getattr(self, option)
            if isinstance(value, Mapping) and (unknown := set(value) - set(lags)):
                raise ValueError(f"{option} names {sorted(unknown, key=str)}, which lags does not")
        self._lags = partition(self, lags, "lags")
        used = {j for columns in self._lags.values() for j in columns}
        self._rest = [j for j in range(self.n_features_in_) if j not in used]
        rest = [name for j, name in enumerate(column_names(self)) if j not in used]
        if clash := set(rest) & set(lags):
            raise ValueError(f"{sorted(clash)} names both a predictor and a column outside lags")
        self.dictionaries_ = {name: self._build(name) for name in self._lags}
        self.groups_ = np.array([name for name, _ in self._outputs()] + rest)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """The dictionary columns, predictor by predictor, and then the other columns."""
        check_is_fitted(self, "groups_")
        values = validate_data(self, X, reset=False, dtype=np.float64)
        blocks = [values[:, self._lags[name]] @ w for name, w in self.dictionaries_.items()]
        return np.hstack([*blocks, values[:, self._rest]])

    def lag_weights(self, coef: ArrayLike) -> dict[str, Floats]:
        """Each predictor's coefficients on its raw lags, given those on the output columns."""
        check_is_fitted(self, "groups_")
        check_entries(self.get_feature_names_out(), "the output columns", coef=coef)
        coef = finite_array(coef, "coef", 1)
        if len(coef) != len(self.groups_):
            raise ValueError(f"coef has {len(coef)} entries for {len(self.groups_)} output columns")
        return {name: w @ coef[self.groups_ == name] for name, w in self.dictionaries_.items()}

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """``ip_w0, ip_w1, ...`` for a predictor ``ip``, and then the other columns' names."""
        check_is_fitted(self, "groups_")
        names = column_names(self) if input_features is None else list(input_features)
        if hasattr(self, "feature_names_in_") and names != column_names(self):
            raise ValueError("input_features is not equal to feature_names_in_")
        if len(names) != self.n_features_in_:
            raise ValueError(f"input_features should have length equal to {self.n_features_in_}")
        made = [f"{name}_w{k}" for name, k in self._outputs()]
        return np.array(made + [names[j] for j in self._rest], dtype=object)

    def _outputs(self) -> list[tuple[str, int]]:
        return [(name, k) for name, w in self.dictionaries_.items() for k in range(w.shape[1])]

    def _build(self, name: str) -> Floats:
        options: dict[str, Any] = {}
        for option, default in _DEFAULTS.items():
            value = getattr(self, option)
            options[option] = value.get(name, default) if isinstance(value, Mapping) else value
        kind = options.pop("dictionary")
        try:
            return dictionary(kind, len(self._lags[name]), endpoint=self.endpoint, **options)
        except ValueError as error:
            raise ValueError(f"predictor {name!r}: {error}") from None
