"""What `abnormal_returns` makes of users' tables and events."""

import warnings

import numpy as np
import pandas as pd
import pytest

import eventspec as es
from simulated_firms import DAYS, EVENTS, FACTORS, FIRMS, WIDE, study

SYMBOLS = [*FIRMS, "MKT"]
LONG = WIDE.melt("date", var_name="symbol", value_name="return")
PRICES = (100 * (1 + WIDE[SYMBOLS]).cumprod()).assign(date=DAYS)
LONG_PRICES = PRICES.melt("date", var_name="symbol", value_name="price")
NEW_YORK = "America/New_York"
WITH_FACTORS = {"model": "factors", "factors": FACTORS, "risk_free": "RF"}


def ticks():
    """Each close, between a tick in the morning and one after hours."""
    days = LONG_PRICES.date
    parts = [
        LONG_PRICES.assign(time=days + pd.Timedelta(clock), price=LONG_PRICES.price * noise)
        for clock, noise in (("10h", 0.9), ("15h58min", 1), ("16h1min", 1.3))
    ]
    rows = pd.concat(parts).drop(columns="date")
    return rows.assign(time=rows.time.dt.tz_localize(NEW_YORK))


def crsp():
    """A repeated row, returns as text, numbers for symbols, and the market as a column."""
    rows = LONG[LONG.symbol != "MKT"].merge(WIDE[["date", "MKT"]])
    rows = pd.concat([rows, rows[500:510]])
    columns = {"PERMNO": 10000 + rows.symbol.str[1:].astype(int), "RET": rows["return"].map(repr)}
    return pd.DataFrame(columns).assign(date=rows.date, vwretd=rows.MKT)


def scaled(table, factor, columns=None):
    return table.assign(
        **{name: table[name] * factor for name in columns or table.columns.drop("date")}
    )


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="error"):
        return study(*arguments, **options)


@pytest.mark.parametrize(
    ("events", "options"),
    [
        (EVENTS, {"returns": LONG}),
        (EVENTS, {"returns": LONG.rename(columns={"return": "total"}), "column": "Total"}),
        (EVENTS, {"returns": WIDE.set_index("date")}),
        (EVENTS, {"returns": WIDE.assign(date=DAYS.strftime("%Y-%m-%d"))}),
        (EVENTS, {"returns": WIDE.set_index("date").asfreq("D")}),  # weekends as blank rows
        (EVENTS, {"returns": scaled(WIDE, 100), "in_percent": "returns"}),
        (EVENTS, {"returns": LONG.assign(date=LONG.date.dt.strftime("%Y%m%d").astype(int))}),
        (EVENTS, {"prices": PRICES}),
        (EVENTS, {"prices": LONG_PRICES}),
        (EVENTS, {"prices": ticks(), "timezone": NEW_YORK}),
        (EVENTS.assign(symbol=EVENTS.symbol.str.lower() + " "), {"market": "mkt"}),
        (
            pd.DataFrame({"permno": 10000.0 + np.arange(12), "Date": EVENTS.date}),
            {"returns": crsp(), "symbol": "permno", "market": "vwretd"},
        ),
    ],
)
def test_every_shape_gives_the_same_numbers(events, options):
    found = quietly(events, **options).estimates
    pd.testing.assert_frame_equal(found, study().estimates, rtol=1e-9)


def test_factors_in_percent_and_models_with_no_market():
    expected = quietly(**WITH_FACTORS).estimates
    options = WITH_FACTORS | {"factors": scaled(FACTORS, 100), "in_percent": "factors"}
    pd.testing.assert_frame_equal(quietly(**options).estimates, expected)
    pd.testing.assert_frame_equal(quietly(market=None, **options).estimates, expected[:9])
    for table in ({"returns": WIDE}, {"returns": LONG}, {"prices": ticks(), "timezone": NEW_YORK}):
        found = quietly(model="mean", market=None, **table).estimates
        pd.testing.assert_frame_equal(found, study(model="mean").estimates[:9])


