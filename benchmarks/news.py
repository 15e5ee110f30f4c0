"""`news_factor` against the same likelihood in statsmodels' Kalman filter, on one thread."""

import sys
from pathlib import Path

import numpy as np

from harness import ROOT, Row, faster, warm_seconds, within

sys.path.append(str(ROOT / "tests"))
from simulated import fit_news, news

OUTCOMES, RELEASES = 5, 3


def likelihood(data):
    diagnostics = fit_news(data, by_release=True, background=True).tables["diagnostics"]
    diagnostics = diagnostics.set_index("term").estimate
    assert diagnostics["converged"]
    return diagnostics["log_likelihood"]


def by_kalman_filter(data):
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    y, s, due = (data.filter(regex=rf"^{key}\d").to_numpy(float) for key in "ysd")
    due, slopes = np.column_stack([due, np.ones(len(y))]), np.linalg.lstsq(s, y)[0]

    class Model(MLEModel):
        def update(self, params, **options):
            b, loadings, noise = np.split(params.reshape(-1, OUTCOMES), [RELEASES, -1])
            self["obs_intercept"], self["design"] = (s @ b).T, loadings.T[:, :, None] * due.T
            self["obs_cov"] = np.diag(noise[0] ** 2)

    model, unit = Model(y, k_states=RELEASES + 1), np.eye(RELEASES + 1)
    model["selection"] = model["state_cov"] = unit
    model.initialize_known(np.zeros(len(unit)), unit)
    start = np.append(slopes, np.outer([1, 1, 1, 0.5, 0.5], (y - s @ slopes).std(axis=0)))
    return model.fit(start, maxiter=1000, disp=False, cov_type="none").llf


def rows(scratch: Path, repeats: int) -> list[Row]:
    data = news(0, 3000, OUTCOMES, RELEASES, 0.5)
    kalman_likelihood = by_kalman_filter(data)
    assert likelihood(data) >= kalman_likelihood
    job = "news_factor, 3,000 windows and 4 factors, against statsmodels' Kalman filter"
    np.testing.assert_allclose(likelihood(data), kalman_likelihood, rtol=1e-4)
    seconds = warm_seconds(lambda: likelihood(data), lambda: by_kalman_filter(data), repeats)
    peer = faster(job, *seconds, 20)

    small, large = (news(0, windows, 6, 14, 0.5) for windows in (5000, 50_000))
    assert abs(likelihood(large) / likelihood(small) / 10 - 1) < 0.05
    seconds = warm_seconds(lambda: likelihood(large), lambda: likelihood(small), repeats)
    return [
        peer,
        within("news_factor with 14 releases: 50,000 windows, against 5,000", *seconds, 3),
    ]
