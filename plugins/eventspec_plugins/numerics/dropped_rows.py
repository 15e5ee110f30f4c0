"""One coefficient without some of the rows, and the fewest rows that overturn it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, combinations
from math import comb
from typing import NamedTuple

import numpy as np

from eventspec_plugins.numerics.arrays import Bools, Floats, Ints, spans
from eventspec_plugins.numerics.inference import student_p
from eventspec_plugins.numerics.least_squares import LeastSquares, is_fitted_exactly
from eventspec_plugins.numerics.sandwich import Sandwich, sum_within

# Limits on the work, in refits times rows.
_AT_ONCE = 250_000
_ONE_BY_ONE = 4_000_000
_SUBSETS = 500_000
_ALONG_A_PATH = 100_000
_SINGULAR = 1e-10
_SINGLE_STEPS = 6  # after these, each step of a search drops half as many again as are gone


class Refits(NamedTuple):
    estimates: Floats
    errors: Floats
    p_values: Floats


class Flip(NamedTuple):
    rows: Ints
    is_least: bool  # every smaller set was tried
    estimate: float
    p_value: float


@dataclass(frozen=True)
class Coefficient:
    fit: LeastSquares
    rule: Sandwich
    place: int

    @cached_property
    def _picker(self) -> Floats:
        """The coefficient, as a combination of those on the basis."""
        return np.asarray(self.fit.basis.T @ self.fit.projector[:, self.place])

    def solved(self, kept: Bools) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each subset's estimate, its weights on the rows, its residuals and (Q'Q)^-1."""
        q, u, mask = self.fit.basis, self.fit.residuals, kept.astype(float)
        grams = (q.T * mask[:, None]) @ q
        is_singular = np.linalg.det(grams) < _SINGULAR
        if is_singular.any():  # with many regressors, a small determinant proves nothing
            is_singular[is_singular] = np.linalg.eigvalsh(grams[is_singular])[:, 0] < _SINGULAR
            grams[is_singular] = np.nan
        inverses = np.linalg.inv(grams)
        changes = (inverses @ ((mask * u) @ q)[:, :, None])[:, :, 0]
        estimates = self.fit.coefficients[self.place] + changes @ self._picker
        return estimates, inverses @ self._picker @ q.T * mask, (u - changes @ q.T) * mask, inverses

    def leverage(self, inverses: Floats) -> Floats:
        return np.asarray(np.einsum("sik,ik->si", self.fit.basis @ inverses, self.fit.basis))

    def refits(self, kept: Bools) -> Refits:
        """Fit each subset under the same rule for errors. One that loses a regressor gives NaN."""
        found = np.empty((2, len(kept)))
        k, counts = self.fit.basis.shape[1], kept.sum(axis=1)
        for first, last in spans(len(kept), _AT_ONCE // self.fit.basis.size):
            some = kept[first:last]
            estimates, weights, residuals, inverses = self.solved(some)
            rule, leverage = replace(self.rule, n=counts[first:last]), None
            if rule.kind == "cluster" and rule.groups is not None:
                rule = replace(
                    rule, clusters=(sum_within(some.astype(float), rule.groups)[1] > 0).sum(axis=1)
                )
            if rule.kind == "hc3":
                leverage = self.leverage(inverses) * some
                leverage[is_fitted_exactly(leverage)] = np.nan
            with np.errstate(divide="ignore", invalid="ignore"):
                variances = rule.covariance(weights[:, None], residuals[:, None], k, leverage)
            found[:, first:last] = estimates, np.sqrt(np.maximum(variances[:, 0, 0], 0))
        estimates, errors = (
            found[0],
            np.where(np.isfinite(found[1]) & (counts > k), found[1], np.nan),
        )
        return Refits(estimates, errors, student_p(estimates, errors, counts - k))

    def without(self, rows: Ints) -> Refits:
        """Refit without each line of `rows`."""
        kept = np.ones((len(rows), len(self.fit.basis)), bool)
        kept[np.arange(len(rows))[:, None], rows] = False
        return self.refits(kept)

    @cached_property
    def one_by_one(self) -> Refits:
        """Leave out each row. Of thousands, only the most influential get an error."""
        fit, n = self.fit, len(self.fit.basis)
        rest = np.where(is_fitted_exactly(fit.leverage), np.nan, 1 - fit.leverage)
        changes = fit.projector[:, self.place] * fit.residuals / rest
        found = Refits(fit.coefficients[self.place] - changes, *np.full((2, n), np.nan))
        rows = np.argsort(-np.abs(changes))[: max(_ONE_BY_ONE // n, 3)]
        _, found.errors[rows], found.p_values[rows] = self.without(rows[:, None])
        return found


class Search:
    """Finds rows whose removal flips the sign, or carries the p-value across `size`."""

    def __init__(self, coefficient: Coefficient, p_value: float, size: float) -> None:
        self._coefficient, self._size, self._is_significant = coefficient, size, p_value < size
        self._sign = np.sign(coefficient.fit.coefficients[coefficient.place])
        self._rows, k = coefficient.fit.basis.shape
        self._most = self._rows - k - 1

    def flips(self) -> dict[str, Flip | None]:
        paths = self._paths()
        return {what: self._fewest(what, paths) for what in ("sign", "significance")}

    def _distances(self, what: str, refits: Refits) -> Floats:
        """Return how far each refit is from a flip, which is where this is negative."""
        if what == "sign":
            distances = self._sign * refits.estimates
        else:
            distances = (refits.p_values - self._size) * (-1 if self._is_significant else 1)
        return np.where(np.isnan(distances), np.inf, distances)

    def _paths(self) -> Ints:
        """Drop the rows that do most, refit, and go on: against the sign, and for the t-ratio."""
        coefficient, sign, kept = self._coefficient, self._sign, np.ones((2, self._rows), bool)
        paths, both = np.empty((2, 0), np.int64), np.arange(2)[:, None]
        while (gone := paths.shape[1]) < self._most:
            estimates, weights, residuals, inverses = coefficient.solved(kept)
            if not sign * estimates[0] > 0 and (
                self._is_significant or gone > 2 * _SINGLE_STEPS + self._rows / 4
            ):
                break
            influence = weights * residuals
            with np.errstate(divide="ignore", invalid="ignore"):
                scores = estimates[:, None] - influence / (1 - coefficient.leverage(inverses))
                scores[1] /= np.sqrt(influence[1] @ influence[1] - influence[1] ** 2)
            scores *= sign
            if not self._is_significant:
                scores[1] *= -1
            scores = np.where(kept, np.fmin(scores, 1e300), np.inf)
            count = min(1 if gone < _SINGLE_STEPS else gone // 2, self._most - gone)
            chosen = np.argsort(scores, axis=1, kind="stable")[:, :count]
            kept[both, chosen], paths = False, np.hstack([paths, chosen])
        return paths

    def _fewest(self, what: str, paths: Ints) -> Flip | None:
        if self._most < 1:
            return None
        singles = self._distances(what, self._coefficient.one_by_one)
        if singles.min() < 0:
            return self._flip(singles.argmin(0, keepdims=True), True)
        best = None
        for path in paths[:1] if what == "sign" else paths[::-1]:
            found = self._along(what, path if best is None else path[: len(best) - 1])
            best = best if found is None else found
        is_least = what == "sign" or self._rows**2 <= _ONE_BY_ONE
        sizes = range(2, self._most + 1 if best is None else len(best))
        work = 0
        for size in sizes:
            work += comb(self._rows, size) * self._rows
            if work > _SUBSETS:
                is_least = False
                break
            if (found := self._among(what, size)) is not None:
                return self._flip(found, is_least)
        return None if best is None else self._flip(best, is_least)

    def _flip(self, rows: Ints, is_least: bool) -> Flip:
        (estimate,), _, (p_value,) = self._coefficient.without(rows[None])
        return Flip(rows, is_least, float(estimate), float(p_value))

    def _along(self, what: str, path: Ints) -> Ints | None:
        """Return the shortest start of the path that flips, looking ever more closely."""
        ranks = np.full(self._rows, len(path))
        ranks[path] = np.arange(len(path))
        low, high, best = 2, len(path), None
        while low <= high:
            step = -(-(high - low + 1) // max(_ALONG_A_PATH // self._rows, 4))
            sizes = np.arange(high, low - 1, -step)[::-1]
            hits = self._distances(what, self._coefficient.refits(ranks >= sizes[:, None])) < 0
            if not hits.any():
                break
            best = int(sizes[hits.argmax()])
            low, high = max(best - step + 1, low), best - 1
        return None if best is None else path[:best]

    def _among(self, what: str, size: int) -> Ints | None:
        every = chain.from_iterable(combinations(range(self._rows), size))
        subsets = np.fromiter(every, np.int64).reshape(-1, size)
        distances = self._distances(what, self._coefficient.without(subsets))
        return subsets[distances.argmin()] if distances.min() < 0 else None
