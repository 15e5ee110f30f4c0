"""Fit each event's model of normal returns, many events at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eventspec.toolkit.numerics import Bools, Floats, Ints, split_range

_CELLS_IN_A_BATCH = 50_000  # so that a batch stays in the processor's cache
_SINGULAR = 1e-12  # the determinant of the regressors' cosines
_NO_RESIDUAL = 1e-10  # as a share of the return


class Fits(NamedTuple):
    """What is known of each event once its model is fitted. The events come first in each array."""

    days: Ints  # the usable days of the estimation
    coefficients: Floats
    residuals: Floats  # by day of the estimation, with NaN where it is not usable
    sigma: Floats  # NaN if there is no fit, and 0 if it is exact
    abnormal: Floats  # by day of the window
    standardised: Floats
    scar: Floats
    size: Floats  # the mean absolute return in the estimation
    lowest: Floats  # of all its returns
    is_stale: Bools  # whether most of its estimation, or all of a longer window, is zero

    def take(self, chosen: Bools) -> "Fits":
        """Return the fits of some of the events."""
        return self if chosen.all() else Fits._make(array[chosen] for array in self)


class Panel:
    """The returns and the regressors around each event.

    `places` says where each event's day 0 is in `returns`, and `day_0` which trading day it is.
    """

    def __init__(
        self,
        returns: Floats,
        offset: Floats,
        regressors: Floats,
        estimation: list[int],
        window: list[int],
        *,
        logs: bool,
    ) -> None:
        self._returns, self._logs = returns, logs
        self.estimation, self.window = estimation, window
        self._margin = max(map(abs, estimation + window))
        # A day that lacks a regressor is marked in the offset, so that the regressors need no mask.
        self._offset = self.padded(np.where(np.isnan(regressors).any(axis=0), np.nan, offset))
        self._regressors = np.nan_to_num(self.padded(regressors))

    def padded(self, by_day: Floats) -> Floats:
        """Add missing days at both ends, so that no event reaches beyond them."""
        widths = [(0, 0)] * (by_day.ndim - 1) + [(self._margin, self._margin)]
        return np.pad(by_day, widths, constant_values=np.nan)

    def returns(self, places: Ints, span: list[int]) -> Floats:
        """Return the simple returns, as events by days of the span."""
        return np.asarray(_runs(self._returns, span)[places + span[0]])

    def around(self, padded: Floats, day_0: Ints, span: list[int]) -> Floats:
        """Return a padded series for each event, with the events first and the days last."""
        return np.asarray(_runs(padded, span)[day_0 + self._margin + span[0]])

    def _rows(self, places: Ints, day_0: Ints, span: list[int]) -> tuple[Floats, Floats, Floats]:
        """Return the returns, the outcome and the regressors."""
        returns = self.returns(places, span)
        outcome = (np.log1p(returns) if self._logs else returns) - self.around(
            self._offset, day_0, span
        )
        return returns, outcome, self.around(self._regressors, day_0, span)

    def fit(self, places: Ints, day_0: Ints) -> Fits:
        """Fit every event."""
        fits = None
        for some in batches(len(places), _length(self.estimation) + _length(self.window)):
            with np.errstate(divide="ignore", invalid="ignore"):
                part = self._fit(places[some], day_0[some])
            fits = fits or Fits._make(
                np.empty((len(places), *one.shape[1:]), one.dtype) for one in part
            )
            for whole, piece in zip(fits, part, strict=True):
                whole[some] = piece
        assert fits
        return fits

    def _fit(self, places: Ints, day_0: Ints) -> Fits:
        returns, outcome, regressors = self._rows(places, day_0, self.estimation)
        missing = missing_cells(outcome)
        days = outcome.shape[1] - np.bincount(missing[0], minlength=len(outcome))
        terms = regressors.shape[1]
        outcome[missing] = returns[missing] = 0
        regressors.swapaxes(1, 2)[missing] = 0
        inverse, is_singular = _inverses(np.vecdot(regressors[:, :, None], regressors[:, None]))
        coefficients = np.vecdot(inverse, np.vecdot(regressors, outcome[:, None])[:, None])
        residuals = outcome - _fitted(coefficients, regressors)
        residuals[missing] = 0
        squares = np.vecdot(residuals, residuals)
        squares[squares <= _NO_RESIDUAL**2 * np.vecdot(returns, returns)] = 0
        residuals[missing] = np.nan
        sigma = np.where(is_singular, np.nan, np.sqrt(squares / (days - terms)))

        window_returns, outcome, regressors = self._rows(places, day_0, self.window)
        abnormal = outcome - _fitted(coefficients, regressors)
        # Each forecast has the error of the coefficients too, and all the days share that error.
        leverage = ((inverse @ regressors) * regressors).sum(axis=1)
        totals = regressors.sum(axis=2)
        of_the_sum = np.vecdot(np.vecdot(inverse, totals[:, None]), totals)
        return Fits(
            days,
            coefficients,
            residuals,
            sigma,
            abnormal,
            standardised=abnormal / (sigma[:, None] * np.sqrt(1 + leverage)),
            scar=abnormal.sum(axis=1) / (sigma * np.sqrt(abnormal.shape[1] + of_the_sum)),
            size=np.abs(returns).sum(axis=1) / days,
            lowest=np.fmin(returns.min(axis=1), window_returns.min(axis=1)),
            is_stale=(2 * np.count_nonzero(returns, axis=1) < days)
            | ((window_returns.shape[1] > 2) & ~window_returns.any(axis=1)),
        )


def missing_cells(rows: Floats) -> tuple[Ints, Ints]:
    """Return the rows and the columns of the NaNs, which are usually few."""
    return np.divmod(np.flatnonzero(np.isnan(rows)), rows.shape[1])


def batches(events: int, days: int) -> Iterator[slice]:
    """Cut the events into batches."""
    return (slice(*span) for span in split_range(events, _CELLS_IN_A_BATCH // days))


def _length(span: list[int]) -> int:
    return span[1] - span[0] + 1


def _runs(by_day: Floats, span: list[int]) -> Floats:
    """Return a view of every run of as many days as the span has, with its first day as axis 0."""
    runs = by_day.shape[-1] - _length(span) + 1
    shape, strides = (runs, *by_day.shape[:-1], _length(span)), (by_day.itemsize, *by_day.strides)
    return np.ndarray(shape, by_day.dtype, by_day, strides=strides)


def _fitted(coefficients: Floats, regressors: Floats) -> Floats:
    """Return X b, whose first regressor is the constant, if it has any.

    It adds term by term: a matrix product may round equal days unequally, and break their tie.
    """
    fitted = coefficients[:, :1].sum(axis=1, keepdims=True)
    for term in range(1, regressors.shape[1]):
        fitted = fitted + coefficients[:, term, None] * regressors[:, term]
    return np.asarray(fitted)


def _inverses(products: Floats) -> tuple[Floats, Bools]:
    """Invert each X'X in a way that the regressors' units cannot upset, and mark the singular."""
    lengths = np.sqrt(products.diagonal(axis1=1, axis2=2))
    scales = lengths[:, :, None] * lengths[:, None]
    cosines = products / scales
    is_singular = ~(np.linalg.det(cosines) > _SINGULAR)
    cosines[is_singular] = np.eye(products.shape[1])
    return np.linalg.inv(cosines) / scales, is_singular
