"""The tests that the mean abnormal return is zero."""

from typing import NamedTuple

import numpy as np

from eventspec.toolkit.numerics import Floats, Ints, Progress
from eventspec_plugins.estimators.abnormal_returns.numerics.correlation import DateSums
from eventspec_plugins.estimators.abnormal_returns.numerics.fits import Fits, batches
from eventspec_plugins.estimators.abnormal_returns.numerics.ranks import RankSums

_NO_SPREAD = 1e-12  # as a share of the values, this is rounding


class Statistic(NamedTuple):
    """A test's statistic. It is Student's t with `dof`, or normal if there are none."""

    value: float
    dof: int | None = None

    @property
    def p_value(self) -> float:
        """The two-sided p-value."""
        from scipy.special import ndtr, stdtr

        tail = -abs(self.value)
        return 2 * float(ndtr(tail) if self.dof is None else stdtr(self.dof, tail))


class Tests(NamedTuple):
    """The statistics by method, and how far the events depend on each other."""

    by_method: dict[str, Statistic]
    mean_correlation: float
    shared_dates: float
    """By this factor, shared dates raise the variance of a mean above its usual estimate."""
    overlap: float
    """And by this factor, windows that partly overlap raise it further. No test allows for it."""


def spread(values: Floats) -> Floats:
    """Return the standard deviation across events, or NaN if they are too few or all equal."""
    if len(values) < 2:
        return np.full(values.shape[1:], np.nan)
    deviation = values.std(axis=0, ddof=1)
    return np.where(deviation > _NO_SPREAD * np.abs(values).max(axis=0), deviation, np.nan)


def mean_test(values: Floats) -> Statistic:
    """Return the cross-sectional t test."""
    return Statistic(float(np.sqrt(len(values)) * values.mean() / spread(values)), len(values) - 1)


def skewness_adjusted(values: Floats) -> Statistic:
    """Return the t statistic of Lyon, Barber and Tsai (1999)."""
    count, deviation = len(values), spread(values)
    ratio, skewness = (
        values.mean() / deviation,
        (((values - values.mean()) / deviation) ** 3).mean(),
    )
    return Statistic(float(np.sqrt(count) * (ratio + skewness * (ratio**2 / 3 + 1 / (6 * count)))))


def caar_tests(fits: Fits, day_0: Ints, progress: Progress) -> Tests:
    """Run every test of the cumulative abnormal returns. The events must be in order of day 0."""
    count, window_days = fits.abnormal.shape
    estimation_days = fits.residuals.shape[1]
    ranks, dates = RankSums(estimation_days, window_days), DateSums(day_0, estimation_days)
    scar_spread, positive_days = spread(fits.scar), np.empty(count)
    whole_window = fits.scar / scar_spread * fits.sigma

    for events in batches(count, estimation_days + window_days):
        residuals = fits.residuals[events]
        ranks.add(residuals, fits.abnormal[events], whole_window[events])
        dates.add(events, residuals)
        positive_days[events] = (residuals > 0).sum(axis=1, dtype=np.int16)
        progress(events.stop, count)

    correlation = dates.mean_correlation(fits.residuals)
    inflation = 1 + (count - 1) * correlation
    car, bmp, dof = (
        fits.abnormal.sum(axis=1),
        mean_test(fits.scar),
        fits.days - fits.coefficients.shape[1],
    )
    patell = fits.standardised.sum() / np.sqrt(window_days * (dof / (dof - 2)).sum())
    share = (positive_days / fits.days).mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        inflation = np.float64(inflation if inflation > 0 else np.nan)
        shared_dates = inflation / (1 - correlation)
        grank_t, grank_dof, grank_z = ranks.grank() if scar_spread > 0 else (np.nan, 1, np.nan)
        by_method = {
            "cross_sectional_t": mean_test(car),
            "patell": Statistic(patell),
            "patell_adjusted": Statistic(patell / np.sqrt(inflation)),
            "bmp": bmp,
            "kolari_pynnonen": Statistic(bmp.value / np.sqrt(shared_dates), bmp.dof),
            "corrado_rank": Statistic(ranks.corrado()),
            "grank_t": Statistic(grank_t, grank_dof),
            "grank_z": Statistic(grank_z),
            "generalised_sign": Statistic(
                ((car > 0).sum() - count * share) / np.sqrt(count * share * (1 - share))
            ),
        }
    overlap = 1 + dates.overlap_total(window_days) / (count * inflation)
    return Tests(by_method, correlation, float(shared_dates), float(overlap))
