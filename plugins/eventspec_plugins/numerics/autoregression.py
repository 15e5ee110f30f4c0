"""Responses, roots and variance shares of a VAR.

`slopes` has a column for each equation. Its rows are the first lag of every variable, then the
second lag of every variable, and so on. C_h is the moving-average matrix at horizon h.
"""

import numpy as np

from eventspec.toolkit.numerics import Floats, Ints
from eventspec_plugins.numerics.var_bias import companion_matrix


def responses(
    slopes: Floats, impacts: Floats, last_horizon: int, forcing: Floats | None = None
) -> Floats:
    """Return C_h b for h = 0..last_horizon and each row b of `impacts`, with the horizons first.

    Leading axes of `slopes` and `impacts` hold separate VARs. `forcing[h]` is added to the
    variables at each horizon h after 0.
    """
    lag_count, variables = slopes.shape[-2:]
    length = (last_horizon + 1) * variables
    # The latest horizon comes first, so that each horizon's lags are a slice in the slopes' order.
    history = np.zeros((*impacts.shape[:-1], length + lag_count))
    history[..., length - variables : length] = impacts
    for horizon in range(1, last_horizon + 1):
        lags_start = length - horizon * variables
        current = slice(lags_start - variables, lags_start)
        history[..., current] = history[..., lags_start : lags_start + lag_count] @ slopes
        if forcing is not None:
            history[..., current] += forcing[horizon]
    latest_first = history[..., :length].reshape(*impacts.shape[:-1], last_horizon + 1, variables)
    return np.moveaxis(latest_first, -2, 0)[::-1]


def shock_responses(slopes: Floats, impact: Floats, horizons: Ints) -> Floats:
    """Return C_h b for a single VAR and impact b, as variables by the ascending `horizons`."""
    return np.asarray(responses(slopes, impact[None], int(horizons[-1]))[horizons, 0].T)


def response_influence(
    slopes: Floats, response: Floats, impact_influence: Floats, projector: Floats, residuals: Floats
) -> Floats:
    """Return each row's influence on `response`, as horizons by rows by variables.

    Row t moves the slopes by projector[t] residuals[t]', and the impact by impact_influence[t].
    To first order, the change in the response follows the same VAR, forced at each horizon by the
    change in the slopes times the response's lags.
    """
    variables = slopes.shape[1]
    lags = len(slopes) // variables
    padded = np.vstack([np.zeros((lags, variables)), response])
    lagged_responses = np.array(
        [padded[horizon : horizon + lags][::-1].ravel() for horizon in range(len(response))]
    )
    forcing = (lagged_responses @ projector.T)[:, :, None] * residuals
    return responses(slopes, impact_influence, len(response) - 1, forcing)


def largest_root(slopes: Floats) -> float:
    """Return the largest modulus among the eigenvalues of the companion matrix."""
    return float(np.abs(np.linalg.eigvals(companion_matrix(slopes).T)).max())


def variance_shares(
    slopes: Floats, covariance: Floats, impact: Floats, last_horizon: int
) -> Floats:
    """Return the shock's share of each forecast error's variance, as horizons by variables.

    `impact` is that of a shock of one standard deviation, and `covariance` that of the residuals.
    """
    from_shock = responses(slopes, impact[None], last_horizon)[:, 0] ** 2
    orthogonal_impacts = np.asarray(np.linalg.cholesky(covariance).T, np.float64)
    from_all_shocks = (responses(slopes, orthogonal_impacts, last_horizon) ** 2).sum(axis=1)
    return np.asarray(from_shock.cumsum(axis=0) / from_all_shocks.cumsum(axis=0))
