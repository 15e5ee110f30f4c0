"""The size of `factor_rank`, the recovery of fat-tailed shocks, and the bands of `surprise_var`."""

import warnings

import numpy as np
import pandas as pd
import pytest

import eventspec as es
from gates import size_ceiling
from simulated import covers, replicated
from simulated_factors import CURVE, IMPACT, curve, economy, mixed, true_responses

pytestmark = [
    pytest.mark.validation,
    pytest.mark.filterwarnings("ignore::eventspec.EventspecWarning"),
]
REPLICATIONS = 500


def test_factor_rank(publish):
    rows = []
    for tails, dof in {"normal": None, "t(5)": 5}.items():
        for events in (100, 250):
            for factors in (1, 2, 3):
                data = replicated(lambda rng: curve(rng, events, factors, dof=dof), REPLICATIONS)  # noqa: B023
                options = {"columns": CURVE, "max_factors": factors, "starts": 15}
                fits = es.fit("factor_rank", data, by="replication", **options).estimates
                found = fits.query("term == 'factors'").estimate
                size = (fits[fits.term == f"factors_{factors}"].p_value < 0.05).mean()
                rows.append(
                    (
                        tails,
                        events,
                        factors,
                        size,
                        (found == factors).mean(),
                        (found < factors).mean(),
                    )
                )
    names = ["shocks", "events", "factors", "size", "right count", "too few"]
    table = pd.DataFrame(rows, columns=names)
    publish(table, replications=REPLICATIONS, size=["size"], sound="events == 250 and factors == 3")


def test_independent_shocks(publish):
    designs = {
        "all t(2)": (2, 2, 2, 2),
        "all t(3)": (3, 3, 3, 3),
        "all t(6)": (6, 6, 6, 6),
        "one normal, three t(3)": (3, 3, 3, None),
        "two normal, two t(3)": (3, 3, None, None),
    }
    rng, rows = np.random.default_rng(1), []
    for name, dofs in designs.items():
        for events in (100, 250):
            worst, warned = [], []
            for _ in range(200):
                data, truth = mixed(rng, events, dofs)
                with warnings.catch_warnings(record=True, action="always") as raised:
                    found = es.apply("independent_shocks", data, columns=list("abcd")).data
                correlations = np.corrcoef(truth.T, found.iloc[:, 4:].T)[:4, 4:]
                worst.append(np.abs(correlations).max(axis=1).min())
                warned.append(any(one.message.code == "normal_shocks" for one in raised))
            worst, warned = np.array(worst), np.array(warned)
            quantiles = np.quantile(worst, [0.5, 0.05])
            rows.append((name, events, *quantiles, warned.mean(), ((worst < 0.9) & ~warned).mean()))
    names = ["shocks", "events", "median", "5th percentile", "warned", "under 0.9, unwarned"]
    table = publish(pd.DataFrame(rows, columns=names)).set_index(["shocks", "events"])
    assert table.loc[("all t(3)", 250), "median"] > 0.95
    assert (table.loc["two normal, two t(3)", "warned"] > 0.9).all()


def test_surprise_var(publish):
    designs = [
        ("root 0.8", 240, 0.8, False),
        ("root 0.8", 100, 0.8, False),
        ("root 0.98", 240, 0.98, False),
        ("root 0.8, shared volatility", 240, 0.8, True),
    ]
    horizons, rows = [0, 3, 12], []
    options = {"surprises": ["rate", "stocks"], "variables": ["x", "y"], "lags": 4}
    for name, months, root, uneven in designs:
        data = replicated(lambda rng: economy(rng, months, root, uneven=uneven), REPLICATIONS)  # noqa: B023
        truth = true_responses(np.linalg.cholesky(IMPACT.T @ IMPACT).T, root, 12)[:, 0, 0]
        for prior in ("none", "minnesota"):
            fit = es.fit(
                "surprise_var", data, by="replication", prior=prior, horizons=horizons, **options
            )
            cells = fit.estimates.query("term == 'rate' and outcome == 'x'")
            rows.append(
                (
                    name,
                    months,
                    prior,
                    *(covers(cells[cells.horizon == h], truth[h]) for h in horizons),
                )
            )
    names = [f"h = {h}" for h in horizons]
    table = pd.DataFrame(rows, columns=["design", "months", "prior", *names])
    sound = "design == 'root 0.8' and months == 240 and prior == 'none'"
    publish(table, replications=REPLICATIONS, coverage=names, sound=sound)


def test_the_verdict_of_surprise_var_seldom_finds_a_response_that_is_not_there():
    def unrelated(rng):
        return economy(rng).assign(rate=rng.normal(size=240), stocks=rng.normal(size=240))

    options = {"surprises": ["rate", "stocks"], "variables": ["x", "y"], "lags": 4, "prior": "none"}
    fit = es.fit("surprise_var", replicated(unrelated, REPLICATIONS), by="replication", **options)
    lines = fit.tables["verdict"]
    claims = lines.verdict.str.contains("At its clearest").groupby(lines.replication).any()
    assert len(claims) == REPLICATIONS
    assert claims.mean() <= size_ceiling(REPLICATIONS)
