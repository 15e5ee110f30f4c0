"""`measure` on 30 million stored ticks, beside DuckDB's plain ASOF JOIN on the same table.

The ticks are simulated: 10 symbols interleaved, one tick a symbol every 30 seconds or so.
Each side runs in a process of its own. Its time leaves out imports; its memory does not.
"""

import json
import statistics
import sys
import time
from pathlib import Path

from harness import EVENTSPEC, Row, script, timed

TICKS, SYMBOLS, WINDOWS = 30_000_000, 10, 2000
START, GAP_SECONDS = "2020-01-01 00:00:00+00", 3

SPEC = """
study: measure
sources:
  tape: {use: ticks, path: tape.parquet}
  calendar: {use: events, path: events.csv}
windows:
  tight: {use: around, start: -10min, end: 20min}
datasets:
  moves: {from: calendar, steps: {use: measure, prices: tape, window: tight}}
"""

ASOF_JOIN = """
WITH edges AS (
    SELECT e.time AS event, symbol, side, e.time + to_minutes(side) AS time
    FROM read_csv(?) e, (SELECT 'S' || range AS symbol FROM range(?)), (VALUES (-10), (20)) s(side)
), priced AS (
    SELECT event, edges.symbol, side, price
    FROM edges ASOF JOIN eventspec.ticks t ON edges.symbol = t.symbol AND edges.time >= t.time
    WHERE edges.time - t.time <= INTERVAL 15 MINUTE
)
SELECT 100 * ln(max(price) FILTER (side = 20) / max(price) FILTER (side = -10))
FROM priced GROUP BY event, symbol ORDER BY event, symbol
"""


def rows(scratch: Path, repeats: int) -> list[Row]:
    timed([*script("measure.py"), "simulate", scratch])
    timed([*EVENTSPEC, "run", scratch / "measure.yaml", "--warehouse", scratch / "tape.duckdb"])
    seconds, megabytes, answers = {"ours": [], "peer": []}, {"ours": 0.0, "peer": 0.0}, {}
    for side in ["ours", "peer"] * repeats:
        timing = timed([*script("measure.py"), side, scratch])
        spent, answers[side] = json.loads(timing.output)
        seconds[side].append(spent)
        megabytes[side] = max(megabytes[side], timing.megabytes)
    assert len(answers["ours"]) == WINDOWS * SYMBOLS
    assert max(abs(a - b) for a, b in zip(answers["ours"], answers["peer"], strict=True)) < 1e-12

    ours, peer = statistics.median(seconds["ours"]), statistics.median(seconds["peer"])
    return [
        Row(
            "measure, 2,000 windows by 10 symbols on 30 million ticks, against ASOF JOIN",
            *(f"{ours:.2f} s", f"{peer:.2f} s", f"{peer / ours:.1f} times faster"),
            *("4 times faster", 4 * ours <= peer),
        ),
        Row(
            "the peak memory of those two processes",
            *(f"{megabytes['ours']:.0f} MB", f"{megabytes['peer']:.0f} MB"),
            f"{megabytes['peer'] / megabytes['ours']:.1f} times less",
            *("under 1 GB", megabytes["ours"] < 1000),
        ),
    ]


def simulate(scratch: Path) -> None:
    import duckdb

    gap = GAP_SECONDS * 1_000_000
    ticks = f"""
        SELECT 'S' || range % {SYMBOLS} AS symbol,
               TIMESTAMPTZ '{START}'
                   + to_microseconds(range * {gap} + (hash(range) % {gap})::BIGINT) AS time,
               100 + (hash(range, 1) % 1000) / 100 AS price
        FROM range({TICKS})"""
    apart = TICKS * GAP_SECONDS // (WINDOWS + 1)
    events = f"""
        SELECT TIMESTAMPTZ '{START}' + to_seconds((range + 1) * {apart}) AS time
        FROM range({WINDOWS})"""
    duckdb.sql(ticks).write_parquet(str(scratch / "tape.parquet"))
    duckdb.sql(events).write_csv(str(scratch / "events.csv"))
    (scratch / "measure.yaml").write_text(SPEC)


def ours(scratch: Path) -> tuple[float, list[float]]:
    """Execute the study's own `measure` task again, as the runner does."""
    from eventspec.runner.engine import Engine
    from eventspec.runner.progress import Progress
    from eventspec.runner.project import Project
    from eventspec.runner.tasks import execute
    from eventspec_warehouse.database import Warehouse

    project = Project(Warehouse(scratch / "tape.duckdb"))
    plan = project.plan(scratch / "measure.yaml", {})
    engine = Engine(plan, project.warehouse, Progress(), fresh=False)
    engine.run(dry=True)
    (task,) = engine.jobs[plan.variants[-1].nodes[-1]].tasks
    start = time.perf_counter()
    moves = execute(task, Progress().advance).outcome.tables[""].table
    spent = time.perf_counter() - start
    return spent, [row[f"S{k}"] for row in moves.to_pylist() for k in range(SYMBOLS)]


def peer(scratch: Path) -> tuple[float, list[float]]:
    import duckdb

    start = time.perf_counter()
    with duckdb.connect(scratch / "tape.duckdb", read_only=True) as connection:
        connection.execute("SET enable_progress_bar = false")
        changes = connection.execute(ASOF_JOIN, [str(scratch / "events.csv"), SYMBOLS]).fetchall()
    return time.perf_counter() - start, [change for (change,) in changes]


if __name__ == "__main__":
    job = {"simulate": simulate, "ours": ours, "peer": peer}[sys.argv[1]]
    print(json.dumps(job(Path(sys.argv[2]))))
