"""Uniform rotations of the surprises' Cholesky factor, of which those with given signs are kept."""

from typing import NamedTuple

import numpy as np

from eventspec.toolkit.numerics import Bools, Floats, Progress
from eventspec_plugins.estimators.surprise_var.numerics.draws import (
    Posterior,
    inverse_wishart_roots,
)

_BATCH = 2000
_TRIES_BEFORE_JUDGING = 200_000
MOST_TRIES = 20_000_000


class Kept(NamedTuple):
    """The draws that met the signs. There are fewer than were wanted if the search gave up."""

    impacts: Floats  # draws by shocks by surprises
    rotations: Floats
    tried: int

    @property
    def share(self) -> float:
        """The share of all rotations that meet the signs. Each try stood for 2^shocks of them."""
        return float(len(self.impacts) / self.tried / 2 ** self.impacts.shape[1])


def uniform_rotations(rng: np.random.Generator, size: int, count: int) -> Floats:
    """Return orthogonal matrices from Haar's distribution, by Gram and Schmidt on normal rows."""
    rows = rng.standard_normal((size, size, count))
    for place, row in enumerate(rows):
        for earlier in rows[:place]:
            row -= earlier * (earlier * row).sum(axis=0)
        row /= np.sqrt((row**2).sum(axis=0))
    return np.moveaxis(rows, 2, 0)


def meets_signs(impacts: Floats, signs: Floats) -> Bools:
    """Say which impact matrices have all the signs."""
    return np.asarray(((impacts * signs > 0) | (signs == 0)).all(axis=(1, 2)))


def keep_signed(
    rng: np.random.Generator, posterior: Posterior, signs: Floats, wanted: int, progress: Progress
) -> Kept:
    """Draw a covariance and a rotation together, until `wanted` pairs meet the signs.

    A shock and its opposite are equally likely, so each is first turned to meet its first sign.
    """
    shocks, first_signed = np.arange(len(signs)), (signs != 0).argmax(axis=1)
    kept, count, tried = np.empty((2, wanted, *signs.shape)), 0, 0
    while count < wanted:
        if tried >= _TRIES_BEFORE_JUDGING and count * MOST_TRIES < wanted * tried:
            break
        factors = inverse_wishart_roots(
            rng, posterior.surprise_root, posterior.surprise_dof, _BATCH
        )
        rotations = uniform_rotations(rng, len(signs), _BATCH)
        impacts = rotations @ factors
        turns = np.sign(impacts * signs)[:, shocks, first_signed, None]
        good = np.flatnonzero(meets_signs(impacts * turns, signs))[: wanted - count]
        kept[:, count : count + len(good)] = (
            np.array([impacts[good], rotations[good]]) * turns[good]
        )
        count += len(good)
        tried += int(good[-1]) + 1 if count == wanted else _BATCH
        progress(count, wanted)
    return Kept(kept[0, :count], kept[1, :count], tried)


def median_target(posterior: Posterior, kept: Kept, signs: Floats) -> Floats:
    """Return the impact matrix that is nearest to the medians, after Fry and Pagan (2011).

    It is a kept rotation of the sample's own covariance, so the shocks that it gives are
    uncorrelated and add up to the surprises. The medians themselves are no rotation.
    """
    candidates = kept.rotations @ posterior.central_impact
    scale = np.linalg.norm(posterior.central_impact, axis=0)
    distances = (((candidates - np.median(kept.impacts, axis=0)) / scale) ** 2).sum(axis=(1, 2))
    return np.asarray(candidates[np.lexsort([distances, ~meets_signs(candidates, signs)])[0]])
