"""A firm-level event study as a plain loop over events, straight from the formulas."""

from collections import defaultdict
from itertools import combinations

import numpy as np
from scipy import stats


def plain_fit(returns, offset, regressors, estimation, window):
    """Fit one event. `estimation` and `window` are the rows of its days."""
    y, x = returns[estimation] - offset[estimation], regressors[estimation]
    usable = ~np.isnan(y + x.sum(axis=1))
    inverse = np.linalg.inv(x[usable].T @ x[usable])
    b = inverse @ (x[usable].T @ y[usable])
    residuals = y - (x * b).sum(axis=1)
    dof = usable.sum() - len(b)
    s = np.sqrt(np.nansum(residuals**2) / dof)
    abnormal = returns[window] - offset[window] - (regressors[window] * b).sum(axis=1)
    h = regressors[window] @ inverse @ regressors[window].T
    return {
        "residuals": residuals,
        "dof": dof,
        "sigma": s,
        "ar": abnormal,
        "sar": abnormal / (s * np.sqrt(1 + np.diag(h))),
        "car": abnormal.sum(),
        "scar": abnormal.sum() / (s * np.sqrt(len(abnormal) + h.sum())),
    }


def scaled_ranks(rows):
    """Return each day's z, and U."""
    u = np.full(rows.shape, np.nan)
    for ranked, row in zip(u, rows, strict=True):
        known = ~np.isnan(row)
        ranked[known] = stats.rankdata(row[known]) / (known.sum() + 1) - 0.5
    counts = (~np.isnan(u)).sum(axis=0)
    return np.nansum(u, axis=0)[counts > 0] / np.sqrt(counts[counts > 0]), u


def mean_correlation(residuals, day_0):
    by_day, total = defaultdict(list), 0
    for row, day in zip(residuals, day_0, strict=True):
        by_day[day].append(row)
    for rows in by_day.values():
        if len(rows) > 1 and not np.isnan(rows).any():
            total += np.corrcoef(rows).sum() - len(rows)
            continue
        for first, second in combinations(rows, 2):
            both = ~np.isnan(first + second)
            total += 2 * np.corrcoef(first[both], second[both])[0, 1]
    return total / (len(day_0) * (len(day_0) - 1))


def plain_study(returns, market, offset, regressors, firms, day_0, estimation, window):
    """Return each test's statistic and p-value, and the fits. `returns` is firms by days."""
    fits = []
    for firm, day in zip(firms, day_0, strict=True):
        before, around = (
            slice(day + first, day + last + 1) for first, last in (estimation, window)
        )
        fit = plain_fit(returns[firm], offset, regressors, before, around)
        fits.append(
            fit | {"bhar": np.prod(1 + returns[firm, around]) - np.prod(1 + market[around])}
        )
    f = {name: np.array([fit[name] for fit in fits]) for name in fits[0]}
    (n, w), e, bhar = f["ar"].shape, f["residuals"], f["bhar"]
    r, t = (
        mean_correlation(e, day_0),
        lambda values: np.sqrt(n) * values.mean() / values.std(ddof=1),
    )
    patell = f["sar"].sum() / np.sqrt(w * (f["dof"] / (f["dof"] - 2)).sum())
    corrado, _ = scaled_ranks(np.hstack([e, f["ar"]]))
    grank, u = scaled_ranks(
        np.column_stack([e / f["sigma"][:, None], f["scar"] / f["scar"].std(ddof=1)])
    )
    z, days, sizes = grank[-1] / np.sqrt((grank**2).mean()), len(grank), (~np.isnan(u)).sum(axis=1)
    p = ((e > 0).sum(axis=1) / (sizes - 1)).mean()
    b, skew = t(bhar) / np.sqrt(n), ((bhar - bhar.mean()) ** 3).mean() / bhar.std(ddof=1) ** 3
    student, normal = stats.t(n - 1), stats.norm
    tests = {
        "cross_sectional_t": (t(f["car"]), student),
        "patell": (patell, normal),
        "patell_adjusted": (patell / np.sqrt(1 + (n - 1) * r), normal),
        "bmp": (t(f["scar"]), student),
        "kolari_pynnonen": (t(f["scar"]) * np.sqrt((1 - r) / (1 + (n - 1) * r)), student),
        "corrado_rank": (corrado[-w:].sum() / np.sqrt(w * (corrado**2).mean()), normal),
        "grank_t": (z * np.sqrt((days - 2) / (days - 1 - z**2)), stats.t(days - 2)),
        "grank_z": (u[:, -1].sum() / np.sqrt(((sizes - 1) / (12 * (sizes + 1))).sum()), normal),
        "generalised_sign": (((f["car"] > 0).sum() - n * p) / np.sqrt(n * p * (1 - p)), normal),
        "t": (t(bhar), student),
        "skewness_adjusted": (np.sqrt(n) * (b + skew * b**2 / 3 + skew / (6 * n)), normal),
    }
    return {name: (value, 2 * null.sf(abs(value))) for name, (value, null) in tests.items()}, f
