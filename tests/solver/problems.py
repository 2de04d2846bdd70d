"""Seeded problems, and a duality gap that shares no code with the solver."""

from dataclasses import dataclass

import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from sglmidas import sgl_path

DESIGNS = {
    "independent": lambda rng, X, groups: X,
    "collinear_groups": lambda rng, X, groups: 0.05 * X + rng.normal(size=X.shape)[:, groups],
    "low_rank": lambda rng, X, groups: 1e-4 * X + X[:, :3] @ rng.normal(size=(3, X.shape[1])),
    "duplicates": lambda rng, X, groups: X[:, rng.integers(X.shape[1] // 3, size=X.shape[1])],
    "badly_scaled": lambda rng, X, groups: (X + 1) * 10 ** rng.uniform(-3, 3, X.shape[1]),
    "random_walks": lambda rng, X, groups: X.cumsum(axis=0),
    "dummies": lambda rng, X, groups: 1.0 * (X > 1),
}


@dataclass
class Problem:
    X: np.ndarray
    y: np.ndarray
    groups: np.ndarray
    l1_ratio: float
    group_weights: np.ndarray
    l1_weights: np.ndarray

    def solve(self, **options):
        weights = {"group_weights": self.group_weights, "l1_weights": self.l1_weights}
        return sgl_path(self.X, self.y, self.groups, l1_ratio=self.l1_ratio, **weights, **options)

    @property
    def l1(self):
        return self.l1_ratio * self.l1_weights

    @property
    def l2(self):
        return (1 - self.l1_ratio) * self.group_weights

    @property
    def free(self):
        return (self.l1 == 0) & (self.l2[self.groups] == 0)

    def objective(self, lam, intercept, coef):
        penalty = self.l1 @ np.abs(coef) + self.l2 @ np.sqrt(np.bincount(self.groups, coef**2))
        return np.mean((self.y - intercept - self.X @ coef) ** 2) + 2 * lam * penalty

    def without_free(self, vector):
        basis = np.column_stack([np.ones(len(vector)), self.X[:, self.free]])
        return vector - basis @ np.linalg.lstsq(basis, vector)[0]

    def dual_norm(self, residual):
        gradient = np.abs(self.X.T @ residual) / len(residual)
        norms = [0.0]
        for g, l2 in enumerate(self.l2):
            inside = (self.groups == g) & ~self.free
            norms.append(group_dual_norm(gradient[inside], self.l1[inside], l2))
        return max(norms)

    def assert_stationary(self, gradient, coef):
        """`gradient`, the loss's downhill slope over λ, is a subgradient of the penalty."""
        norms = np.sqrt(np.bincount(self.groups, coef**2))
        on = coef != 0
        pull = self.l2[self.groups][on] * coef[on] / norms[self.groups][on]
        assert_allclose(gradient[on], self.l1[on] * np.sign(coef[on]) + pull, atol=1e-4)
        over = np.maximum(np.abs(gradient) - self.l1, 0) * ~on
        allowed = np.where(norms > 0, 0, self.l2)
        assert (np.sqrt(np.bincount(self.groups, over**2)) <= allowed + 1e-4).all()

    def gap(self, lam, intercept, coef):
        residual = self.without_free(self.y - intercept - self.X @ coef)
        point = residual * lam / max(lam, self.dual_norm(residual))
        dual = np.mean(point * (2 * self.y - point))
        return 1 - dual / self.objective(lam, intercept, coef)


def group_dual_norm(gradient, l1, l2):
    if not gradient.any():
        return 0.0
    if l2 == 0:
        return (gradient / l1).max()
    top = 2 * np.linalg.norm(gradient) / l2
    return brentq(
        lambda t: np.linalg.norm(np.maximum(gradient - t * l1, 0)) - t * l2, 0, top, xtol=1e-300
    )


def draw(seed, n, p, l1_ratio, design="independent", size=4, zero_weights=False):
    """Shuffled groups of about `size` columns with random weights, a few of them zero if asked."""
    rng = np.random.default_rng(seed)
    groups = np.unique(rng.integers(max(p // size, 1), size=p), return_inverse=True)[1]
    X = DESIGNS[design](rng, rng.normal(size=(n, p)), groups)
    y = 3 + X @ (rng.normal(size=p) * (rng.random(p) < 0.2)) + rng.normal(size=n)
    group_weights, l1_weights = rng.uniform(0.5, 2, groups.max() + 1), rng.uniform(0.5, 2, p)
    if zero_weights:
        group_weights[:2] = l1_weights[groups == 0] = l1_weights[-2:] = 0
    return Problem(X, y, groups, l1_ratio, group_weights, l1_weights)
