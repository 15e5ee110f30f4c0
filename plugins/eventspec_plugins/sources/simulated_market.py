"""The source `simulated_market`."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

import eventspec as es
from eventspec_plugins.numerics.market import simulate_day

_SECOND = dt.timedelta(seconds=1)
_START_PRICE = 100.0


class SimulatedMarket(es.Source):
    """Simulated ticks round a calendar of announcements, with a known response to each surprise.

    Table `events` has the calendar and each `surprise`; table `truth` has the responses.
    """

    gives: ClassVar[str] = "ticks"

    responses: dict[str, float] = Field({"STOCKS": -6.0, "DOLLAR": 3.0}, min_length=1)
    """For each symbol, the jump in its log price, in percent, for a surprise of one."""
    events: int = Field(120, ge=1, le=100_000)
    """How many announcements."""
    start: dt.date = dt.date(2010, 1, 27)
    """The day of the first."""
    days_between: int = Field(42, ge=1)
    at: dt.time = dt.time(14)
    """Their local clock time."""
    timezone: es.TimeZone = "America/New_York"
    surprise_size: float = Field(0.05, ge=0, allow_inf_nan=False)
    """The standard deviation of the surprises."""
    volatility: float = Field(0.02, ge=0, allow_inf_nan=False)
    """The standard deviation of a minute's return, in percent, apart from the jump."""
    span: dt.timedelta = Field(dt.timedelta(hours=2), gt=dt.timedelta(0), le=dt.timedelta(hours=11))
    """Ticks cover this long before and after each announcement."""
    tick_every: dt.timedelta = Field(dt.timedelta(seconds=10), ge=dt.timedelta(milliseconds=10))
    """The mean time between ticks."""

    def read(self, context: es.Context) -> Iterator[pd.DataFrame | es.Output]:
        calendar = self._calendar()
        calendar["surprise"] = context.rng.normal(0, self.surprise_size, self.events)
        levels = dict.fromkeys(self.responses, 0.0)
        for done, (time, surprise) in enumerate(
            zip(calendar["time"], calendar["surprise"], strict=True)
        ):
            context.progress(done, self.events)
            days = []
            for symbol, response in self.responses.items():
                micros, path = simulate_day(
                    context.rng,
                    span=self.span / _SECOND,
                    mean_gap=self.tick_every / _SECOND,
                    volatility=self.volatility / 60**0.5,
                    jump=response * surprise,
                )
                price = _START_PRICE * np.exp((levels[symbol] + path) / 100)
                levels[symbol] += path[-1]
                times = time + pd.to_timedelta(micros, unit="us")
                days.append(pd.DataFrame({"symbol": symbol, "time": times, "price": price}))
            yield pd.concat(days, ignore_index=True)
        truth = pd.DataFrame(self.responses.items(), columns=["symbol", "response"])
        yield es.Output(pd.DataFrame(), {"events": calendar, "truth": truth})

    def _calendar(self) -> pd.DataFrame:
        if (dt.date(2400, 1, 1) - self.start).days < self.events * self.days_between:
            raise es.InputError(
                "the calendar runs past the year 2400.", "lower `events` or `days_between`."
            )
        days = [self.start + dt.timedelta(self.days_between * k) for k in range(self.events)]
        local = pd.DatetimeIndex([dt.datetime.combine(day, self.at) for day in days])
        times = local.tz_localize(self.timezone, ambiguous="NaT", nonexistent="NaT")
        if times.hasnans:
            raise es.InputError(
                f"{local[times.isna()][0]} occurs twice or never in {self.timezone}.",
                "choose another `at`.",
                parameter="at",
            )
        columns = {"time": times.tz_convert("UTC"), "date": local.normalize()}
        return pd.DataFrame(columns).assign(timezone=self.timezone)
