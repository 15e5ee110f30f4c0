"""The trading days, and what the model explains a firm's return by on each of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Floats, Ints
from eventspec_plugins.estimators.abnormal_returns import cells, cleaning, plausibility
from eventspec_plugins.estimators.abnormal_returns.options import ReturnOptions
from eventspec_plugins.estimators.abnormal_returns.readers import Reader

_FEWEST_TO_JUDGE = 50  # days


@dataclass(frozen=True)
class Benchmark:
    """Arrays with an entry for each trading day. The model regresses return - `offset`."""

    days: Ints  # since 1970
    market: Floats | None  # simple returns
    offset: Floats
    regressors: Floats  # terms by days
    terms: list[str]


def read_benchmark(options: ReturnOptions, reader: Reader, context: es.Context) -> Benchmark:
    """Read the market and the factors."""
    factors = _read_factors(options, context) if options.model == "factors" else {}
    market = None
    if options.market:
        days, market = _read_market(options, options.market, reader, context)
    elif factors:
        days = np.unique(np.concatenate([dates for dates, _ in factors.values()]))
    else:
        days = reader.all_days()
    if len(days) < 2:
        raise es.InputError(
            f"there are {len(days)} trading days: the market or the table has almost no value.",
            "check its dates against the events'; ticks must come between midnight and `close`.",
            parameter="market" if options.market else options.source[0],
        )
    offset, columns = np.zeros(len(days)), {"alpha": np.ones(len(days))}
    if market is not None and options.model in ("market", "market_adjusted"):
        changes = np.log1p(market) if options.change == "log" else market
        offset, columns = (
            (offset, columns | {"beta": changes}) if options.model == "market" else (changes, {})
        )
    for name, (dates, values) in factors.items():
        places = dates.searchsorted(days).clip(max=len(dates) - 1)
        on_trading_days = np.where(dates[places] == days, values[places], np.nan)
        if name.lower() == (options.risk_free or "").lower():
            offset = on_trading_days
        else:
            columns[f"beta_{name}"] = on_trading_days
    regressors = np.reshape(list(columns.values()), (len(columns), len(days)))
    if factors:
        _check_factors(regressors, list(columns), days, factors)
    return Benchmark(days, market, offset, regressors, list(columns))


def _read_market(
    options: ReturnOptions, name: str, reader: Reader, context: es.Context
) -> tuple[Ints, Floats]:
    """Return the market's days and its simple returns."""
    days, values = reader.market(name)
    if options.prices and (values <= 0).sum() > 0.1 * np.isfinite(values).sum():
        raise es.InputError(
            f'"{name}" is often zero or negative, so it holds no prices.',
            "if the table has returns, name it in `returns`. The market must be like the firms.",
            parameter="prices",
        )
    if options.returns and np.isfinite(values).sum() > _FEWEST_TO_JUDGE and not (values <= 0).any():
        raise es.InputError(
            f'"{name}" is never negative, so it holds prices or gross returns, and no returns.',
            "name prices in `prices`; or subtract 1 from gross returns.",
            parameter="returns",
        )
    values, _ = cleaning.without_codes(values, options)
    days, values = cells.by_distinct_day(days, values, name, options.source[0])
    returns = cleaning.as_returns(values, options)
    plausibility.check_series({name: returns}, options.source[0], options, context)
    return days, returns


def _read_factors(options: ReturnOptions, context: es.Context) -> dict[str, tuple[Ints, Floats]]:
    """Return the days and the values of each column of `factors`, as fractions."""
    table = context.arrow(options.factors or "")
    days = cells.day_numbers(table, "factors")
    names = cells.value_columns(table, days)
    risk_free = options.risk_free and es.find_name(
        options.risk_free, names, within="`factors`", parameter="risk_free"
    )
    if not risk_free and (rate := cells.first_column(table, ["rf", "risk_free"])):
        raise es.InputError(
            f'"{rate}" would be a factor, though it looks like the riskless rate.',
            f"add {toolkit.setting('risk_free', rate)}, or leave that column out.",
            parameter="factors",
        )
    if names in ([], [risk_free]):
        raise es.InputError("`factors` has no factor.", "add their columns.", parameter="factors")
    factors, scale = {}, 100 if "factors" in options.in_percent else 1
    for name in names:
        values = cells.numbers(table, name, "factors")
        values = np.where(np.isin(values, cleaning.FRENCH_CODES), np.nan, values / scale)
        factors[name] = cells.by_distinct_day(days, values, name, "factors")
        if not len(factors[name][0]):
            cause = f'"{name}" in `factors` has no value.'
            raise es.InputError(cause, "leave it out.", parameter="factors")
    series = {name: values for name, (_, values) in factors.items() if name != risk_free}
    plausibility.check_series(series, "factors", options, context)
    if risk_free:
        plausibility.check_riskless_rate(risk_free, *factors[risk_free], context)
    return factors


def _check_factors(
    regressors: Floats, terms: list[str], days: Ints, factors: dict[str, tuple[Ints, Floats]]
) -> None:
    """Refuse factors that are collinear, or that hardly meet the trading days."""
    complete = regressors.T[~np.isnan(regressors).any(axis=0)]
    dates = next(iter(factors.values()))[0]
    days_in_span = ((dates[0] <= days) & (days <= dates[-1])).sum()
    if len(complete) <= max(len(terms), days_in_span / 4):
        raise es.InputError(
            f"the factors run from {cells.as_date(dates[0])} to {cells.as_date(dates[-1])}, and are"
            f" all there on {len(complete)} of the trading days, which run from"
            f" {cells.as_date(days[0])} to {cells.as_date(days[-1])}.",
            "use daily factors for the same years.",
            parameter="factors",
        )
    names = [toolkit.INTERCEPT, *(term.removeprefix("beta_") for term in terms[1:])]
    toolkit.checked_basis(complete, names, "`factors`", "days")
