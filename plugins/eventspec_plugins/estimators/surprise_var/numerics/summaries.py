"""Medians and bands of draws, which run along the last axis."""

from typing import NamedTuple

import numpy as np

from eventspec.toolkit.numerics import Floats

_NORMAL_QUARTILE_RANGE = 1.349


class Summary(NamedTuple):
    """The median of each cell, and its equal-tailed band. A single draw has no band."""

    median: Floats
    std_error: Floats
    low: Floats
    high: Floats


def summarise(draws: Floats, level: float) -> Summary:
    """Summarise draws, and leave them sorted."""
    count = draws.shape[-1]
    if count == 1:
        return Summary(draws[..., 0], *np.full((3, *draws.shape[:-1]), np.nan))
    draws.sort()

    def quantile(share: float) -> Floats:
        place, beyond = divmod(share * (count - 1), 1)
        below, above = draws[..., int(place)], draws[..., min(int(place) + 1, count - 1)]
        return np.asarray(below + beyond * (above - below))

    spread = (quantile(0.75) - quantile(0.25)) / _NORMAL_QUARTILE_RANGE
    return Summary(quantile(0.5), spread, quantile((1 - level) / 2), quantile((1 + level) / 2))


def clearness(draws: Floats, summary: Summary, pointwise: float, level: float) -> Floats:
    """Return each median's distance from zero, where 1 is the edge of a simultaneous band.

    That band stretches the pointwise ones about their medians, until it holds all the responses
    together in `level` of the draws. It stretches no further than Bonferroni's band for normal
    draws, since a few explosive draws at far horizons would otherwise hide all else.
    """
    from scipy.special import ndtri

    upward, downward = summary.high - summary.median, summary.median - summary.low
    farthest = np.zeros(draws.shape[-1])
    for place in np.ndindex(draws.shape[:-2]):
        gaps = draws[place] - summary.median[place][:, None]
        farthest = np.maximum(farthest, (gaps / upward[place][:, None]).max(axis=0))
        farthest = np.maximum(farthest, (gaps / -downward[place][:, None]).max(axis=0))
    towards_zero = np.where(summary.median > 0, downward, upward)
    bonferroni = ndtri((1 - level) / 2 / summary.median.size) / ndtri((1 - pointwise) / 2)
    stretch = min(np.quantile(farthest, level), bonferroni)
    return np.asarray(np.abs(summary.median) / (towards_zero * stretch))
