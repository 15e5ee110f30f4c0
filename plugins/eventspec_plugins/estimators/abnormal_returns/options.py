"""The parameters of `abnormal_returns`."""

from __future__ import annotations

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

import eventspec as es
from eventspec_plugins.shared.trading_days import CalendarName, Close, DayOffset

DaySpan = Annotated[list[DayOffset], Field(min_length=2, max_length=2)]


class ReturnOptions(es.Estimator):
    """The parameters of `abnormal_returns`."""

    returns: es.TableRef | None = None
    """A table of simple returns by `date`: wide, with a column for each symbol; or long, with
    `symbol` and `return`. Give either this or `prices`."""
    prices: es.PricesRef | None = None
    """A table of adjusted prices by `date`, wide or long with `symbol` and `price`; or ticks, which
    are sampled at `close`."""
    column: str | None = None
    """The column of a long table that holds the returns or prices, if it has another name."""
    symbol: es.Column = Field("symbol", validate_default=True)
    """The events' column of symbols."""
    market: str | None = None
    """The market's symbol; or a column of a long table, such as CRSP's `vwretd`. Its dates are the
    trading days. The models `mean` and `factors` can do without it, and then give no `bhar`."""
    model: Literal["market", "mean", "market_adjusted", "factors"] = "market"
    """The normal return: a regression on the market, the firm's mean, the market's own return, or a
    regression on the `factors`."""
    factors: es.TableRef | None = None
    """For the model `factors`: a table by `date`, whose other columns are the factors."""
    risk_free: str | None = None
    """The column of `factors` that is the riskless rate, for a day. It is taken off each return."""
    in_percent: list[Literal["returns", "factors"]] = []
    """Which of the two tables are in percent, as Ken French's are. The others are fractions."""
    estimation: DaySpan = [-260, -11]
    """The first and last trading day, counted from day 0, on which the model is fitted."""
    window: DaySpan = [-1, 1]
    """The first and last trading day whose abnormal returns are added up."""
    min_days: int = Field(100, ge=3)
    """An event with fewer usable days in its `estimation` is dropped."""
    close: dt.time | None = None
    """The local time of the close. An event at or after it belongs to the next trading day. By
    default the `calendar`'s, in its zone; or with no calendar, 16:00."""
    timezone: es.TimeZone | None = None
    """The zone of `close`; by default the events' column `timezone`."""
    calendar: CalendarName | None = None
    """An exchange, such as XNYS, for the time at which it closes on each day."""
    change: Literal["simple", "log"] = "simple"
    """The kind of return that `prices` give. Buy-and-hold returns always compound simple ones."""
    level: float = Field(0.95, gt=0, lt=1)
    """The coverage of the band. The verdict is judged at it too, but never under 0.9."""

    @property
    def source(self) -> tuple[str, str]:
        """Which of `returns` and `prices` is given, and the name that it holds."""
        return ("returns", self.returns) if self.returns else ("prices", self.prices or "")

    @property
    def day_end(self) -> Close:
        """What `close`, `timezone` and `calendar` say together."""
        return Close.of(self.close, self.timezone, self.calendar)

    @property
    def reach(self) -> tuple[int, int]:
        """The first and the last day whose return an event needs."""
        return min(self.estimation[0], self.window[0]), max(self.estimation[1], self.window[1])

    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        if (self.returns is None) == (self.prices is None):
            raise es.InputError(
                f"there are {'both' if self.returns else 'neither'} `returns`"
                f" {'and' if self.returns else 'nor'} `prices`.",
                "name a table in one of them.",
            )
        if self.market is None and self.model in ("market", "market_adjusted"):
            raise es.InputError(
                f"the model `{self.model}` needs a market.", "give its symbol in `market`."
            )
        if self.factors is None and self.model == "factors":
            raise es.InputError(
                "the model `factors` needs a table of them.",
                "name it in `factors`.",
                parameter="model",
            )
        # Where `model` is spelled out, as in a matrix, the factors are for another variant.
        if self.factors and "model" not in self.model_fields_set:
            raise es.InputError(
                "the default model, `market`, uses no `factors`.",
                "add `model: factors`.",
                parameter="factors",
            )
        if self.returns and self.change == "log":
            raise es.InputError(
                "`change` is for `prices`; `returns` are used as they are.",
                "remove it, or give `prices`.",
                parameter="change",
            )
        if self.prices and "returns" in self.in_percent:
            raise es.InputError(
                "prices cannot be in percent.", "remove `returns` here.", parameter="in_percent"
            )
        return self

    @model_validator(mode="after")
    def _check_days(self) -> Self:
        for parameter, (first, last) in {
            "estimation": self.estimation,
            "window": self.window,
        }.items():
            if first > last:
                raise es.InputError(
                    f"`{parameter}` ends before it starts.",
                    f"write [{last}, {first}].",
                    parameter=parameter,
                )
        if self.estimation[0] <= self.window[1] and self.window[0] <= self.estimation[1]:
            raise es.InputError(
                f"the estimation days {self.estimation} overlap the window {self.window}.",
                f"end `estimation` before day {self.window[0]}.",
                parameter="estimation" if "estimation" in self.model_fields_set else "window",
            )
        if (days := self.estimation[1] - self.estimation[0] + 1) < self.min_days:
            raise es.InputError(
                f"`estimation` has {days} days, and `min_days` asks for {self.min_days}.",
                "lengthen `estimation`, or lower `min_days`.",
                parameter="estimation",
            )
        return self
