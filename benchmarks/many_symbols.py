"""Ten times the firms and the events, each event with its firm, as a whole command."""

from pathlib import Path

import eventspec as es
import tapes
from harness import Row, within
from matrices import first_run

EVENTS_OF_A_FIRM = 4
TICKS_OF_AN_EVENT = 60
STUDY = """
study: s
sources:
  tape: {use: ticks, path: tape.parquet}
  calendar: {use: events, path: events.csv}
windows: {w: {use: around, start: -10min, end: 20min}}
datasets:
  moves: {from: calendar, steps: {prices: tape, window: w, symbol_columns: {own: firm}, %s}}
"""
STEPS = {  # each with the column that it adds
    "`measure`": ("use: measure", "own"),
    "`measure` with `edge`": ("use: measure, edge: {width: 10min}", "own"),
    "`tick_statistics`": (
        "use: tick_statistics, statistics: realized_variance, sampling: 1min",
        "own_realized_variance",
    ),
}


def write_files(folder: Path, firms: int) -> None:
    """Write events 17 minutes apart, and a tick of the event's firm each minute around it."""
    events = f"""
        SELECT {tapes.START} + to_minutes(17 * range) AS time, 'F' || range % {firms} AS firm
        FROM range({firms * EVENTS_OF_A_FIRM})"""
    ticks = f"""
        SELECT firm AS symbol, time + to_minutes(range - 25) AS time,
               (10000 + hash(time, range) % 1000) / 100 AS price
        FROM ({events}), range({TICKS_OF_AN_EVENT}) ORDER BY 2, 1"""
    folder.mkdir()
    tapes.write(events, folder / "events.csv")
    tapes.write(ticks, folder / "tape.parquet")


def rows(scratch: Path, repeats: int) -> list[Row]:
    folders = {firms: scratch / str(firms) for firms in (4000, 400)}
    for firms, folder in folders.items():
        write_files(folder, firms)
    results = []
    for label, (step, column) in STEPS.items():
        timings = {firms: [] for firms in folders}
        for _ in range(repeats):
            for firms, folder in folders.items():
                timing, warehouse = first_run(folder, STUDY % step)
                moves = es.open_run("s", warehouse=warehouse).table("moves")
                assert moves[column].count() == firms * EVENTS_OF_A_FIRM
                timings[firms].append(timing)
        job = f"{label} for 4,000 firms and 16,000 events, against a tenth of each"
        results.append(within(job, *timings.values(), 3))
    return results
