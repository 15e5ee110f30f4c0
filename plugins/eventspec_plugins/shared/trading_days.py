"""Which days a market trades, and when it closes early: by an exchange, or Monday to Friday."""

from __future__ import annotations

import datetime as dt
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Ints

Days = NDArray[np.datetime64]

_LONGEST_CLOSURE = pd.Timedelta(days=30)
_US_FUTURES_CALENDARS = ("CMES", "IEPA", "us_futures")


def _find_calendar(name: str) -> str:
    """Return the spelling of a calendar in exchange-calendars, or refuse an unknown name."""
    import exchange_calendars

    names = exchange_calendars.get_calendar_names()
    return es.find_name(name, names, what="calendar", within="exchange-calendars")


CalendarName = Annotated[str, AfterValidator(_find_calendar)]
"""A field type for an exchange, such as XNYS."""
DayOffset = Annotated[int, Field(ge=-10_000, le=10_000)]
"""A field type for a number of trading days from an event."""


class TradingDays:
    """The trading days of a `calendar` in the span of some `dates`, and a month either side.

    The extra months hold the previous and the next trading day. They are cut short where the
    calendar's known years end, and so are `other_dates`, which widen the span where they can. With
    no calendar, the trading days are Monday to Friday.
    """

    days: Days
    """The trading days, in order. The short sessions of US futures on public holidays are not
    among them: those have no settlement, and their trades carry the next day's date."""
    short_sessions: Days
    """For US futures, the days that trade for shorter hours on or beside a public holiday."""

    def __init__(self, dates: Days, calendar: str | None, other_dates: Days | None = None) -> None:
        self._calendar = calendar
        self.short_sessions = np.array([], "datetime64[D]")
        self._early_closes = pd.Series([], pd.DatetimeIndex([]), "datetime64[us, UTC]")
        self._closes = self._early_closes
        first, last = pd.Timestamp(dates.min()), pd.Timestamp(dates.max())
        wanted = dates if other_dates is None else np.append(dates, other_dates)
        start = pd.Timestamp(wanted.min()) - _LONGEST_CLOSURE
        end = pd.Timestamp(wanted.max()) + _LONGEST_CLOSURE
        self._known = (start, end)
        if calendar is None:
            self.days = _as_days(pd.bdate_range(start, end))
            return
        exchange = _exchange_calendar(calendar, first, last, start, end)
        self._known = (exchange.bound_min() or start, exchange.bound_max() or end)
        self.days = _as_days(exchange.sessions)
        self._closes = exchange.closes.dt.as_unit("us")
        self._early_closes = self._closes[exchange.early_closes]
        if exchange.name in _US_FUTURES_CALENDARS:
            holidays = _us_holidays(exchange.first_session, exchange.last_session)
            shortened = np.union1d(holidays, _as_days(exchange.early_closes))
            self.short_sessions = np.intersect1d(shortened, self.days)
            self.days = np.setdiff1d(self.days, holidays)

    @classmethod
    def reaching(cls, dates: Days, calendar: str | None, first: int, last: int) -> TradingDays:
        """Return a span that also holds the trading days from `first` to `last` after each date."""
        margins = np.array([2 * min(first, 0), 2 * max(last, 0)], "m8[D]")
        return cls(dates, calendar, np.array([dates.min(), dates.max()]) + margins)

    def at(self, places: Ints) -> Days:
        """Return the trading days at these places in `days`, with NaT beyond its ends."""
        is_known = (places >= 0) & (places < len(self.days))
        return np.where(is_known, self.days[places * is_known], np.datetime64("NaT", "D"))

    def is_unknown(self, dates: Days) -> NDArray[np.bool_]:
        """Mark those of the `other_dates` that lie outside the calendar's known years."""
        first, last = _as_days(pd.DatetimeIndex(self._known))
        return np.asarray((dates < first) | (dates > last))

    def early_closes(self, dates: Days) -> pd.DatetimeIndex:
        """Return the instant at which each date closes early, or NaT if it does not."""
        return pd.DatetimeIndex(self._early_closes.reindex(pd.DatetimeIndex(dates)))

    def closes(self, dates: Days) -> pd.DatetimeIndex:
        """Return the instant at which the exchange closes on each date, or NaT if it is closed."""
        return pd.DatetimeIndex(self._closes.reindex(pd.DatetimeIndex(dates)))

    def warn_of_closed_days(self, events: pd.DataFrame, dates: Days, context: es.Context) -> None:
        """Warn of events whose local `dates` are no trading days of the exchange, if there is one.

        US jobs reports come out on Good Friday, for example, when only some markets open.
        """
        if self._calendar is None:
            return
        is_closed = ~np.isin(dates, self.days) & ~np.isnat(dates)
        if column := toolkit.optional_column(events, "is_event"):
            is_closed &= events[column].isin([True]).to_numpy()
        if is_closed.any():
            first = pd.Timestamp(dates[is_closed].min())
            context.warn(
                f"the calendar {self._calendar} is closed for a holiday or a weekend on the day of"
                f" {is_closed.sum()} of the events, the first on {first:%A %Y-%m-%d}. Such an event"
                " is not like the rest, since its news waits for the next trading day. If your"
                " prices do trade on that day, remove `calendar`.",
                code="closed_day",
            )


