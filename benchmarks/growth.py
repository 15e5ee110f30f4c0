"""Ten times the intervals, variants, groups or symbols, and a hundred times the stored runs."""

from functools import partial
from itertools import product
from pathlib import Path

import eventspec as es
import tapes
from harness import EVENTSPEC, Row, in_turn, query, timed, within
from matrices import first_run, variants

INTERVALS = """
study: s
sources:
  tape: {use: ticks, path: tape.parquet}
  calendar: {use: events, path: events.csv}
windows: {w: {%s}}
datasets: {moves: {from: calendar, steps: {use: measure, prices: tape, window: w}}}
"""
WINDOWS = {  # of 200 intervals
    "path": "use: path, start: -100min, end: 100min, step: 1min",
    "pre_post": "use: pre_post, count: 100, step: 1min",
}
GROUPS = """
study: s
datasets:
  rows:
    sql: SELECT range // 20 AS g, sin(range) AS x, cos(3 * range) AS y FROM range(%d)
analyses: {fit: {use: event_ols, data: rows, by: g, outcomes: y, surprises: x}}
"""
WIDE = """
study: s
vars: {symbols: 1, scale: 1}
sources: {calendar: {use: events, times: ["2020-01-02T14:00:00Z", "2020-01-03T14:00:00Z"]}}
windows: {w: {use: around, start: -10min, end: 20min}}
datasets:
  tape:
    sql: >
      SELECT 'S' || s AS symbol, time + to_minutes(m) AS time, 100 + ${scale} * sin(s + m) AS price
      FROM calendar, range(${symbols}) a(s), (VALUES (-11), (19)) b(m)
  moves:
    from: calendar
    steps: [{use: measure, prices: tape, window: w}, {use: derive, columns: {%s}}]
"""
HISTORY = """
study: s
vars: {n: 100}
datasets: {rows: {sql: "SELECT sin(range) AS x, cos(3 * range) AS y FROM range(${n})"}}
analyses: {fit: {use: event_ols, data: rows, outcomes: y, surprises: x}}
"""


def intervals(scratch: Path, name: str, repeats: int) -> Row:
    def run(events: int):
        timing, warehouse = first_run(scratch / f"{name}-{events}", INTERVALS % WINDOWS[name])
        assert es.open_run("s", warehouse=warehouse).table("moves")["S0"].count() == events * 200
        return timing

    for events in (5000, 500):
        (folder := scratch / f"{name}-{events}").mkdir()
        tapes.write(tapes.ticks(events * 1000, 2, events * tapes.DAY), folder / "tape.parquet")
        tapes.write_study(folder, events, events * tapes.DAY)
    timings = in_turn([partial(run, 5000), partial(run, 500)], repeats)
    return within(f"`{name}` with a million intervals, against a tenth", *timings, 12)


def fits(job: str, scratch: Path, specs: dict[int, str], repeats: int) -> Row:
    def run(size: int):
        timing, warehouse = first_run(scratch, specs[size], "--workers", 1)
        assert query(warehouse, "SELECT count(*) AS n FROM eventspec.estimates")[0]["n"] == 2 * size
        return timing

    return within(job, *in_turn([partial(run, size) for size in specs], repeats), 12)


def wide_tables(scratch: Path, repeats: int) -> list[Row]:
    """Time commands on two runs that differ in every one of many columns."""
    (spec := scratch / "wide.yaml").write_text(
        WIDE % ", ".join(f"d{number}: 2 * S{number}" for number in range(20))
    )

    def run(symbols: int, *arguments):
        return timed([*EVENTSPEC, *arguments, "--warehouse", scratch / f"wide-{symbols}.duckdb"])

    sizes, found = (5000, 500), []
    for symbols, scale in product(sizes, (1, 2)):
        run(symbols, "run", spec, f"--var=symbols={symbols}", f"--var=scale={scale}")
    for name, *arguments in (
        ("run", spec, "--fresh"),
        ("diff", "s", "1", "2"),
        ("report", "s", "--run", 2, "--output", scratch / "wide.html"),
    ):
        calls = [
            partial(run, size, name, *arguments, *[f"--var=symbols={size}"] * (name == "run"))
            for size in sizes
        ]
        job = f"`{name}` with 5,000 symbols and 20 derived columns, against 500"
        found.append(within(job, *in_turn(calls, repeats), 5))
    return found


def stored_runs(scratch: Path, repeats: int) -> list[Row]:
    (spec := scratch / "history.yaml").write_text(HISTORY)
    files = {runs: scratch / f"runs-{runs}.duckdb" for runs in (1000, 10)}
    for runs, file in files.items():
        for run in range(runs):
            es.run(spec, warehouse=file, vars={"n": 100 + run})
    found = []
    for name, *arguments in (("history", "s"), ("show", "s", "fit"), ("run", spec)):
        pairs = [
            [timed([*EVENTSPEC, name, *arguments, "--warehouse", file]) for file in files.values()]
            for _ in range(repeats)
        ]
        job = f"`{name}` in a warehouse of 1,000 runs, against 10"
        found.append(within(job, *zip(*pairs, strict=True), 2))
    return found


def rows(scratch: Path, repeats: int) -> list[Row]:
    matrices = {20 * outcomes: variants(scratch, outcomes) for outcomes in (50, 5)}
    groups = {size: GROUPS % (20 * size) for size in (10_000, 1000)}
    return [
        fits("1,000 variants, against 100", scratch, matrices, repeats),
        fits("10,000 `by` groups, against 1,000", scratch, groups, repeats),
        *(intervals(scratch, name, repeats) for name in WINDOWS),
        *wide_tables(scratch, repeats),
        *stored_runs(scratch, repeats),
    ]
