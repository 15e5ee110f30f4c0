"""The moving-block bootstrap of a projection: every approach on the same draws, in both stages."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from eventspec_plugins.estimators import resampling
from eventspec_plugins.estimators.projection.approaches import Regression
from eventspec_plugins.estimators.projection.design import Responses
from eventspec_plugins.estimators.projection.families import Family
from eventspec_plugins.estimators.projection.fitted import Fitted
from eventspec_plugins.numerics.arrays import Floats
from eventspec_plugins.numerics.block_resampling import Blocks, in_pieces

_KEPT = 0.98


def resample(
    family: Family,
    regressions: list[Regression],
    responses: Responses,
    fits: list[Fitted],
    key: np.uint64,
) -> list[Floats]:
    """Return, for each cell, its sound draws by approaches by terms."""
    draws = _draws(family, regressions, responses, fits, key, together=False)
    return [resampling.sound(own, family.context) for own in draws]


def joint_covariances(
    family: Family,
    regressions: list[Regression],
    responses: Responses,
    fits: list[Fitted],
    key: np.uint64,
) -> list[Floats]:
    """Return each approach's covariance across cells, which all take the longest blocks."""
    cells = np.stack(list(_draws(family, regressions, responses, fits, key, together=True)), axis=2)
    draws = resampling.sound(cells, family.context)
    if family.options.instrument:  # a ratio has no variance, so its far draws are drawn in
        draws = np.clip(draws, *resampling.percentiles(draws, _KEPT)[1:])
    return [np.atleast_2d(np.cov(own.reshape(len(own), -1).T)) for own in draws.swapaxes(0, 1)]


def _draws(
    family: Family,
    regressions: list[Regression],
    responses: Responses,
    fits: list[Fitted],
    key: np.uint64,
    *,
    together: bool,
) -> Iterator[Floats]:
    options, context, places = family.options, family.context, fits[0].places

    def draw(cell: int, blocks: Blocks) -> Floats:
        pairs = zip(regressions, fits, strict=True)
        return np.stack([family.draw(r, responses, fit, cell, blocks) for r, fit in pairs], axis=1)

    for cell, place in enumerate(np.full_like(places, places[-1]) if together else places):
        n = int(fits[0].counts[place])
        length = options.block or max(int(responses.horizons[place]) + 1, _cube_root(n))
        length = resampling.check_block(length, n, context)
        blocks = Blocks(key, responses.used.shape[1], length, 0, options.draws)
        yield in_pieces(partial(draw, cell), blocks)
        context.progress(cell + 1, len(places))


def covariance_of(draws: Floats, *, heavy_tails: bool) -> Floats:
    covariance = np.atleast_2d(np.cov(draws.T))
    if not heavy_tails:
        return covariance
    spread = np.sqrt(np.diag(covariance))
    ratio = resampling.percentiles(draws, 0.5)[0] / np.where(spread > 0, spread, 1)
    return np.asarray(covariance * np.outer(ratio, ratio))


def _cube_root(n: int) -> int:
    return int(np.ceil(n ** (1 / 3) - 1e-9))
