"""`exogeneity` against the paper's steps taken literally, and against closed forms."""

import numpy as np
import pytest
import statsmodels.api as sm

import eventspec as es
from eventspec_plugins.estimators.exogeneity.numerics.endogeneity_draws import simulate_slopes
from simulated import two_regimes

DATA = two_regimes(np.random.default_rng(0), 74, 296, ratio=20)


def fit(data=DATA, **options):
    return es.fit(
        "exogeneity", data, **{"outcome": "y", "surprise": "d", "serial": "never"} | options
    )


def by_term(table):
    return table.set_index("term")["estimate"]


def by_the_steps(rho, delta, events, ar_terms, quadratic, replications=40_000):
    """Steps 3 to 7 of the paper, taken literally, with unit variances."""
    series = np.random.default_rng(1).normal(size=(2, events, replications))
    for path, ar in zip(series, ar_terms, strict=True):
        for t in range(1, events):
            path[t] = ar * path[t - 1] + (1 - ar**2) ** 0.5 * path[t]
    x, eta = series
    u = rho * ((x**2 - 1) / 2**0.5 if quadratic else x) + (1 - rho**2) ** 0.5 * eta
    d = (x - x.mean(axis=0)) * (1 + delta) ** 0.5
    errors = (d * u).sum(axis=0) / (d * d).sum(axis=0)
    return errors.mean(), abs(errors).mean(), (errors**2).mean()


@pytest.mark.parametrize(
    ("ar_terms", "quadratic"), [((0, 0), False), ((0.6, 0.7), False), ((0.5, -0.6), True)]
)
def test_the_simulation_agrees_with_the_papers_steps(ar_terms, quadratic):
    slopes = simulate_slopes(
        np.random.default_rng(0),
        events=20,
        replications=40_000,
        surprise_ar=ar_terms[0],
        noise_ar=ar_terms[1],
        quadratic=quadratic,
    )
    for rho in (0, 0.4, 1):
        bias, mae, mse = by_the_steps(rho, 3, 20, ar_terms, quadratic)
        assert slopes.losses(rho)[0] / 2 == pytest.approx(bias, abs=0.005)
        assert slopes.losses(rho)[1:] == pytest.approx((2 * mae, 4 * mse), rel=0.04)


def test_the_closed_form_and_the_simulation_agree():
    result = fit(replications=50_000)
    events, controls = DATA[DATA.is_event], DATA[~DATA.is_event]
    ratio = events.d.var() / controls.d.var()
    grid, threshold = result.tables["grid"], result.tables["threshold"]
    scale = events.y.var() / ratio / controls.d.var()
    expected_mse = scale * (grid.rho**2 + (1 - grid.rho**2) / 71) / (1 + grid.delta)
    np.testing.assert_allclose(grid.mse, expected_mse)
    np.testing.assert_allclose(grid.mse_simulated, expected_mse, rtol=0.02)
    np.testing.assert_allclose(threshold.delta, threshold.rho**2 * 70)
    published = threshold.delta_as_published
    np.testing.assert_allclose(published, threshold.delta * 2 * (1 + published) / (2 + published))
    estimates = by_term(result.estimates)
    assert estimates["breakdown_rho"] == pytest.approx(((ratio - 1) / 70) ** 0.5)
    assert (result.estimates.eval("conf_low < estimate < conf_high")).all()
    assert f"up to a correlation of {estimates['breakdown_rho']:.2f}, OLS" in result.verdict


@pytest.mark.parametrize("options", [{"loss": "mae"}, {"serial": "always"}])
def test_the_breakdown_is_where_the_threshold_meets_the_ratio(options):
    result = fit(**options)
    ratio, rho, _ = result.estimates.estimate
    curve = result.tables["threshold"]
    assert 1 + np.interp(rho, curve.rho, curve.delta) == pytest.approx(ratio, rel=0.01)
    assert not np.allclose(curve.delta, curve.rho**2 * 70)


