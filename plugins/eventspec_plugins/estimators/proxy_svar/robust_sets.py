"""Confidence sets and tests of the responses that hold even if the instrument is weak."""

from __future__ import annotations

import numpy as np

from eventspec.toolkit.numerics import ConfidenceSet, Floats, normal_critical, ratio_set
from eventspec_plugins.estimators.proxy_svar.impact import Impact
from eventspec_plugins.estimators.proxy_svar.options import SvarOptions
from eventspec_plugins.numerics import autoregression


class RobustResponses:
    """The responses as ratios, after Montiel Olea, Stock and Watson.

    A response is the variable's response to the instrument, over the policy variable's on impact.
    The two are jointly normal however weak the instrument is, and their covariance comes from each
    row's influence on them.
    """

    def __init__(self, options: SvarOptions, impact: Impact) -> None:
        var, self._options, self._policy = impact.var, options, impact.policy
        self._horizons = options.reported_horizons
        numerators = autoregression.responses(
            var.slopes, impact.instrument_slopes[None], int(self._horizons[-1])
        )[:, 0]
        slope_projector = var.projector[:, 1:] * var.small_sample_scale
        influences = autoregression.response_influence(
            var.slopes, numerators, impact.influence(), slope_projector, var.residuals
        )
        denominator_influence = influences[0, :, self._policy]
        self._denominator = float(numerators[0, self._policy])
        self._denominator_variance = denominator_influence @ denominator_influence

        # These are variables by the reported horizons.
        reported = influences[self._horizons]
        self._numerators = numerators[self._horizons].T
        self._variances = np.einsum("hti,hti->ih", reported, reported)
        self._with_denominator = (denominator_influence @ reported).T
        self._with_next_horizon = np.einsum("hti,hti->ih", reported[:-1], reported[1:])
        self._critical = normal_critical(options.level) ** 2

    def confidence_set(self, variable: int, place: int) -> ConfidenceSet:
        """Return the Anderson-Rubin set at the reported horizon in this `place`."""
        cell = variable, place
        unit_set = ConfidenceSet("interval", 1.0, 1.0)
        if (variable, self._horizons[place]) != (self._policy, 0):
            cross = self._with_denominator[cell]
            covariance = np.array(
                [[self._variances[cell], cross], [cross, self._denominator_variance]]
            )
            numerator = float(self._numerators[cell])
            unit_set = ratio_set(numerator, self._denominator, covariance, self._critical)
        return unit_set.times(float(self._options.shock_size))

    def p_values_among(self, variables: list[int]) -> Floats:
        """Return, for each response, a bound on the chance of so large a t-ratio among these.

        This is the length formula of Efron (1997). A variable's path of normal t-ratios passes c
        with a chance of at most 2 Phi(-c) + exp(-c^2 / 2) L / pi, where L adds up the arc cosines
        of the correlations of neighbouring horizons. The bounds are not cut off at 1.
        """
        from scipy.special import ndtr

        errors = np.sqrt(self._variances)
        with np.errstate(all="ignore"):  # far horizons can underflow to zero, or overflow
            t_ratios = np.nan_to_num(np.abs(self._numerators) / errors, posinf=0)
            correlations = self._with_next_horizon / errors[:, :-1] / errors[:, 1:]
        length = np.arccos(np.nan_to_num(np.abs(correlations[variables]), nan=1).clip(0, 1)).sum()
        crossings = length / np.pi * np.exp(-(t_ratios**2) / 2)
        return np.asarray(2 * len(variables) * ndtr(-t_ratios) + crossings)
