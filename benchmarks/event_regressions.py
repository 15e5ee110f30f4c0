"""`event_ols` on a million rows: absorbed effects beside pyfixest, and the jackknife's memory."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from harness import Row, faster, measured_here, memory_row, script, self_measured

ROWS, DATES = 1_000_000, 250


def simulated(n: int) -> pd.DataFrame:
    """Return a shuffled panel in which each firm is listed for a spell of 100 dates."""
    rng = np.random.default_rng(0)
    firm = rng.permutation(n) // 100
    day = (rng.integers(DATES - 100, size=n // 100)[firm] + rng.integers(100, size=n)).astype(int)
    exposure, shock = rng.normal(size=n // 100)[firm], rng.standard_t(5, DATES)[day]
    x, size = exposure * shock, rng.normal(size=n)
    y = x + size + exposure + shock + rng.normal(size=n)
    date = np.datetime64("2000-01-01", "s") + day * np.timedelta64(45, "D")
    return pd.DataFrame({"firm": firm, "date": date, "x": x, "size": size, "y": y})


def fit(data, **options):
    import eventspec as es

    result = es.fit("event_ols", data, outcomes="y", surprises="x", controls="size", **options)
    return result.estimates[["estimate", "std_error"]].to_numpy()


def with_effects(data):
    both = ["firm", "date"]
    return fit(data, effects=both, covariance="cluster", cluster=both)


def with_pyfixest(data):
    import pyfixest

    model = pyfixest.feols("y ~ x + size | firm + date", data, vcov={"CRV1": "firm+date"})
    return np.column_stack([model.coef(), model.se()])


def with_jackknife(data):
    return fit(data, inference="jackknife")


def with_cluster_jackknife(data):
    return fit(data, inference="jackknife", covariance="cluster", cluster="date")


def fits(*names_and_rows: tuple[str, int], repeats: int):
    return self_measured(
        [[*script("event_regressions.py"), *one] for one in names_and_rows], repeats
    )


def rows(scratch: Path, repeats: int) -> list[Row]:
    ours, peer = fits(("effects", ROWS), ("pyfixest", ROWS), repeats=repeats)
    np.testing.assert_allclose(ours[0].answer, peer[0].answer, rtol=1e-6)
    job = "a million rows with two absorbed effects and two-way clusters, against pyfixest"
    results = [
        faster(job, ours, peer, 1),
        memory_row("the memory that those two fits add", ours, peer, None),
    ]
    for name, subject in (
        ("effects", "our fit"),
        ("jackknife", "the jackknife"),
        ("cluster_jackknife", "the jackknife of 250 clusters"),
    ):
        job = f"the memory that {subject} adds: a million rows, against a quarter of them"
        results.append(memory_row(job, *fits((name, ROWS), (name, ROWS // 4), repeats=1), 5))
    return results


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    estimate = globals()[f"with_{sys.argv[1]}"]
    estimate(simulated(5000))
    panel = simulated(int(sys.argv[2]))
    print(json.dumps(measured_here(lambda: estimate(panel).tolist())))
