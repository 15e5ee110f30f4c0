"""Draws from the posterior of a VAR with unpredictable surprises, and their responses.

An impact matrix has a row for each shock, and a column for each surprise that it moves.
"""

from typing import NamedTuple

import numpy as np

from eventspec.toolkit.numerics import Floats, Ints, Progress
from eventspec_plugins.numerics import autoregression

_NUMBERS_IN_A_BATCH = 250_000


class Posterior(NamedTuple):
    """Normal coefficients given the errors' covariance, and two inverse Wishart covariances."""

    coefficients: Floats
    """The mean, by equation. Its rows are the lags of the variables, the surprises, their lags,
    and then the regressors that no response depends on."""
    spread: Floats
    """A root of (X'X)^-1."""
    error_root: Floats
    """Cholesky's factor of the errors' scale matrix."""
    error_dof: int
    surprise_root: Floats
    surprise_dof: int
    lags: int

    def slopes_and_effects(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Split coefficients into the lags' slopes, and the surprises' effects by lag from 0."""
        variables, surprises = len(self.error_root), len(self.surprise_root)
        split = self.lags * variables
        effects = coefficients[..., split : split + (self.lags + 1) * surprises, :]
        by_lag = effects.reshape(*effects.shape[:-2], self.lags + 1, surprises, variables)
        return coefficients[..., :split, :], np.moveaxis(by_lag, -3, 0)

    @property
    def central_impact(self) -> Floats:
        """The impact of Cholesky's shocks, at the surprises' sample covariance."""
        return np.asarray(self.surprise_root.T / np.sqrt(self.surprise_dof))


def inverse_wishart_roots(rng: np.random.Generator, root: Floats, dof: int, count: int) -> Floats:
    """Return upper triangular U, such that each U'U is inverse Wishart with the scale root root'.

    This is Bartlett's decomposition with the rows reversed, so that U' is Cholesky's factor.
    """
    size = len(root)
    bartlett = np.triu(rng.standard_normal((count, size, size)), 1)
    places = np.arange(size)
    bartlett[:, places, places] = np.sqrt(rng.chisquare(dof - places[::-1], (count, size)))
    return np.asarray(np.linalg.inv(bartlett) @ root.T)


def responses_and_shares(
    posterior: Posterior,
    coefficients: Floats,
    impacts: Floats,
    error_roots: Floats,
    horizons: Ints,
    unconfounded: float,
) -> tuple[Floats, Floats]:
    """Return each draw's responses, and the shocks' shares of the variance of forecast errors.

    Both are variables by shocks by horizons by draws. `unconfounded` is the share of a surprise's
    variance that is left once the confounders are known.
    """
    slopes, effects = posterior.slopes_and_effects(coefficients)
    shocks = impacts.shape[1]
    paths = _paths(slopes, impacts @ effects, error_roots, int(horizons[-1]))
    from_shocks = paths[:, ::-1, :, :shocks].transpose(2, 3, 1, 0).copy()
    variances = np.empty((len(from_shocks), shocks + 1, *from_shocks.shape[2:]))
    np.multiply(from_shocks, unconfounded * from_shocks, out=variances[:, :shocks])
    is_error = np.arange(paths.shape[-1]) >= shocks
    from_errors = np.square(paths, out=paths).reshape(-1, len(is_error)) @ is_error.astype(float)
    variances[:, shocks] = from_errors.reshape(paths.shape[:3])[:, ::-1].T
    for horizon in range(1, variances.shape[2]):  # several times faster than `cumsum`
        variances[:, :, horizon] += variances[:, :, horizon - 1]
    shares = variances[:, :shocks] / variances.sum(axis=1, keepdims=True)
    wanted = slice(None) if len(horizons) == shares.shape[2] else horizons  # a slice copies nothing
    return from_shocks[:, :, wanted], shares[:, :, wanted]


def _paths(slopes: Floats, effects: Floats, error_roots: Floats, last_horizon: int) -> Floats:
    """Return the responses to the shocks, and after those to the errors, along the last axis.

    The other axes are draws, horizons from the last to 0, and variables.
    `effects` is what the shocks add to the variables, as lags by draws by shocks by variables.
    """
    (count, lag_count, variables), shocks = slopes.shape, effects.shape[2]
    # BLAS multiplies small matrices a third faster if their width is a multiple of four.
    width, length = (shocks + variables + 3) // 4 * 4, (last_horizon + 1) * variables
    # With the latest horizon first, each horizon's lags are a slice in the slopes' order.
    history = np.zeros((count, length, width))
    history[:, -variables:, shocks : shocks + variables] = error_roots.mT
    by_equation = np.ascontiguousarray(slopes.mT)
    for horizon, end in enumerate(range(length, 0, -variables)):
        current = history[:, end - variables : end]
        if horizon:
            past = history[:, end : end + lag_count]
            np.matmul(by_equation[..., : past.shape[1]], past, out=current)
        if horizon < len(effects):
            current[..., :shocks] += effects[horizon].mT
    return history.reshape(count, -1, variables, width)


def draw_responses(
    rng: np.random.Generator,
    posterior: Posterior,
    impacts: Floats,
    horizons: Ints,
    unconfounded: float,
    progress: Progress,
) -> tuple[Floats, Floats]:
    """Draw a regression for each of the `impacts`, and return `responses_and_shares`.

    The regression is independent of the impacts, so none is drawn for a rejected rotation.
    """
    (count, shocks, _), variables = impacts.shape, len(posterior.error_root)
    needed = posterior.lags * variables + (posterior.lags + 1) * shocks
    # The posterior of those coefficients alone has a triangular root, with fewer columns.
    spread = np.asarray(np.linalg.qr(posterior.spread[:needed].T, mode="r")).T
    responses, shares = np.empty((2, variables, shocks, len(horizons), count))
    size = variables * max(needed, (variables + shocks) * int(horizons[-1] + posterior.lags))
    batch = max(_NUMBERS_IN_A_BATCH // size, 1)
    error_roots = inverse_wishart_roots(rng, posterior.error_root, posterior.error_dof, count)
    for first in range(0, count, batch):
        places = slice(first, first + batch)
        drawn = len(impacts[places])
        # Each normal draw also serves with its sign turned, which makes the medians more exact.
        noise = rng.standard_normal(((drawn + 1) // 2 * variables, needed)) @ spread.T
        noise = np.concatenate([noise, -noise]).reshape(-1, variables, needed)[:drawn]
        coefficients = (error_roots[places].mT @ noise).mT
        coefficients += posterior.coefficients[:needed]
        responses[..., places], shares[..., places] = responses_and_shares(
            posterior, coefficients, impacts[places], error_roots[places], horizons, unconfounded
        )
        progress(first + drawn, count)
    return responses, shares


def contributions(posterior: Posterior, impact: Floats, shocks: Floats) -> Floats:
    """Return what each shock since the first period has added: periods by shocks by variables."""
    slopes, effects = posterior.slopes_and_effects(posterior.coefficients)
    periods = len(shocks)
    forcing = np.zeros((periods, len(impact), slopes.shape[1]))
    for lag, effect in enumerate((impact @ effects)[:periods]):
        forcing[lag:] += shocks[: periods - lag, :, None] * effect
    return autoregression.responses(slopes, forcing[0], periods - 1, forcing)