class Close(NamedTuple):
    """When a day ends: at `clock` in `zone`, or in the events' zone if that is None."""

    clock: dt.time
    zone: str | None
    is_the_exchanges: bool = False  # then an exchange that closed earlier in other years is heeded

    @classmethod
    def of(cls, close: dt.time | None, zone: str | None, calendar: str | None) -> Close:
        """Take what is given; else the calendar's latest close, in its zone; else 16:00."""
        if close is not None or calendar is None:
            return cls(dt.time(16) if close is None else close, zone)
        import exchange_calendars

        exchange = exchange_calendars.get_calendar(calendar)
        if exchange.close_offset:
            raise es.InputError(
                f"the calendar {calendar} has no close within its days.", "set `close`."
            )
        return cls(max(clock for _, clock in exchange.close_times), str(exchange.tz), True)

    def earlier(self, trading: TradingDays, dates: Days) -> pd.DatetimeIndex:
        """Return the instant at which each date may have ended before `clock`, or NaT."""
        return trading.closes(dates) if self.is_the_exchanges else trading.early_closes(dates)


def _exchange_calendar(
    name: str, first: pd.Timestamp, last: pd.Timestamp, start: pd.Timestamp, end: pd.Timestamp
) -> Any:
    """Return the library's calendar from `first` to `last`, and if it can, `start` to `end`."""
    import exchange_calendars
    from exchange_calendars.errors import CalendarError

    # A calendar's default range depends on today's date, so always give it a range.
    try:
        try:
            return exchange_calendars.get_calendar(name, start=start, end=end)
        except ValueError:  # perhaps only the extra months lie outside its known years
            known = exchange_calendars.get_calendar(name)
            start = min(first, max(start, known.bound_min() or start))
            end = max(last, min(end, known.bound_max() or end))
            return exchange_calendars.get_calendar(name, start=start, end=end)
    except (ValueError, CalendarError) as error:
        raise es.InputError(
            f"the calendar {name} does not cover {first.date()} to {last.date()}: {error}",
            "filter the events, or list the holidays yourself.",
            parameter="calendar",
        ) from None


def _us_holidays(first: pd.Timestamp, last: pd.Timestamp) -> Days:
    """Return the public holidays on which US futures trade for a few hours, and stocks do not."""
    from exchange_calendars import us_holidays
    from pandas.tseries import holiday

    rules = (
        us_holidays.USMartinLutherKingJrAfter1998,
        holiday.USPresidentsDay,
        us_holidays.USMemorialDay,
        us_holidays.USJuneteenth,
        us_holidays.USIndependenceDay,
        holiday.USLaborDay,
        holiday.USThanksgivingDay,
    )
    return np.concatenate([_as_days(rule.dates(first, last)) for rule in rules])


def _as_days(dates: pd.DatetimeIndex) -> Days:
    return np.asarray(dates.to_numpy().astype("datetime64[D]"))
