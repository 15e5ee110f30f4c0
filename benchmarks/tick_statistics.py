"""`tick_statistics` on 30 million loaded ticks, beside tuned polars on their Parquet file.

Each side runs in a process of its own. Its time leaves out imports; its memory does not.
"""

from pathlib import Path

import numpy as np

import tapes
from harness import EVENTSPEC, Row, faster, memory_row, script, self_timed, timed
from measure import SECONDS, SYMBOLS, TICKS, WINDOWS

STATISTICS = ["count", "volume", "vwap", "range", "spread", "realized_variance", "bipower_variance"]
QUOTED = f"""
    SELECT *, (1 + hash(time) % 50)::DOUBLE AS size,
           price - (1 + hash(time, 1) % 3) / 100 AS bid, price + 0.01 AS ask
    FROM ({tapes.ticks(TICKS, SYMBOLS, SECONDS)})"""


def rows(scratch: Path, repeats: int) -> list[Row]:
    tape, warehouse = tapes.write(QUOTED, scratch / "tape.parquet"), scratch / "tape.duckdb"
    spec = tapes.write_study(scratch, WINDOWS, SECONDS)
    step = f"use: tick_statistics, sampling: 30s, statistics: [{', '.join(STATISTICS)}]"
    spec.write_text(spec.read_text().replace("use: measure", step))
    fields = [f"--set={name}={name}" for name in ("price", "size", "bid", "ask")]
    timed([*EVENTSPEC, "load", "tape", tape, "--use", "ticks", *fields, "--warehouse", warehouse])
    peer = [*script("peers/statistics_polars.py"), scratch, SYMBOLS]
    ours, polars = self_timed([[*script("measure_alone.py"), spec, warehouse], peer], repeats)
    assert len(ours[0].answer) == WINDOWS * SYMBOLS * len(STATISTICS)
    np.testing.assert_allclose(ours[0].answer, polars[0].answer, rtol=1e-9)
    job = "`tick_statistics`, all seven for 2,000 windows by 10 symbols on 30 million ticks"
    return [
        faster(f"{job}, against polars that filters first", ours, polars, 1),
        memory_row("the peak memory of those two", ours, polars, None),
    ]
