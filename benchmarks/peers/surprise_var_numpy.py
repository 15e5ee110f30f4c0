"""A VAR with surprises and sign restrictions under a flat prior, as a plain NumPy loop."""

import numpy as np


def inverse_wishart(rng, scale_root, dof):
    size = len(scale_root)
    bartlett = np.tril(rng.normal(size=(size, size)), -1)
    bartlett += np.diag(np.sqrt(rng.chisquare(dof - np.arange(size))))
    root = scale_root @ np.linalg.inv(bartlett).T
    return root @ root.T


def plain_surprise_var(m, y, lags, horizon, draws, signs):
    """Return the median responses and shares of variance: variables, shocks, horizons."""
    rng, both = np.random.default_rng(0), np.hstack([m, y])
    shocks, count = m.shape[1], y.shape[1]
    past = [both[lags - lag : -lag] for lag in range(1, lags + 1)]
    x, m, y = np.hstack([*past, m[lags:], np.ones((len(y) - lags, 1))]), m[lags:], y[lags:]
    coefficients = np.linalg.lstsq(x, y)[0]
    residuals, spread = y - x @ coefficients, np.linalg.cholesky(np.linalg.inv(x.T @ x))
    surprise_root, error_root = (np.linalg.cholesky(one.T @ one) for one in (m, residuals))
    responses, shares, state_size = [], [], lags * (shocks + count)
    while len(responses) < draws:
        q, r = np.linalg.qr(rng.normal(size=(shocks, shocks)))
        factor = np.linalg.cholesky(inverse_wishart(rng, surprise_root, len(m)))
        impact = (factor @ q * np.sign(np.diag(r))).T
        impact *= np.sign(impact[:, :1] * signs[:, :1])
        if not (impact * signs > 0).all():
            continue
        errors = np.linalg.cholesky(inverse_wishart(rng, error_root, len(y) - x.shape[1])).T
        drawn = coefficients + spread @ rng.normal(size=coefficients.shape) @ errors
        path = np.zeros((horizon + 1, shocks + count, count))
        path[0] = np.vstack([impact @ drawn[state_size:-1], errors])
        state = np.zeros((shocks + count, state_size))
        state[:shocks, :shocks], state[:, shocks : shocks + count] = impact, path[0]
        for h in range(1, horizon + 1):
            path[h] = state @ drawn[:state_size]
            state = np.hstack([np.zeros((len(state), shocks)), path[h], state[:, : -len(state)]])
        variances = (path**2).cumsum(axis=0)
        responses.append(path[:, :shocks])
        shares.append(variances[:, :shocks] / variances.sum(axis=1, keepdims=True))
    bands = np.quantile([responses, shares], [0.5, 0.025, 0.975], axis=1)
    return bands[0, 0].T, bands[0, 1].T
