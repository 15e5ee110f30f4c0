"""The steps `rotated_factors` and `independent_shocks`, against direct optimisation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import eventspec as es
from simulated_factors import CURVE, LOADINGS, MIXING, curve, mixed
from support import report_of

NAMES = ["target", "guidance", "purchases"]
DATA = curve(np.random.default_rng(0), quiet=80)
MIXED, SHOCKS = mixed(np.random.default_rng(0), 400, (3, 3, 3))


def rotate(data=DATA, **options):
    return es.apply(
        "rotated_factors", data, **{"columns": CURVE, "quiet_where": "event < 80"} | options
    )


def separate(data=MIXED, **options):
    return es.apply("independent_shocks", data, **{"columns": list("abc")} | options)


def by_search(values, is_quiet, rule):
    """Find the third factor as the papers do: by constrained minimisation."""
    components = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)[0][:, :3]
    first = components.T @ values[:, 0]
    fixed = (lambda u: u[2] - 1) if rule == "swanson" else (lambda u: u @ u - 1)
    found = optimize.minimize(
        lambda u: np.sum((components[is_quiet] @ u) ** 2),
        np.ones(3) / 2,
        constraints=[{"type": "eq", "fun": rule} for rule in (fixed, lambda u: u @ first)],
        tol=1e-15,
    )
    factors = components @ np.column_stack([first, np.cross(first, found.x), found.x])
    return factors / factors.std(axis=0, ddof=1) * np.sign(values[:, -1] @ factors)


@pytest.mark.parametrize("rule", ["unit_length", "swanson"])
@pytest.mark.parametrize("standardize", [False, True])
def test_the_rotation_is_that_of_a_constrained_search(rule, standardize):
    values = DATA[CURVE] / (DATA[CURVE].std() if standardize else 1)
    expected = by_search(values.to_numpy(), DATA.event < 80, rule)
    found = rotate(rule=rule, standardize=standardize).data[NAMES]
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_it_recovers_the_factors_and_their_loadings():
    data = curve(np.random.default_rng(1), 2000, noise=0.02, quiet=80)
    output = rotate(data, scale_to={"Target": "m1", "guidance": "Y2", "purchases": "Y10"})
    loadings = output.tables["loadings"].loading.to_numpy().reshape(3, 7)
    np.testing.assert_allclose(loadings, LOADINGS, atol=0.06)
    assert loadings[[0, 1, 2, 1, 2], [0, 4, 6, 0, 0]] == pytest.approx([1, 1, 1, 0, 0])
    for name, column, loading, share in output.tables["loadings"].iloc[:, :4].to_numpy():
        line = stats.linregress(output.data[name], data[column])
        assert (loading, share) == pytest.approx((line.slope, line.rvalue**2), abs=1e-10)
    assert "three factors, fitted on 2,000 rows" in output.verdict


@pytest.mark.parametrize(("step", "data"), [(rotate, DATA), (separate, MIXED)])
def test_later_rows_restate_nothing_and_the_weights_rebuild_them(step, data):
    data = data.assign(event=range(len(data)))
    early, later = (step(rows, fit_where="event < 150") for rows in (data[:160], data))
    pd.testing.assert_frame_equal(early.data, later.data[:160], check_exact=True)
    assert "fitted on 150 rows, and applied to 10 more" in early.verdict
    for name, rows in later.tables["weights"].groupby("name"):
        standardised = (data[rows.column].to_numpy() - rows["mean"].values) / rows.sd.values
        np.testing.assert_allclose(
            later.data[name], standardised @ (rows.weight * rows.scale), atol=1e-10
        )


@pytest.mark.slow
@pytest.mark.parametrize(("step", "data"), [(rotate, DATA), (separate, MIXED)])
@settings(max_examples=4)
@given(seed=st.integers(0, 999))
def test_no_digit_depends_on_the_order_of_rows(step, data, seed):
    shuffled = data.sample(frac=1, random_state=seed)
    found = step(shuffled.reset_index(drop=True)).data.set_axis(shuffled.index).sort_index()
    pd.testing.assert_frame_equal(found, step(data).data, check_exact=True)


def test_a_row_with_a_gap_gets_empty_factors():
    with pytest.warns(es.EventspecWarning, match="1 of 200 rows lack a value"):
        found = rotate(DATA.assign(Y5=DATA.Y5.where(DATA.event != 7))).data
    assert found[NAMES].isna().sum(axis=1).to_dict() == {row: 3 * (row == 7) for row in range(200)}


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (DATA, {"columns": CURVE[:2]}, "at least 3"),
        (DATA[:3], {}, "too few events"),
        (DATA, {"quiet_where": "event < 0"}, "the quiet period is empty"),
        (DATA, {"quiet_where": "event < 2"}, "too short"),
        (DATA, {"quiet_where": "event < 80", "fit_where": "event >= 80"}, "period is empty"),
        (DATA, {"quiet_where": "true"}, "holds in all 200"),
        (curve(np.random.default_rng(0), factors=2, noise=0), {}, "singular"),
        (DATA.assign(M6=0.0), {}, '"M6" is constant'),
        (DATA, {"names": ["a", "b", "A"]}, "repeated"),
        (DATA, {"names": ["a", "b", "Y2"]}, '"Y2" already'),
        (DATA, {"scale_to": {"qe": "Y10"}}, '"qe"'),
        (DATA, {"scale_to": {"guidance": "M1"}}, '"M1" does not move with "guidance"'),
    ],
)
def test_rotated_factors_refuses(data, options, words):
    with pytest.raises(es.InputError, match=words):
        rotate(data, **options)


def test_it_warns_of_mixed_units_and_of_a_quiet_period_like_any_other():
    with pytest.warns(es.EventspecWarning, match=r'"Y10" varies \d+ times'):
        rotate(DATA.assign(Y10=100 * DATA.Y10))
    with pytest.warns(es.EventspecWarning, match="do not clearly differ"):
        assert "is in doubt" in rotate(curve(np.random.default_rng(0))).verdict


@pytest.mark.slow
def test_independent_shocks_maximise_the_likelihood():
    values = MIXED.to_numpy()

    def loss(parameters):
        weights, dof = parameters[:9].reshape(3, 3), np.exp(parameters[9:])
        density = stats.t.logpdf(values @ weights, dof).sum()
        return -len(values) * np.linalg.slogdet(weights)[1] - density

    best = optimize.minimize(loss, np.append(np.linalg.inv(MIXING[:3, :3]), [1, 1, 1])).x
    shocks = values @ best[:9].reshape(3, 3)
    output = separate(names=["x", "y", "z"])
    np.testing.assert_allclose(output.data[list("xyz")], shocks / shocks.std(0, ddof=1), atol=1e-3)
    np.testing.assert_allclose(output.tables["tails"].dof, np.exp(best[9:]), rtol=1e-3)


def test_the_shocks_times_their_impact_are_the_columns_in_any_unit():
    output = separate()
    shocks = output.data[["shock_1", "shock_2", "shock_3"]].to_numpy()
    impact = output.tables["impact"].impact.to_numpy().reshape(3, 3)
    np.testing.assert_allclose(shocks @ impact, MIXED, atol=1e-10)
    assert np.corrcoef(shocks.T, SHOCKS.T)[:3, 3:].diagonal().min() > 0.98
    rescaled = separate(MIXED * [1e4, 1, -1e-3]).data.iloc[:, 3:]
    np.testing.assert_allclose(rescaled, shocks * [1, 1, -1], atol=1e-5)


def test_two_normal_shocks_are_not_identified():
    data, _ = mixed(np.random.default_rng(0), 400, (3, None, None))
    with pytest.warns(es.EventspecWarning, match="nearly normal"):
        output = separate(data)
    assert output.tables["tails"].nearly_normal.tolist() == [False, True, True]
    assert "not identified" in output.verdict


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (MIXED, {"columns": ["a"]}, "at least 2"),
        (MIXED[:8], {}, "too few events"),
        (MIXED, {"names": ["x", "y"]}, "a name for each"),
        (MIXED.assign(c=MIXED.a - MIXED.b), {}, "collinear"),
        (MIXED.assign(a=MIXED.a.where(MIXED.index % 3 == 0, 0)), {}, '"a" is exactly zero in 266'),
        (MIXED.assign(a=MIXED.a.where(MIXED.index % 3 == 0, MIXED.b)), {}, "no maximum"),
    ],
)
def test_independent_shocks_refuses(data, options, words):
    with pytest.raises(es.InputError, match=words):
        separate(data, **options)


@pytest.mark.slow
def test_a_run_prints_and_draws_both_steps(lab):
    lab.write("rows.csv", pd.concat([DATA, MIXED[:200]], axis=1).to_csv(index=False))
    spec = f"""
        study: s
        sources: {{rows: {{use: table, path: rows.csv}}}}
        datasets:
          both:
            from: rows
            steps:
              - {{use: rotated_factors, columns: {CURVE}, quiet_where: event < 80}}
              - {{use: independent_shocks, columns: [a, b, c]}}
        """
    printed = lab.attempt(spec).out
    assert "both\nVerdict: three factors" in printed
    assert "\nVerdict: 3 shocks" in printed
    run = es.run("s.yaml")
    figures = run.plot("both")
    assert list(figures) == ["loadings", "factors", "impact", "shocks"]
    drawn = figures["loadings"].axes[1].lines[0].get_ydata()
    assert list(drawn) == run.table("both.loadings").query("name == 'guidance'").loading.tolist()
    assert "<li>three factors" in report_of(run)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (DATA, {"quiet_where": "event >= 80"}, "hardly smaller"),
        (DATA, {"columns": ["M1", *CURVE[:0:-1]]}, "shorter maturity"),
        (DATA, {"scale_to": {"purchases": "M6"}}, '"M6" hardly moves'),
        (DATA.assign(is_event=DATA.event % 2 == 0), {"fit_where": "event < 150"}, "75 control"),
    ],
)
def test_rotated_factors_warns(data, options, words):
    with pytest.warns(es.EventspecWarning, match=words):
        rotate(data, **options)


def test_shocks_that_one_huge_event_correlates():
    data = MIXED.copy()
    data.loc[0] = np.array([30, 30, 0]) @ MIXING[:3, :3]
    with pytest.warns(
        es.EventspecWarning, match="shock_1 and shock_2 have a correlation of 0.[67]"
    ):
        output = separate(data)
    shares = output.data.corr().iloc[3:, :3].to_numpy() ** 2
    np.testing.assert_allclose(output.tables["impact"].share, shares.ravel())
    with pytest.warns(es.EventspecWarning, match="not levels"):
        separate(MIXED + 3)
