"""Fit each event's model of normal returns, many events at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eventspec.toolkit.numerics import Bools, Floats, Ints

_CELLS_IN_A_BATCH = 50_000  # so that a batch stays in the processor's cache
_SINGULAR = 1e-12  # the determinant of the regressors' cosines
_NO_RESIDUAL = 1e-10  # as a share of the return


class Fits(NamedTuple):
    """What is known of each event once its model is fitted. The events come first in each array."""

    days: Ints  # the usable days of the estimation
    coefficients: Floats
    sigma: Floats  # NaN if there is no fit, and 0 if it is exact
    abnormal: Floats  # by day of the window
    standardised: Floats
    scar: Floats
    size: Floats  # the mean absolute return in the estimation
    lowest: Floats  # of all its returns

    def take(self, chosen: Bools | Ints) -> "Fits":
        """Return the fits of some of the events."""
        return Fits(*(array[chosen] for array in self))  # type: ignore[arg-type]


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

    def batches(self, events: int) -> Iterator[slice]:
        """Cut the events into batches."""
        width = _length(self.estimation) + _length(self.window)
        step = max(_CELLS_IN_A_BATCH // width, 1)
        return (slice(start, start + step) for start in range(0, events, step))

    def returns(self, places: Ints, span: list[int]) -> Floats:
        """Return the simple returns, as events by days of the span."""
        return np.asarray(sliding_window_view(self._returns, _length(span))[places + span[0]])

    def around(self, padded: Floats, day_0: Ints, span: list[int]) -> Floats:
        """Return a padded series for each event, with the events first and the days last."""
        windows = np.moveaxis(sliding_window_view(padded, _length(span), axis=-1), -2, 0)
        return np.asarray(windows[day_0 + self._margin + span[0]])

    def _rows(self, places: Ints, day_0: Ints, span: list[int]) -> tuple[Floats, Floats, Floats]:
        """Return the returns, the outcome and the regressors."""
        returns = self.returns(places, span)
        outcome = (np.log1p(returns) if self._logs else returns) - self.around(
            self._offset, day_0, span
        )
        return returns, outcome, self.around(self._regressors, day_0, span)

    def residuals(self, places: Ints, day_0: Ints, coefficients: Floats) -> Floats:
        """Return the residuals of the estimation, with NaN on the days that are not usable."""
        _, outcome, regressors = self._rows(places, day_0, self.estimation)
        return outcome - _fitted(coefficients, regressors)

    def fit(self, places: Ints, day_0: Ints) -> Fits:
        """Fit every event."""
        with np.errstate(divide="ignore", invalid="ignore"):
            parts = [self._fit(places[some], day_0[some]) for some in self.batches(len(places))]
        return Fits(*map(np.concatenate, zip(*parts, strict=True)))

    def _fit(self, places: Ints, day_0: Ints) -> Fits:
        returns, outcome, regressors = self._rows(places, day_0, self.estimation)
        is_missing = np.isnan(outcome)
        days, terms = outcome.shape[1] - is_missing.sum(axis=1), regressors.shape[1]
        outcome[is_missing] = returns[is_missing] = 0
        regressors.swapaxes(1, 2)[is_missing] = 0
        inverse, is_singular = _inverses(np.vecdot(regressors[:, :, None], regressors[:, None]))
        coefficients = np.vecdot(inverse, np.vecdot(regressors, outcome[:, None])[:, None])
        residuals = outcome - _fitted(coefficients, regressors)
        squares = np.vecdot(residuals, residuals)
        squares[squares <= _NO_RESIDUAL**2 * np.vecdot(returns, returns)] = 0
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
            sigma,
            abnormal,
            standardised=abnormal / (sigma[:, None] * np.sqrt(1 + leverage)),
            scar=abnormal.sum(axis=1) / (sigma * np.sqrt(abnormal.shape[1] + of_the_sum)),
            size=np.abs(returns).sum(axis=1) / days,
            lowest=np.fmin(returns.min(axis=1), window_returns.min(axis=1)),
        )


def _length(span: list[int]) -> int:
    return span[1] - span[0] + 1


def _fitted(coefficients: Floats, regressors: Floats) -> Floats:
    """Add term by term: a matrix product may round equal days unequally, and break their tie."""
    fitted = np.zeros((len(regressors), regressors.shape[2]))
    for term in range(regressors.shape[1]):
        fitted += coefficients[:, term, None] * regressors[:, term]
    return fitted


def _inverses(products: Floats) -> tuple[Floats, Bools]:
    """Invert each X'X in a way that the regressors' units cannot upset, and mark the singular."""
    lengths = np.sqrt(products.diagonal(axis1=1, axis2=2))
    scales = lengths[:, :, None] * lengths[:, None]
    cosines = products / scales
    is_singular = ~(np.linalg.det(cosines) > _SINGULAR)
    cosines[is_singular] = np.eye(products.shape[1])
    return np.linalg.inv(cosines) / scales, is_singular
