"""The step `measure`."""

from __future__ import annotations

from datetime import timedelta
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

import eventspec as es
from eventspec_plugins.numerics.arrays import Floats
from eventspec_plugins.wording import duration

_RATIOS = ("log_percent", "percent")


class Measure(es.Step):
    """Add each symbol's price change over each interval of a window.

    A price that cannot be had leaves an empty cell, and a row in the table `dropped`.
    """

    prices: es.PricesRef
    window: es.WindowRef
    symbols: list[str] | None = Field(None, min_length=1)
    """By default all."""
    change: Literal["log_percent", "percent", "difference", "basis_points"] = "log_percent"
    """100 ln(end/start), 100 (end/start - 1), end - start, or 100 (end - start)."""
    max_age: timedelta = Field(timedelta(minutes=15), ge=timedelta(0))
    """An older price counts as missing."""
    suffix: str = ""
    """Added to the name of each symbol's column."""

    def apply(self, data: pd.DataFrame, context: es.Context) -> es.Output:
        prices, rule = context.prices(self.prices), context.window(self.window)
        symbols = self._symbols(prices.symbols)
        names = [symbol + self.suffix for symbol in symbols]
        intervals = rule.intervals(data)
        # An event with no interval keeps a row, so that it is listed and not lost.
        if len(absent := data.index.difference(intervals.index)):
            empty = intervals.iloc[:0].astype({"position": "Int64"}).reindex(absent)
            intervals = pd.concat([intervals, empty]).sort_index(kind="stable")
        rows = data.loc[intervals.index].reset_index(drop=True)
        intervals = intervals.reset_index(drop=True)
        kept = intervals[[] if rule.single else list(intervals.columns)]
        self._refuse_overwrite(data, [*kept.columns, *names])

        edges = pd.concat([intervals["start_time"], intervals["end_time"]])
        start, end = np.split(prices.asof(edges, symbols, self.max_age).to_numpy(), 2)
        if self.change in _RATIOS:
            self._refuse_non_positive(np.vstack([start, end]), edges, symbols)
        changes = pd.DataFrame(self._change(start, end), columns=names)
        dropped = self._dropped(rows, intervals, symbols, start, end, rule.single)
        return es.Output(pd.concat([rows, kept, changes], axis=1), {"dropped": dropped})

    def _symbols(self, held: tuple[str, ...]) -> list[str]:
        within = f'"{self.prices}"'
        if not held:
            raise es.InputError(f"{within} has no ticks.", "check its files.", parameter="prices")
        found = (
            es.find_name(name, held, what="symbol", within=within, parameter=("symbols", name))
            for name in self.symbols or held
        )
        return list(dict.fromkeys(found))

    def _refuse_overwrite(self, data: pd.DataFrame, new: list[str]) -> None:
        taken = {name.lower() for name in data.columns}
        for name in new:
            if name.lower() in taken:
                is_interval = name in ("segment", "position", "start_time", "end_time")
                raise es.InputError(
                    f'the dataset has a column "{name}" already, and `measure` overwrites nothing.',
                    "rename it, or measure this window in a dataset of its own."
                    if is_interval
                    else "add a `suffix`, as in `suffix: _wide`.",
                )
            taken.add(name.lower())

    def _refuse_non_positive(self, prices: Floats, edges: pd.Series, symbols: list[str]) -> None:
        if (wrong := np.argwhere(prices <= 0)).size:
            row, column = wrong[0]
            raise es.InputError(
                f"{symbols[column]} is {prices[row, column]:g}"
                f" at {edges.iloc[row]:%Y-%m-%dT%H:%M:%SZ},"
                f" and `{self.change}` needs prices above zero.",
                "for a rate or a spread, use `change: difference` or `change: basis_points`.",
                parameter="change",
            )

    def _change(self, start: Floats, end: Floats) -> Floats:
        if self.change == "log_percent":
            return 100 * np.log(end / start)
        if self.change == "percent":
            return 100 * (end - start) / start
        return (end - start) * (100 if self.change == "basis_points" else 1)

    def _dropped(
        self,
        rows: pd.DataFrame,
        intervals: pd.DataFrame,
        symbols: list[str],
        start: Floats,
        end: Floats,
        single: bool,
    ) -> pd.DataFrame:
        lacking = np.isnan(start) + 2 * np.isnan(end)
        row, column = np.nonzero(lacking)
        age = duration(self.max_age)
        edges = ("the start", "the end", "either edge")
        reasons = [
            "the event has no interval",
            *(f"no price within {age} before {e}" for e in edges),
        ]
        where = intervals.iloc[row].reset_index(drop=True)
        timed = where[["start_time", "end_time"]].notna().all(axis=1).to_numpy()
        time = next((name for name in rows.columns if name.lower() == "time"), None)
        return pd.DataFrame(
            {
                "time": rows[time].array[row] if time else where["start_time"],
                "symbol": pd.array(symbols, dtype="str").take(column),
                "reason": pd.array(reasons, dtype="str").take(lacking[row, column] * timed),
                **{name: where[name] for name in where.columns[2 if single else 0 :]},
            }
        )
