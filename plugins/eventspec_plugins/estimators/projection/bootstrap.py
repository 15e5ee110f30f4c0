"""The moving-block bootstrap of a projection: every approach on the same draws, in both stages."""

from __future__ import annotations

from functools import partial

import numpy as np

from eventspec_plugins.estimators import resampling
from eventspec_plugins.estimators.projection.approaches import Regression
from eventspec_plugins.estimators.projection.design import Responses
from eventspec_plugins.estimators.projection.families import Family, Fitted
from eventspec_plugins.numerics.arrays import Floats
from eventspec_plugins.numerics.block_resampling import Blocks, in_pieces


def resample(
    family: Family,
    regressions: list[Regression],
    responses: Responses,
    fits: list[Fitted],
    key: np.uint64,
) -> list[Floats]:
    """Return, for each cell, its sound draws by approaches by terms."""
    options, context, found = family.options, family.context, []
    rows = responses.used.shape[1]

    def draw(cell: int, blocks: Blocks) -> Floats:
        pairs = zip(regressions, fits, strict=True)
        return np.stack([family.draw(r, responses, fit, cell, blocks) for r, fit in pairs], axis=1)

    for cell, place in enumerate(fits[0].places):
        n = int(responses.used[place].sum())
        length = options.block or max(int(responses.horizons[place]) + 1, _cube_root(n))
        blocks = Blocks(key, rows, resampling.check_block(length, n, context), 0, options.draws)
        found.append(resampling.sound(in_pieces(partial(draw, cell), blocks), context))
        context.progress(cell + 1, len(fits[0].places))
    return found


def covariance_of(draws: Floats, *, heavy_tails: bool) -> Floats:
    covariance = np.atleast_2d(np.cov(draws.T))
    if not heavy_tails:
        return covariance
    spread = np.sqrt(np.diag(covariance))
    ratio = resampling.percentiles(draws, 0.5)[0] / np.where(spread > 0, spread, 1)
    return np.asarray(covariance * np.outer(ratio, ratio))


def _cube_root(n: int) -> int:
    return int(np.ceil(n ** (1 / 3) - 1e-9))
