"""The three shapes that returns and prices come in: a wide table, a long table, and ticks."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

import eventspec as es
from eventspec.toolkit.numerics import Floats, Ints
from eventspec_plugins.estimators.abnormal_returns import cells
from eventspec_plugins.estimators.abnormal_returns.options import ReturnOptions
from eventspec_plugins.shared import instants

Piece = tuple[Ints, Ints, Floats]
"""Some values, each with the place of its symbol among those asked for, and its day since 1970."""

_ROWS_IN_A_PIECE = 100_000
_PRICES_IN_A_QUERY = 2_000_000
_VALUE_COLUMNS = {"returns": ("return", "ret", "dlyret"), "prices": ("price", "prc", "dlyprc")}
_STALE_CLOSE = timedelta(hours=4)  # longer than an early close is early


class Reader(Protocol):
    """Daily values by symbol."""

    available: list[Any]
    """The symbols, as the table holds them."""

    def market(self, name: str) -> tuple[Ints, Floats]:
        """Return the days of the market's series, and its values. A day may be repeated."""

    def pieces(self, symbols: list[Any], first_days: Ints, last_days: Ints) -> Iterator[Piece]:
        """Yield at least each symbol's values from its first day to its last."""

    def all_days(self) -> Ints:
        """Return the days on which any symbol has a value."""


def open_reader(
    options: ReturnOptions, events: pd.DataFrame, event_days: Ints, context: es.Context
) -> Reader:
    """Return the reader for the table that `returns` or `prices` names."""
    parameter, name = options.source
    if options.prices:
        quoted = ".".join('"' + part.replace('"', '""') + '"' for part in name.split(".", 1))
        kinds = context.sql(f"FROM {quoted} LIMIT 0").rename(columns=str.lower).dtypes
        if {"symbol", "price"} <= {*kinds.index} and isinstance(
            kinds.get("time"), pd.DatetimeTZDtype
        ):
            return Ticks(options, events, event_days, context)
    table = context.arrow(name)
    if not len(table):
        raise es.InputError(
            f"`{parameter}` has no rows.", "check its filters.", parameter=parameter
        )
    symbol = cells.first_column(table, [options.symbol, "symbol", "permno", "ticker"])
    delisting = cells.first_column(table, ["dlret"])
    if delisting and not options.column and table[delisting].null_count < len(table):
        context.warn(
            f'the delisting returns in "{delisting}" are not used. To use them, derive a column'
            " such as `(1 + coalesce(RET, 0)) * (1 + DLRET) - 1` where DLRET is not NULL, and"
            " name it in `column`.",
            code="unused_delistings",
        )
    if symbol:
        return Long(table, symbol, options)
    return Wide(table, parameter)


