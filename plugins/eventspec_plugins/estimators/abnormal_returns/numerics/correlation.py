"""How much the events' residuals move together, without a matrix of all pairs of events."""

import numpy as np

from eventspec.toolkit.numerics import Floats, Ints
from eventspec_plugins.estimators.abnormal_returns.numerics.fits import missing_cells

_PAIRS_IN_A_BLOCK = 250_000
_FEWEST_COMMON_DAYS = 3
_CONSTANT = 1e-12  # a variance below this share of the mean square is rounding


class DateSums:
    """For each distinct day 0, the sum of its events' residuals, centred and scaled to length 1.

    The square of such a sum holds the correlations of all its pairs. The events come by day 0.
    """

    def __init__(self, day_0: Ints, estimation_days: int) -> None:
        self._dates, self._date_of, self._sizes = np.unique(
            day_0, return_inverse=True, return_counts=True
        )
        self._sums = np.zeros((len(self._dates), estimation_days))
        self._own_squares = np.zeros(len(self._dates))
        self._has_gaps = np.zeros(len(self._dates), bool)

    def add(self, events: slice, residuals: Floats) -> None:
        """Add a batch of events."""
        dates, missing = self._date_of[events], missing_cells(residuals)
        units = _unit_rows(residuals, missing)
        is_of_date = dates == np.arange(dates[0], dates[-1] + 1)[:, None]
        self._sums[dates[0] : dates[-1] + 1] += is_of_date.astype(float) @ units
        np.add.at(self._own_squares, dates, np.vecdot(units, units))
        self._has_gaps[dates[missing[0]]] = True

    def mean_correlation(self, residuals: Floats) -> float:
        """Return the mean over all pairs of events, where those of different dates count as 0."""
        is_shared, ends = self._sizes > 1, self._sizes.cumsum()
        totals = (np.vecdot(self._sums, self._sums) - self._own_squares) * is_shared
        for date in np.flatnonzero(self._has_gaps & is_shared):
            totals[date] = pairwise_total(residuals[ends[date] - self._sizes[date] : ends[date]])
        return float(totals.sum() / (ends[-1] * (ends[-1] - 1))) if is_shared.any() else 0.0

    def overlap_total(self, window_days: int) -> float:
        """Sum the correlations of pairs whose windows partly overlap, times the shared part.

        A pair is compared on the same calendar days. Pairs that share under half their estimation
        are left out.
        """
        days, total = self._sums.shape[1], 0.0
        for lag in range(1, min(window_days, days // 2)):
            _, earlier, later = np.intersect1d(self._dates + lag, self._dates, True, True)
            products = np.vecdot(self._sums[earlier, lag:], self._sums[later, :-lag]).sum()
            total += 2 * float(products) * days / (days - lag) * (1 - lag / window_days)
        return total


def _unit_rows(residuals: Floats, missing: tuple[Ints, Ints]) -> Floats:
    """Centre each row, and give it length 1. A missing day, or a constant row, is 0."""
    rows = residuals.copy()
    rows[missing] = 0
    squares, days = (
        np.vecdot(rows, rows),
        rows.shape[1] - np.bincount(missing[0], minlength=len(rows)),
    )
    rows -= (rows @ np.ones(rows.shape[1]) / days)[:, None]
    rows[missing] = 0
    variation = np.vecdot(rows, rows)
    rows *= np.where(variation > _CONSTANT * squares, variation, np.inf)[:, None] ** -0.5
    return rows


def pairwise_total(residuals: Floats) -> float:
    """Sum Pearson's correlation over ordered pairs of rows, each on the days that both have."""
    is_known = ~np.isnan(residuals)
    is_whole = is_known.sum(axis=1) == is_known.any(axis=0).sum()
    order = np.argsort(is_whole, kind="stable")
    rows, known, gapped = (
        _unit_rows(residuals, missing_cells(residuals))[order],
        is_known[order].astype(float),
        (~is_whole).sum(),
    )
    total = np.square(rows[gapped:].sum(axis=0)).sum() - np.square(rows[gapped:]).sum()
    squares, step = rows**2, max(_PAIRS_IN_A_BLOCK // len(rows), 1)
    for start in range(0, gapped, step):
        some, later = slice(start, min(start + step, gapped)), slice(start, None)
        days = known[some] @ known[later].T
        sums, other_sums = rows[some] @ known[later].T, known[some] @ rows[later].T
        with np.errstate(divide="ignore", invalid="ignore"):
            covariation = rows[some] @ rows[later].T - sums * other_sums / days
            variation = squares[some] @ known[later].T - sums**2 / days
            other_variation = known[some] @ squares[later].T - other_sums**2 / days
            correlations = covariation / np.sqrt(variation * other_variation)
        is_usable = (days >= _FEWEST_COMMON_DAYS) & (
            np.minimum(variation, other_variation) > _CONSTANT
        )
        total += 2 * correlations[np.triu(is_usable, 1)].sum()
    return float(total)
