"""A tape of 300 million ticks beside a tenth of it: 50 symbols and 20 years, a file a year."""

import shutil
import sys
from pathlib import Path

import tapes
from harness import EVENTSPEC, Row, query, script, timed, within
from measure import sides

SYMBOLS, YEARS, YEAR, WINDOWS = 50, 20, 365 * tapes.DAY, 2000
SIZES = {"large": 300_000_000, "small": 30_000_000}
NEEDED_BYTES = 16e9


def memory(job: str, large: float, small: float) -> Row:
    shown = f"{large:.0f} MB", f"{small:.0f} MB", f"{large / small:.2f} times as much"
    return Row(job, *shown, "under 2 GB", max(large, small) < 2000)


def rows(scratch: Path, repeats: int) -> list[Row]:
    if shutil.disk_usage(scratch).free < NEEDED_BYTES:
        print(f"skipped: the large tape needs {NEEDED_BYTES / 1e9:.0f} GB", file=sys.stderr)
        return []

    def load(files: list[Path], name: str, *flags: str, watch: bool = False):
        command = [*EVENTSPEC, "load", "tape", *files, "--use", "ticks", *flags]
        return timed([*command, "--warehouse", scratch / f"{name}.duckdb"], watch=watch)

    spec, files, loads = tapes.write_study(scratch, WINDOWS, YEARS * YEAR), {}, []
    for name, size in SIZES.items():
        years = (tapes.ticks(size // YEARS, SYMBOLS, YEAR, year * YEAR) for year in range(YEARS))
        files[name] = [
            tapes.write(ticks, scratch / f"{name}-{year:02}.parquet")
            for year, ticks in enumerate(years)
        ]
        loads.append(load(files[name], name, watch=True))
        assert query(scratch / f"{name}.duckdb", "SELECT count(*) AS n FROM tape") == [{"n": size}]
    limited = load(files["large"], "limited", "--memory-limit", "600MB", watch=True)

    # The small tape has a tick a symbol every 18 minutes.
    spec.write_text(tapes.STUDY.replace("window: tight}", "window: tight, max_age: 30min}"))
    commands = {n: [*script("measure_alone.py"), spec, scratch / f"{n}.duckdb"] for n in SIZES}
    large, small = sides(commands, repeats).values()
    assert all(len(one[2]) == WINDOWS * SYMBOLS and None not in one[2] for one in (large, small))

    pairs = []
    for day in range(repeats):
        ticks = tapes.ticks(41_000, SYMBOLS, tapes.DAY, YEARS * YEAR + day * tapes.DAY)
        file = tapes.write(ticks, scratch / f"day-{day}.parquet")
        pairs.append((load([*files["large"], file], "large"), load([file], f"day-{day}")))
    return [
        within("`load` of 300 million ticks, against 30 million", *(t.seconds for t in loads), 12),
        memory("the peak memory of those two", *(one.megabytes for one in loads)),
        Row(
            "the larger with `--memory-limit 600MB`, against no limit",
            *(f"{one.megabytes:.0f} MB" for one in (limited, loads[0])),
            f"{loads[0].megabytes / limited.megabytes:.2f} times less",
            *("under 600 MB", limited.megabytes < 600),
        ),
        within("`measure` on 300 million ticks, against 30 million", large[0], small[0], 3),
        memory("the peak memory of those two", large[1], small[1]),
        within(
            "adding a day to 300 million ticks, against loading that day alone",
            *zip(*pairs, strict=True),
            1.5,
        ),
    ]
