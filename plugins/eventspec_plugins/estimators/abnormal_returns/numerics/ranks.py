"""The rank tests of Corrado, and of Kolari and Pynnönen, summed over batches of events."""

from typing import Any

import numpy as np

from eventspec.toolkit.numerics import Bools, Floats, Ints
from eventspec_plugins.estimators.abnormal_returns.numerics.fits import missing_cells


class RankSums:
    """For each day of event time, the sum of U = rank / (count + 1) - 1/2 and the number of events.

    Corrado's days are those of the estimation and the window. GRANK's are those of the estimation,
    and one more that stands for the whole window.
    """

    def __init__(self, estimation_days: int, window_days: int) -> None:
        self._estimation_days = estimation_days
        self._corrado, self._counts = np.zeros((2, estimation_days + window_days))
        self._grank = np.zeros(estimation_days)
        self._whole_window = self._whole_window_variance = 0.0

    def add(self, residuals: Floats, abnormal: Floats, whole_window: Floats) -> None:
        """Rank a batch. `whole_window` is each event's SCAR / sd(SCAR), in its residuals' unit."""
        values = np.hstack([residuals, abnormal])
        missing, (events, width) = missing_cells(values), values.shape
        values[missing] = np.inf  # NaN would send the sort down a slow path
        self._counts += events - np.bincount(missing[1], minlength=width)
        counts = width - np.bincount(missing[0], minlength=events)
        # A single sort serves both tests. Ranks are doubled, so that those of ties are whole too.
        days = values.argsort(axis=1)
        cells = days + width * np.arange(events)[:, None]
        in_order = values.take(cells)
        is_tied = in_order[:, 1:] == in_order[:, :-1]
        if len(missing[0]):
            is_tied &= in_order[:, 1:] < np.inf

        def scaled_sums(is_ranked: Bools, counts: Ints, extra: Any = 0) -> Floats:
            ranks = np.empty(values.shape, np.int32)
            ranks.ravel()[cells] = _doubled_ranks(is_ranked, is_tied)
            ranks += extra - (counts + 1).astype(np.int32)[:, None]
            ranks[missing] = 0
            return np.asarray(0.5 / (counts + 1) @ ranks)

        self._corrado += scaled_sums(np.ones(values.shape, bool), counts)
        counts -= abnormal.shape[1] - 1
        above = (values > whole_window[:, None]).view(np.int8) + (values >= whole_window[:, None])
        sums = scaled_sums(days < self._estimation_days, counts, above)[: self._estimation_days]
        self._grank += sums
        self._whole_window -= sums.sum()  # since all of an event's U add up to zero
        self._whole_window_variance += ((counts - 1) / (12 * (counts + 1))).sum()

    def corrado(self) -> float:
        """Return Corrado's statistic."""
        is_held = self._counts > 0
        scores = self._corrado[is_held] / np.sqrt(self._counts[is_held])
        window_days = len(self._counts) - self._estimation_days
        return float(scores[-window_days:].sum() / np.sqrt(window_days * (scores**2).mean()))

    def grank(self) -> tuple[float, int, float]:
        """Return GRANK-T, its degrees of freedom, and GRANK-Z."""
        sums = np.append(self._grank, self._whole_window)
        counts = np.append(self._counts[: self._estimation_days], self._counts[-1])
        scores = sums[counts > 0] / np.sqrt(counts[counts > 0])
        z, days = scores[-1] / np.sqrt((scores**2).mean()), len(scores)
        t = z * np.sqrt((days - 2) / (days - 1 - z**2))
        return float(t), days - 2, float(self._whole_window / np.sqrt(self._whole_window_variance))


def _doubled_ranks(is_ranked: Bools, is_tied: Bools) -> Any:
    """Return twice the ranks of the marked places of sorted rows, with the mean rank for ties.

    `is_tied` says whether each place but the first has the value of the one before.
    """
    if is_ranked.all() and not is_tied.any():
        return 2 * np.arange(1, is_ranked.shape[1] + 1, dtype=np.int32)
    through = is_ranked.cumsum(axis=1, dtype=np.int32)
    doubled = 2 * through
    if len(rows := np.flatnonzero(is_tied.any(axis=1))):
        through, tied = through[rows], np.pad(is_tied[rows], [(0, 0), (1, 1)])
        before = np.maximum.accumulate(np.where(tied[:, :-1], 0, through - is_ranked[rows]), axis=1)
        last = np.where(tied[:, 1:], through.shape[1], through)[:, ::-1]
        doubled[rows] = before + 1 + np.minimum.accumulate(last, axis=1)[:, ::-1]
    return doubled
