"""Bootstrap draws of the responses: each rebuilds the series, and refits the VAR and the impact."""

from __future__ import annotations

import numpy as np

from eventspec.toolkit.numerics import Floats, Ints, Progress
from eventspec_plugins.estimators.proxy_svar.impact import Impact
from eventspec_plugins.numerics import autoregression
from eventspec_plugins.numerics.var_bias import corrected_slopes
from eventspec_plugins.shared.responses.purge import resampled_purges


def resampled_responses(
    impact: Impact,
    horizons: Ints,
    *,
    random_key: np.uint64,
    block_length: int,
    draws: int,
    progress: Progress,
) -> Floats:
    """Return draws by variables by horizons, with each draw rescaled to a unit impact."""
    # These load numba, which a fit with `draws: 0` need not wait for.
    from eventspec.toolkit.numerics import Blocks, draw_in_parallel
    from eventspec_plugins.estimators.proxy_svar.numerics.var_bootstrap import (
        block_means,
        resampled_vars,
    )
    from eventspec_plugins.numerics.resampled_regressions import solve_each

    var, variables = impact.var, len(impact.vector)
    external = impact.external_columns_to_resample()
    lengths = np.linalg.norm(external, axis=0)
    if impact.is_purged:
        # A confounder that is a lag of the VAR leaves only rounding, which this scales to zero.
        lengths[lengths < 1e-9 * lengths.max()] = np.inf
    unit_external = np.ascontiguousarray(external / lengths)
    coefficients = np.ascontiguousarray(var.coefficients)
    first_lags = np.ascontiguousarray(var.regressors.values[0, 1:])
    residuals = np.ascontiguousarray(var.residuals)
    residual_means = np.ascontiguousarray(block_means(var.residuals, block_length))

    def confounder_slopes(confounder_products: Floats, blocks: Blocks) -> Floats:
        """Return each draw's coefficients of the instrument on the confounders."""
        if not impact.is_purged:
            gram, right_side = confounder_products[..., variables:-1], confounder_products[..., -1:]
            return solve_each(gram, right_side)
        purge_slopes = resampled_purges(*impact.purge_basis_and_residual(), blocks)[:, 1:]
        to_unit_length = np.where(np.isfinite(lengths), lengths, 0)[:-1, None] / lengths[-1]
        return np.asarray(purge_slopes * to_unit_length)

    def draw(blocks: Blocks) -> Floats:
        slopes, covariances, products = resampled_vars(
            coefficients,
            first_lags,
            residuals,
            residual_means,
            unit_external,
            impact.instrumented,
            impact.controls_for_lags,
            blocks,
        )
        if var.is_corrected:
            slopes = corrected_slopes(slopes, covariances, var.n)
        instrument_products, confounder_products = products[:, -1:, :variables], products[:, :-1]
        if confounder_products.shape[1]:
            on_confounders = confounder_slopes(confounder_products, blocks)
            confounded_part = on_confounders.mT @ confounder_products[..., :variables]
            instrument_products = instrument_products - confounded_part
        with np.errstate(all="ignore"):  # a draw that fails is NaN, and is left out later
            impacts = instrument_products / instrument_products[:, :, impact.policy, None]
            responses = autoregression.responses(slopes, impacts, int(horizons[-1]))
        return responses[horizons, :, 0].transpose(1, 2, 0)

    return draw_in_parallel(draw, Blocks(random_key, var.n, block_length, 0, draws), progress)
