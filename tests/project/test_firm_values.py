"""Abnormal returns on real data, against what other tools printed for it."""

import numpy as np
import pandas as pd
import pytest

import eventspec as es

pytestmark = pytest.mark.slow


def test_the_reference_study_and_the_path_that_eventstudy_prints(shared):
    run = es.run(shared / "studies/firm-events.yaml")
    assert run.passed, run.checks[~run.checks.passed]
    printed = pd.read_csv(shared / "data/firms/gafam/published_multiple.csv")
    np.testing.assert_allclose(run.table("published.days").caar, printed.caar, atol=5.1e-5)

    options = {"market": "RUT", "change": "log", "window": [-10, 30]}
    fit = es.fit("abnormal_returns", run.table("requests"), prices=run.table("closes"), **options)
    theirs = pd.read_csv(shared / "data/firms/insiders/ar_results.csv", sep=";", index_col=0)
    ours = fit.tables["abnormal"].pivot(index="symbol", columns="day", values="ar")
    events = fit.tables["events"].query("estimation_days == 250")
    assert len(events) > 280
    np.testing.assert_allclose(
        ours.loc[events.symbol], theirs.loc[events.id].iloc[:, :41], atol=5.1e-5
    )


def test_the_means_and_t_statistics_that_estudy2_prints(shared):
    prices = pd.read_csv(shared / "data/firms/estudy2/prices.csv", parse_dates=["date"])
    printed = pd.read_csv(shared / "data/firms/estudy2/published.csv")
    events = pd.DataFrame({"symbol": prices.columns[1:-1], "date": printed.date[0]})
    before = int((prices.date < printed.date[0]).sum())
    for day, row in printed.iterrows():
        options = {"estimation": [-before, -1], "window": [day, day], "change": "log"}
        found = es.fit("abnormal_returns", events, prices=prices, market="GSPC", **options)
        test = found.estimates.iloc[0]
        assert (test.estimate, test.statistic) == pytest.approx((row["mean"], row.t_test), abs=1e-7)