def test_logs_are_for_the_car_and_never_for_the_bhar():
    found = study(prices=PRICES, change="log").tables["events"]
    logs = WIDE.assign(**np.log1p(WIDE[SYMBOLS]))
    np.testing.assert_allclose(found.car, study(returns=logs).tables["events"].car)
    np.testing.assert_allclose(found.bhar, study().tables["events"].bhar)


@pytest.mark.parametrize(
    ("stamp", "options", "day_0"),
    [
        ("2023-06-29 15:59:59", {}, "2023-06-29"),
        ("2023-06-29 16:00", {}, "2023-06-30"),
        ("2023-06-29 23:30", {}, "2023-06-30"),
        ("2023-06-30 17:00", {}, "2023-07-03"),
        ("2023-07-01 09:00", {}, "2023-07-03"),
        ("2023-07-04 09:00", {}, "2023-07-05"),
        ("2023-07-03 14:00", {}, "2023-07-03"),
        ("2023-07-03 14:00", {"calendar": "XNYS"}, "2023-07-05"),  # it closed at 13:00
        ("2023-06-29 02:10", {"calendar": "XTKS"}, "2023-06-30"),  # Tokyo then closed at 15:00
        ("2023-06-29 11:00", {"calendar": "XETR"}, "2023-06-29"),  # 17:00 in Frankfurt
        ("2023-06-29 12:00", {"close": "17:30", "timezone": "Europe/Berlin"}, "2023-06-30"),
    ],
)
def test_day_0(stamp, options, day_0):
    time = pd.Timestamp(stamp, tz=NEW_YORK)
    events = EVENTS[:2].assign(time=[time, pd.NaT])
    found = study(events, **options).tables["events"].day_0
    assert found.tolist() == [pd.Timestamp(day_0), EVENTS.date[1]]


def test_each_dropped_event_has_its_reason():
    wide = WIDE.assign(flat=0.0, copy=2 * WIDE.MKT, halted=WIDE.F0.mask(WIDE.index == 101))
    cases = [
        (None, DAYS[100], "no symbol"),
        ("F1", pd.NaT, "no date"),
        ("other", DAYS[100], "not in `returns`"),
        ("F1", pd.Timestamp("2022-12-30"), "outside the trading days"),
        ("F1", pd.Timestamp("2024-01-02"), "outside the trading days"),
        ("F1", DAYS[-1], "reaches beyond"),
        ("F1", DAYS[39], "fewer than 30 usable days"),
        ("flat", DAYS[100], "no residual variance"),
        ("copy", DAYS[100], "no residual variance"),
        ("halted", DAYS[100], "window lacks a return"),
    ]
    bad = pd.DataFrame(cases, columns=["symbol", "date", "words"])
    with pytest.warns(es.EventspecWarning, match="dropped 10 of 22"):
        result = study(pd.concat([bad, EVENTS], ignore_index=True), returns=wide)
    dropped = result.tables["dropped"]
    assert len(dropped) == 10
    assert all(words in reason for words, reason in zip(dropped.words, dropped.reason, strict=True))
    pd.testing.assert_frame_equal(result.estimates, study().estimates)
    assert (
        study(EVENTS.assign(date=DAYS[40])).tables["events"].estimation_days.tolist() == [30] * 12
    )


def test_a_halt_shifts_nothing_and_no_return_spans_it():
    is_halted = (LONG_PRICES.symbol == "F0") & (LONG_PRICES.date == DAYS[40])
    expected = study(returns=WIDE.assign(F0=WIDE.F0.mask(WIDE.index.isin([40, 41])))).estimates
    pd.testing.assert_frame_equal(study(prices=LONG_PRICES[~is_halted]).estimates, expected)
    with pytest.warns(es.EventspecWarning, match='zero or less.*"F0" on 2023-02-27'):
        found = study(prices=LONG_PRICES.assign(price=LONG_PRICES.price.mask(is_halted, -5)))
    pd.testing.assert_frame_equal(found.estimates, expected)


