"""The estimator `surprise_var`, against least squares and the posterior's closed forms."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.vector_ar.var_model import ma_rep

import eventspec as es
from eventspec_plugins.estimators.surprise_var.numerics import draws, rotations
from simulated_factors import IMPACT, economy, true_responses

DATA = economy(np.random.default_rng(0))
SURPRISES, VARIABLES = ["rate", "stocks"], ["x", "y"]
UP, DOWN = {"rate": "positive", "stocks": "positive"}, {"rate": "positive", "stocks": "negative"}
SIGNS = {"policy": DOWN, "information": UP}


def fit(data=DATA, **options):
    usual = {"surprises": SURPRISES, "variables": VARIABLES, "lags": 2, "horizons": 6, "draws": 200}
    return es.fit("surprise_var", data, **usual | options)


def cube(rows, column="estimate"):
    """Return horizons by shocks by variables."""
    rows = rows[rows.outcome.isin(VARIABLES)]
    return rows[column].to_numpy().reshape(2, rows.term.nunique(), -1).T


def regressors(data, surprises=SURPRISES, more=()):
    lagged = {
        f"{name}{lag}": data[name].shift(lag) for lag in (1, 2) for name in surprises + VARIABLES
    }
    return sm.add_constant(data[[*surprises, *more]].assign(**lagged))[2:]


def simulated_responses(coefficients, impacts, surprises=SURPRISES):
    """Feed each impact through the equations, a month at a time."""
    paths = []
    for impact in impacts:
        path = pd.DataFrame(0.0, range(-2, 7), surprises + VARIABLES)
        path.loc[0, surprises] = impact
        for month in range(7):
            now = (
                regressors(path.loc[month - 2 : month], surprises)
                .iloc[0]
                .drop("const", errors="ignore")
            )
            path.loc[month, VARIABLES] = now @ coefficients.loc[now.index]
        paths.append(path.loc[0:, VARIABLES].to_numpy())
    return np.swapaxes(paths, 0, 1)


def cholesky(data=DATA, surprises=SURPRISES):
    values = data[surprises][2:].to_numpy()
    return np.linalg.cholesky(values.T @ values / len(values)).T


def test_with_a_flat_prior_the_centre_is_least_squares():
    x = regressors(DATA)
    coefficients = pd.DataFrame(
        {name: sm.OLS(DATA[name][2:], x).fit().params for name in VARIABLES}
    )
    found = fit(prior="none", draws=0).estimates
    np.testing.assert_allclose(
        cube(found), simulated_responses(coefficients, cholesky()), atol=1e-11
    )
    assert found.estimate[:4].tolist() == pytest.approx(cholesky().T.ravel())
    assert found.conf_low.isna().all()
    assert set(found.n) == {238}


def test_the_minnesota_prior_is_a_ridge_regression():
    x, precisions = regressors(DATA), {}
    for name in SURPRISES + VARIABLES:
        own = sm.OLS(DATA[name][2:], x[["const", f"{name}1", f"{name}2"]]).fit()
        precisions |= {f"{name}{lag}": lag**2 * own.scale / 0.1**2 for lag in (1, 2)}
    precision = np.diag(pd.Series(precisions).reindex(x.columns, fill_value=0))
    mean = pd.DataFrame(0.0, x.columns, VARIABLES)
    mean.loc["x1", "x"] = 1
    mean[:] = np.linalg.solve(
        x.T @ x + precision, (x.T @ DATA[VARIABLES][2:]).values + precision @ mean.values
    )
    found = fit(tightness=0.1, stationary="Y", draws=0).estimates
    np.testing.assert_allclose(cube(found), simulated_responses(mean, cholesky()), atol=1e-10)


def test_confounders_enter_every_equation_and_the_band_is_the_posteriors():
    rng = np.random.default_rng(1)
    data = DATA[:60].assign(rate=DATA.rate + 0.1 * DATA.stocks)
    x = regressors(data, ["rate"], ["stocks"])
    fits = {name: sm.OLS(data[name][2:], x).fit() for name in VARIABLES}
    options = {"surprises": "rate", "confounders": "stocks", "prior": "none"}
    coefficients = pd.DataFrame({name: one.params for name, one in fits.items()})
    expected = simulated_responses(coefficients, cholesky(data, ["rate"]), ["rate"])
    np.testing.assert_allclose(cube(fit(data, draws=0, **options).estimates), expected, atol=1e-11)

    # A coefficient is Student's t, with a degree of freedom less for the other equation.
    dof, ols = fits["x"].df_resid - 1, fits["x"]
    slopes = ols.params["rate"] + ols.bse["rate"] * np.sqrt(1 + 1 / dof) * rng.standard_t(
        dof, 10**6
    )
    sizes = np.sqrt((data.rate[2:] ** 2).sum() / rng.chisquare(58, 10**6))
    found = fit(data, draws=100_000, horizons=0, **options).estimates.set_index("outcome")
    limits = found.loc["x", ["conf_low", "estimate", "conf_high"]].tolist()
    assert limits == pytest.approx(np.quantile(slopes * sizes, [0.025, 0.5, 0.975]), rel=0.004)


def test_lagged_confounders_are_like_lags_made_by_hand():
    options = {"surprises": "rate", "draws": 0}
    by_hand = DATA.assign(before=DATA.stocks.shift().fillna(0))
    expected = fit(by_hand, confounders=["stocks", "before"], **options).estimates.estimate
    found = fit(confounders="stocks", confounder_lags=1, **options).estimates.estimate
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_covariances_are_inverse_wishart():
    scale = np.array([[4, 1, 0.5], [1, 2, -1], [0.5, -1, 3]])
    roots = draws.inverse_wishart_roots(
        np.random.default_rng(0), np.linalg.cholesky(scale), 9, 5000
    )
    assert not np.tril(roots, -1).round(14).any()
    ours, theirs = roots.swapaxes(1, 2) @ roots, stats.invwishart(9, scale).rvs(5000, 0)
    assert stats.ks_2samp(ours.reshape(-1, 9), theirs.reshape(-1, 9)).pvalue.min() > 0.001


def test_signs_keep_the_angles_that_meet_them():
    data = economy(np.random.default_rng(2), 3000)
    result = fit(data, signs=SIGNS, draws=4000)
    angles = np.linspace(0, 2 * np.pi, 100_000)
    turns = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])
    impacts = np.concatenate([turns.T, turns.T * [[1], [-1]]]) @ cholesky(data)
    admitted = impacts[(impacts * [[1, -1], [1, 1]] > 0).all(axis=(1, 2))]
    share = result.tables["diagnostics"].set_index("term").estimate["share_kept"]
    assert share == pytest.approx(len(admitted) / len(impacts), rel=0.04)
    median = np.median(admitted, axis=0)
    assert result.estimates.estimate[:4].tolist() == pytest.approx(median.T.ravel(), rel=0.05)
    np.testing.assert_allclose(cube(result.estimates), true_responses(median, 0.8, 6), atol=0.025)
    assert "uniform prior" in result.verdict


def test_the_decompositions():
    result = fit(prior="none", draws=0)
    x = regressors(DATA)
    fits = [sm.OLS(DATA[name][2:], x).fit() for name in VARIABLES]
    slopes = np.array(
        [[[one.params[f"{name}{lag}"] for one in fits] for name in VARIABLES] for lag in (1, 2)]
    )
    moving_average = ma_rep(slopes.swapaxes(1, 2), 6)
    errors = np.cov([one.resid for one in fits], ddof=x.shape[1])
    from_errors = np.einsum("hij,jk,hik->hi", moving_average, errors, moving_average).cumsum(0)
    from_shocks = (cube(result.estimates) ** 2).cumsum(0)
    expected = from_shocks / (from_shocks.sum(1) + from_errors)[:, None]
    np.testing.assert_allclose(cube(result.tables["variance_decomposition"], "share"), expected)

    shocks = result.tables["shocks"].pivot(index="date", columns="term", values="shock")
    np.testing.assert_allclose(shocks @ cholesky(), DATA[SURPRISES][2:], atol=1e-12)
    parts = result.tables["historical_decomposition"]
    first = parts.query("term == 'stocks' and outcome == 'y'").contribution[:7]
    np.testing.assert_allclose(
        first, np.convolve(shocks.stocks, cube(result.estimates)[:, 1, 1])[:7]
    )


@settings(max_examples=5)
@given(seed=st.integers(0, 999))
def test_signed_shocks_add_up_in_any_order_of_rows(seed):
    data = economy(np.random.default_rng(seed), 80)
    result, shuffled = (
        fit(rows, signs=SIGNS) for rows in (data, data.sample(frac=1, random_state=1))
    )
    pd.testing.assert_frame_equal(result.estimates, shuffled.estimates, check_exact=True)
    totals = (
        result.tables["historical_decomposition"].groupby(["date", "outcome"]).contribution.sum()
    )
    np.testing.assert_allclose(totals.unstack(), data[VARIABLES][2:])
    shocks = result.tables["shocks"].shock.to_numpy().reshape(-1, 2)
    np.testing.assert_allclose(shocks.T @ shocks / 78, np.eye(2), atol=1e-12)
    assert (np.sign(shocks.T @ data[SURPRISES][2:].to_numpy()) == np.sign(IMPACT)).all()


def test_memory_does_not_grow_with_rejected_draws():
    def peak(correlation):
        root = np.linalg.cholesky([[1, correlation], [correlation, 1]])
        posterior = draws.Posterior(None, None, None, 0, root, 500, 1)
        with_signs = (posterior, np.array([[1, -1], [1, 1]]), 500, lambda *_: None)
        tracemalloc.start()
        kept = rotations.keep_signed(np.random.default_rng(0), *with_signs)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size, kept.tried

    (easy, few), (hard, many) = peak(0.99), peak(0.99999)
    assert many > 20 * few
    assert hard < 1.1 * easy


@pytest.mark.slow
def test_the_figures_and_the_verdict():
    result = fit(signs=SIGNS)
    figures = result.plot()
    assert list(figures) == [
        "responses",
        "variance_decomposition",
        "historical_decomposition",
        "shocks",
    ]
    drawn = figures["responses"].axes[1].lines[0].get_ydata()
    assert list(drawn) == list(cube(result.estimates)[:, 0, 1])
    assert "information: allowing for 28 responses at 95%, it clearly moves x, y" in result.verdict
    assert list(fit(DATA.drop(columns="date"), horizons=[3], draws=0).plot()) == list(figures)


def blank(column, rows):
    return DATA.assign(**{column: DATA[column].mask(DATA.index.isin(rows))})


OPPOSED = DATA.assign(stocks=DATA.stocks - 20 * DATA.rate)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (
            blank("rate", [50]),
            {},
            r"the first 1994-03-01(?s:.*)coalesce\(rate, 0\)",
        ),
        (blank("rate", [0]), {"sample": ["1990-01", "2000-01"]}, '"rate" is empty'),
        (blank("y", [50]), {}, '"y" is empty'),
        (blank("y", DATA.index), {}, '"y" has no value'),
        (DATA.drop(50), {}, "missing month is the one after 1994-02-01"),
        (DATA[:12], {"prior": "none"}, "too few rows"),
        (DATA, {"lags": 300}, "too few rows"),
        (DATA.assign(stocks=2 * DATA.rate), {}, "collinear"),
        (DATA.assign(stocks=0.0), {}, "collinear"),
        (DATA.assign(y=3 * DATA.x + 1), {}, "collinear"),
        (DATA.assign(y=np.arange(240.0)), {}, "as a trend does"),
        (OPPOSED, {"signs": {"a": UP, "b": UP}}, "none of 200,000 rotations met.*is -0.9"),
        (DATA, {"signs": {"policy": UP}}, "one shock for each"),
        (DATA, {"signs": {"a": UP, "b": {}}}, "has no sign"),
        (DATA, {"signs": {"a": UP, "b": {"x": "positive"}}}, '"x" is a variable'),
        (DATA, {"signs": SIGNS, "draws": 0}, "drawing rotations"),
        (DATA.assign(z=1.0), {"confounders": "z"}, "a single surprise"),
        (DATA, {"stationary": "rate"}, '"rate"'),
        (DATA, {"variables": ["x", "rate"]}, "already in"),
        (DATA, {"draws": 10**6, "horizons": 100}, "that can be kept"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(es.InputError, match=words):
        fit(data, **options)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (blank("rate", range(20)), {}, "left out 20 months at the ends"),
        (
            blank("rate", [23]),
            {"sample": ["1992-01", None]},
            "first 2 months can serve only as lags",
        ),
        (DATA.drop(48), {"sample": ["1994-01", "2005-01"]}, "can serve only as lags"),
        (economy(np.random.default_rng(0), uneven=True), {}, "suppose a constant variance"),
        (DATA.assign(rate=DATA.rate + 1), {}, "does not look like a surprise"),
        (DATA, {"signs": {"a": UP, "b": {"rate": "positive"}}}, 'do not tell "a" from "b"'),
        (DATA.assign(stocks=DATA.stocks - 2000 * DATA.rate), {"signs": SIGNS}, "hardly allows"),
    ],
)
def test_warnings(data, options, words):
    with pytest.warns(es.EventspecWarning, match=words):
        fit(data, **options)


def test_the_verdict_claims_nothing_from_few_draws_or_from_a_single_month():
    assert "clearly moves" in fit().verdict
    assert "clearly moves" not in fit(draws=50).verdict
    once = (DATA.index == 100).astype(float)
    with pytest.warns(es.EventspecWarning, match="fewer than 5 periods"):
        verdict = fit(DATA.assign(rate=once, x=DATA.x + 9 * once), surprises="rate").verdict
    assert "clearly moves" not in verdict
