"""The tables of `abnormal_returns`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Floats, Ints
from eventspec_plugins.estimators.abnormal_returns.benchmark import Benchmark
from eventspec_plugins.estimators.abnormal_returns.events import Events
from eventspec_plugins.estimators.abnormal_returns.numerics import statistics
from eventspec_plugins.estimators.abnormal_returns.numerics.fits import Fits
from eventspec_plugins.estimators.abnormal_returns.options import ReturnOptions

OVERLAP_THAT_MATTERS = 1.2  # a 5% test then rejects 7.4% of the time


@dataclass(frozen=True)
class Findings:
    """The events that were kept, in order of day 0, and what was found for them."""

    options: ReturnOptions
    events: Events
    benchmark: Benchmark
    kept: Ints
    fits: Fits
    bhar: Floats | None
    tests: statistics.Tests

    @property
    def car(self) -> Floats:
        """Each event's cumulative abnormal return."""
        return np.asarray(self.fits.abnormal.sum(axis=1))

    @property
    def overlap(self) -> float:
        """The factor for overlapping windows that the band and the verdict allow for."""
        return self.tests.overlap if self.tests.overlap > OVERLAP_THAT_MATTERS else 1

    @property
    def robust_tests(self) -> dict[str, statistics.Statistic]:
        """The two tests that allow for shared dates, made to allow for `overlap` too."""
        tests = {method: self.tests.by_method[method] for method in ("kolari_pynnonen", "grank_t")}
        return {
            method: test._replace(value=test.value / np.sqrt(self.overlap))
            for method, test in tests.items()
        }

    def estimates(self) -> pd.DataFrame:
        """Return a row for each test."""
        caar = self.car.mean()
        tests = [("caar", method, caar, test) for method, test in self.tests.by_method.items()]
        if self.bhar is not None:
            tests.append(("bhar", "t", self.bhar.mean(), statistics.mean_test(self.bhar)))
            tests.append(
                (
                    "bhar",
                    "skewness_adjusted",
                    self.bhar.mean(),
                    statistics.skewness_adjusted(self.bhar),
                )
            )
        rows = [(*keys, test.value, test.p_value, len(self.kept)) for *keys, test in tests]
        names = ["term", "method", "estimate", "statistic", "p_value", "n"]
        table = pd.DataFrame(rows, columns=names)
        if self.overlap > 1:
            p_values = {method: test.p_value for method, test in self.robust_tests.items()}
            table["p_overlap"] = table["method"].map(p_values)
        return table

    def days(self) -> pd.DataFrame:
        """Return the means for each day of the window, with a band that allows for shared dates."""
        abnormal, count = self.fits.abnormal, len(self.kept)
        cumulative = abnormal.cumsum(axis=1)
        errors = statistics.spread(cumulative) * np.sqrt(
            self.tests.shared_dates * self.overlap / count
        )
        band = toolkit.interval_columns(
            cumulative.mean(axis=0), errors, level=self.options.level, degrees=max(count - 1, 1)
        )
        columns = {"day": self._window_days, "aar": abnormal.mean(axis=0), "caar": band["estimate"]}
        limits = {name: band[name] for name in ("std_error", "conf_low", "conf_high")}
        return pd.DataFrame(columns | limits).assign(n=count)

    def by_event(self, context: es.Context) -> pd.DataFrame:
        """Return the data's rows that were kept, in their order, with each one's results."""
        fits = self.fits
        columns = {"day_0": self._dates(0).astype("M8[s]"), "car": self.car, "scar": fits.scar}
        columns |= {} if self.bhar is None else {"bhar": self.bhar}
        columns |= {
            "sigma": fits.sigma,
            **dict(zip(self.benchmark.terms, fits.coefficients.T, strict=True)),
        }
        columns["estimation_days"] = fits.days
        order = self.kept.argsort()
        rows = self.events.rows.iloc[self.kept[order]]
        return _beside(rows, {name: values[order] for name, values in columns.items()}, context)

    def dropped(self, context: es.Context) -> pd.DataFrame:
        """Return the data's other rows, with the reason."""
        is_dropped = ~self.events.is_kept
        reasons = pd.array(self.events.reasons[is_dropped], "str")
        return _beside(self.events.rows[is_dropped], {"reason": reasons}, context)

    def abnormal(self) -> pa.Table:
        """Return a row for each event and day. It is long, so it is built without pandas."""
        days, symbol = self._window_days, self.options.symbol
        symbols = pa.array(self.events.rows[symbol]).take(self.kept.repeat(len(days)))
        columns = {
            "day_0": self._dates(0).repeat(len(days)),
            "day": np.tile(days, len(self.kept)),
            "trading_date": self._dates(days[:, None]).T.ravel(),
            "ar": self.fits.abnormal.ravel(),
            "sar": self.fits.standardised.ravel(),
        }
        return pa.table({"symbol" if symbol.lower() in columns else symbol: symbols, **columns})

    def diagnostics(self) -> pd.DataFrame:
        """Return the counts, and the measures of dependence."""
        values = {
            "dropped_events": (~self.events.is_kept).sum(),
            "distinct_dates": len(np.unique(self._dates(0))),
            "mean_correlation": self.tests.mean_correlation,
            "overlap_inflation": self.tests.overlap,
            "median_car": np.median(self.car),
            "share_positive": (self.car > 0).mean(),
        }
        return pd.DataFrame(
            {"term": list(values), "estimate": list(values.values()), "n": len(self.kept)}
        )

    @property
    def _window_days(self) -> Ints:
        return np.arange(self.options.window[0], self.options.window[1] + 1)

    def _dates(self, offset: int | Ints) -> np.ndarray:
        return np.asarray(self.benchmark.days[self.events.day_0[self.kept] + offset], "M8[D]")


def _beside(rows: pd.DataFrame, columns: dict[str, Any], context: es.Context) -> pd.DataFrame:
    """Add columns to the user's rows. One whose name is taken gets an underscore, and a warning."""
    taken, added = {name.lower() for name in rows.columns}, {}
    for name, values in columns.items():
        free_name = name
        while free_name.lower() in taken:
            free_name += "_"
        if free_name != name and len(rows):
            context.warn(
                f'the data has a column "{name}" already, so the new one is called "{free_name}".',
                code="renamed_column",
            )
        added[free_name] = values
    return pd.concat([rows, pd.DataFrame(added, rows.index)], axis=1)
