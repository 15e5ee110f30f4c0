"""Find the fewest rows whose removal flips a coefficient's sign, or its significance.

There are too many subsets to try. So a greedy search follows two paths, each of which drops the
most influential rows, refits, and goes on: the first works against the sign, and the second against
the significance. Once a set of rows is known to flip the result, all smaller sets are tried, if
they are few enough.
"""

from functools import cache, cached_property, lru_cache
from itertools import accumulate, chain, combinations
from math import ceil, comb
from typing import Literal, NamedTuple

import numpy as np

from eventspec.toolkit.numerics import Bools, Floats, Ints, normal_critical
from eventspec_plugins.estimators.event_ols.numerics.dropped_rows import (
    CoefficientRefitter,
    Refits,
    without_rows,
)

FlipKind = Literal["sign", "significance"]

_SIGN_PATH, _SIGNIFICANCE_PATH = 0, 1
_SINGLE_STEPS = 4  # after these, each step drops half as many rows as are already gone
_HIGH_LEVERAGE_ROWS = 8  # their pairs are tried too, since two such rows can mask each other
_COUNT_PRECISION = 500  # among thousands of rows, a count may be too high by 1 part in this many
# Limits on the work, in refits times rows.
_MOST_EXHAUSTIVE_WORK = 250_000
_MOST_WORK_ALONG_A_PATH = 50_000
_SLACK = 1e-6  # for rounding


class Flip(NamedTuple):
    """Rows whose removal flips the result, with the estimate and the p-value without them."""

    rows: Ints
    estimate: float
    p_value: float
    is_proven_fewest: bool = False  # whether every smaller set was tried


