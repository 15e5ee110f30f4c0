"""Loading a clean CSV of naive local stamps, beside a bare DuckDB load, as whole processes."""

import sys
from pathlib import Path

import tapes
from harness import EVENTSPEC, Row, query, timed, within

TICKS, SYMBOLS, ZONE = 30_000_000, 10, "America/New_York"
BARE = "import duckdb, sys; duckdb.connect(sys.argv[1]).execute(sys.argv[2], sys.argv[3:])"
SUMMARY = "SELECT count(*) AS n, sum(hash(symbol, epoch_us({}), price))::TEXT AS total FROM tape"


def rows(scratch: Path, repeats: int) -> list[Row]:
    ticks = tapes.ticks(TICKS * 24 // 21, SYMBOLS, 1000 * tapes.DAY)
    # No tick falls in the small hours, when the clocks change.
    local = f"SELECT time::TIMESTAMP AS time, symbol, price FROM ({ticks}) WHERE hour(time) >= 3"
    csv = tapes.write(local, scratch / "tape.csv")
    own, bare, pairs = scratch / "own.duckdb", scratch / "bare.duckdb", []
    load = [*EVENTSPEC, "load", "tape", csv, "--use", "ticks", "--set", f"timezone={ZONE}"]
    create = [sys.executable, "-c", BARE, bare, "CREATE TABLE tape AS FROM read_csv(?)", csv]
    for _ in range(repeats):
        for file in (own, bare):
            file.unlink(missing_ok=True)
        pairs.append((timed([*load, "--warehouse", own]), timed(create)))
    zoned = SUMMARY.format(f"timezone('{ZONE}', time)")
    assert query(own, SUMMARY.format("time")) == query(bare, zoned)
    job = "`load` of 30 million ticks from CSV, against a bare `CREATE TABLE AS`"
    return [within(job, *zip(*pairs, strict=True), 1.3)]
