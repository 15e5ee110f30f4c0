"""`load` of ten times as many daily files of a table, as a whole command."""

import datetime as dt
from pathlib import Path

import duckdb

from harness import EVENTSPEC, Row, query, timed, within

FIRMS, DAYS = 1000, 1000
SUMMARY = "SELECT count(*) AS n, sum(hash(date, firm, move))::TEXT AS total FROM {}"


def write_files(folder: Path, days: int) -> Path:
    """Write a file for each day with a row for each firm, and return their pattern."""
    folder.mkdir()
    for number in range(days):
        day = dt.date(2000, 1, 1) + dt.timedelta(number)
        lines = (f"{day},F{firm},{(number + 1) * firm % 97 / 100}\n" for firm in range(FIRMS))
        (folder / f"{day}.csv").write_text("date,firm,move\n" + "".join(lines))
    return folder / "*.csv"


def rows(scratch: Path, repeats: int) -> list[Row]:
    warehouse, seconds = scratch / "warehouse.duckdb", []
    for days in (DAYS, DAYS // 10):
        pattern, timings = write_files(scratch / str(days), days), []
        for _ in range(repeats):
            warehouse.unlink(missing_ok=True)
            load = ["load", "moves", pattern, "--use", "table", "--warehouse", warehouse]
            timings.append(timed([*EVENTSPEC, *load]))
        (loaded,) = query(warehouse, SUMMARY.format("moves"))
        assert [tuple(loaded.values())] == duckdb.sql(SUMMARY.format(f"'{pattern}'")).fetchall()
        seconds.append(timings)
    return [within("`load` of 1,000 daily files of a table, against a tenth", *seconds, 12)]
