"""fomc-assets.yaml as a plain pandas script. Prints window, outcome, slope and its HC1 error."""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

data = Path(sys.argv[1])
NEW_YORK = "America/New_York"

bars = {}
for file in sorted((data / "intraday/histdata").glob("*.zip")):
    frame = pd.read_csv(file, sep=";", header=None, usecols=[0, 4], names=["time", "price"])
    local = pd.to_datetime(frame["time"], format="%Y%m%d %H%M%S")
    if file.stem.endswith("2018"):
        opened = local.dt.tz_localize(NEW_YORK)
    else:
        opened = (local + pd.Timedelta("5h")).dt.tz_localize("Europe/London")
    frame["time"] = opened.dt.tz_convert("UTC") + pd.Timedelta("1min")
    bars.setdefault(re.search("ASCII_([A-Z]+)_", file.name)[1], []).append(frame)
bars = {
    symbol: pd.concat(parts).sort_values("time", kind="stable") for symbol, parts in bars.items()
}

events = pd.read_csv(data / "intraday/fomc.csv", parse_dates=["time"]).query("kind == 'scheduled'")
usmpd = pd.read_excel(data / "usmpd/USMPD.xlsx", sheet_name="Statements", engine="calamine")
events = events.merge(usmpd, left_on="time", right_on="date_time", how="left")
times = events["time"].dt.tz_localize(NEW_YORK).dt.tz_convert("UTC")


def price(symbol, offset):
    edges = pd.DataFrame({"time": times + pd.Timedelta(offset)})
    return pd.merge_asof(edges, bars[symbol], on="time", tolerance=pd.Timedelta("15min"))["price"]


for window, (start, end) in {"tight": ("-10min", "20min"), "wide": ("-15min", "45min")}.items():
    for symbol in ["SPXUSD", "EURUSD", "XAUUSD"]:
        move = 100 * np.log(price(symbol, end) / price(symbol, start))
        fit = sm.OLS(move, sm.add_constant(events["UST2Y"])).fit(cov_type="HC1")
        print(window, symbol, fit.params["UST2Y"], fit.bse["UST2Y"])
