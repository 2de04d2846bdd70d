"""Nonlinear least squares for classic MIDAS: one slope times lag weights with two parameters.

Both kinds of weight are proportional to exp(θ₁ f₁(x) + θ₂ f₂(x)), where lag j of m lies at
x = j / (m + 1). Exponential Almon has f = (x, x²). Beta has f = (log x, log(1 − x)), so that its
usual parameters are θ + 1. θ is not bounded.

Given the weights w the slope is that of a simple regression, which explains (c'w)² / w'Gw of the
sum of squares, with G = Z'Z and c = Z'y for the lags Z. That has several local maxima in θ. So it
is evaluated on a grid of shapes, and Newton's method climbs from the grid's highest peaks.
"""

from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from sglmidas._util._arrays import Floats

Weighting: TypeAlias = Literal["exp_almon", "beta"]

_STARTS = 4
_MOST_STEPS = 40
_STEP_LENGTHS = np.array([3.0, 1.0, 0.3, 0.05, 0.005])
#: A climb ends when a step explains less than this share more.
_LEAST_GAIN = 1e-9
#: Added to w'Gw, with G scaled to unit trace, for weights on lags that never move.
_FLOOR = 1e-14


def fit_lags(weighting: Weighting, gram: Floats, cross: Floats) -> Floats:
    """The (B, m) lag coefficients, slope times weights, of B separate regressions on m lags.

    `gram` (B, m, m) holds each one's Z'Z and `cross` (B, m) its Z'y. A lag that is all zeros gets
    the coefficient zero. No regression's answer depends on the others.
    """
    count, n_lags = cross.shape
    squares = np.einsum("bjj->bj", gram)
    scale = np.where(squares.any(axis=1), squares.sum(axis=1), 1.0)[:, None]
    gram, cross = gram / scale[:, None], cross / scale

    features, grid = _features(weighting, n_lags), _grid(weighting, n_lags)
    starts = _highest_peaks(features, grid, gram, cross)
    repeated = np.repeat(gram, _STARTS, axis=0), np.repeat(cross, _STARTS, axis=0)
    theta = _climb(features, starts.reshape(-1, 2), *repeated)
    weights = _weights(features, theta).reshape(count, _STARTS, n_lags)
    best = weights[np.arange(count), _explained(weights, gram, cross).argmax(axis=1)]
    slope = np.vecdot(best, cross) / (np.einsum("bi,bij,bj->b", best, gram, best) + _FLOOR)
    return slope[:, None] * best * (squares > 0)


@cache
def _features(weighting: Weighting, n_lags: int) -> Floats:
    """(m, 2) f at each lag, recombined to be uncorrelated and of unit variance."""
    x = np.arange(1, n_lags + 1) / (n_lags + 1)
    raw = np.c_[x, x**2] if weighting == "exp_almon" else np.c_[np.log(x), np.log1p(-x)]
    free = min(n_lags - 1, 2)  # two lags leave one parameter to choose, and one lag none
    features = np.zeros((n_lags, 2))
    features[:, :free] = np.linalg.qr(raw - raw.mean(axis=0))[0][:, :free] * np.sqrt(n_lags)
    return features


@cache
def _grid(weighting: Weighting, n_lags: int) -> Floats:
    """(directions, lengths, 2) values of θ, from almost equal weights to a single lag's.

    The direction of θ decides where the weights peak or dip, and its length how sharply.
    """
    features = _features(weighting, n_lags)
    # Across these chords the weights peak between two lags, or on one.
    chords = np.r_[features[1:] - features[:-1], features[2:] - features[:-2]]
    across = np.arctan2(-chords[:, 0], chords[:, 1]) % np.pi
    angles = np.unique(np.r_[np.linspace(0, np.pi, 16, endpoint=False), across].round(6))
    angles = np.r_[angles, angles + np.pi]
    lengths = np.geomspace(0.15, 10 + n_lags**2 / 2, 16)
    return np.c_[np.cos(angles), np.sin(angles)][:, None] * lengths[:, None]


