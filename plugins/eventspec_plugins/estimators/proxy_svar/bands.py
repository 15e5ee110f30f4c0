"""From bootstrap draws of the responses to their bands and covariance, and doubts about those."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Floats, Ints, normal_critical
from eventspec_plugins.estimators.proxy_svar import bootstrap
from eventspec_plugins.estimators.proxy_svar.impact import Impact
from eventspec_plugins.estimators.proxy_svar.options import SvarOptions
from eventspec_plugins.numerics import autoregression
from eventspec_plugins.shared.responses.options import cube_root_rounded_up

_LEAST_COVERAGE = 0.925  # of a 95% band, below which the default is warned of
_FARTHEST_DRAW = 4  # in standard errors from the median, for correlations


@dataclass(frozen=True)
class Bands:
    """Each array is variables by horizons, and `draws` has the draws first."""

    std_error: Floats
    low: Floats
    high: Floats
    draws: Floats

    def covariance(self, variables: slice) -> Floats:
        """Return the covariance of these variables' responses, with `std_error` as its scale.

        A response is a ratio, whose draws have no variance, so the far ones are pulled in first.
        """
        std_error = self.std_error[variables].ravel()
        draws = self.draws[:, variables].reshape(len(self.draws), -1)
        ratios = (draws - np.median(draws, axis=0)) / np.where(std_error > 0, std_error, np.inf)
        ratios = ratios.clip(-_FARTHEST_DRAW, _FARTHEST_DRAW)
        ratios -= ratios.mean(axis=0)
        lengths = np.linalg.norm(ratios, axis=0)
        scaled = ratios * (std_error / np.where(lengths > 0, lengths, np.inf))
        return np.asarray(scaled.T @ scaled)


def bootstrap_bands(
    options: SvarOptions, impact: Impact, random_key: np.uint64, context: es.Context
) -> Bands:
    """Draw the responses to a shock of `shock_size`, and return their percentile bands."""
    n, horizons = impact.var.n, options.reported_horizons
    jentsch_lunsford = round(5.03 * n**0.25)
    usual_length = cube_root_rounded_up(n) if options.bias_correction else jentsch_lunsford
    block_length = toolkit.check_block_length(options.block or usual_length, n, context)
    draws = bootstrap.resampled_responses(
        impact,
        horizons,
        random_key=random_key,
        block_length=block_length,
        draws=options.draws,
        progress=context.progress,
    )
    draws = toolkit.finite_draws(draws, context)
    if options.bias_correction:
        median = np.median(draws, axis=0)
        draws = median + (draws - median) * stretch(impact.n, block_length, options.level)
    elif _likely_coverage(impact, draws, horizons, block_length) < _LEAST_COVERAGE:
        context.warn(
            f"with {n:,} periods, the bands are likely to cover too little: blocks of"
            f" {block_length} make them narrow, and the VAR understates persistence. Set"
            " `bias_correction: true`.",
            code="svar_bands",
        )
    draws = draws * float(options.shock_size)
    return Bands(*toolkit.percentile_interval(draws, options.level), draws)


def stretch(n: int, block_length: int, level: float) -> float:
    """Return t(v) / z / sqrt(1 - l/n), with v = 1.5 (n/l - 1), for blocks of length l.

    Centred blocks understate a variance by the share l/n, and estimate it with about v degrees of
    freedom. The rule is our own.
    """
    from scipy.special import stdtrit

    blocks = max(n / block_length, 2)
    student = stdtrit(1.5 * (blocks - 1), (1 + level) / 2)
    return float(student / normal_critical(level) / np.sqrt(1 - 1 / blocks))


def _likely_coverage(impact: Impact, draws: Floats, horizons: Ints, block_length: int) -> float:
    """Return the lowest coverage that the uncorrected 95% bands are expected to have.

    They lack the `stretch`, and are off by twice the bias, since the draws repeat the estimate's.
    The bias is measured by the share of draws that it passes, as their scale may be very skewed.
    """
    fitted, corrected = (
        autoregression.shock_responses(slopes, impact.vector, horizons)
        for slopes in (impact.var.slopes, impact.var.corrected_slopes())
    )
    passed = (draws > np.minimum(fitted, corrected)) & (draws < np.maximum(fitted, corrected))
    normal = NormalDist()
    shift = 2 * float(passed.mean(axis=0).max()) / normal.pdf(0)
    reach = normal_critical(0.95) / stretch(impact.n, block_length, 0.95)
    return normal.cdf(reach - shift) - normal.cdf(-reach - shift)
