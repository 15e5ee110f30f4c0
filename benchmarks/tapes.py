"""Simulated tapes, whose symbols take turns at jittered, increasing times."""

from pathlib import Path

import duckdb

START = "TIMESTAMPTZ '2000-01-01 00:00:00+00'"
DAY = 86_400
STUDY = """
study: measure
sources:
  calendar: {use: events, path: events.csv}
windows:
  tight: {use: around, start: -10min, end: 20min}
datasets:
  moves: {from: calendar, steps: {use: measure, prices: warehouse.tape, window: tight}}
"""


def ticks(count: int, symbols: int, seconds: int, after: int = 0) -> str:
    """Return a query for `count` ticks over `seconds`, which begin `after` so many."""
    gap = seconds * 1_000_000 // count
    return f"""
        SELECT 'S' || range % {symbols} AS symbol,
               {START} + to_microseconds(
                   {after * 1_000_000} + range * {gap} + (hash(range) % {gap})::BIGINT) AS time,
               (10000 + hash(range, {after}) % 1000) / 100 AS price
        FROM range({count})"""


def write(query: str, path: Path) -> Path:
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
        connection.execute(f"COPY ({query}) TO ?", [str(path)])
    return path


def write_study(folder: Path, windows: int, seconds: int) -> Path:
    apart = seconds // (windows + 1)
    events = f"SELECT {START} + to_seconds((range + 1) * {apart}) AS time FROM range({windows})"
    write(events, folder / "events.csv")
    (folder / "measure.yaml").write_text(STUDY)
    return folder / "measure.yaml"