def _weights(features: Floats, theta: Floats) -> Floats:
    """(..., m) weights for θ of shape (..., 2), scaled so that the largest is one."""
    logs = theta[..., :1] * features[:, 0] + theta[..., 1:] * features[:, 1]
    # Tinier weights change nothing, and their products are slow to compute.
    return np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), -60.0))


def _explained(weights: Floats, gram: Floats, cross: Floats) -> Floats:
    """(B, K) explained sums of squares for K sets of weights, (K, m) or (B, K, m)."""
    covariance = (weights @ cross[..., None])[..., 0]
    return covariance**2 / (np.einsum("...j,...j->...", weights @ gram, weights) + _FLOOR)


def _highest_peaks(features: Floats, grid: Floats, gram: Floats, cross: Floats) -> Floats:
    """(B, _STARTS, 2) the best points of the grid among those that no neighbour beats."""
    points = grid.reshape(-1, 2)
    weights = _weights(features, points)
    height = np.array([_explained(weights, *one) for one in zip(gram, cross, strict=True)])
    height = height.reshape(-1, *grid.shape[:2])
    # Sharp shapes differ by rounding alone. Favour the smoothest, which can still be improved.
    height *= 1 - 1e-4 * np.arange(grid.shape[1])
    peak = (height >= np.roll(height, 1, axis=1)) & (height >= np.roll(height, -1, axis=1))
    peak[..., 1:] &= height[..., 1:] >= height[..., :-1]
    peak[..., :-1] &= height[..., :-1] >= height[..., 1:]
    ranked = np.argsort(-(height * peak).reshape(len(height), -1), axis=1, kind="stable")
    return points[ranked[:, :_STARTS]]


def _climb(features: Floats, theta: Floats, gram: Floats, cross: Floats) -> Floats:
    """(B, 2) local maxima of the explained sum of squares, each no lower than its start."""
    theta = theta.copy()
    height = _explained(_weights(features, theta)[:, None], gram, cross)[:, 0]
    moving = np.flatnonzero(height > 0)
    for _ in range(_MOST_STEPS):
        if not moving.size:
            break
        own = gram[moving], cross[moving]
        step = _newton_step(features, theta[moving], *own)
        trials = theta[moving, None] + _STEP_LENGTHS[:, None] * step[:, None]
        reached = _explained(_weights(features, trials), *own)
        better = reached.max(axis=1) > height[moving] * (1 + _LEAST_GAIN)
        moving, best = moving[better], reached[better].argmax(axis=1)
        theta[moving], height[moving] = trials[better, best], reached[better, best]
    return theta


def _newton_step(features: Floats, theta: Floats, gram: Floats, cross: Floats) -> Floats:
    """(B, 2) steps up log(c'w) − log(w'Gw) / 2, with the curvature's signs made right."""
    weights = _weights(features, theta)
    # Each lag's share of c'w and of w'Gw: the derivatives are moments of f under these shares.
    upper, lower = cross * weights, (gram @ weights[..., None])[..., 0] * weights
    variance = lower.sum(axis=1, keepdims=True) + _FLOOR
    upper, lower = upper / upper.sum(axis=1, keepdims=True), lower / variance
    first, second = upper @ features, lower @ features
    slopes = weights[..., None] * features
    hessian = (
        (features.T * (upper - lower)[:, None]) @ features
        - slopes.mT @ gram @ slopes / variance[..., None]
        - first[:, :, None] * first[:, None]
        + 2 * second[:, :, None] * second[:, None]
    )
    curvature, axes = np.linalg.eigh(hessian)
    along = np.einsum("bij,bi->bj", axes, first - second)
    reach = 1 + np.linalg.norm(theta, axis=1, keepdims=True)  # no step is much longer
    along /= np.maximum(np.abs(curvature), np.abs(along) / reach + 1e-12)
    return (axes @ along[..., None])[..., 0]