@pytest.mark.parametrize("code", [-66, -99, "C"])
def test_crsps_codes_are_missing(code):
    coded = WIDE.F0.map(repr if code == "C" else float).mask(WIDE.index == 40, code)
    expected = study(returns=WIDE.assign(F0=WIDE.F0.mask(WIDE.index == 40))).estimates
    pd.testing.assert_frame_equal(study(returns=WIDE.assign(F0=coded)).estimates, expected)


@pytest.mark.parametrize(
    ("events", "options", "words"),
    [
        (EVENTS, {"returns": scaled(WIDE, 100)}, "looks like percent"),
        (EVENTS, {"returns": scaled(WIDE, 100, ["MKT"])}, '"MKT" moves.*looks like percent'),
        (EVENTS, {"returns": scaled(WIDE, 100, ["F3"])}, '"F3" moves.*looks like percent'),
        (
            EVENTS,
            {"returns": WIDE.assign(F0=WIDE.F0.where(WIDE.index > 50, 0))},
            "filled with zero",
        ),
        (EVENTS, {"returns": LONG.assign(DLRET=-0.3)}, "delisting returns"),
        (EVENTS, {"in_percent": "returns"}, "taken for percent"),
        (EVENTS, {"returns": scaled(WIDE, 0.01, FIRMS)}, "the median firm"),
        (EVENTS, WITH_FACTORS | {"factors": scaled(FACTORS, 100)}, r"in_percent: \[factors\]"),
        (EVENTS, WITH_FACTORS | {"factors": scaled(FACTORS, 100, ["RF"])}, "riskless rate"),
        (EVENTS, WITH_FACTORS | {"in_percent": "factors"}, "taken for percent"),
        (
            EVENTS,
            {"prices": PRICES.assign(F0=PRICES.F0 / np.where(WIDE.index < 30, 1, 4))},
            "split",
        ),
        (EVENTS, {"returns": WIDE.drop(range(30, 45))}, "no value in the 23 days"),
        (EVENTS, {"returns": WIDE.assign(MKT=WIDE.MKT.mask(WIDE.index == 50))}, "no trading days"),
        (EVENTS, {"returns": WIDE.set_index("date").asfreq("D", fill_value=0)}, "filled in"),
        (EVENTS, {"returns": WIDE[::5], "estimation": [-14, -2], "min_days": 5}, "7 days apart"),
        (pd.concat([EVENTS, EVENTS[:1]]), {}, "the symbol and the day 0 of another"),
        (EVENTS.assign(Beta=1), {}, 'is called "beta_"'),
        (EVENTS.assign(time=EVENTS.date.dt.tz_localize("UTC"), timezone="UTC"), {}, "16:00 UTC"),
        (EVENTS, {"prices": ticks(), "timezone": NEW_YORK, "close": "15:00"}, "four hours"),
    ],
)
def test_warnings(events, options, words):
    with pytest.warns(es.EventspecWarning, match=words):
        study(events, **options)


def test_the_verdict_shares_a_doubt_about_the_unit():
    with pytest.warns(es.EventspecWarning, match=r"moves by \d+% on an average day"):
        assert "in doubt" in study(EVENTS, returns=scaled(WIDE, 100)).verdict
    assert "in doubt" not in quietly(EVENTS).verdict


