"""Warn of returns in the wrong unit, and of a calendar that is not one of trading days."""

from __future__ import annotations

import numpy as np

import eventspec as es
from eventspec.toolkit.numerics import Floats, Ints
from eventspec_plugins.estimators.abnormal_returns.cells import as_date
from eventspec_plugins.estimators.abnormal_returns.options import ReturnOptions

# Mean absolute daily returns. A stock index has about 0.007, and an index of bonds 0.002.
_LARGE_FOR_AN_INDEX, LARGE_FOR_A_FIRM, SMALL_FOR_A_FIRM = 0.1, 0.25, 0.0005
_SMALL_FOR_AN_INDEX = 0.0003
_HIGHEST_RISKLESS_RATE = 0.2  # a year
_LONGEST_CLOSURE = 12  # days, as around the lunar new year
_MOST_ZEROS = 0.02


def check_series(
    series: dict[str, Floats], parameter: str, options: ReturnOptions, context: es.Context
) -> None:
    """Judge the market's returns, or the factors'."""
    known = {name: values[~np.isnan(values)] for name, values in series.items()}
    sizes = {name: float(np.abs(values).mean()) for name, values in known.items() if len(values)}
    if not sizes:
        return
    name = max(sizes, key=lambda name: sizes[name])
    if not _SMALL_FOR_AN_INDEX < sizes[name] < _LARGE_FOR_AN_INDEX:
        warn_of_unit(f'"{name}"', sizes[name], parameter, options, context)
    if parameter != "factors" and (share := (known[name] == 0).mean()) > _MOST_ZEROS:
        context.warn(
            f'the return of "{name}" is exactly zero on {share:.0%} of its days. If those are'
            " weekends or holidays that were filled in, they count as trading days: remove them.",
            code="doubtful_calendar",
        )


def warn_of_unit(
    subject: str, size: float, parameter: str, options: ReturnOptions, context: es.Context
) -> None:
    """Warn of returns whose mean absolute value, `size`, is far too large or too small."""
    is_declared = parameter in options.in_percent
    if parameter == "prices":
        cause, remedy = "is no price's change", "Check that the table holds prices, in one unit."
    elif size > SMALL_FOR_A_FIRM and not is_declared:
        cause, remedy = "looks like percent", f"If so, set `in_percent: [{parameter}]`."
    elif size > SMALL_FOR_A_FIRM:
        cause, remedy = "is too much even for percent", "Check that the table holds returns."
    else:
        cause = "looks like fractions that were taken for percent"
        remedy = (
            f"If so, remove `{parameter}` from `in_percent`."
            if is_declared
            else "Do not divide them by 100."
        )
    percent = f"{100 * size:.2g}" if size < 0.1 else f"{100 * size:,.0f}"
    context.warn(
        f"in `{parameter}`, {subject} moves by {percent}% on an average day, which {cause}."
        f" {remedy}",
        code="percent_returns",
    )


def check_riskless_rate(name: str, days: Ints, rates: Floats, context: es.Context) -> None:
    """Warn of a rate that is in percent, or for a year."""
    yearly = float(rates.sum() * 365 / (np.ptp(days) + 1))
    if yearly > _HIGHEST_RISKLESS_RATE:
        context.warn(
            f'the riskless rate "{name}" adds up to {yearly:.0%} a year, which looks like percent,'
            " or like a yearly rate. It must be for a day, in the unit of the factors.",
            code="percent_returns",
        )


def check_calendar(days: Ints, context: es.Context) -> None:
    """Judge the trading days that the events reach."""
    gaps = np.diff(days)
    if not len(gaps) or (gaps.max() <= _LONGEST_CLOSURE and np.median(gaps) <= 3):
        return
    if np.median(gaps) > 3:
        cause = (
            f"the dates of the returns are about {np.median(gaps):.0f} days apart, and each counts"
            " as a trading day. Day 0 is the first on or after an event, so date each period by its"
            " last day."
        )
    else:
        cause = (
            f"the market has no value in the {gaps.max() - 1} days after"
            f" {as_date(days[gaps.argmax()])}, so windows pass over them as if it was closed. Give"
            " it all its days."
        )
    context.warn(cause, code="doubtful_calendar")