class FlipSearch:
    """The search for a coefficient with this `p_value`, which is significant below `alpha`."""

    def __init__(self, refitter: CoefficientRefitter, p_value: float, alpha: float) -> None:
        self._refitter, self._alpha, self._is_significant = refitter, alpha, p_value < alpha
        self._sign, self._n = np.sign(refitter.estimate), refitter.n
        self._most_dropped = refitter.n - refitter.k - 1  # which leaves a degree of freedom
        self._refits_per_path = max(_MOST_WORK_ALONG_A_PATH // refitter.n, 3)

    def fewest_rows(self, kind: FlipKind) -> Flip | None:
        """Return the smallest set of rows that was found to flip the result, if any was."""
        if self._most_dropped < 1:
            return None
        singles = self._refitter.leave_one_out
        margins = self._margins(kind, singles)
        if margins.min() < 0:
            row = margins.argmin()
            estimate, p_value = singles.estimates[row], singles.p_values[row]
            return Flip(np.array([row]), estimate, p_value, is_proven_fewest=True)

        best = self._refine(kind, self._smallest_flip(kind, *self._candidates))
        smaller_sizes = range(2, len(best.rows) if best else self._most_dropped + 1)
        work_so_far = accumulate(comb(self._n, size) * self._n for size in smaller_sizes)
        if any(work > _MOST_EXHAUSTIVE_WORK for work in work_so_far):
            return best
        for size in smaller_sizes:
            kept = self._near_to_flipping(kind, _all_subsets(self._n, size))
            if len(kept) and (
                smaller := self._smallest_flip(kind, kept, self._refitter.refit(kept))
            ):
                best = smaller
                break
        if best is None:
            return None
        return best._replace(is_proven_fewest=kind == "sign" or self._refitter.refits_every_row)

    def _near_to_flipping(self, kind: FlipKind, kept: Bools) -> Bools:
        """Rule out most subsets cheaply: a sign needs no error, and a far t-ratio no p-value."""
        from scipy.special import stdtrit

        if kind == "sign":
            toward = self._sign * self._refitter.estimates(kept)
            return np.compress(toward < _SLACK * abs(self._refitter.estimate), kept, axis=0)
        estimates, std_errors, degrees = self._refitter.with_errors(kept)
        if self._is_significant:
            widest = stdtrit(max(degrees.min(), 1), 1 - self._alpha / 2) * (1 + _SLACK)
            return np.compress(np.abs(estimates) <= widest * std_errors, kept, axis=0)
        narrowest = stdtrit(degrees.max(), 1 - self._alpha / 2) * (1 - _SLACK)
        return np.compress(np.abs(estimates) >= narrowest * std_errors, kept, axis=0)

    def _margins(self, kind: FlipKind, refits: Refits) -> Floats:
        """Return how far each refit is from flipping. A negative margin means that it has."""
        if kind == "sign":
            margins = self._sign * refits.estimates
        elif self._is_significant:
            margins = self._alpha - refits.p_values
        else:
            margins = refits.p_values - self._alpha
        return np.where(np.isnan(margins), np.inf, margins)

    def _smallest_flip(self, kind: FlipKind, kept: Bools, refits: Refits) -> Flip | None:
        """Pick the subset that flips with the fewest rows dropped; in a tie, the clearest flip."""
        margins = self._margins(kind, refits)
        flipped = np.flatnonzero(margins < 0)
        if not len(flipped):
            return None
        best = flipped[np.lexsort((margins[flipped], -kept[flipped].sum(axis=1)))[0]]
        return Flip(np.flatnonzero(~kept[best]), refits.estimates[best], refits.p_values[best])

    @cached_property
    def _drop_order(self) -> Ints:
        """For both greedy paths, when each row is dropped: from 0, or n for a row that stays."""
        refitter, sign, n = self._refitter, self._sign, self._n
        drop_order, both_paths = np.full((2, n), n), np.arange(2)[:, None]
        # Each path lowers its statistic times this: an insignificant t-ratio has to grow instead.
        directions = np.array([[sign], [sign if self._is_significant else -sign]])
        # The paths use HC0. At twice the critical value, any kind of error is significant too.
        safe_t_ratio = 2 * normal_critical(1 - self._alpha)
        dropped = 0
        with np.errstate(divide="ignore", invalid="ignore"):
            while dropped < self._most_dropped:
                kept = drop_order == n
                estimates, row_weights, residuals, gram_inverses = refitter.solve(kept)
                influence = row_weights * residuals
                variance_parts = influence[_SIGNIFICANCE_PATH] ** 2
                variance = variance_parts.sum()
                # A significant estimate loses its significance before it loses its sign.
                is_significance_done = (
                    self._is_significant
                    or estimates[_SIGNIFICANCE_PATH] ** 2 > safe_t_ratio**2 * variance
                )
                if is_significance_done and not sign * estimates[_SIGN_PATH] > 0:
                    break
                # Without each further row: the estimate on the first path, and t on the second.
                statistics = estimates[:, None] - influence / (1 - refitter.leverage(gram_inverses))
                statistics[_SIGNIFICANCE_PATH] /= np.sqrt(variance - variance_parts)
                scores = np.where(kept, np.fmin(directions * statistics, 1e300), np.inf)
                count = 1 if dropped < _SINGLE_STEPS else dropped // 2
                count = min(count, self._most_dropped - dropped)
                next_rows = _indices_of_smallest(scores, count)
                drop_order[both_paths, next_rows] = np.arange(dropped, dropped + count)
                dropped += count
        return drop_order

    @cached_property
    def _path_length(self) -> int:
        return int((self._drop_order[_SIGN_PATH] < self._n).sum())

    @property
    def _first_stride(self) -> int:
        """How many rows lie between the first refits along a path, to keep within the work."""
        return max(ceil(self._path_length / self._refits_per_path), 1)

    @cached_property
    def _candidates(self) -> tuple[Bools, Refits]:
        """The subsets to try first, with their refits: along both paths, and without pairs."""
        refitter = self._refitter
        kept = self._along_paths(np.arange(self._path_length, 0, -self._first_stride))
        if self._most_dropped > 1 and refitter.refits_every_row:
            high_leverage = np.argsort(-refitter.fit.leverage)[:_HIGH_LEVERAGE_ROWS]
            pairs = high_leverage[_all_combinations(len(high_leverage), 2)]
            kept = np.concatenate([kept, without_rows(pairs, self._n)])
        return kept, refitter.refit(kept)

    def _along_paths(self, drop_counts: Ints) -> Bools:
        """Return the rows that each path keeps after dropping each of these numbers of rows."""
        return np.asarray(self._drop_order >= drop_counts[:, None, None]).reshape(-1, self._n)

    def _refine(self, kind: FlipKind, best: Flip | None) -> Flip | None:
        """Look for a smaller flip between the strides in which a long path was first tried."""
        stride = self._first_stride
        while best and stride > max(len(best.rows) // _COUNT_PRECISION, 1):
            size, finer_stride = len(best.rows), ceil(stride / self._refits_per_path)
            drop_counts = np.arange(size - finer_stride, max(size - stride, 0), -finer_stride)
            kept = self._along_paths(drop_counts)
            best = self._smallest_flip(kind, kept, self._refitter.refit(kept)) or best
            stride = finer_stride
        return best


def _indices_of_smallest(scores: Floats, count: int) -> Ints:
    """Return the indices of each path's `count` smallest scores, the smallest first."""
    if count == 1:
        return np.asarray(scores.argmin(axis=1)[:, None])
    paths = np.arange(len(scores))[:, None]
    smallest = np.argpartition(scores, count)[:, :count]
    return np.asarray(smallest[paths, scores[paths, smallest].argsort()])


@lru_cache(maxsize=64)
def _all_subsets(n: int, dropped: int) -> Bools:
    """Return `kept` for every way to drop so many of n rows."""
    return without_rows(_all_combinations(n, dropped), n)


@cache
def _all_combinations(n: int, size: int) -> Ints:
    """Return every choice of `size` among n rows, as an array of choices by row numbers."""
    row_numbers = chain.from_iterable(combinations(range(n), size))
    return np.fromiter(row_numbers, np.int64).reshape(-1, size)
