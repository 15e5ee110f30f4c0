"""A tape of 300 million ticks beside a tenth of it: 50 symbols and 20 years, a file a year."""

import shutil
import sys
from functools import partial
from pathlib import Path

import tapes
from harness import EVENTSPEC, Row, in_turn, query, script, self_timed, timed, under, within

SYMBOLS, YEARS, YEAR, WINDOWS = 50, 20, 365 * tapes.DAY, 2000
SIZES = {"large": 300_000_000, "small": 30_000_000}
NEEDED_BYTES = 16e9


def rows(scratch: Path, repeats: int) -> list[Row]:
    if shutil.disk_usage(scratch).free < NEEDED_BYTES:
        print(f"skipped: the large tape needs {NEEDED_BYTES / 1e9:.0f} GB", file=sys.stderr)
        return []

    def load(files: list[Path], name: str, *flags: str, watch: bool = False):
        command = [*EVENTSPEC, "load", "tape", *files, "--use", "ticks", *flags]
        return timed([*command, "--warehouse", scratch / f"{name}.duckdb"], watch=watch)

    def load_anew(name: str):
        (scratch / f"{name}.duckdb").unlink(missing_ok=True)
        return load(files[name], name, watch=True)

    spec, files = tapes.write_study(scratch, WINDOWS, YEARS * YEAR), {}
    for name, size in SIZES.items():
        years = (tapes.ticks(size // YEARS, SYMBOLS, YEAR, year * YEAR) for year in range(YEARS))
        files[name] = [
            tapes.write(ticks, scratch / f"{name}-{year:02}.parquet")
            for year, ticks in enumerate(years)
        ]
    loads = in_turn([partial(load_anew, name) for name in SIZES], repeats)
    for name, size in SIZES.items():
        assert query(scratch / f"{name}.duckdb", "SELECT count(*) AS n FROM tape") == [{"n": size}]
    limited = load(files["large"], "limited", "--memory-limit", "600MB", watch=True)

    # The small tape has a tick a symbol every 18 minutes.
    spec.write_text(tapes.STUDY.replace("window: tight}", "window: tight, max_age: 30min}"))
    commands = [[*script("measure_alone.py"), spec, scratch / f"{name}.duckdb"] for name in SIZES]
    large, small = self_timed(commands, repeats)
    for answer in (large[0].answer, small[0].answer):
        assert len(answer) == WINDOWS * SYMBOLS and None not in answer

    pairs = []
    for day in range(repeats):
        ticks = tapes.ticks(41_000, SYMBOLS, tapes.DAY, YEARS * YEAR + day * tapes.DAY)
        file = tapes.write(ticks, scratch / f"day-{day}.parquet")
        pairs.append((load([*files["large"], file], "large"), load([file], f"day-{day}")))
    return [
        within("`load` of 300 million ticks, against 30 million", *loads, 12),
        under("its peak memory", loads[0], 2000),
        under("the same with `--memory-limit 600MB`", [limited], 600),
        within("`measure` on 300 million ticks, against 30 million", large, small, 3),
        under("its peak memory", large, 2000),
        within(
            "adding a day to 300 million ticks, against loading that day alone",
            *zip(*pairs, strict=True),
            1.5,
        ),
    ]
