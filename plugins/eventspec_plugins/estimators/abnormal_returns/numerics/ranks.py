"""The rank tests of Corrado, and of Kolari and Pynnönen, summed over batches of events."""

import numpy as np

from eventspec.toolkit.numerics import Bools, Floats


class RankSums:
    """For each day of event time, the sum of U = rank / (count + 1) - 1/2 and the number of events.

    Corrado's days are those of the estimation and the window. GRANK's are those of the estimation,
    and one more that stands for the whole window.
    """

    def __init__(self, estimation_days: int, window_days: int) -> None:
        self._estimation_days = estimation_days
        self._corrado, self._grank = np.zeros((2, estimation_days + window_days))
        self._counts = np.zeros(estimation_days + window_days)
        self._whole_window = self._whole_window_variance = 0.0

    def add(self, residuals: Floats, abnormal: Floats, whole_window: Floats) -> None:
        """Rank a batch. `whole_window` is each event's SCAR / sd(SCAR), in its residuals' unit."""
        values = np.hstack([residuals, abnormal])
        is_missing = np.isnan(values)
        values[is_missing] = np.inf  # NaN would send the sort down a slow path
        self._counts += len(values) - is_missing.sum(axis=0)
        # All below is in sorted order, so one sort serves both tests.
        days = values.argsort(axis=1)
        values = values.ravel()[days + values.shape[1] * np.arange(len(days))[:, None]]
        is_known = values < np.inf
        is_tied = (values[:, 1:] == values[:, :-1]) & is_known[:, 1:]
        ranks = _ranks_among(is_known, is_tied)
        counts = values.shape[1] - is_missing.sum(axis=1, keepdims=True)
        self._corrado += np.bincount(days.ravel(), _centred(ranks, counts, is_known))

        is_residual = is_known & (days < self._estimation_days)
        above = (values > whole_window[:, None]) & is_residual
        equal = (values == whole_window[:, None]) & is_residual
        ranks = _ranks_among(is_residual, is_tied)
        ranks += above
        ranks[equal] += 0.5
        counts = counts - abnormal.shape[1] + 1
        self._grank += np.bincount(days.ravel(), centred := _centred(ranks, counts, is_residual))
        self._whole_window -= centred.sum()  # since all of an event's U add up to zero
        self._whole_window_variance += ((counts - 1) / (12 * (counts + 1))).sum()

    def corrado(self) -> float:
        """Return Corrado's statistic."""
        is_held = self._counts > 0
        scores = self._corrado[is_held] / np.sqrt(self._counts[is_held])
        window_days = len(self._counts) - self._estimation_days
        return float(scores[-window_days:].sum() / np.sqrt(window_days * (scores**2).mean()))

    def grank(self) -> tuple[float, int, float]:
        """Return GRANK-T, its degrees of freedom, and GRANK-Z."""
        sums = np.append(self._grank[: self._estimation_days], self._whole_window)
        counts = np.append(self._counts[: self._estimation_days], self._counts[-1])
        scores = sums[counts > 0] / np.sqrt(counts[counts > 0])
        z, days = scores[-1] / np.sqrt((scores**2).mean()), len(scores)
        t = z * np.sqrt((days - 2) / (days - 1 - z**2))
        return float(t), days - 2, float(self._whole_window / np.sqrt(self._whole_window_variance))


def _ranks_among(is_ranked: Bools, is_tied: Bools) -> Floats:
    """Rank the marked places of sorted rows among themselves, with the mean rank for ties.

    `is_tied` says whether each place but the first has the value of the one before.
    """
    ranks = is_ranked.cumsum(axis=1, dtype=np.int32).astype(float)
    if len(rows := np.flatnonzero(is_tied.any(axis=1))):
        through, tied = ranks[rows], np.pad(is_tied[rows], [(0, 0), (1, 1)])
        before = np.maximum.accumulate(np.where(tied[:, :-1], 0, through - is_ranked[rows]), axis=1)
        last = np.minimum.accumulate(np.where(tied[:, 1:], np.inf, through)[:, ::-1], axis=1)
        ranks[rows] = (before + 1 + last[:, ::-1]) / 2
    return ranks


def _centred(ranks: Floats, counts: Floats, is_ranked: Bools) -> Floats:
    """Turn ranks into U, in place, with 0 where there is none."""
    ranks /= counts + 1
    ranks -= 0.5
    ranks *= is_ranked
    return ranks.ravel()
