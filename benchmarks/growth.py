"""Ten times the intervals, variants or groups, and a hundred times the stored runs."""

from functools import partial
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
HISTORY = """
study: s
vars: {n: 10}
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


def stored_runs(scratch: Path, repeats: int) -> list[Row]:
    (spec := scratch / "history.yaml").write_text(HISTORY)
    files = {runs: scratch / f"runs-{runs}.duckdb" for runs in (1000, 10)}
    for runs, file in files.items():
        for run in range(runs):
            es.run(spec, warehouse=file, vars={"n": 10 + run})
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
        *stored_runs(scratch, repeats),
    ]