def test_the_published_losses_are_those_of_a_regressor_with_a_second_draw():
    grid = fit(DATA[:40], rhos=[0, 0.5, 1], deltas=[0, 8]).tables["grid"]
    events = DATA[:40].query("is_event")
    x, second, eta = np.random.default_rng(1).normal(size=(3, len(events), 100_000))
    for row in grid.itertuples():
        u = (row.rho * x + (1 - row.rho**2) ** 0.5 * eta) * events.y.std() / events.d.std()
        d = x * (1 + row.delta) ** 0.5 + second
        d -= d.mean(axis=0)
        errors = (d * u).sum(axis=0) / (d * d).sum(axis=0)
        assert row.bias_as_published == pytest.approx(errors.mean(), abs=0.01)
        assert row.mae_as_published == pytest.approx(abs(errors).mean(), rel=0.01)
        assert row.mse_as_published == pytest.approx((errors**2).mean(), rel=0.03)


def test_a_quadratic_dependence_does_little_harm():
    result = fit(endogeneity="quadratic", replications=50_000)
    assert by_term(result.estimates)["breakdown_rho"] == 1
    assert result.tables["threshold"].delta.iloc[-1] == pytest.approx(4, abs=0.7)


def test_only_significant_ar_terms_are_used():
    data = DATA.copy()
    controls = ~data.is_event
    data.loc[controls, "y"] = data.y[controls].ewm(alpha=0.5).mean()
    diagnostics = by_term(fit(data, serial="auto").tables["diagnostics"])
    y = data.y[controls].to_numpy()
    assert diagnostics["outcome_ar_used"] == pytest.approx(np.polyfit(y[:-1], y[1:], 1)[0])
    assert diagnostics["surprise_ar_used"] == 0 != diagnostics["surprise_ar"]


@pytest.mark.slow
def test_subsamples_pre_event_and_leakage():
    tables, events = fit().tables, np.flatnonzero(DATA.is_event)
    for row, span in zip(
        tables["subsamples"].itertuples(),
        (DATA[events[0] : events[37]], DATA[events[37] :]),
        strict=True,
    ):
        variances = span.groupby("is_event").d.var()
        assert (row.n, row.variance_ratio) == (
            37,
            pytest.approx(variances[True] / variances[False]),
        )
    for row in tables["pre_event"].itertuples():
        near = [
            any(abs((DATA.date[events] - day).dt.days - row.days_before) <= 3) for day in DATA.date
        ]
        assert row.variance == pytest.approx(DATA.d[np.array(near) & ~DATA.is_event].var())
    for row in tables["leakage"].itertuples():
        pairs = DATA.assign(a=DATA.d.shift(row.lag), b=DATA.d.shift(row.lag + 1))
        pairs = pairs[DATA.is_event].dropna()
        ols = sm.OLS(pairs.a, sm.add_constant(pairs.b)).fit(cov_type="HC1")
        assert (row.estimate, row.std_error) == pytest.approx((ols.params.b, ols.bse.b))


def test_a_control_window_that_serves_two_events_counts_once():
    data = DATA.assign(time=DATA.date.dt.tz_localize("UTC"))
    doubled = data.loc[[*data.index, *data.index[~data.is_event][:50]]]
    assert fit(doubled).estimates.equals(fit(data).estimates)


def test_warnings_where_the_method_does_not_apply():
    noise = np.random.default_rng(2).normal(size=len(DATA))
    with pytest.warns(es.EventspecWarning, match="next to nothing"):
        fit(DATA.assign(y=DATA.y + 300 * noise))
    with pytest.warns(es.EventspecWarning, match="varies no more"):
        result = fit(DATA.assign(is_event=~DATA.is_event))
    assert list(result.estimates.estimate[1:]) == [0, 0]
    with pytest.warns(es.EventspecWarning, match="may leak"):
        fit(DATA.assign(d=DATA.d + 5 * DATA.d.shift(fill_value=0).where(DATA.is_event, 0)))


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (DATA[DATA.is_event], {}, "no control rows"),
        (DATA.drop(columns="is_event"), {}, "no control rows"),
        (DATA[:20], {}, "too few events"),
        (DATA.assign(d=DATA.d.where(DATA.is_event)), {}, "too few control rows"),
        (DATA.assign(d=DATA.d.where(DATA.is_event, 0)), {}, "constant on the control rows"),
        (DATA.assign(d=DATA.d.mask(DATA.is_event, 0)), {}, "constant on the events"),
        (
            DATA.assign(y=DATA.y.mask(DATA.is_event, 10 * DATA.y)),
            {"noise": "residual"},
            "error variance",
        ),
        (DATA.assign(y=1.02 ** np.arange(370)), {"serial": "auto"}, "not stationary"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(es.InputError, match=words):
        fit(data, **options)
