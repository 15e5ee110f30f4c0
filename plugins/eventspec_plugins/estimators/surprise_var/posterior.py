"""The conjugate posterior of the regression of the variables, and of the surprises' covariance."""

from __future__ import annotations

import numpy as np

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Floats, partial_out
from eventspec_plugins.estimators.surprise_var.numerics.draws import Posterior
from eventspec_plugins.estimators.surprise_var.options import VarOptions
from eventspec_plugins.estimators.surprise_var.sample import VarSample
from eventspec_plugins.shared.columns import Columns

_NO_ERROR = 1e-9  # as a share of a series' size, this is rounding


def fit_posterior(options: VarOptions, sample: VarSample) -> tuple[Posterior, Floats]:
    """Return the posterior. The Minnesota prior enters as one made-up row for each lag.

    Also return the impacts' robust standard errors over the usual ones, as surprises by variables.
    """
    # The order is that of `Posterior.coefficients`.
    regressors = sample.variable_lags + sample.surprises + sample.surprise_lags + sample.exogenous
    outcomes, count = sample.variables.values, len(sample.variables)
    free = len(regressors)
    if options.prior == "minnesota":
        free = len(sample.surprises) + len(sample.exogenous)
    if sample.n < (fewest := max(free + count + 2, options.lags + 3)):
        raise es.InputError(
            f"too few rows: the VAR has {sample.n} with all their lags, and needs {fewest}.",
            "use fewer `lags` or `variables`, or a longer sample.",
            parameter="lags",
        )
    surprises = sample.surprises.values
    toolkit.checked_basis(surprises, options.surprises, "`surprises`", "rows")
    values = regressors.values
    if options.prior == "minnesota":
        prior_rows, prior_outcomes = _minnesota_rows(options, sample, len(regressors))
        values, outcomes = np.vstack([values, prior_rows]), np.vstack([outcomes, prior_outcomes])
    # Reversed, so that a collinear column is named beside the intercept and not the other way.
    fit = toolkit.checked_least_squares(
        values[:, ::-1], outcomes, regressors.names[::-1], "the VAR", "rows"
    )
    _refuse_dependent_variables(sample, fit.residuals)
    first_impact = len(sample.variable_lags)
    influence = fit.projector[: sample.n, ::-1][
        :, first_impact : first_impact + len(sample.surprises)
    ]
    squares = fit.residuals[: sample.n] ** 2
    even = np.outer((influence**2).sum(axis=0), squares.mean(axis=0))
    posterior = Posterior(
        coefficients=fit.coefficients[::-1],
        spread=(fit.projector.T @ fit.basis)[::-1],
        error_root=_root_of_products(fit.residuals),
        error_dof=sample.n - free,
        surprise_root=_root_of_products(surprises),
        surprise_dof=sample.n,
        lags=options.lags,
    )
    return posterior, np.sqrt(influence.T**2 @ squares / even)


def _root_of_products(rows: Floats) -> Floats:
    """Return Cholesky's factor of X'X, without squaring the condition of X."""
    triangle = np.asarray(np.linalg.qr(rows, mode="r"))
    return np.asarray(triangle.T * np.sign(triangle.diagonal()))


def _minnesota_rows(options: VarOptions, sample: VarSample, width: int) -> tuple[Floats, Floats]:
    """Return the regressors and the outcomes of the prior's rows."""
    lags = np.arange(1, options.lags + 1)[:, None]
    precisions = np.zeros(width)
    count, surprises = len(sample.variables), len(sample.surprises)
    surprise_lags_start = options.lags * count + surprises
    for start, current, lagged in (
        (0, sample.variables, sample.variable_lags),
        (surprise_lags_start, sample.surprises, sample.surprise_lags),
    ):
        errors = _own_errors(current, lagged, options.lags)
        precisions[start : start + len(lagged)] = (lags * errors / options.tightness).ravel()
    means = np.zeros((width, count))
    stationary = {name.lower() for name in options.stationary}
    means[:count] = np.diag([name.lower() not in stationary for name in options.variables])
    rows = np.diag(precisions)[precisions > 0]
    return rows, rows @ means


def _own_errors(current: Columns, lagged: Columns, lags: int) -> Floats:
    """Return the standard error of each series' regression on an intercept and its own lags."""
    errors = []
    for place, (name, series) in enumerate(zip(current.names, current.values.T, strict=True)):
        own_lags = lagged.values[:, place :: len(current)]
        residuals = partial_out(series - series.mean(), own_lags - own_lags.mean(axis=0))
        if np.linalg.norm(residuals) <= _NO_ERROR * np.linalg.norm(series):
            raise es.InputError(
                f'"{name}" is constant, or follows exactly from its own past, as a trend does.',
                "remove it.",
            )
        errors.append(np.sqrt(residuals @ residuals / (len(series) - lags - 1)))
    return np.array(errors)


def _refuse_dependent_variables(sample: VarSample, residuals: Floats) -> None:
    """Refuse variables that determine each other, which the prior's rows would hide."""
    current = (sample.surprises + sample.variables).with_intercept()
    if sample.n > len(current):
        toolkit.checked_basis(current.values, current.names, "`variables`", "rows")
    relative_residuals = residuals / np.linalg.norm(sample.variables.values, axis=0)
    if np.linalg.svd(relative_residuals, compute_uv=False)[-1] < _NO_ERROR:
        raise es.InputError(
            "the variables are collinear given their lags, so the errors' covariance is singular.",
            "remove a trend, or a variable that the others determine.",
            parameter="variables",
        )
