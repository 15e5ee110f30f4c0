"""Parquet files that are read in place: many small files, and 300 million ticks beside polars."""

import os
import shutil
import sys
from pathlib import Path

import duckdb
import numpy as np

import tapes
from harness import EVENTSPEC, Row, faster, script, self_timed, timed, under, within

SYMBOLS, WINDOWS, YEARS, YEAR = 10, 2000, 20, 365 * tapes.DAY
TICKS = int(os.environ.get("EVENTSPEC_LAKE_TICKS", "300000000"))
BYTES_OF_A_TICK = 20  # on disk, with room to spare
NOTHING = "study: nothing\ndatasets: {row: {sql: SELECT 1 AS x}}\n"


def write_study(folder: Path, windows: int, seconds: int, *, in_place: bool = True) -> Path:
    """Write a study that measures the files under `folder/lake`."""
    spec = tapes.write_study(folder, windows, seconds)
    source = f"  lake: {{use: ticks, path: lake/**/*.parquet, in_place: {in_place}}}\n"
    text = tapes.STUDY.replace("sources:\n", f"sources:\n{source}")
    spec.write_text(text.replace("warehouse.tape", "lake"))
    return spec


def small_files(folder: Path, repeats: int) -> Row:
    """Time whole commands, each on a new warehouse. Every file has a window."""
    days = 2000 // SYMBOLS
    folder.mkdir()
    ticks = tapes.ticks(2_000_000, SYMBOLS, days * tapes.DAY)
    with duckdb.connect() as connection:
        connection.execute("SET TimeZone = 'UTC'; SET threads = 1")
        connection.execute(
            f"COPY (SELECT *, time::DATE AS day FROM ({ticks})) TO ?"
            " (FORMAT parquet, PARTITION_BY (symbol, day))",
            [str(folder / "lake")],
        )
    assert len(list(folder.glob("lake/*/*/*.parquet"))) == 2000
    (nothing := folder / "nothing.yaml").write_text(NOTHING)

    def run(spec: Path, name: str):
        return timed([*EVENTSPEC, "run", spec, "--warehouse", folder / f"{name}.duckdb"])

    def moves(name: str) -> str:
        show = [*EVENTSPEC, "show", "measure", "moves", "--format", "csv"]
        return timed([*show, "--warehouse", folder / f"{name}.duckdb"]).output

    run(write_study(folder, days, days * tapes.DAY, in_place=False), "copied")
    spec = write_study(folder, days, days * tapes.DAY)
    pairs = [(run(spec, f"lake{n}"), run(nothing, f"nothing{n}")) for n in range(repeats)]
    assert moves("lake0") == moves("copied")
    job = "a study on 2,000 Parquet files in place, against a study that does nothing"
    return within(job, *zip(*pairs, strict=True), 3)


def large_lake(folder: Path, repeats: int) -> list[Row]:
    """Time the source and `measure` from cold, on a file a year: most row groups have a window."""
    (folder / "lake").mkdir(parents=True)
    for year in range(YEARS):
        ticks = tapes.ticks(TICKS // YEARS, SYMBOLS, YEAR, year * YEAR)
        tapes.write(ticks, folder / f"lake/{year:02}.parquet")
    spec = write_study(folder, WINDOWS, YEARS * YEAR)
    peer = [*script("peers/measure_polars.py"), folder, SYMBOLS, "lake/*.parquet"]
    ours, polars = self_timed([[*script("lake_alone.py"), spec], peer], repeats)
    assert len(ours[0].answer) == WINDOWS * SYMBOLS
    np.testing.assert_allclose(ours[0].answer, polars[0].answer, atol=1e-12)
    job = f"2,000 windows on {TICKS / 1e6:.0f} million ticks in place, against tuned polars"
    return [faster(job, ours, polars, 1), under("its peak memory", ours, 2000)]


def rows(scratch: Path, repeats: int) -> list[Row]:
    small = small_files(scratch / "small", repeats)
    if shutil.disk_usage(scratch).free < (needed := TICKS * BYTES_OF_A_TICK):
        print(f"skipped: the large lake needs {needed / 1e9:.0f} GB", file=sys.stderr)
        return [small]
    return [small, *large_lake(scratch / "large", repeats)]