class Wide:
    """A row for each day, and a column for each symbol."""

    def __init__(self, table: pa.Table, parameter: str) -> None:
        self._table, self._parameter = table, parameter
        self._days = cells.day_numbers(table, parameter)
        self.available = [name for name in table.column_names if name.lower() != "date"]

    def market(self, name: str) -> tuple[Ints, Floats]:
        column = es.find_name(
            name, self.available, within=f"`{self._parameter}`", parameter="market"
        )
        return self._days, cells.numbers(self._table, column, self._parameter)

    def pieces(self, symbols: list[Any], first_days: Ints, last_days: Ints) -> Iterator[Piece]:
        step = max(_ROWS_IN_A_PIECE // len(self._days), 1)
        for start in range(0, len(symbols), step):
            names = symbols[start : start + step]
            values = [cells.numbers(self._table, name, self._parameter) for name in names]
            places = np.arange(start, start + len(names)).repeat(len(self._days))
            yield places, np.tile(self._days, len(names)), np.concatenate(values)

    def all_days(self) -> Ints:
        has_value = np.zeros(len(self._days), bool)
        for name in cells.value_columns(self._table, self._days):
            has_value |= self._table[name].is_valid().to_numpy()
        return np.unique(self._days[has_value])


class Long:
    """A row for each symbol and day."""

    def __init__(self, table: pa.Table, symbol: str, options: ReturnOptions) -> None:
        self._table, self._symbol, self._parameter = table, symbol, options.source[0]
        within, usual = f"`{self._parameter}`", _VALUE_COLUMNS[self._parameter]
        if options.column:
            value = es.find_name(
                options.column, table.column_names, within=within, parameter="column"
            )
        elif (value := cells.first_column(table, usual) or "") == "":
            raise es.InputError(
                f'{within} is a long table, by "{symbol}", and has no column "{usual[0]}".',
                f"set `column` to one of {', '.join(table.column_names)}.",
                parameter=self._parameter,
            )
        self._value = value
        self.available = pc.unique(table[symbol]).to_pylist()

    def market(self, name: str) -> tuple[Ints, Floats]:
        (symbol,) = cells.match_symbols([name], self.available)
        if symbol is not None:
            wanted = pa.scalar(symbol, self._table[self._symbol].type)
            rows = self._table.filter(pc.equal(self._table[self._symbol], wanted))
            return self._days_and_values(rows, self._value)
        if column := cells.first_column(self._table, [name]):
            pairs = [cells.first_column(self._table, ["date"]) or column, column]
            return self._days_and_values(self._table.group_by(pairs).aggregate([]), column)
        symbols = [cells.as_text(symbol) for symbol in self.available]
        within = f"`{self._parameter}`"
        raise es.InputError(
            f'{within} has no symbol or column "{name}". Its first symbols are'
            f" {', '.join(symbols[:5])}.",
            "correct `market`, or add the market's rows to that table.",
            parameter="market",
        )

    def pieces(self, symbols: list[Any], first_days: Ints, last_days: Ints) -> Iterator[Piece]:
        column = self._table[self._symbol]
        all_places = pc.index_in(column, pa.array(symbols, column.type))
        for number, rows in enumerate(self._slices()):
            places = all_places.slice(number * _ROWS_IN_A_PIECE, len(rows)).fill_null(-1).to_numpy()
            days, values = self._days_and_values(rows, self._value)
            chosen = places >= 0 if places.min() < 0 else slice(None)
            yield places[chosen].astype(np.int64), days[chosen], values[chosen]

    def all_days(self) -> Ints:
        pairs = (self._days_and_values(rows, self._value) for rows in self._slices())
        return np.unique(
            np.concatenate([pd.unique(days[~np.isnan(values)]) for days, values in pairs])
        )

    def _slices(self) -> Iterator[pa.Table]:
        for start in range(0, len(self._table), _ROWS_IN_A_PIECE):
            yield self._table.slice(start, _ROWS_IN_A_PIECE)

    def _days_and_values(self, rows: pa.Table, column: str) -> tuple[Ints, Floats]:
        return cells.day_numbers(rows, self._parameter), cells.numbers(
            rows, column, self._parameter
        )


class Ticks:
    """Ticks, of which a day's price is the last since local midnight, up to the close."""

    def __init__(
        self, options: ReturnOptions, events: pd.DataFrame, event_days: Ints, context: es.Context
    ) -> None:
        self._prices, self._context = context.prices(options.source[1]), context
        self.available = list(self._prices.symbols)
        self._close = instants.since_midnight(options.day_end.clock)
        zones = instants.event_zones(events, options.day_end.zone).unique()
        if len(zones) > 1:
            raise es.InputError(
                "the events are in several zones, and the ticks need a single close.",
                "set `timezone` to that of the exchange.",
            )
        # Twice as many days as trading days, and a month, are enough for any daily market.
        first, last = options.reach
        start = event_days.min() + 2 * min(first, 0) - 31
        self._days = np.arange(start, event_days.max() + 2 * max(last, 0) + 32)
        clocks = pd.Series(self._days.astype("M8[D]").astype("M8[us]")) + self._close
        self._closes = instants.instants_of(clocks, pd.Series(zones[0], clocks.index))

    def market(self, name: str) -> tuple[Ints, Floats]:
        symbol = es.find_name(
            name, self.available, what="symbol", within="`prices`", parameter="market"
        )
        prices, fresh = (
            self._prices.asof(self._closes, [symbol], age)[symbol].to_numpy()
            for age in (self._close, min(self._close, _STALE_CLOSE))
        )
        is_stale = ~np.isnan(prices) & np.isnan(fresh)
        if is_stale.any():
            self._context.warn(
                f"on {is_stale.sum():,} days, the first {cells.as_date(self._days[is_stale][0])},"
                f' the last price of "{symbol}" is over four hours before the close, yet each'
                " counts as a trading day. Check `close`, `timezone` and the stamps of the ticks.",
                code="stale_prices",
            )
        return self._days, prices

    def pieces(self, symbols: list[Any], first_days: Ints, last_days: Ints) -> Iterator[Piece]:
        step = max(_PRICES_IN_A_QUERY // len(self._days), 1)
        for start in range(0, len(symbols), step):
            some = slice(start, start + step)
            is_wanted = (first_days[some, None] <= self._days) & (
                self._days <= last_days[some, None]
            )
            places, rows = np.nonzero(is_wanted)
            names = pd.Categorical.from_codes(places, symbols[some])
            prices = self._prices.asof_pairs(self._closes.array[rows], names, self._close)
            yield places + start, self._days[rows], prices.to_numpy()

    def all_days(self) -> Ints:
        prices = self._prices.asof(self._closes, None, self._close)
        return self._days.compress(prices.notna().any(axis=1))
