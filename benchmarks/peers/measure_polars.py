"""Window changes by polars. It first keeps only the quarter hours near a window's edge."""

import json
import sys
import time
from pathlib import Path

import polars as pl

QUARTER = 900_000_000

folder, count = Path(sys.argv[1]), int(sys.argv[2])
files = sys.argv[3] if len(sys.argv) > 3 else "tape.parquet"
start = time.perf_counter()
events = pl.read_csv(folder / "events.csv", try_parse_dates=True).rename({"time": "event"})
edges = (
    events.join(pl.DataFrame({"side": [-10, 20]}), how="cross")
    .join(pl.DataFrame({"symbol": [f"S{k}" for k in range(count)]}), how="cross")
    .with_columns(time=pl.col("event") + pl.duration(minutes="side"))
    .sort("time")
)
quarters = edges["time"].dt.epoch("us") // QUARTER
near = pl.concat([quarters, quarters - 1]).unique().implode()
ticks = pl.scan_parquet(folder / files).filter(
    (pl.col("time").dt.epoch("us") // QUARTER).is_in(near)
)
priced = edges.join_asof(
    ticks.collect(), on="time", by="symbol", tolerance="15m", check_sortedness=False
).sort("symbol", "event")
first, last = (priced.filter(side=side)["price"] for side in (-10, 20))
changes = (100 * (last / first).log()).to_list()
print(json.dumps([time.perf_counter() - start, changes]))