@pytest.mark.parametrize(
    ("events", "options", "words"),
    [
        (EVENTS, {"returns": WIDE, "prices": PRICES}, "both"),
        (EVENTS, {"market": None}, "needs a market"),
        (EVENTS, {"market": "SPX"}, '"SPX"'),
        (EVENTS, {"returns": LONG, "market": "SPX"}, 'no symbol or column "SPX"'),
        (EVENTS, {"model": "factors"}, "needs a table"),
        (EVENTS, {"factors": FACTORS}, "add `model: factors`"),
        (EVENTS, WITH_FACTORS | {"risk_free": None}, "looks like the riskless rate"),
        (EVENTS, WITH_FACTORS | {"factors": FACTORS.assign(twin=FACTORS.SMB)}, "collinear"),
        (EVENTS, WITH_FACTORS | {"factors": FACTORS[:2]}, "on 2 of the trading days"),
        (EVENTS, {"change": "log"}, "is for `prices`"),
        (EVENTS, {"window": [1, -1]}, r"write \[-1, 1\]"),
        (EVENTS, {"window": [-11, 0]}, "overlap"),
        (EVENTS, {"min_days": 100}, "has 50 days"),
        (EVENTS, {"window": [0, 20_000]}, "10,?000"),
        (EVENTS, {"prices": WIDE}, "holds no prices"),
        (EVENTS, {"returns": PRICES}, "holds prices or gross returns"),
        (EVENTS, WITH_FACTORS | {"factors": FACTORS[::21]}, "use daily factors"),
        (EVENTS.assign(date=20230601), {}, "holds numbers"),
        (EVENTS, {"returns": WIDE[:0]}, "no rows"),
        (EVENTS, {"returns": WIDE.assign(F0="n/a")}, '"F0" in `returns` does not hold numbers'),
        (
            EVENTS,
            {"returns": WIDE.assign(F0=WIDE.F0.mask(WIDE.index == 70, -9))},
            "more than everything",
        ),
        (EVENTS, {"returns": WIDE.assign(date=45000 + WIDE.index)}, "no plain dates"),
        (EVENTS, {"returns": WIDE.assign(date=DAYS.tz_localize("Asia/Tokyo"))}, "no plain dates"),
        (EVENTS, {"returns": LONG.rename(columns={"return": "r"})}, "set `column`"),
        (
            EVENTS,
            {"returns": pd.concat([LONG, LONG[40:41].assign(**{"return": 0.5})])},
            '"F0" on 2023-02-27',
        ),
        (EVENTS.assign(symbol="X"), {}, "compare the events' symbols"),
        (EVENTS.drop(columns="date"), {}, 'no column "date" or "time"'),
        (EVENTS.drop(columns="symbol"), {}, '"symbol"'),
        (EVENTS.assign(date=EVENTS.date + pd.Timedelta("17h")), {}, "has clock times"),
        (EVENTS.assign(time="17:00"), {}, "no instants"),
        (EVENTS, {"prices": ticks()}, "timezone"),
        (EVENTS[:0], {}, "no events"),
    ],
)
def test_refusals(events, options, words):
    with pytest.raises(es.InputError, match=words):
        study(events, **options)


@pytest.mark.slow
def test_vendors_files_and_ticks_in_one_study(lab):
    rows = crsp().drop_duplicates().assign(date=lambda rows: rows.date.dt.strftime("%Y%m%d"))
    lab.write("crsp.csv", rows.to_csv(index=False))
    french = scaled(FACTORS, 100).set_index(DAYS.strftime("%Y%m%d")).drop(columns="date")
    lab.write("french.csv", "A note\n\n" + french.to_csv(float_format="%.12f") + "\nCopyright\n")
    lab.write("ticks.csv", ticks().sort_values("time").to_csv(index=False))
    lab.write("news.csv", EVENTS.assign(permno=10000 + EVENTS.index).to_csv(index=False))
    run = lab.run("""
        study: s
        sources:
          crsp: {use: series, path: crsp.csv, layout: crsp}
          french: {use: series, path: french.csv, layout: ken_french}
          tape: {use: ticks, path: ticks.csv}
          news: {use: events, path: news.csv, at: "08:00", timezone: America/New_York}
        defaults:
          abnormal_returns: {estimation: [-60, -11], min_days: 30, model: factors, risk_free: RF,
                             factors: french, in_percent: factors}
        analyses:
          daily: {use: abnormal_returns, data: news, returns: crsp, symbol: permno, market: vwretd}
          sampled: {use: abnormal_returns, data: news, prices: tape, market: MKT}
        """)
    lab.write("closes.csv", PRICES.to_csv(index=False))
    lab.edit("s.yaml", "{use: ticks, path: ticks.csv}", "{use: series, path: closes.csv}")
    assert "table of prices" not in lab.cli("audit", "s.yaml").err
    for name in ("daily", "sampled"):
        pd.testing.assert_frame_equal(run.table(name), study(**WITH_FACTORS).estimates)
