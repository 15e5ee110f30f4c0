"""`measure` on 30 million loaded ticks, beside polars on the Parquet file that they came from.

Each side runs in a process of its own. Its time leaves out imports; its memory does not.
"""

import json
import statistics
from pathlib import Path

import numpy as np

import tapes
from harness import EVENTSPEC, Row, faster, script, timed

TICKS, SYMBOLS, WINDOWS, SECONDS = 30_000_000, 10, 2000, 1000 * tapes.DAY


def sides(commands: dict[str, list], repeats: int) -> dict[str, tuple[float, float, list]]:
    """Return the seconds, the megabytes and the answer of each."""
    runs = [{side: timed(one).output for side, one in commands.items()} for _ in range(repeats)]
    found = {}
    for side, command in commands.items():
        seconds, answers = zip(*(json.loads(run[side]) for run in runs), strict=True)
        found[side] = statistics.median(seconds), timed(command, watch=True).megabytes, answers[0]
    return found


def rows(scratch: Path, repeats: int) -> list[Row]:
    tape = tapes.write(tapes.ticks(TICKS, SYMBOLS, SECONDS), scratch / "tape.parquet")
    spec, warehouse = tapes.write_study(scratch, WINDOWS, SECONDS), scratch / "tape.duckdb"
    timed([*EVENTSPEC, "load", "tape", tape, "--use", "ticks", "--warehouse", warehouse])
    polars = [*script("peers/measure_polars.py"), scratch, SYMBOLS]
    commands = {
        "ours": [*script("measure_alone.py"), spec, warehouse],
        "plain": [*polars, "plain"],
        "tuned": [*polars, "tuned"],
    }
    ours, plain, tuned = sides(commands, repeats).values()
    assert len(ours[2]) == WINDOWS * SYMBOLS
    for peer in (plain, tuned):
        np.testing.assert_allclose(ours[2], peer[2], atol=1e-12)
    job = "`measure`, 2,000 windows by 10 symbols on 30 million ticks, against polars' `join_asof`"
    return [
        faster(job, ours[0], plain[0], 4),
        Row(
            "the peak memory of those two",
            *(f"{ours[1]:.0f} MB", f"{plain[1]:.0f} MB", f"{plain[1] / ours[1]:.2f} times less"),
            *("5 times less", 5 * ours[1] <= plain[1]),
        ),
        faster("the same, against polars that filters first", ours[0], tuned[0], 1),
    ]
