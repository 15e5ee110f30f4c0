"""`measure` on 30 million loaded ticks, beside polars on the Parquet file that they came from.

Each side runs in a process of its own. Its time leaves out imports; its memory does not.
"""

from pathlib import Path

import numpy as np

import tapes
from harness import EVENTSPEC, Row, faster, memory_row, script, self_timed, timed

TICKS, SYMBOLS, WINDOWS, SECONDS = 30_000_000, 10, 2000, 1000 * tapes.DAY


def rows(scratch: Path, repeats: int) -> list[Row]:
    tape = tapes.write(tapes.ticks(TICKS, SYMBOLS, SECONDS), scratch / "tape.parquet")
    spec, warehouse = tapes.write_study(scratch, WINDOWS, SECONDS), scratch / "tape.duckdb"
    timed([*EVENTSPEC, "load", "tape", tape, "--use", "ticks", "--warehouse", warehouse])
    polars = [*script("peers/measure_polars.py"), scratch, SYMBOLS]
    commands = [[*script("measure_alone.py"), spec, warehouse], polars]
    ours, tuned = self_timed(commands, repeats)
    assert len(ours[0].answer) == WINDOWS * SYMBOLS
    np.testing.assert_allclose(ours[0].answer, tuned[0].answer, atol=1e-12)
    job = "`measure`, 2,000 windows by 10 symbols on 30 million ticks"
    return [
        faster(f"{job}, against polars that filters first", ours, tuned, 2.5),
        memory_row("the peak memory of those two", ours, tuned, None),
    ]
