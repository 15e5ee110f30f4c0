"""The toolkit, used as a stranger's plugin would use it."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

import eventspec as es
from eventspec import toolkit
from eventspec.errors import as_coded

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "date": pd.date_range("2000-01-01", periods=120, freq="MS"),
        "x": RNG.normal(size=120),
        "z": RNG.normal(size=120),
        "year": np.arange(120) // 4,
    }
).assign(y=lambda rows: 1 + 2 * rows.x + RNG.normal(size=120) * (1 + rows.z.abs()))


def inside_a_plugin(work, data=DATA):
    """Call `work(data, context)` in an estimator, and return its answer and the warnings."""
    answers = []

    class Probe(es.Estimator):
        def fit(self, data, context):
            answers.append(work(data, context))
            return es.Result(toolkit.tidy_rows("nothing", [0], [1]))

    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        es.fit(Probe, data)
    return answers[0], [as_coded(warning.message).text for warning in raised]


def regress(data=DATA, regressors=("x", "z"), **options):
    return inside_a_plugin(
        lambda rows, context: toolkit.regress(rows, "y", regressors, context, **options), data
    )


@pytest.mark.parametrize(
    ("options", "kind", "keywords"),
    [
        ({}, "HC1", None),
        ({"covariance": "hc0"}, "HC0", None),
        ({"covariance": "hc3"}, "HC3", None),
        ({"covariance": "classical"}, "nonrobust", None),
        ({"covariance": "hac", "hac_lags": 3}, "HAC", {"maxlags": 3, "use_correction": True}),
        ({"cluster": "year"}, "cluster", {"groups": DATA.year}),
    ],
)
def test_regress_agrees_with_statsmodels(options, kind, keywords):
    regression, warned = regress(**options)
    model = sm.OLS(DATA.y, sm.add_constant(DATA[["x", "z"]]))
    expected = model.fit(cov_type=kind, cov_kwds=keywords, use_t=True)
    rows = regression.tidy(0.9, outcome="y")
    assert not warned
    assert rows.term.tolist() == ["const", "x", "z"]
    assert (rows.n.tolist(), set(rows.outcome)) == ([120] * 3, {"y"})
    np.testing.assert_allclose(rows.estimate, expected.params)
    np.testing.assert_allclose(regression.covariance, expected.cov_params())
    np.testing.assert_allclose(rows[["conf_low", "conf_high"]], expected.conf_int(0.1))
    np.testing.assert_allclose(rows.p_value, expected.pvalues)
    np.testing.assert_allclose(regression.fitted, expected.fittedvalues)
    assert regression.r_squared == pytest.approx(expected.rsquared)


def test_regress_counts_only_the_rows_and_clusters_that_it_uses():
    holed = DATA.assign(y=DATA.y.mask(DATA.year < 15), x=DATA.x.mask(DATA.index == 119))
    regression, warned = regress(holed, "x", cluster="year")
    assert (regression.n, regression.clusters, regression.degrees) == (59, 15, 14)
    assert regression.used.tolist() == [60 <= row < 119 for row in range(120)]
    assert warned == ["with only 15 clusters, the intervals are likely too narrow."]


def test_regress_warns_of_control_rows_that_are_pooled_with_events():
    marked = DATA.assign(is_event=DATA.index % 3 == 0)
    assert "80 of the 120 rows are control windows" in regress(marked)[1][0]
    assert regress(marked, ["x", "is_event"])[1] == []


def test_an_error_about_a_column_lands_on_the_parameter_that_names_it(lab):
    class Slope(es.Estimator):
        outcome: es.Column
        causes: list[es.Column]

        def fit(self, data, context):
            return es.Result(toolkit.regress(data, self.outcome, self.causes, context).tidy())

    block = "  slope:\n    use: slope\n    data: rows\n    outcome: y\n    causes: [x, g]\n"
    with pytest.raises(es.InputError, match='"g" does not hold numbers') as refusal:
        es.run(lab.small(block), plugins=[Slope])
    assert refusal.value.line == 12
    with pytest.raises(es.InputError) as refusal:
        es.fit(Slope, DATA.assign(g="text"), outcome="y", causes=["x", "g"])
    assert refusal.value.parameter == ("causes", "g")


def test_complete_rows_says_what_it_left_out():
    def complete(rows, context):
        return toolkit.complete_rows(rows, ["x", "y"], context)

    holed = DATA.assign(x=DATA.x.mask(DATA.index < 2), y=DATA.y.mask(DATA.index == 1), z=np.nan)
    rows, warned = inside_a_plugin(complete, holed)
    assert rows.index.tolist() == list(range(2, 120))
    assert warned == ['left out 2 of 120 rows that are incomplete. Missing: "x" in 2, "y" in 1.']
    assert inside_a_plugin(complete)[1] == []
    with pytest.raises(es.InputError, match=r'none of the 120 rows is complete\. Missing: "z"'):
        toolkit.complete_rows(holed, "z")


def test_event_rows_warns_of_several_intervals_only_when_given_the_context():
    path = DATA.assign(position=DATA.index % 2, start_time=DATA.date)
    assert "several intervals" in inside_a_plugin(toolkit.event_rows, path)[1][0]
    assert inside_a_plugin(lambda rows, _: toolkit.event_rows(rows), path)[1] == []


def test_errors_name_the_row_whatever_the_index():
    rows = pd.DataFrame({"x": ["1", "n/a"]}, index=["first", "second"])
    with pytest.raises(es.InputError, match='row 2 has the text "n/a"'):
        toolkit.numbers(rows, "x")


def test_an_expression_is_indexed_like_its_rows():
    def doubled(rows, context):
        later = rows[rows.year > 27]
        return later.assign(twice=toolkit.evaluate_expression("2 * x", later, context, "formula"))

    rows, _ = inside_a_plugin(doubled)
    np.testing.assert_array_equal(rows.twice, 2 * DATA.x[112:])


@pytest.mark.slow
@given(st.sets(st.integers(1, 118), max_size=20), st.integers(-130, 130))
def test_lags_and_leads_count_the_calendar(absent, lag):
    rows = DATA.drop(index=list(absent)).sample(frac=1, random_state=1)
    (lagged,), _ = inside_a_plugin(lambda d, c: toolkit.Timeline(d, c).lags("x", [lag]), rows)
    np.testing.assert_array_equal(lagged, rows.x.reindex(range(120)).shift(lag))


def test_block_draws_are_runs_of_rows_that_start_anywhere_alike():
    def draw(_, context):
        return np.array(list(toolkit.block_draws(23, 2000, context, block=4)))

    draws, warned = inside_a_plugin(draw)
    assert (draws.shape, warned) == ((2000, 23), [])
    starts = draws[:, ::4]
    np.testing.assert_array_equal(
        draws, (starts[..., None] + np.arange(4)).reshape(2000, -1)[:, :23]
    )
    # 12,000 starts over 20 places: 600 each, with a standard deviation of 24.
    assert np.abs(np.bincount(starts.ravel()) - np.full(20, 600)).max() < 100
    np.testing.assert_array_equal(draws, inside_a_plugin(draw)[0])


def test_a_bootstrap_of_the_mean_finds_its_standard_error():
    def bootstrap(rows, context):
        values = toolkit.numbers(rows, "x")
        means = [values[taken].mean() for taken in toolkit.block_draws(120, 4000, context)]
        return toolkit.percentile_interval(toolkit.finite_draws(means, context))

    (std_error, low, high), _ = inside_a_plugin(bootstrap)
    assert std_error == pytest.approx(DATA.x.sem(), rel=0.08)
    assert high - low == pytest.approx(2 * 1.96 * DATA.x.sem(), rel=0.08)


def test_mistakes_of_the_author_are_not_taken_for_data():
    with pytest.raises(ValueError, match="between 0 and 1"):
        toolkit.tidy_rows("x", [1], [1], level=95)
    with pytest.raises(ValueError, match="differ in size"):
        toolkit.LongTable().add(horizon=range(3), estimate=[1.0, 2.0])


WIDE = pd.DataFrame({"Rate": [1.0, 2.0], 'a "b"': [10.0, 20.0], "other": [5.0, 7.0]})


@pytest.mark.parametrize(
    ("expression", "values", "columns_handed_over"),
    [
        ("RATE * 2", [2, 4], 1),
        ('rate + "a ""b"""', [11, 22], 2),
        ("count(*) OVER ()", [2, 2], 0),
        ("greatest(*COLUMNS('^[Ro]'))", [5, 7], 3),
        ("#3", [5, 7], 3),
    ],
)
def test_an_expression_is_handed_only_the_columns_that_it_can_read(
    monkeypatch, expression, values, columns_handed_over
):
    widths, sql = [], es.Context.sql

    def noting_width(context, query, **frames):
        widths.extend(frame.shape[1] - 1 for frame in frames.values())  # one numbers the rows
        return sql(context, query, **frames)

    monkeypatch.setattr(es.Context, "sql", noting_width)
    found, _ = inside_a_plugin(
        lambda *given: toolkit.evaluate_expression(expression, *given, "p"), WIDE
    )
    assert (found.tolist(), widths) == (values, [columns_handed_over])


def test_a_misspelt_column_in_an_expression_is_matched_against_all_columns():
    with pytest.raises(es.InputError, match="other"):
        inside_a_plugin(lambda *given: toolkit.evaluate_expression("othr + 1", *given, "p"), WIDE)
