"""The numbers of `abnormal_returns`, against a plain loop, statsmodels and closed forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import eventspec as es
from eventspec_plugins.estimators.abnormal_returns.numerics import correlation, fits
from plain_event_study import mean_correlation, plain_study
from simulated_firms import DAYS, EVENTS, FACTORS, FIRMS, SHORT, WIDE, study, wide_returns


@pytest.mark.parametrize("model", ["market", "mean", "market_adjusted", "factors"])
@settings(max_examples=5)
@given(
    seed=st.integers(0, 999),
    gaps=st.sampled_from([0, 0.1]),
    zeros=st.sampled_from([0, 0.2]),
    days=st.sampled_from([([-60, -11], [-2, 3]), ([-40, -1], [0, 0]), ([6, 45], [1, 5])]),
)
def test_every_test_is_that_of_a_plain_loop(monkeypatch, model, seed, gaps, zeros, days):
    monkeypatch.setattr(fits, "_CELLS_IN_A_BATCH", 300)  # so that a date's events span batches
    rng, (estimation, window) = np.random.default_rng(seed), days
    wide, factors = wide_returns(rng), FACTORS.copy()
    wide.loc[rng.random(len(DAYS)) < zeros, [*FIRMS, "MKT"]] = 0  # which makes ties
    firms, day_0 = rng.integers(len(FIRMS), size=14), rng.choice([80, 81, 90, 120], 14)
    is_gap = rng.random((len(DAYS), len(FIRMS))) < gaps
    is_gap[(day_0[:, None] + np.arange(window[0], window[1] + 1)), firms[:, None]] = False
    wide[FIRMS] = wide[FIRMS].mask(is_gap)
    factors.loc[[55, 140], "SMB"] = np.nan
    zero, one, market = np.zeros(len(DAYS)), np.ones((len(DAYS), 1)), wide.MKT.to_numpy()
    offset, regressors = {
        "market": (zero, np.column_stack([one, market])),
        "mean": (zero, one),
        "market_adjusted": (market, one[:, :0]),
        "factors": (factors.RF.to_numpy(), np.column_stack([one, factors[["Mkt-RF", "SMB"]]])),
    }[model]
    returns = wide[FIRMS].to_numpy().T
    expected, by_event = plain_study(returns, market, offset, regressors, firms, day_0, *days)

    events = pd.DataFrame({"symbol": np.array(FIRMS)[firms], "date": DAYS[day_0]})
    options = {"model": model, "factors": factors, "risk_free": "rf", "min_days": 20}
    result = study(events, returns=wide, estimation=estimation, window=window, **options)
    assert result.estimates.method.tolist() == list(expected)
    found = result.estimates[["statistic", "p_value"]]
    np.testing.assert_allclose(found, list(expected.values()), rtol=1e-8, atol=1e-10)
    for name in ("car", "scar", "bhar", "sigma"):
        np.testing.assert_allclose(result.tables["events"][name], by_event[name], atol=1e-10)
    np.testing.assert_allclose(result.tables["days"].aar, by_event["ar"].mean(axis=0), atol=1e-12)


def test_the_forecast_errors_are_those_of_dummies_in_statsmodels():
    result = study(EVENTS[:1])
    day_0 = DAYS.get_loc(EVENTS.date[0])
    rows = WIDE.iloc[np.r_[day_0 - 60 : day_0 - 10, day_0 - 1 : day_0 + 2]]
    fit = sm.OLS(
        rows.F0.to_numpy(), np.column_stack([np.ones(53), rows.MKT, np.eye(53)[:, 50:]])
    ).fit()
    event, abnormal = result.tables["events"].iloc[0], result.tables["abnormal"]
    assert [event.alpha, event.beta, *abnormal.ar] == pytest.approx(fit.params)
    assert abnormal.sar.tolist() == pytest.approx(fit.tvalues[2:])
    assert event.scar == pytest.approx(fit.t_test([0, 0, 1, 1, 1]).tvalue.item())
    assert abnormal.trading_date.tolist() == rows.date[50:].tolist()
    tested = result.estimates.dropna().method.tolist()
    assert tested == ["patell", "patell_adjusted", "corrado_rank", "generalised_sign"]
    assert "too few" in result.verdict


def test_pairs_are_summed_in_blocks(monkeypatch):
    monkeypatch.setattr(correlation, "_PAIRS_IN_A_BLOCK", 70)
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(25, 40)) + rng.normal(size=40)
    rows[::2][rng.random((13, 40)) < 0.2] = rows[:, 3] = np.nan
    assert correlation.pairwise_total(rows) == pytest.approx(mean_correlation(rows, [0] * 25) * 600)


def test_the_band_is_students_and_widens_with_shared_dates():
    for events in (EVENTS, EVENTS.assign(date=DAYS[100])):
        result = study(events)
        cars, last = result.tables["events"].car, result.tables["days"].iloc[-1]
        r = result.tables["diagnostics"].set_index("term").estimate["mean_correlation"]
        error = stats.sem(cars) * np.sqrt((1 + (len(cars) - 1) * r) / (1 - r))
        limits = stats.t.interval(0.95, len(cars) - 1, cars.mean(), error)
        assert (last.conf_low, last.conf_high) == pytest.approx(limits)
        assert (r > 0.1) == (events is not EVENTS)


def test_windows_that_partly_overlap_are_measured_and_weaken_the_verdict():
    """Copies of one firm, a day apart, have a closed form."""
    wide = WIDE.assign(**dict.fromkeys(FIRMS, WIDE.F0))
    events = pd.DataFrame({"symbol": FIRMS[:4], "date": DAYS[100:104]})
    with pytest.warns(es.EventspecWarning, match="partly overlap"):
        result = study(events, returns=wide, window=[0, 9], estimation=[-99, -4])
    found = result.tables["diagnostics"].set_index("term").estimate["overlap_inflation"]
    assert found == pytest.approx(1 + 2 * (3 * 0.9 + 2 * 0.8 + 0.7) / 4, rel=0.03)
    test = result.estimates.set_index("method").loc["kolari_pynnonen"]
    assert test.p_overlap == pytest.approx(2 * stats.t.sf(abs(test.statistic) / found**0.5, 3))
    assert f"p = {test.p_overlap:.3f}" in result.verdict


def test_the_verdict_finds_an_effect_only_where_there_is_one():
    assert "cannot be told from zero" in study().verdict
    moved = WIDE.set_index("date")
    for symbol, date in EVENTS.to_numpy():
        moved.loc[date, symbol] += 0.1
    assert "stands out from chance by both robust tests" in study(returns=moved).verdict


@given(seed=st.integers(0, 999))
@settings(max_examples=3)
def test_no_digit_depends_on_the_order_of_rows(seed):
    events = EVENTS.assign(date=DAYS[[100, 110] * 6])
    shuffled = [rows.sample(frac=1, random_state=seed) for rows in (events, WIDE)]
    found = study(shuffled[0], returns=shuffled[1]).estimates
    pd.testing.assert_frame_equal(found, study(events).estimates, check_exact=True)


@pytest.mark.slow
def test_groups_windows_the_paper_table_and_the_cross_section(lab):
    lab.write("returns.csv", WIDE.to_csv(index=False))
    lab.write("events.csv", EVENTS.assign(kind=["a", "b"] * 6, size=range(12)).to_csv(index=False))
    run = lab.run(f"""
        study: s
        matrix: {{window: {{short: [-1, 1], long: [-2, 5]}}}}
        sources:
          daily: {{use: series, path: returns.csv}}
          news: {{use: table, path: events.csv}}
        analyses:
          all: &all {{use: abnormal_returns, data: news, returns: daily, market: MKT,
                     estimation: {SHORT["estimation"]}, min_days: 30, window: "${{window}}"}}
          kinds: {{<<: *all, by: kind, window: [-2, 2]}}
          why: {{use: event_ols, data: all.events, outcomes: car, surprises: size, effects: kind,
                 covariance: cluster, cluster: day_0}}
        """)
    lines = lab.ok("show", "s", "all", "--stars", "--where", "term=caar").splitlines()
    assert lines[0].split() == run.table("all").method[:9].tolist()
    assert [line.split()[0] for line in lines if line[:1].isalpha()][:2] == ["short", "long"]
    assert sum("statistic" in line for line in lines) == 2

    figures = run.plot("kinds")
    assert list(figures)[:3] == ["caar", "caar-kind=a", "events-kind=a"]
    drawn = {line.get_label(): line.get_ydata() for line in figures["caar"].axes[0].lines}
    for kind, days in run.table("kinds.days").groupby("kind"):
        np.testing.assert_allclose(drawn[f"kind={kind}"], 100 * days.caar)

    events = run.table("all.events").query("window == 'long'")
    expected = sm.OLS(events.car, pd.get_dummies(events[["size", "kind"]], dtype=float)).fit()
    assert run.table("why").query("window == 'long'").estimate.item() == pytest.approx(
        expected.params["size"]
    )
